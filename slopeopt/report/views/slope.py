"""The view of the ``slope`` question."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json, settings
from slopeopt.report.tables import slope as slope_tables
from slopeopt.report.tables.balance import balance
from slopeopt.report.tables.table import Table
from slopeopt.report.text import slope as slope_text
from slopeopt.report.text.methods import fixed_index
from slopeopt.report.views.base import QuestionView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class SlopeView(QuestionView):
    """The SLOPE of each source, target and estimand."""

    def __init__(self) -> None:
        super().__init__("slope", "Sensitivity")

    def recommendation(self, part: Json) -> list[str]:
        return slope_text.findings(part)

    def context(self, part: Json) -> list[str]:
        return slope_text.context(part)

    def tables(self, part: Json) -> list[Table]:
        return [
            slope_tables.rows(part),
            slope_tables.tipping_points(part),
            slope_tables.curve(part),
            slope_tables.calibration(part),
            balance(part["rows"]),
        ]

    def charts(self, part: Json) -> Iterator["Chart"]:
        from slopeopt.report.figures import normality, slope

        yield from slope.charts(part)
        yield from normality.charts(part)

    def methods(self, part: Json) -> list[str]:
        return [*slope_text.methods(part, settings(part, self.name)), *fixed_index(part)]
