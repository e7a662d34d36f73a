"""Fitting the violation to the sites' transported estimates, by restricted maximum likelihood.

The estimates have a common mean and the covariance

    diag(v) + delta^2 diag((1 - lambda) mean(S) + lambda S) + beta^2 mean(S) Z Z'

with their sampling variances v, SLOPEs S and standardised attributes Z. For a new study, Z is a root
of the kernel.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import minimize

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.violation import FEWEST_SITES, GivenViolation, Violation

_LEAST_VARIANCE = 1e-12  # Relative to the estimates' own variance. Keeps the covariance invertible.
_CONVERGED = {"ftol": 1e-13, "gtol": 1e-8}  # On the deviance, with components in units of that variance.
_STARTS = (0.01, 0.2, 0.9)  # Starting values of each variance component, in units of the estimates' variance.
_ALL_FROM_Z = 5.0  # In those units: a start for the attributes' component, which can be well above 1.
_FEW_SITES = 30  # With more, the best of the grid is the only start.
_GRID = np.concatenate([[0.0], np.logspace(-4, 4, 33)])  # The first values tried for a lone component, in those units.
_REFINEMENTS = 7  # Each narrows the bracket of one component 16-fold.


def fit_violation(
    estimates: Array, sampling: Array, slopes: Array, mean_slope: float, attributes: Array | None, given: GivenViolation
) -> Violation | None:
    """Fit the parts of the violation that ``given`` leaves open. None if there are too few sites, or nothing varies.

    ``sampling`` holds the estimates' variances. ``mean_slope`` also covers candidates that have no estimate.
    """
    size, share = given.size, given.slope_share
    similarity = 0.0 if attributes is None else given.similarity
    if size == 0 and share is None:
        share = 1.0  # With no departures, it has no effect.
    if size is not None and share is not None and similarity is not None:
        return Violation(size, share, similarity)
    if len(estimates) < FEWEST_SITES or not mean_slope > 0:
        return None
    unit = float(estimates.var() + sampling.mean())
    if not 0 < unit < math.inf:
        return None
    # Variance components are fitted in this unit, so that they are of order 1.
    to_unit, known = mean_slope / unit, np.maximum(sampling / unit, _LEAST_VARIANCE)
    components = _components(
        (estimates - estimates.mean()) / math.sqrt(unit),
        known,
        slopes / mean_slope,
        np.zeros((len(estimates), 0)) if attributes is None else attributes,
        None if size is None else size**2 * to_unit,
        share,
        None if similarity is None else similarity**2 * to_unit,
    )
    return _with_floors(components, known, to_unit, size, share, similarity)


def _with_floors(
    components: tuple[float, float, float],
    known: Array,
    to_unit: float,
    size: float | None,
    share: float | None,
    similarity: float | None,
) -> Violation:
    """Fill each part that is None from the fitted ``components``, which are ``to_unit`` times delta^2 or beta^2.

    From few sites REML is often 0, so each fitted variance has a floor at about what they could detect.
    """
    (flat, by_slope, of_attributes), count = components, len(known)
    typical = _typical_variance(known)
    least = typical * math.sqrt(2 / (count - 1))
    floored = size is None and flat + by_slope < least
    departures = least if floored else flat + by_slope
    if similarity is None:
        similarity = math.sqrt(max(of_attributes, (typical + departures) / count) / to_unit)
    if share is None:
        share = by_slope / departures if departures > 0 else 0.0
    return Violation(math.sqrt(departures / to_unit) if size is None else size, share, similarity, True, count, floored)


def _typical_variance(variances: Array) -> float:
    """Return Higgins and Thompson's (K - 1) sum(p) / (sum(p)^2 - sum(p^2)), for the precisions p = 1 / ``variances``.

    One tiny site barely moves it, as it would the plain mean. The divisor is summed as 2 sum_{i<j} p_i p_j.
    """
    precisions = 1 / variances
    return float((len(precisions) - 1) * precisions.sum() / (2 * precisions[1:] @ np.cumsum(precisions)[:-1]))


def _components(
    y: Array, known: Array, slopes: Array, z: Array, total: float | None, share: float | None, of_z: float | None
) -> tuple[float, float, float]:
    """Fit three variance components of ``y``: equal at every site, in proportion to ``slopes``, and due to ``z``.

    ``total`` may fix the sum of the first two, ``share`` the second's part of it, and ``of_z`` the third.
    """
    # The three are offset + directions @ x, for x between 0 and the ceilings.
    offset = np.array([total or 0.0, 0.0, of_z or 0.0])
    free: list[tuple[list[float], float]] = []
    if total is None:
        splits = [[1.0, 0.0], [0.0, 1.0]] if share is None else [[1 - share, share]]
        free += [([*split, 0.0], np.inf) for split in splits]
    elif share is None:
        free.append(([-total, total, 0.0], 1.0))
    else:
        offset[:2] = total * (1 - share), total * share
    if of_z is None:
        free.append(([0.0, 0.0, 1.0], np.inf))
    directions, ceilings = np.array([way for way, _ in free]).T, [ceiling for _, ceiling in free]
    if len(free) == 1 and not z.size and total is None:
        x = np.array([_one_component(y, known, directions[0, 0] + directions[1, 0] * slopes)])
    else:

        def deviance(x: Array) -> tuple[float, Array]:
            value, gradient = _deviance(y, known, slopes, z, offset + directions @ x)
            return value, gradient @ directions

        x = _least_deviance(deviance, ceilings, of_z is None and len(y) <= _FEW_SITES)
    flat, by_slope, from_z = np.maximum(offset + directions @ x, 0.0).tolist()
    return flat, by_slope, from_z


def _least_deviance(
    deviance: Callable[[Array], tuple[float, Array]], ceilings: list[float], ends_with_z: bool
) -> Array:
    """Minimise a deviance, given with its gradient. It can have a second minimum, so start from the best of a grid.

    Among few sites, the attributes explaining nothing and their explaining nearly all are often both minima. So with
    ``ends_with_z``, which says that the last component is theirs, the search also starts from each of those.
    """
    starts = [min(map(np.array, product(_STARTS, repeat=len(ceilings))), key=lambda x: deviance(x)[0])]
    if ends_with_z:
        others = len(ceilings) - 1
        starts += [np.array([_STARTS[-1] / max(others, 1)] * others + [0.0]), np.array([0.0] * others + [_ALL_FROM_Z])]
    bounds = [(0.0, ceiling) for ceiling in ceilings]
    fits = [minimize(deviance, x, jac=True, method="L-BFGS-B", bounds=bounds, options=_CONVERGED) for x in starts]
    return np.asarray(min(fits, key=lambda fit: fit.fun).x)


def _deviance(y: Array, known: Array, slopes: Array, z: Array, components: Array) -> tuple[float, Array]:
    """-2 times the restricted log-likelihood, and its gradient in the three components, by Woodbury's identity."""
    flat, by_slope, from_z = np.maximum(components, 0.0)
    variances = known + flat + by_slope * slopes
    effects = np.column_stack([np.ones(len(y)), np.sqrt(from_z) * z])
    weighted = effects / variances[:, None]
    information = effects.T @ weighted + np.diag(np.arange(effects.shape[1]) > 0)
    solved = np.linalg.solve(information, weighted.T).T

    def project(values: Array) -> Array:
        return (values.T / variances).T - solved @ (weighted.T @ values)

    residuals = project(y)
    value = np.log(variances).sum() + np.linalg.slogdet(information)[1] + y @ residuals
    by_variance = 1 / variances - np.sum(solved * weighted, axis=1) - residuals**2
    by_z = np.sum(z * project(z)) - np.sum((residuals @ z) ** 2)
    return float(value), np.array([by_variance.sum(), by_variance @ slopes, by_z])


def _one_component(y: Array, known: Array, pattern: Array) -> float:
    """The x of least deviance for the variances known + x pattern, on a grid that narrows about its best point."""
    grid = _GRID
    for _ in range(_REFINEMENTS):
        precisions = 1 / (known + grid[:, None] * pattern)
        total = precisions.sum(axis=1)
        deviances = np.log(total) - np.log(precisions).sum(axis=1) + precisions @ y**2 - (precisions @ y) ** 2 / total
        best = int(deviances.argmin())
        x, grid = grid[best], np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 33)
    return float(x)
