"""Intervals from a standard error."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from slopeopt._utils.arrays import Array
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.uncertainty.summaries import ErrorBars, Interval

_NORMAL_FREEDOM = 1e6  # With this many degrees of freedom, Student's t is taken as normal.
_WIDEST_LOG = 2.0  # A half-width on the log scale. Past it the log is no guide, and its exponential explodes.
_HIGHEST_LEVEL = 1 - 1e-12  # The normal quantile of this level is still finite.


def as_vector(value: NumberOrTerms | None) -> Array:
    return np.array(list(value.values()) if isinstance(value, dict) else [value], dtype=float)


def error_bars(value: NumberOrTerms | None, se: Array, level: float | Sequence[float]) -> ErrorBars:
    """Return normal intervals, with one ``se`` and ``level`` for each term. An ``se`` of another length is unknown."""
    values = as_vector(value).tolist()
    errors = se.tolist() if len(se) == len(values) else [np.nan] * len(values)
    levels = np.resize(level, len(values))
    intervals = [normal_interval(v, s, at) for v, s, at in zip(values, errors, levels, strict=True)]
    if isinstance(value, dict):
        return ErrorBars(dict(zip(value, errors, strict=True)), dict(zip(value, intervals, strict=True)))
    return ErrorBars(errors[0], intervals[0])


def t_adjusted_level(level: float, *freedoms: float) -> float:
    """Return the level at which a normal interval is as wide as Student's at ``level``.

    The degrees of freedom of several independent causes combine as 1 / sum(1 / each).
    """
    reciprocal = sum(1 / max(each, 1.0) for each in freedoms)
    if reciprocal <= 1 / _NORMAL_FREEDOM:
        return level
    freedom = max(1 / reciprocal, 1.0)
    return min(float(2 * ndtr(stdtrit(freedom, (1 + level) / 2)) - 1), _HIGHEST_LEVEL)


def normal_interval(estimate: float | None, se: float | None, level: float, positive: bool = False) -> Interval:
    """Return estimate +- z se, on the log scale for a ``positive`` estimate such as a variance, which is skewed."""
    if estimate is None or se is None or not np.isfinite([estimate, se]).all():
        return None
    half_width = float(ndtri((1 + level) / 2)) * se
    if not positive or estimate < 0:
        return [estimate - half_width, estimate + half_width]
    if half_width < _WIDEST_LOG * estimate:
        return [estimate * math.exp(side * half_width / estimate) for side in (-1, 1)]
    return [0.0, max(estimate * math.exp(_WIDEST_LOG), estimate + half_width)]
