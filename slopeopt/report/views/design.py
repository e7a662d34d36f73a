"""The view of any design."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json, has_given_baseline, settings
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables.table import Table
from slopeopt.report.text import backtest, design_methods, error_methods, prices, verdict, violation
from slopeopt.report.text import design as design_text
from slopeopt.report.text import error as error_text
from slopeopt.report.views.base import QuestionView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class DesignView(QuestionView):
    """A design's SLOPE and expected error against a baseline's, with its status, constraints and frontier.

    What every design shows is listed in ``recommendation``, ``context``, ``tables``, ``charts`` and
    ``methods``. A subclass fills the places that they leave: ``design_*`` for what was chosen, which comes
    first, and ``extra_*`` for the question's own evidence.

    Parameters
    ----------
    name, title
        As for `QuestionView`.
    baseline_name
        What the baseline is when the user gives none.
    """

    has_gain = True

    def __init__(self, name: str, title: str, *, baseline_name: str = "the default design") -> None:
        super().__init__(name, title)
        self._baseline_name = baseline_name

    def has_error(self, part: Json) -> bool:
        return bool(part.get("error"))

    def recommendation(self, part: Json) -> list[str]:
        return [
            *verdict.keep_baseline(part, self.baseline_name(part)),
            *self.design_sentences(part),
            *verdict.evidence_without_alternative(part),
            *design_text.against_baseline(part, self.baseline_name(part)),
            *backtest.against_baseline(part),
            *verdict.held_out(part),
            *verdict.broken_constraints(part),
            *verdict.little_gain(part),
            *self.extra_advice(part),
            design_text.status(part),
            *prices.binding(part),
        ]

    def context(self, part: Json) -> list[str]:
        return [
            *design_text.estimate(part),
            *error_text.parts(part),
            *violation.size(_violations(part), settings(part, self.name)),
            *self.extra_context(part),
            *design_text.trimming(part),
        ]

    def tables(self, part: Json) -> list[Table]:
        return [
            *self.design_tables(part),
            design_tables.comparison(part),
            design_tables.constraints(part),
            *self.extra_tables(part),
            design_tables.alternatives(part),
            design_tables.frontier(part),
        ]

    def charts(self, part: Json) -> Iterator["Chart"]:
        from slopeopt.report.figures import error, frontier, normality

        yield from self.design_charts(part)
        yield from error.charts(part)
        yield from self.extra_charts(part)
        yield from frontier.charts(part)
        yield from normality.charts(part)

    def methods(self, part: Json) -> list[str]:
        given = settings(part, self.name)
        return [
            *design_methods.paragraph(part, given, self.decision(part), self.baseline_name(part)),
            *(error_methods.size(_violations(part), given) if self.has_error(part) else []),
            *self.error_assumptions(part),
        ]

    def error_assumptions(self, part: Json) -> list[str]:
        """What the expected error assumes besides the violation's size."""
        return error_methods.follows_slope(_violations(part))

    def baseline_name(self, part: Json) -> str:
        return "the weights given as the baseline" if has_given_baseline(part, self.name) else self._baseline_name

    def decision(self, part: Json) -> str:
        """What was chosen, to complete "We chose ... to minimise the SLOPE"."""
        return "a design"

    def design_sentences(self, part: Json) -> list[str]:
        return []

    def design_tables(self, part: Json) -> list[Table]:
        return []

    def design_charts(self, part: Json) -> Iterator["Chart"]:
        yield from ()

    def extra_advice(self, part: Json) -> list[str]:
        return []

    def extra_context(self, part: Json) -> list[str]:
        return []

    def extra_tables(self, part: Json) -> list[Table]:
        return []

    def extra_charts(self, part: Json) -> Iterator["Chart"]:
        yield from ()


def _violations(part: Json) -> list[Json]:
    return [part["violation"]] if part.get("violation") else []
