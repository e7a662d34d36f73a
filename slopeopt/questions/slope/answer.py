"""The answer of ``slope``."""

from dataclasses import dataclass, field

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import inline, optional
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.expected_error.model import ExpectedError
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.diagnostics import QQPlot, Reweighting
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.uncertainty.summaries import DrawCount, ErrorBars, EstimateErrorBars, Interval, MaybeNumberOrTerms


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
    """``bounds`` are E_Q (sd_1 -+ sd_0)^2, for a tilt on the individual effect itself."""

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
    estimate_of: str
    threshold: float | None
    index: dict[str, float]
    scale: dict[str, OutcomeScale]
    violations: dict[str, Violation | None] = field(default_factory=dict)
    evidence: SlopeEvidence
    differences: list[SlopeDifference] | None = optional()
    draws: DrawCount | None = optional()
