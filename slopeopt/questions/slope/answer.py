"""The answer of ``slope``."""

from dataclasses import dataclass, field

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import inline, optional
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.expected_error.model import ExpectedError, RatioEstimate
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.diagnostics import QQPlot, Reweighting
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.uncertainty.summaries import (
    NEEDS_UNCERTAINTY,
    DrawCount,
    ErrorBars,
    EstimateErrorBars,
    Interval,
    MaybeNumberOrTerms,
)


@dataclass(frozen=True)
class Magnitudes:
    l2: float
    mahalanobis: float | None = optional()


@dataclass(frozen=True)
class ArmSlopes:
    arm: NumberOrTerms
    control: NumberOrTerms


@dataclass(frozen=True)
class Contrast:
    """Each arm's SLOPE, and ``bounds`` E_Q (sd_1 -+ sd_0)^2 on the SLOPE under a tilt of the individual effect.

    Under a ratio both are on the log scale: an arm has g' S, and the bounds are
    E_Q (g_1' sd_1 -+ g_0' sd_0) (sd_1 -+ sd_0).
    """

    arms: ArmSlopes
    bounds: list[float] | None


@dataclass(frozen=True)
class BiasErrorBars:
    bias_se: MaybeNumberOrTerms
    bias_interval: Interval | dict[str, Interval]


@dataclass(frozen=True)
class Calibration:
    gamma: float | None
    bias: NumberOrTerms | None
    predicted_bias: NumberOrTerms | None
    error_bars: BiasErrorBars | None = inline()


@dataclass(frozen=True)
class CurvePoint:
    gamma: float
    estimate: float


@dataclass(frozen=True)
class TippingPoint:
    gamma: float
    kl: float


@dataclass(frozen=True)
class TippingSearch:
    """``tipping`` is None where no gamma reaches the threshold."""

    tipping: TippingPoint | None


@dataclass(frozen=True)
class BeyondTangent:
    curve: list[CurvePoint] | None = optional()
    search: TippingSearch | None = inline()


@dataclass(frozen=True, kw_only=True)
class SlopeRow:
    source: str
    target: str
    estimand: str
    estimate: NumberOrTerms
    slope: NumberOrTerms
    slope_range: list[float] | None = optional()
    trimmed: float | None = optional()
    magnitude: Magnitudes | None = optional()
    contrast: Contrast | None = inline()
    reweighting: Reweighting | None = inline()
    degrees_of_freedom: NumberOrTerms | None = optional()
    analytic_se: NumberOrTerms | None = optional()
    calibration: Calibration | None = optional()
    beyond_tangent: BeyondTangent | None = inline()
    error_bars: ErrorBars | None = inline()
    estimate_error_bars: EstimateErrorBars | None = inline()
    draws_used: int | None = optional()
    error: ExpectedError | None
    ratio: RatioEstimate | None = optional()


@dataclass(frozen=True, kw_only=True)
class SlopeDifference:
    """The magnitude of the SLOPE of ``estimand``, less that of ``versus``."""

    source: str
    target: str
    estimand: str
    versus: str
    difference: float
    error_bars: ErrorBars = inline()
    draws_used: int


@dataclass(frozen=True)
class DrawnCurve:
    """The exact curve of the row at position ``row``, on a grid for its figure."""

    row: int
    gamma: Array
    estimate: list[float | None]


@dataclass(frozen=True)
class SlopeEvidence:
    curves: list[DrawnCurve]
    qq: list[QQPlot]


@dataclass(frozen=True, kw_only=True)
class SlopeAnswer:
    rows: list[SlopeRow]
    """The ``estimate`` and ``slope`` of each ``source``, ``target`` and ``estimand``.

    Under a ratio `measure` both are on the log scale, and ``ratio`` has the ``estimate`` and ``interval`` as ratios.
    With uncertainty, a ``calibration`` also has ``bias_se`` and ``bias_interval``.
    """
    estimate_of: str
    """Whether each estimate is a level or an effect, in words."""
    threshold: float | None
    """The value whose crossing is a tipping point. Under a ratio it is a log, as the estimate is."""
    index: dict[str, float]
    """The weights that make one outcome of several."""
    scale: dict[str, OutcomeScale]
    """Each outcome's ``mean``, ``sd`` and ``sign``."""
    violations: dict[str, Violation | None] = field(default_factory=dict)
    """For each target of the mean, the violation that its rows' ``error`` assumes, or None."""
    evidence: SlopeEvidence
    """The numbers behind the figures."""
    differences: list[SlopeDifference] | None = optional(NEEDS_UNCERTAINTY)
    """The ``difference`` in SLOPE between an ``estimand`` and ``versus``, the first level of the outcome listed."""
    draws: DrawCount | None = optional(NEEDS_UNCERTAINTY)
    """How many bootstrap draws were used, and why others failed."""
