"""The groups of fields within a result."""

from collections.abc import Mapping

import pandas as pd

from slopeopt.results.fields import MaybeNone, Record, as_frame, as_group, as_series, field

NEEDS_UNCERTAINTY = "uncertainty=slopeopt.Uncertainty(), or [uncertainty] in a scenario"


class ExpectedError(Record):
    """How far the estimate of the mean is likely to be from the target's own, as SDs in the outcome's units."""

    sampling: float = field()
    """From the source's sample."""
    violation: float | MaybeNone = field()
    """From sites' departures from a common law. None where no violation is given or can be fitted."""
    total: float | MaybeNone = field()
    """The root of the sum of their squares."""
    interval: list[float] | MaybeNone = field()
    """For the target's own value. None too where there is no estimate."""


class Violation(Record):
    """How far sites depart from a common law."""

    size: float = field()
    """The SD of a site's shift in its mean, in conditional SDs."""
    slope_share: float = field()
    """How far those shifts follow each site's own SLOPE, from 0 to 1."""
    similarity: float = field()
    """The SD of the effects of the attributes in `similar`, in conditional SDs."""
    fitted: bool = field()
    """Whether any of the three was fitted."""
    sites: int | MaybeNone = field()
    """On how many sites. None where nothing was fitted."""
    floored: bool = field()
    """Whether the sites showed less than they could detect, so that ``size`` is that floor."""
    left_out: list[str] = field()
    """Sites that the fit could not use."""


class Backtest(Record):
    """Real error, with each candidate in turn as the target. None where no round could be solved."""

    sites: int = field()
    """The rounds that were solved."""
    error: float | MaybeNone = field()
    """The design's root-mean-square miss."""
    baseline_error: float | MaybeNone = field()
    """The baseline's."""
    ratio: float | MaybeNone = field()
    """The first over the second."""
    interval: list[float] | MaybeNone = field()
    """For the ratio. It is rough, since the rounds share their sites."""
    coverage: float | MaybeNone = field()
    """The share of misses within the expected error's interval. None without a violation."""
    random_error: float | MaybeNone = field(needs="`choose`")
    """The root-mean-square miss of as many sites picked at random."""
    failed: Mapping[str, int] = field()
    """The other rounds, by reason."""
    rows: pd.DataFrame = field(as_frame())
    """Each ``site``, with its ``observed`` value, ``estimate``, ``miss`` and ``baseline_miss``."""


class Baseline(Record):
    """What the user would have done anyway, scored as the design is."""

    slope: float | MaybeNone = field()
    """None where it lacks overlap with the target."""
    estimate: float | MaybeNone = field(as_series)
    """In the form of the design's own."""
    breaks: list[str] = field()
    """The constraints that it does not meet."""
    error: ExpectedError = field(as_group(ExpectedError))
    """None where the design's is, or where it lacks overlap."""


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
    """The design chosen on some folds, and scored with the baseline on the rest. None where it was not found."""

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
    reason: str | MaybeNone = field()
    """Why the gain or its interval is None."""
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
