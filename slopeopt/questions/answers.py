"""The fields that every design's answer has."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from slopeopt._utils.records import inline, optional
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.expected_error.model import ExpectedError, RatioEstimate
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.objectives import OPTIMALITY_GAP, Objective, Solution
from slopeopt.uncertainty.summaries import NEEDS_UNCERTAINTY, DesignUncertainty

Check = Literal["error", "backtest", "held_out", "direction", "scale"]

NOTABLE_GAIN = 0.05  # A fitted gain above this is checked against the gain within sites.
NEEDS_RATIO = "a ratio `measure`"
_NEEDS_PAIRS = "an index with several source-target pairs"
_WORSE_ERROR = 1.05  # A total error above this multiple of the baseline's counts against a design.
_SAME_MISSES = 1e-6  # A ratio of real errors this near 1 is the solver's rounding.


@dataclass(frozen=True)
class SolveStatus:
    status: Literal["optimal", "feasible", "infeasible", "failed"]
    """"optimal" only when proved to a relative 1e-4."""
    gap: float | None = None
    """The relative distance from the objective to a proved bound, or None where none is known."""
    objective: float | None = None
    """The value of what was optimised, at the design."""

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


@dataclass(frozen=True)
class PairName:
    source: str
    target: str


@dataclass(frozen=True)
class PairsBehind:
    """The source-target pair that each figure belongs to, where an index has several."""

    slope: PairName
    """The most sensitive pair."""
    estimate: PairName
    """The pair of the estimate and of its intervals, ``error.interval`` among them: the most sensitive."""
    error: PairName | None
    """The pair of the expected error's size and parts: the one where it is largest. None without an error."""


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """What the user would have done anyway, scored as the design is."""

    slope: float | None
    """The baseline's SLOPE. None where it lacks overlap with the target."""
    estimate: NumberOrTerms | None
    """The baseline's estimate, in the form of the design's."""
    breaks: list[str]
    """The constraints that the baseline does not meet."""
    error: ExpectedError | None
    """The baseline's expected error. None where the design's is, or where it lacks overlap."""
    ratio: RatioEstimate | None = optional(NEEDS_RATIO)
    """The baseline's ``estimate`` and ``error.interval`` as ratios."""
    pair_of: PairsBehind | None = optional(_NEEDS_PAIRS)
    """The pair behind the baseline's ``slope``, ``estimate`` and ``error``."""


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
    """Real error, with each candidate in turn as the target. Errors are None where no round could be solved."""

    sites: int
    """The number of rounds that were solved."""
    error: float | None
    """The design's root-mean-square miss."""
    baseline_error: float | None
    """The baseline's root-mean-square miss."""
    ratio: float | None
    """error / baseline_error."""
    interval: list[float] | None
    """The ratio's interval. It is rough, since the rounds share their sites."""
    coverage: float | None
    """The share of misses within the expected error's interval. None without a violation."""
    random_error: float | None = optional("`choose`")
    """The root-mean-square miss of as many sites picked at random."""
    failed: Mapping[str, int]
    """The number of rounds that were not solved, by reason."""
    rows: list[BacktestRound]
    """Each ``site``, with its ``observed`` value, ``estimate``, ``miss`` and ``baseline_miss``."""


@dataclass(frozen=True, kw_only=True)
class DesignAnswer:
    goal: str = "slope"
    """The `objective` that was asked for."""
    solve: SolveStatus = inline()
    slope: float | None
    """The magnitude of the SLOPE, at its largest over pairs. None for a pool with planned sites, or if unknown."""
    estimate: NumberOrTerms | None
    """The transported estimate, by term for a vector estimand. None if there is none."""
    estimate_of: str | None
    """Whether the estimate is a level or an effect, in words."""
    gain: float | None = field(init=False)
    """1 - slope / the baseline's, as fitted. None where the baseline has no SLOPE."""
    baseline: Baseline
    """What the design is compared with."""
    constraints: list[ConstraintReport]
    """Each constraint's ``text``, ``value``, ``binding``, ``price`` and ``loosening_price``, in the order given."""
    error: ExpectedError | None
    """The expected error, at its largest over pairs. None for any estimand but the mean, or a covariance table."""
    ratio: RatioEstimate | None = optional(NEEDS_RATIO)
    """The ``estimate`` and ``error.interval`` as ratios. Those two, and ``slope``, are then on the log scale."""
    pair_of: PairsBehind | None = optional(_NEEDS_PAIRS)
    """The ``source`` and ``target`` behind each of ``slope``, ``estimate`` and ``error``."""
    violation: Violation | None = None
    """The violation that ``error`` assumes. None where it is neither given nor can be fitted."""
    backtest: Backtest | None = optional("backtest=True")
    """The real error on left-out sites."""
    backwards: list[str] | None = optional("a design that chooses an index")
    """The outcomes that have weight in the index, and run against the rest."""
    gain_within_sites: float | None = optional("a design that chooses an index, on z-scores pooled over several sites")
    """The fitted gain of the same problem, with each outcome's SD pooled within sites. None if it has no answer."""
    recommended: Literal["design", "baseline"] = field(init=False, default="design")
    """"baseline" where the baseline meets the constraints and there is evidence against the design."""
    evidence_against: list[Check] = field(init=False, default_factory=list)
    """The checks on which the design loses to the baseline."""
    uncertainty: DesignUncertainty | None = inline(NEEDS_UNCERTAINTY)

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
        if self.backwards:
            against.append("direction")
        if comes_from_scale(self.gain, self.gain_within_sites):
            against.append("scale")
        return against


def fitted_gain(slope: float | None, baseline_slope: float | None) -> float | None:
    return 1 - slope / baseline_slope if baseline_slope and slope is not None else None


def comes_from_scale(gain: float | None, within_sites: float | None) -> bool:
    """Return whether a fitted gain is notable, and under half of it is left when SDs are pooled within sites."""
    return gain is not None and within_sites is not None and gain > NOTABLE_GAIN and within_sites < gain / 2
