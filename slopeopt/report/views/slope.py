"""The view of the ``slope`` question."""

from collections.abc import Iterator

from slopeopt.expected_error.violation import Violation
from slopeopt.questions.slope.answer import SlopeAnswer
from slopeopt.report.formats import brief
from slopeopt.report.parts import Chart, Part
from slopeopt.report.tables import slope as slope_tables
from slopeopt.report.tables.balance import balance
from slopeopt.report.tables.table import ReportTable
from slopeopt.report.text import error as error_text
from slopeopt.report.text import error_methods, short, violation
from slopeopt.report.text import slope as slope_text
from slopeopt.report.text.methods import fixed_index
from slopeopt.report.views.base import QuestionView


class SlopeView(QuestionView[SlopeAnswer]):
    """The SLOPE of each source, target and estimand."""

    answer_type = SlopeAnswer

    def __init__(self) -> None:
        super().__init__("slope", "Sensitivity")

    def has_error(self, part: Part[SlopeAnswer]) -> bool:
        return any(row.error for row in part.answer.rows)

    def recommendation(self, part: Part[SlopeAnswer]) -> list[str]:
        return slope_text.findings(part)

    def short_recommendation(self, part: Part[SlopeAnswer], follows_verdict: bool = False) -> list[str]:
        return slope_text.findings(part, brief)

    def short_tables(self, part: Part[SlopeAnswer]) -> list[ReportTable]:
        return [*super().short_tables(part), slope_tables.curve(part)]

    def caveats(self, part: Part[SlopeAnswer]) -> list[str]:
        return slope_text.caveats(part)

    def basis(self, part: Part[SlopeAnswer]) -> list[str]:
        errors = [row.error for row in part.answer.rows if row.error]
        return [
            short.WHAT_SLOPE_IS,
            *short.outcome_label(part),  # The table's title says what is estimated.
            *error_text.log_scale(part.measure, has_slope=True),
            *([error_text.ONLY_SAMPLING] if errors and all(error.total is None for error in errors) else []),
        ]

    def context(self, part: Part[SlopeAnswer]) -> list[str]:
        return [
            *slope_text.context(part),
            *slope_text.biases(part),
            *slope_text.errors(part),
            *violation.size(_violations(part), part.settings, part.measure),
        ]

    def tables(self, part: Part[SlopeAnswer]) -> list[ReportTable]:
        return [
            slope_tables.main(part),
            slope_tables.differences(part),
            slope_tables.tipping_points(part),
            slope_tables.curve(part),
            slope_tables.calibration(part),
            balance(part.answer.rows),
        ]

    def charts(self, part: Part[SlopeAnswer]) -> Iterator[Chart]:
        from slopeopt.report.figures import normality, slope

        yield from slope.charts(part)
        yield from normality.charts(part.answer.evidence.qq)

    def methods(self, part: Part[SlopeAnswer]) -> list[str]:
        given, violations = part.settings, _violations(part)
        return [
            *slope_text.methods(part),
            *(error_methods.size(violations, given, part.measure) if self.has_error(part) else []),
            *error_methods.follows_slope(violations, part.measure),
            *fixed_index(part.answer.index),
        ]


def _violations(part: Part[SlopeAnswer]) -> list[Violation]:
    return [each for each in (part.answer.violations or {}).values() if each]
