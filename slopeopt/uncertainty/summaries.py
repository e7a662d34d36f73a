"""The fields that uncertainty adds to an answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from slopeopt._utils.records import inline, optional

NEEDS_UNCERTAINTY = "uncertainty=slopeopt.Uncertainty(), or [uncertainty] in a scenario"

Interval = list[float] | None
MaybeNumberOrTerms = float | Mapping[str, float | None] | None  # As `NumberOrTerms`, where any may be undefined.


@dataclass(frozen=True)
class ErrorBars:
    """A standard error and an interval, in the shape of their value: a number, or one for each term."""

    se: MaybeNumberOrTerms
    interval: Interval | dict[str, Interval]


@dataclass(frozen=True)
class EstimateErrorBars:
    """`ErrorBars` for the estimate, which stand beside those of its SLOPE."""

    estimate_se: MaybeNumberOrTerms
    """The estimate's standard error."""
    estimate_interval: Interval | dict[str, Interval]
    """The estimate's interval."""

    @classmethod
    def of(cls, bars: ErrorBars) -> "EstimateErrorBars":
        return cls(bars.se, bars.interval)


@dataclass(frozen=True)
class DrawCount:
    """The bootstrap's settings and failures."""

    requested: int
    """The number of draws asked for."""
    used: int
    """The number of draws that did not fail."""
    failed: Mapping[str, int]
    """The number of draws that failed, by reason."""
    level: float
    """The intervals' coverage."""
    seed: int
    """The seed of the draws and folds."""
    whole_blocks: int | None = optional("`adjust`, with blocks that are small enough to draw whole")
    """The number of the sources' blocks that were drawn whole."""


@dataclass(frozen=True, kw_only=True)
class HeldOut:
    """The design chosen on some folds, and scored with the baseline on the rest. A score not found is None."""

    slope: float | None = None
    """The design's SLOPE on the held-out rows."""
    baseline_slope: float | None = None
    """The baseline's SLOPE on the held-out rows."""
    gain: float | None = None
    """1 - slope / baseline_slope."""
    interval: Interval = None
    """The gain's interval."""
    beats_baseline: bool = False
    """Whether the gain's interval lies above 0."""
    reason: str | None = None
    """Why the gain or its interval is None."""
    folds: int
    """The number of folds in each split of the rows."""
    repeats: int
    """The number of splits."""
    failed: Mapping[str, int] = field(default_factory=dict)
    """The number of folds that could not be scored, by reason."""


@dataclass(frozen=True, kw_only=True)
class DesignUncertainty:
    held_out: HeldOut
    """The gain on rows that did not choose the design."""
    se: float | None
    """The SLOPE's standard error."""
    interval: Interval
    """The SLOPE's interval."""
    estimate: EstimateErrorBars = inline()
    draws: DrawCount
    """How many bootstrap draws were used, and why others failed."""
