"""Comparable estimates for sites that lack some of the target's strata, from a model of site plus stratum.

Renormalising over the strata that a site has would make the strata's own differences look like a violation.
"""

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.expected_error.cells import SiteCells

_RANK_TOLERANCE = 1e-10  # Relative to the total precision. A smaller eigenvalue of the normal equations is 0.
_LEAST_VARIANCE = 1e-3  # Relative to the largest: a stratum whose outcome never varies is still not exact.


def complete_estimates(cells: SiteCells, shares: Array) -> tuple[Array, Array, Array] | None:
    """Each site's estimate over its own strata, plus the strata's effects for the difference from the target's mix.

    That changes nothing at a site that has every stratum. Returns the estimates, their variances, and a mask of the
    sites with some target stratum in every arm, or None where the sites do not link all the strata.
    """
    held, own = shares > 0, shares * (cells.rows > 0)
    own = divide(own, own.sum(axis=2, keepdims=True))
    by_arm, sampling, contrast = np.sum(own * cells.means, axis=2), cells.contrasted(own)[1], cells.fit.contrast
    derivatives = contrast.derivatives(by_arm.T)
    for arm, variances in enumerate(cells.pooled_variances[:, held]):
        precisions = divide(cells.rows[:, arm, held], np.maximum(variances, _LEAST_VARIANCE * variances.max()))
        fitted = _stratum_effects(cells.means[:, arm, held], precisions)
        if fitted is None:
            return None
        lacking, (effects, covariance) = shares[held] - own[:, arm, held], fitted
        by_arm[:, arm] += lacking @ effects
        sampling += derivatives[arm] ** 2 * np.sum(lacking @ covariance * lacking, axis=1)
    return contrast.value(by_arm.T), sampling, np.min(own.sum(axis=2), axis=1) > 0


def _stratum_effects(means: Array, precisions: Array) -> tuple[Array, Array] | None:
    """Weighted least squares with the sites absorbed: the effects, up to a constant, and their covariance."""
    within = divide(precisions, precisions.sum(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(np.diag(precisions.sum(axis=0)) - precisions.T @ within)
    kept = values > _RANK_TOLERANCE * precisions.sum()
    if kept.sum() < len(values) - 1:
        return None
    covariance = vectors[:, kept] / values[kept] @ vectors[:, kept].T
    centred = means - np.sum(within * means, axis=1, keepdims=True)
    return covariance @ np.sum(precisions * centred, axis=0), covariance
