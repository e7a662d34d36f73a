"""The inverse square root of a block-diagonal matrix that is known only by its products with vectors."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array, divide

_TOLERANCE = 1e-10  # The conjugate-gradient residual at which a block stops, relative to the length of its vector.
_NULL = 1e-9  # A smaller eigenvalue is 0. The matrix is near the identity, so this is relative to 1.
_MOST_STEPS = 100  # A block takes at most one step for each distinct eigenvalue, and seldom over 15.


def inverse_roots(eigenvalues: Array) -> Array:
    """Return 1 / sqrt of each eigenvalue, and 0 for one that is 0."""
    return np.asarray(np.where(eigenvalues > _NULL, eigenvalues, np.inf) ** -0.5)


def inverse_root_times(times: Callable[[Array], Array], block: Array, values: Array) -> Array:
    """Return B^(-1/2) ``values``, where ``times(v)`` is B v, and B is positive semidefinite and block diagonal.

    ``block`` numbers each row's block, and ``values`` is rows by columns. Lanczos's method runs in every block and
    column at once. It applies B^(-3/2) to B v, which has no part in B's null space, and so gives the pseudoinverse.
    """
    sums = sparse.csc_array((np.ones(len(block)), block, np.arange(len(block) + 1)))
    vector, previous = times(values), np.zeros(values.shape)
    length = np.sqrt(sums @ vector**2)
    residual, pivot = divide(length, np.sqrt(sums @ values**2)), np.zeros(length.shape)
    basis: list[Array] = []
    diagonals, lengths = [], []
    while (unfinished := residual > _TOLERANCE).any() and len(basis) < _MOST_STEPS:
        length = length * unfinished
        current = vector * divide(np.ones(1), length)[block]
        vector = times(current) - length[block] * previous
        diagonal = sums @ (vector * current)
        vector -= diagonal[block] * current
        basis.append(current)
        diagonals.append(diagonal)
        lengths.append(length)
        pivot = diagonal - divide(length**2, pivot)
        previous, length = current, np.sqrt(sums @ vector**2)
        residual = residual * unfinished * divide(length, pivot)
    result = np.zeros(values.shape)
    if basis:
        coefficients = _coefficients(np.stack(diagonals, axis=-1), np.stack(lengths, axis=-1))
        for step, current in enumerate(basis):
            result += coefficients[block, :, step] * current
    return result


def _coefficients(diagonals: Array, lengths: Array) -> Array:
    """Return the first length times T^(-3/2) e_1, for each tridiagonal T whose off-diagonal is the other lengths."""
    steps, coefficients = np.count_nonzero(lengths, axis=-1), np.zeros(lengths.shape)
    for size in np.unique(steps[steps > 0]):
        chosen, at = steps == size, np.arange(size)
        lower = np.zeros((chosen.sum(), size, size))
        lower[:, at, at], lower[:, at[1:], at[:-1]] = diagonals[chosen, :size], lengths[chosen, 1:size]
        values, vectors = np.linalg.eigh(lower)
        powers = inverse_roots(values) ** 3
        coefficients[chosen, :size] = lengths[chosen, :1] * np.einsum("gij,gj->gi", vectors, powers * vectors[:, 0])
    return coefficients
