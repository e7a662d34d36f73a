"""Published 95% limits: their standard error, and whether they lie about the estimate as its scale requires."""

import numpy as np
from scipy.special import ndtri

from slopeopt._utils.arrays import Array

# A limit's distance from symmetry, beyond what rounding explains, as a share of the interval's half-width.
FAR_FROM_SYMMETRIC = 0.25  # Score and bootstrap intervals of a difference seldom lean so far.
_NEARLY_SYMMETRIC = 0.05
_MOST_DECIMALS = 12


def standard_error(lower: Array, upper: Array) -> Array:
    return np.asarray((upper - lower) / (2 * ndtri(0.975)))


def lean(estimate: Array, lower: Array, upper: Array, on_logs: bool = False) -> Array:
    """Return how far each interval's centre is from its estimate, beyond rounding, as a share of its half-width."""
    values = np.array([estimate, lower, upper])
    errors = np.broadcast_to(_last_place(values) / 2, values.shape)
    if on_logs:
        values, errors = np.log(values), -np.log1p(-np.minimum(errors / values, 0.5))
    off_centre, rounding = np.abs([-1, 0.5, 0.5] @ values), [1, 0.5, 0.5] @ errors
    return np.asarray(np.maximum(off_centre - rounding, 0.0) / ((values[2] - values[1]) / 2))


def limits_of_ratios(estimate: Array, lower: Array, upper: Array) -> Array:
    """Return the mask of rows that show the table to hold ratios: all are symmetric as logs, and these only so."""
    in_order = (lower > 0) & (lower <= estimate) & (estimate <= upper) & (lower < upper)
    if not in_order.all() or (lean(estimate, lower, upper, on_logs=True) > _NEARLY_SYMMETRIC).any():
        return np.zeros(len(estimate), dtype=bool)
    return lean(estimate, lower, upper) > _NEARLY_SYMMETRIC


def _last_place(values: Array) -> Array:
    """Return the unit of the last decimal place that any of each column's values needs, such as 0.01."""
    place = np.zeros(values.shape[1])
    for decimals in range(_MOST_DECIMALS, -1, -1):
        place[np.isclose(values.round(decimals), values, rtol=1e-7, atol=0).all(axis=0)] = 10.0**-decimals
    return place
