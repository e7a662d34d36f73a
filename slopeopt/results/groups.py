"""The groups of fields within a result."""

from collections.abc import Mapping

import pandas as pd

from slopeopt.results.fields import MaybeNone, Record, as_series, field

NEEDS_UNCERTAINTY = "uncertainty=slopeopt.Uncertainty(), or [uncertainty] in a scenario"


class Baseline(Record):
    """What the user would have done anyway, scored as the design is."""

    slope: float | MaybeNone = field()
    """None where it lacks overlap with the target."""
    estimate: float | MaybeNone = field(as_series)
    """In the form of the design's own."""
    breaks: list[str] = field()
    """The constraints that it does not meet."""


class SimplexBaseline(Baseline):
    """The baseline of an index, source sites or a recruitment mix."""

    weights: pd.Series = field(as_series)
    """By option."""
    objective: float | MaybeNone = field()
    """The design's objective at these weights."""


class JointBaseline(Baseline):
    """Equal weights and the reference mix, at a site drawn in proportion to its rows."""

    index: pd.Series = field(as_series)
    """By outcome."""
    recruitment: pd.Series = field(as_series)
    """By stratum, at the chosen site."""


class Anderson(Record):
    """Anderson's inverse-covariance index, which ignores the constraints."""

    weights: pd.Series = field(as_series)
    """By outcome. Some may be negative."""
    slope: float | MaybeNone = field()
    """None where the estimand is undefined for it."""
    effect: float | MaybeNone = field()
    """None without a treatment."""
    correlation: float = field()
    """With the baseline index."""


class VarianceSplit(Record):
    """A pooled SLOPE of the mean, in two parts."""

    within: float = field()
    """Variance within sites."""
    between: float = field()
    """Variance between the sites' means."""


class HeldOut(Record):
    """The design chosen on some folds, and scored with the baseline on the rest. None where no fold could be."""

    slope: float | MaybeNone = field()
    """The design's."""
    baseline_slope: float | MaybeNone = field()
    """The baseline's."""
    gain: float | MaybeNone = field()
    """1 - slope / baseline_slope."""
    interval: list[float] | MaybeNone = field()
    """For the gain."""
    beats_baseline: bool = field()
    """Whether that interval lies above 0."""
    folds: int = field()
    """In each split of the rows."""
    repeats: int = field()
    """How many splits were made."""
    failed: Mapping[str, int] = field()
    """Folds that could not be scored, by reason."""


class Draws(Record):
    """The bootstrap's settings and failures."""

    requested: int = field()
    """Draws asked for."""
    used: int = field()
    """Those that did not fail."""
    failed: Mapping[str, int] = field()
    """The others, by reason."""
    level: float = field()
    """The intervals' coverage."""
    seed: int = field()
    """The seed of the draws and folds."""
