"""Intervals from a standard error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from slopeopt._utils.arrays import Array
from slopeopt.estimands.identity import NumberOrTerms

Interval = list[float] | None

_NORMAL_FREEDOM = 1e6  # With this many degrees of freedom, Student's t is taken as normal.
_HIGHEST_LEVEL = 1 - 1e-12  # Its normal quantile is still finite.


@dataclass(frozen=True)
class ErrorBars:
    """A standard error and an interval, in the shape of their value: a number, or one for each term."""

    se: NumberOrTerms
    interval: Interval | dict[str, Interval]


@dataclass(frozen=True)
class EstimateErrorBars:
    """`ErrorBars` for the estimate, which stand beside those of its SLOPE."""

    estimate_se: NumberOrTerms
    estimate_interval: Interval | dict[str, Interval]

    @classmethod
    def of(cls, bars: ErrorBars) -> "EstimateErrorBars":
        return cls(bars.se, bars.interval)


def as_vector(value: NumberOrTerms | None) -> Array:
    return np.array(list(value.values()) if isinstance(value, dict) else [value], dtype=float)


def error_bars(
    value: NumberOrTerms | None, se: Array, level: float | Sequence[float], positive: bool = False
) -> ErrorBars:
    """``se`` and ``level`` run over the value's terms. If ``se`` has another length, none is known."""
    values = as_vector(value).tolist()
    errors = se.tolist() if len(se) == len(values) else [np.nan] * len(values)
    levels = np.resize(level, len(values))
    intervals = [normal_interval(v, s, at, positive) for v, s, at in zip(values, errors, levels, strict=True)]
    if isinstance(value, dict):
        return ErrorBars(dict(zip(value, errors, strict=True)), dict(zip(value, intervals, strict=True)))
    return ErrorBars(errors[0], intervals[0])


def t_adjusted_level(level: float, *freedoms: float) -> float:
    """The level at which a normal interval is as wide as Student's at ``level``.

    The degrees of freedom of several independent causes combine as 1 / sum(1 / each).
    """
    freedom = max(1 / sum(1 / max(each, 1.0) for each in freedoms), 1.0) if freedoms else np.inf
    if freedom >= _NORMAL_FREEDOM:
        return level
    return min(float(2 * ndtr(stdtrit(freedom, (1 + level) / 2)) - 1), _HIGHEST_LEVEL)


def normal_interval(estimate: float | None, se: float | None, level: float, positive: bool = False) -> Interval:
    """estimate +- z se. A ``positive`` one, such as a variance, is skewed, so it is taken on the log scale."""
    if estimate is None or se is None or not np.isfinite([estimate, se]).all():
        return None
    half_width = float(ndtri((1 + level) / 2)) * se
    if positive and estimate > half_width / 2 > 0:
        return [float(estimate * np.exp(side * half_width / estimate)) for side in (-1, 1)]
    low = estimate - half_width
    return [max(low, 0.0) if positive and estimate >= 0 else low, estimate + half_width]
