"""The view of a recruitment design."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json, has_given_baseline, recruitment_option_kind, settings
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables import recruits
from slopeopt.report.tables.table import Table
from slopeopt.report.text import recruitment as recruitment_text
from slopeopt.report.text.error_methods import detectable_effect
from slopeopt.report.text.methods import fixed_index
from slopeopt.report.views.simplex import SimplexView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class RecruitmentView(SimplexView):
    """Shares to recruit, against the reference population's."""

    def __init__(self) -> None:
        super().__init__("recruitment", "Recruitment mix", baseline_name="the reference mix")

    def methods(self, part: Json) -> list[str]:
        return [*super().methods(part), *detectable_effect(part), *fixed_index(part)]

    def option_kind(self, part: Json) -> str:
        return recruitment_option_kind(part)

    def decision(self, part: Json) -> str:
        return recruitment_text.decision(part, settings(part, self.name))

    def design_sentences(self, part: Json) -> list[str]:
        return [recruitment_text.design(part)]

    def design_tables(self, part: Json) -> list[Table]:
        weights = design_tables.weights(part, self.option_kind(part), heading="Share")
        return [weights, recruits.profile(part), recruits.chosen_rows(part, part["weights"])]

    def design_charts(self, part: Json) -> Iterator["Chart"]:
        from slopeopt.report.figures import recruitment

        yield recruitment.shares(part, self.title, self.option_kind(part), has_given_baseline(part, self.name))

    def extra_context(self, part: Json) -> list[str]:
        return recruitment_text.context(part)
