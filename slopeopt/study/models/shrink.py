"""Shrinkage of covariances: empirical Bayes across cells, and Ledoit-Wolf across outcomes."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.study.data.cells import CellMoments

_LEAST_FREEDOM = 1e-9  # Degrees of freedom. A cell with none takes the pooled covariance.


@dataclass(frozen=True)
class Prior:
    """The covariance pooled over an arm's cells, and the true variance of their ratios to it."""

    covariance: Array
    variation: float

    def applied(self, covariances: Array, freedom: Array) -> Array:
        noise = 2 * (1 + self.variation) / np.maximum(freedom, _LEAST_FREEDOM)
        amount = (noise / (noise + self.variation))[:, None, None]
        return (1 - amount) * covariances + amount * self.covariance


def fit_prior(cell_moments: CellMoments, cells: Array) -> Prior:
    """Estimate the prior by moments, from how much more the cells' variances differ than sampling explains."""
    cells = cells[(cell_moments.rows[cells] >= 2) & (cell_moments.divisor[cells] > 0)]
    freedom = cell_moments.mass[cells] ** 2 / cell_moments.square[cells] - 1
    covariances = cell_moments.scatter[cells] / cell_moments.divisor[cells, None, None]
    pooled = divide(np.tensordot(freedom, covariances, 1), freedom.sum())
    if len(cells) < 2:
        return Prior(pooled, 0.0)
    ratios = divide(covariances.diagonal(axis1=1, axis2=2), pooled.diagonal())
    spread, expected = float(np.mean(freedom @ (ratios - 1) ** 2)), 2 * (len(cells) - 1)
    return Prior(pooled, max((spread - expected) / (freedom.sum() + expected), 0.0))


def towards_exchangeable(covariance: Array, noise: float) -> tuple[Array, float]:
    """Ledoit-Wolf shrinkage to one variance and one covariance, under which equal weights are best.

    ``noise`` is one over the degrees of freedom. Returns the shrunk matrix, and the weight on the target.
    """
    size, variances = len(covariance), covariance.diagonal()
    if size < 2:
        return covariance, 0.0
    target = np.full((size, size), (covariance.sum() - variances.sum()) / (size * (size - 1)))
    np.fill_diagonal(target, variances.mean())
    # Noise in the two directions that the target shares is no reason to shrink.
    common = covariance.sum() / size
    rest = (variances.sum() - common) / (size - 1)
    error = noise * (np.sum(covariance**2) + variances.sum() ** 2 - 2 * common**2 - 2 * rest**2)
    distance = np.sum((covariance - target) ** 2)
    amount = float(np.clip(error / distance, 0.0, 1.0)) if distance > 0 else 0.0
    return (1 - amount) * covariance + amount * target, amount
