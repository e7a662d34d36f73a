"""The view of the ``slope`` question."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json, settings
from slopeopt.report.tables import slope as slope_tables
from slopeopt.report.tables.balance import balance
from slopeopt.report.tables.table import Table
from slopeopt.report.text import error_methods, violation
from slopeopt.report.text import slope as slope_text
from slopeopt.report.text.methods import fixed_index
from slopeopt.report.views.base import QuestionView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class SlopeView(QuestionView):
    """The SLOPE of each source, target and estimand."""

    def __init__(self) -> None:
        super().__init__("slope", "Sensitivity")

    def has_error(self, part: Json) -> bool:
        return any(row.get("error") for row in part["rows"])

    def recommendation(self, part: Json) -> list[str]:
        return slope_text.findings(part)

    def context(self, part: Json) -> list[str]:
        return [
            *slope_text.context(part),
            *slope_text.biases(part),
            *slope_text.errors(part),
            *violation.size(_violations(part), settings(part, self.name)),
        ]

    def tables(self, part: Json) -> list[Table]:
        return [
            slope_tables.rows(part),
            slope_tables.differences(part),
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
        given, violations = settings(part, self.name), _violations(part)
        return [
            *slope_text.methods(part, given),
            *(error_methods.size(violations, given) if self.has_error(part) else []),
            *error_methods.follows_slope(violations),
            *fixed_index(part),
        ]


def _violations(part: Json) -> list[Json]:
    return [each for each in (part.get("violations") or {}).values() if each]
