"""The view of any design."""

from collections.abc import Iterator
from typing import TypeVar

from slopeopt.expected_error.violation import Violation
from slopeopt.questions.answers import DesignAnswer
from slopeopt.report.parts import Chart, Part, has_slopes, keeps_baseline
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables.table import ReportTable
from slopeopt.report.text import backtest, design_methods, error_methods, prices, short, verdict, violation
from slopeopt.report.text import design as design_text
from slopeopt.report.text import error as error_text
from slopeopt.report.text.short import is_tied
from slopeopt.report.views.base import QuestionView

Answer = TypeVar("Answer", bound=DesignAnswer)


class DesignView(QuestionView[Answer]):
    """A design's SLOPE and expected error against a baseline's, with its status and constraints.

    A subclass overrides ``design_*`` to say what was chosen, which comes first, and ``extra_*`` to add the
    question's own evidence.

    Parameters
    ----------
    name, title
        As for `QuestionView`.
    baseline_name
        What the baseline is when the user gives none.
    """

    answer_type: type = DesignAnswer
    has_gain = True

    def __init__(self, name: str, title: str, *, baseline_name: str = "the default design") -> None:
        super().__init__(name, title)
        self._baseline_name = baseline_name

    def has_error(self, part: Part[Answer]) -> bool:
        return bool(part.answer.error)

    def has_slope(self, part: Part[Answer]) -> bool:
        return has_slopes(part)

    def recommendation(self, part: Part[Answer]) -> list[str]:
        answer, site = part.answer, part.measure.site
        chosen, against = self.design_sentences(part), verdict.evidence_without_alternative(answer, site)
        status = [design_text.status(answer)]
        if is_tied(answer):  # Or the selection would be read as the one optimum.
            chosen, status = status + chosen, []
        return [
            *verdict.keep_baseline(answer, self.baseline_name(part), site),
            *(against + chosen if verdict.has_false_gain(answer) else chosen + against),
            *design_text.against_baseline(answer, self.baseline_name(part)),
            *backtest.against_baseline(answer, part.measure),
            *error_text.log_scale(part.measure, has_slopes(part)),
            *verdict.held_out(part),
            *verdict.broken_constraints(answer),
            *verdict.little_gain(answer),
            *self.extra_advice(part),
            *status,
            *prices.binding(answer),
        ]

    def keeps_baseline(self, part: Part[Answer]) -> bool:
        return keeps_baseline(part.answer)

    def short_recommendation(self, part: Part[Answer], follows_verdict: bool = False) -> list[str]:
        answer, site, baseline = part.answer, part.measure.site, self.baseline_name(part)
        doubts = short.doubts_of_optimum(answer)
        if keeps_baseline(answer):
            advice = f"Use {baseline}" if follows_verdict else f"Keep the baseline ({baseline})"
            headline = f"{advice}: {short.evidence_against(answer, site)}.{verdict.remedy(answer)}"
            return [headline, *short.misleading_held_out(answer), *self.extra_advice(part), *doubts]
        chosen, against = self.design_sentences(part), short.without_alternative(answer, site)
        chosen = doubts + chosen if is_tied(answer) else chosen + doubts
        return [
            *(against + chosen if verdict.has_false_gain(answer) else chosen + against),
            *short.against_baseline(answer, baseline),
            *short.misleading_held_out(answer),
            *short.tests_of_gain(part),
            *verdict.little_gain(answer),
            *self.extra_advice(part),
        ]

    def caveats(self, part: Part[Answer]) -> list[str]:
        return [*prices.binding(part.answer), *self.extra_caveats(part), *design_text.trimming(part.answer)]

    def basis(self, part: Part[Answer]) -> list[str]:
        answer = part.answer
        return [
            *([short.WHAT_SLOPE_IS] if has_slopes(part) else []),
            *short.outcome_label(part),
            *(short.what_is_estimated(part, answer.estimate_of) if answer.estimate is not None else []),
            *error_text.log_scale(part.measure, has_slopes(part)),
            *short.error_basis(part),
        ]

    def context(self, part: Part[Answer]) -> list[str]:
        return [
            *design_text.estimate(part.answer, part.measure),
            *self.error_sentences(part),
            *violation.size(_violations(part), part.settings, part.measure),
            *self.extra_context(part),
            *design_text.trimming(part.answer),
        ]

    def error_sentences(self, part: Part[Answer]) -> list[str]:
        """The sentences that follow the estimate: its expected error's parts, and its interval."""
        return error_text.parts(part)

    def tables(self, part: Part[Answer]) -> list[ReportTable]:
        return [design_tables.comparison(part), design_tables.constraints(part.answer)]

    def charts(self, part: Part[Answer]) -> Iterator[Chart]:
        from slopeopt.report.figures import error

        yield from error.charts(part)

    def methods(self, part: Part[Answer]) -> list[str]:
        return [
            *design_methods.paragraph(part, self.decision(part), self.baseline_name(part)),
            *(error_methods.size(_violations(part), part.settings, part.measure) if self.has_error(part) else []),
            *self.error_assumptions(part),
        ]

    def error_assumptions(self, part: Part[Answer]) -> list[str]:
        """What the expected error assumes besides the violation's size."""
        return error_methods.follows_slope(_violations(part), part.measure)

    def baseline_name(self, part: Part[Answer]) -> str:
        return self._baseline_name if part.settings.baseline is None else "the weights given as the baseline"

    def decision(self, part: Part[Answer]) -> str:
        """What was chosen, to complete "We chose ... to minimise the SLOPE"."""
        return "a design"

    def design_sentences(self, part: Part[Answer]) -> list[str]:
        return []

    def extra_advice(self, part: Part[Answer]) -> list[str]:
        return []

    def extra_caveats(self, part: Part[Answer]) -> list[str]:
        return []

    def extra_context(self, part: Part[Answer]) -> list[str]:
        return []


def _violations(part: Part[DesignAnswer]) -> list[Violation]:
    return [part.answer.violation] if part.answer.violation else []
