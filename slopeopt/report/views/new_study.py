"""The view of a new study."""

from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.formats import amount, counted, rounded
from slopeopt.report.parts import Part
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables import new_study as study_tables
from slopeopt.report.tables.table import ReportTable
from slopeopt.report.text import design as design_text
from slopeopt.report.text import prices
from slopeopt.report.views.base import QuestionView


class NewStudyView(QuestionView[NewStudyAnswer]):
    """The sites and people of a study that is planned, or the estimate of one that is finished."""

    answer_type = NewStudyAnswer

    def __init__(self) -> None:
        super().__init__("new_study", "New study")

    def recommendation(self, part: Part[NewStudyAnswer]) -> list[str]:
        answer = part.answer
        return [
            f"Run the study at {counted(len(answer.people), 'site')}, with {sum(answer.people.values()):,} people, "
            f"at a cost of {amount(answer.cost)}.",
            f"It can detect an effect of {rounded(answer.mde)}.",
            design_text.status(answer, "assumptions"),
            *prices.binding(answer),
        ]

    def tables(self, part: Part[NewStudyAnswer]) -> list[ReportTable]:
        return [study_tables.sites(part.answer), design_tables.constraints(part.answer)]
