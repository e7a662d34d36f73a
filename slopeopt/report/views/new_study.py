"""The view of a new study."""

from collections.abc import Iterator

from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.parts import Chart, Part
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables import new_study as study_tables
from slopeopt.report.tables.table import ReportTable
from slopeopt.report.text import prices, short
from slopeopt.report.text.new_study import assumptions, decision, paragraphs
from slopeopt.report.views.base import QuestionView
from slopeopt.report.views.narrow import narrow_sites


class NewStudyView(QuestionView[NewStudyAnswer]):
    """The sites and people of a study that is planned, or the estimate of one that is finished."""

    answer_type = NewStudyAnswer
    note = (
        "A study's expected error is how far its estimate is likely to be from the target's average, as an SD. It "
        "combines sampling error with the violation: how far the sites' true values differ from one another."
    )

    def __init__(self) -> None:
        super().__init__("new_study", "New study")

    def has_slope(self, part: Part[NewStudyAnswer]) -> bool:
        return "data" in part.inputs.settings and part.answer.slope is not None

    def explanation(self, part: Part[NewStudyAnswer]) -> str:
        return self.note

    def recommendation(self, part: Part[NewStudyAnswer]) -> list[str]:
        return decision.recommendation(part)

    def short_recommendation(self, part: Part[NewStudyAnswer], follows_verdict: bool = False) -> list[str]:
        return [*decision.short_plan(part), *short.doubts_of_optimum(part.answer, "assumptions")]

    def short_tables(self, part: Part[NewStudyAnswer]) -> list[ReportTable]:
        return [*super().short_tables(part), narrow_sites(study_tables.sites(part))]

    def caveats(self, part: Part[NewStudyAnswer]) -> list[str]:
        return [*prices.binding(part.answer), *assumptions.context(part, other_violations=False)]

    def context(self, part: Part[NewStudyAnswer]) -> list[str]:
        return assumptions.context(part)

    def tables(self, part: Part[NewStudyAnswer]) -> list[ReportTable]:
        answer = part.answer
        return [
            study_tables.sites(part),
            design_tables.constraints(answer),
            study_tables.balance(answer),
            study_tables.comparison(part),
            study_tables.frontier(part),
        ]

    def charts(self, part: Part[NewStudyAnswer]) -> Iterator[Chart]:
        from slopeopt.report.figures import error, study_frontier, study_sites

        yield from study_sites.charts(part.answer, part.labelled)
        yield from error.charts(part, study_tables.baseline_name(part.answer))
        yield from study_frontier.charts(part)

    def proposal(self, part: Part[NewStudyAnswer]) -> list[str]:
        return paragraphs.proposal(part)

    def methods(self, part: Part[NewStudyAnswer]) -> list[str]:
        return paragraphs.methods(part)
