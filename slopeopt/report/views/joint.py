"""The view of the joint design."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json
from slopeopt.report.tables import joint as joint_tables
from slopeopt.report.tables import recruits
from slopeopt.report.tables.table import Table
from slopeopt.report.text import joint as joint_text
from slopeopt.report.text import recruitment as recruitment_text
from slopeopt.report.views.design import DesignView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class JointView(DesignView):
    """An index, a source and a recruitment mix, and what each of them gains alone."""

    def __init__(self) -> None:
        baseline_name = "equal weights, sites in proportion to their rows, and the reference mix"
        super().__init__("joint", "Joint design", baseline_name=baseline_name)

    def decision(self, part: Json) -> str:
        return joint_text.decision(part)

    def design_sentences(self, part: Json) -> list[str]:
        return [joint_text.design(part)]

    def design_tables(self, part: Json) -> list[Table]:
        return [joint_tables.weights(part)]

    def design_charts(self, part: Json) -> Iterator["Chart"]:
        from slopeopt.report.figures import joint

        yield joint.weights(part, self.title)

    def extra_context(self, part: Json) -> list[str]:
        return recruitment_text.context(part)

    def extra_tables(self, part: Json) -> list[Table]:
        of_recruits = [recruits.profile(part), recruits.chosen_rows(part, part["recruitment"])]
        return [*of_recruits, joint_tables.candidates(part), joint_tables.levers(part)]

    def index_weights(self, part: Json) -> Json | None:
        return dict(part["index"])

    def extra_charts(self, part: Json) -> Iterator["Chart"]:
        from slopeopt.report.figures import joint

        yield joint.levers(part)
