"""The fields that every design's answer has."""

from dataclasses import dataclass, field
from typing import Literal

from slopeopt._utils.records import inline, optional
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.expected_error.model import ExpectedError
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.objectives import OPTIMALITY_GAP, Objective, Solution
from slopeopt.uncertainty.summaries import DesignUncertainty

Check = Literal["error", "backtest", "held_out"]

_WORSE_ERROR = 1.05  # A total error above this multiple of the baseline's counts against a design.
_SAME_MISSES = 1e-6  # A ratio of real errors this near 1 is the solver's rounding.


@dataclass(frozen=True)
class SolveStatus:
    """``gap`` is the relative distance from the objective to a proved bound, where there is one."""

    status: Literal["optimal", "feasible", "infeasible", "failed"]
    gap: float | None = None
    objective: float | None = None

    @classmethod
    def at_gap(cls, gap: float | None, objective: float) -> "SolveStatus":
        return cls("optimal" if gap is not None and gap <= OPTIMALITY_GAP else "feasible", gap, objective)

    @classmethod
    def of(cls, objective: Objective, solution: Solution) -> "SolveStatus":
        return cls.at_gap(objective.gap(solution), objective.reported(solution.value))

    @property
    def proved(self) -> bool:
        return self.status == "optimal"

    def describe_gap(self) -> str:
        return "" if self.gap is None else f" A better one could gain at most {self.gap:.2%}."


@dataclass(frozen=True)
class ConstraintReport:
    text: str
    value: float
    binding: bool
    price: float | None
    loosening_price: float | None


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """``breaks`` quotes the constraints that the baseline does not meet."""

    slope: float | None
    estimate: NumberOrTerms | None
    breaks: list[str]
    error: ExpectedError | None


@dataclass(frozen=True)
class BacktestRound:
    """A miss is an estimate less what the left-out ``site`` shows. ``expected`` is the design's total error."""

    site: str
    observed: float
    estimate: float
    miss: float
    baseline_miss: float
    expected: float | None
    covered: bool | None


@dataclass(frozen=True, kw_only=True)
class Backtest:
    """The errors are root-mean-square misses, over the rounds that could be solved."""

    sites: int
    error: float | None
    baseline_error: float | None
    ratio: float | None
    interval: list[float] | None
    coverage: float | None
    random_error: float | None = optional()
    failed: dict[str, int]
    rows: list[BacktestRound]


@dataclass(frozen=True, kw_only=True)
class DesignAnswer:
    """``evidence_against`` lists the checks on which the design loses to its baseline."""

    goal: str = "slope"
    solve: SolveStatus = inline()
    slope: float | None
    estimate: NumberOrTerms | None
    estimate_of: str | None
    gain: float | None = field(init=False)
    baseline: Baseline
    constraints: list[ConstraintReport]
    error: ExpectedError | None
    violation: Violation | None = None
    backtest: Backtest | None = optional()
    recommended: Literal["design", "baseline"] = field(init=False, default="design")
    evidence_against: list[Check] = field(init=False, default_factory=list)
    uncertainty: DesignUncertainty | None = inline()

    def __post_init__(self) -> None:
        object.__setattr__(self, "gain", fitted_gain(self.slope, self.baseline.slope))
        against = self._evidence_against()
        usable = self.baseline.error is not None or self.baseline.slope is not None
        object.__setattr__(self, "evidence_against", against)
        object.__setattr__(
            self, "recommended", "baseline" if against and usable and not self.baseline.breaks else "design"
        )

    def _evidence_against(self) -> list[Check]:
        against: list[Check] = []
        own, baseline = (None if error is None else error.total for error in (self.error, self.baseline.error))
        if own is not None and baseline is not None and own > _WORSE_ERROR * baseline:
            against.append("error")
        if self.backtest and self.backtest.interval and self.backtest.interval[0] > 1 + _SAME_MISSES:
            against.append("backtest")
        if self.goal == "slope" and self.uncertainty and not self.uncertainty.held_out.beats_baseline:
            against.append("held_out")
        return against


def fitted_gain(slope: float | None, baseline_slope: float | None) -> float | None:
    return 1 - slope / baseline_slope if baseline_slope and slope is not None else None
