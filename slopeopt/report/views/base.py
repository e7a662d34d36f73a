"""The view of any question."""

from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

from slopeopt._utils.names import quote
from slopeopt._utils.records import Json, from_json
from slopeopt.questions.document import Context
from slopeopt.report.formats import joined, scalar
from slopeopt.report.parts import Chart, Part
from slopeopt.report.tables.key_figures import key_figures
from slopeopt.report.tables.table import ReportColumn, ReportTable
from slopeopt.report.text.phrases import MOST_NAMED

Answer = TypeVar("Answer")


class QuestionView(Generic[Answer]):
    """What a report shows of one question's answer. By default, that is the answer's top-level scalar fields.

    To show more, set ``answer_type`` to the answer's dataclass, override a method, and add to what ``super()`` gives.
    Each method finds that dataclass in ``part.answer``.

    Parameters
    ----------
    name
        The question's key in the JSON result, and the prefix of its files.
    title
        Its heading.
    """

    answer_type: type = Context  # Any dataclass will do for a view that reads no field by name.
    has_gain = False  # Whether the page must explain fitted and held-out gains.
    note = (
        "SLOPE is how fast an estimate moves when the target's outcomes depart from the source's in ways that the "
        "covariates do not explain. Nearer zero is more robust. It is local, so it describes small departures; it "
        "assumes overlap between source and target; and a different index or mix is a different estimand."
    )  # What the page explains below the recommendations.

    def __init__(self, name: str, title: str) -> None:
        self.name, self.title = name, title

    def read(self, data: Json) -> Part[Answer]:
        """Decode the question's JSON data, which include its ``warnings`` and ``inputs``."""
        context = from_json(Context, data)
        scalars = {key: value for key, value in data.items() if not isinstance(value, dict | list | tuple)}
        return Part(self.name, from_json(self.answer_type, data), context.inputs, context.warnings, scalars)

    def has_error(self, part: Part[Answer]) -> bool:
        """Whether the page must explain the expected error."""
        return False

    def has_slope(self, part: Part[Answer]) -> bool:
        """Whether the answer rests on a SLOPE that was estimated, which the methods must then define."""
        return True

    def explanation(self, part: Part[Answer]) -> str:
        """The page's ``note``, which by default is on SLOPE and so is left out where there is none."""
        return self.note if self.has_slope(part) else ""

    def recommendation(self, part: Part[Answer]) -> list[str]:
        """The advice, in at least one sentence. The first is the headline."""
        if not part.scalars:
            return ["The answer is in the JSON result."]
        shown = [f"{key} = {quote(v) if isinstance(v, str) else scalar(v)}" for key, v in part.scalars.items()]
        return [f"The answer has {joined(shown[:MOST_NAMED], len(shown))}."]

    def context(self, part: Part[Answer]) -> list[str]:
        """The sentences needed to judge the recommendation."""
        return []

    def keeps_baseline(self, part: Part[Answer]) -> bool:
        """Whether the advice is to keep the baseline."""
        return False

    def short_recommendation(self, part: Part[Answer], follows_verdict: bool = False) -> list[str]:
        """The advice in few words, to stand above the key figures. The first sentence is the headline.

        With ``follows_verdict``, the reader has already been told which baselines to keep.
        """
        return self.recommendation(part)

    def short_tables(self, part: Part[Answer]) -> list[ReportTable]:
        """The tables of the short summary. One with an empty title needs none."""
        return [key_figures(part)]

    def caveats(self, part: Part[Answer]) -> list[str]:
        """What limits the answer, and what else could change a decision, after the short tables."""
        return []

    def basis(self, part: Part[Answer]) -> list[str]:
        """How to read the key figures, in sentences that other questions on the same data may share."""
        return []

    def tables(self, part: Part[Answer]) -> list[ReportTable]:
        """The tables, with the main one first. Those with no rows are not shown."""
        names = ReportColumn("field", "Field", list(part.scalars), "text")
        values = ReportColumn("value", "Value", list(part.scalars.values()), "mixed")
        return [ReportTable("fields", "The answer's fields", [names, values], terminal_rows=40, indexed=True)]

    def charts(self, part: Part[Answer]) -> Iterator[Chart]:
        """The figures, with the main one first. Each is drawn only when it is asked for."""
        yield from ()

    def index_weights(self, part: Part[Answer]) -> dict[str, float] | None:
        """The weights of an index that the question chose, to be written as Stata and R."""
        return None

    def proposal(self, part: Part[Answer]) -> list[str]:
        """The sentences of a paragraph for a grant proposal, where the answer is a study yet to be run."""
        return []

    def methods(self, part: Part[Answer]) -> list[str]:
        """The sentences of the question's paragraph in the methods."""
        return [f"We answered the question {quote(self.name)}, with the settings that the JSON result records."]


Answers = list[tuple[QuestionView, Part[object]]]


def answered(document: Json, views: Sequence[QuestionView]) -> Answers:
    """Each view whose question is in the document, with its decoded part."""
    shared = {"inputs": document["inputs"]}
    return [(view, view.read(document[view.name] | shared)) for view in views if view.name in document]
