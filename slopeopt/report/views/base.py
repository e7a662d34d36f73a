"""The view of any question."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json, part_of
from slopeopt.report.tables import scalars as scalar_tables
from slopeopt.report.tables.table import Table
from slopeopt.report.text import scalars as scalar_text

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class QuestionView:
    """What a report shows of one question's answer. As it stands, the answer's top-level scalar fields.

    Each method takes ``part``, the answer's JSON data with its ``warnings`` and ``inputs``. To show more,
    override one and add to what ``super()`` gives.

    Parameters
    ----------
    name
        The question's key in the JSON result, and the prefix of its files.
    title
        Its heading.
    """

    has_gain = False  # Whether the page must explain fitted and held-out gains.

    def __init__(self, name: str, title: str) -> None:
        self.name, self.title = name, title

    def has_error(self, part: Json) -> bool:
        """Whether the page must explain the expected error."""
        return False

    def recommendation(self, part: Json) -> list[str]:
        """At least one sentence. The first is the headline."""
        return scalar_text.findings(part)

    def context(self, part: Json) -> list[str]:
        """The sentences needed to judge the recommendation."""
        return []

    def tables(self, part: Json) -> list[Table]:
        """The main table first. Those with no rows are not shown."""
        return [scalar_tables.fields(part)]

    def charts(self, part: Json) -> Iterator["Chart"]:
        """The main figure first. Each is drawn only when it is asked for."""
        yield from ()

    def index_weights(self, part: Json) -> Json | None:
        """The weights of an index that the question chose, to be written as Stata and R."""
        return None

    def methods(self, part: Json) -> list[str]:
        """The sentences of the question's paragraph in the methods."""
        return scalar_text.methods(self.name)


def answered(document: Json, views: Sequence[QuestionView]) -> list[tuple[QuestionView, Json]]:
    """Each view whose question is in the document, with its part."""
    return [(view, part_of(document, view.name)) for view in views if view.name in document]
