"""The array type, and the few matrix helpers that several layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

TINY_DIVISOR = 1e-100  # Absolute. Stands in for a divisor of 0, and leaves the quotient's square finite.
CONSTANT_SD = 1e-14  # Relative to its mean. An outcome with a smaller SD varies by rounding alone.
_COLLINEAR = 1e-11  # A smaller eigenvalue of the correlation matrix of a model's terms is a collinearity.
_RANK_TOLERANCE = 1e-13  # Relative to a correlation matrix's trace. A smaller eigenvalue is 0.


def unit_diagonal(matrix: Array) -> tuple[Array, Array]:
    """Return a covariance matrix's correlations and SDs. A zero variance is given an SD of 1."""
    sd = np.sqrt(np.maximum(np.diagonal(matrix), 0.0))
    sd = np.where(sd > 0, sd, 1.0)
    return matrix / np.outer(sd, sd), sd


def square_root(matrix: Array) -> Array:
    """R with R'R equal to the positive semidefinite part of ``matrix``, accurate at any units."""
    correlation, sd = unit_diagonal(matrix)
    values, vectors = np.linalg.eigh(correlation)
    kept = values > _RANK_TOLERANCE * len(values)
    if not kept.any():
        return np.zeros((1, len(values)))
    return (vectors[:, kept] * np.sqrt(values[kept])).T * sd


def whitening(standard: Array, weights: Array) -> tuple[Array, Array]:
    """Return the matrix that makes z-scored columns orthonormal under ``weights``, and their null space."""
    values, vectors = np.linalg.eigh((standard.T * weights) @ standard)
    varies = values > _COLLINEAR
    return vectors[:, varies] / np.sqrt(values[varies]), vectors[:, ~varies]


def divide(top: Array, bottom: Array) -> Array:
    """top / bottom, and 0 where bottom is not positive."""
    positive = np.greater(bottom, 0)
    if positive.all():
        return np.asarray(top / bottom)
    return np.where(positive, top / np.where(positive, bottom, 1.0), 0.0)


def mean_of_known(values: Array) -> float:
    """The mean of the finite values, or NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan
