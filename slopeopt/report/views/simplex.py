"""The view of any design that is one set of weights."""

from collections.abc import Iterator
from typing import TypeVar

from slopeopt.questions.index.answer import IndexEvidence
from slopeopt.questions.recruitment.answer import RecruitmentEvidence
from slopeopt.questions.simplex.answer import AnySimplexAnswer
from slopeopt.questions.sources.answer import SourcesEvidence
from slopeopt.report.formats import counted, plural
from slopeopt.report.parts import Chart, Part
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables.table import ReportTable
from slopeopt.report.text.phrases import leaving_out, listed_weights
from slopeopt.report.text.verdict import instruction
from slopeopt.report.views.design import DesignView
from slopeopt.report.views.narrow import narrow_weights

Answer = TypeVar("Answer", bound=AnySimplexAnswer)


class SimplexView(DesignView[Answer]):
    """A design whose ``weights`` are shown against the baseline's, with its alternatives and frontier.

    Parameters
    ----------
    name, title, baseline_name
        As for `DesignView`.
    option_kind
        What has a weight, in the singular, such as "site".
    """

    answer_type: type = AnySimplexAnswer

    def __init__(
        self, name: str, title: str, *, option_kind: str = "option", baseline_name: str = "equal weights"
    ) -> None:
        super().__init__(name, title, baseline_name=baseline_name)
        self._option_kind = option_kind

    def tables(self, part: Part[Answer]) -> list[ReportTable]:
        others = design_tables.alternatives(part), design_tables.frontier(part)
        return [*self.design_tables(part), *super().tables(part), *self.extra_tables(part), *others]

    def short_tables(self, part: Part[Answer]) -> list[ReportTable]:
        return [*super().short_tables(part), *narrow_weights(self.design_tables(part))]

    def charts(self, part: Part[Answer]) -> Iterator[Chart]:
        from slopeopt.report.figures import frontier, normality

        yield from self.design_charts(part)
        yield from super().charts(part)
        yield from self.extra_charts(part)
        yield from frontier.charts(part)
        if isinstance(own := part.answer.evidence.own, IndexEvidence | RecruitmentEvidence | SourcesEvidence):
            yield from normality.charts(own.qq)

    def option_kind(self, part: Part[Answer]) -> str:
        return self._option_kind

    def decision(self, part: Part[Answer]) -> str:
        kind = self.option_kind(part)
        return f"weights on {counted(len(part.answer.weights), kind, plural(kind))}"

    def design_sentences(self, part: Part[Answer]) -> list[str]:
        chosen, kind = part.answer.weights, self.option_kind(part)
        action = f"weight the {plural(kind)} {listed_weights(chosen)}{leaving_out(chosen, kind)}"
        return [instruction(part.answer, action)]

    def design_tables(self, part: Part[Answer]) -> list[ReportTable]:
        return [design_tables.weights(part, self.option_kind(part))]

    def design_charts(self, part: Part[Answer]) -> Iterator[Chart]:
        from slopeopt.report.figures import weights

        yield weights.against_baseline(part, self.title, self.option_kind(part))

    def extra_tables(self, part: Part[Answer]) -> list[ReportTable]:
        return []

    def extra_charts(self, part: Part[Answer]) -> Iterator[Chart]:
        yield from ()
