"""The covariance of sites' true values over a whole list of sites, which is never held as one matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpstrf

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.violation import Violation

_TILE = 400  # A product holds a square of the kernel with this side, which fits in the processor's cache.
_LIST_RANK = 100  # The most columns in a factor of the whole list's kernel.
_RESIDUAL_ROUNDING = 1e-12  # Relative to K's largest diagonal entry. A factor that leaves less is exact.


class SiteKernel:
    """K_rs = (z_r . z_s + exp(-|z_r - z_s|^2 / 2)) / 2, and its product with the target's shares t.

    ``z`` has a row of centred and scaled attributes for each site. With no columns, K is taken as 0.
    """

    def __init__(self, z: Array, target: Array) -> None:
        self.z, self.target = z, target
        self._times_target: Array | None = None
        self._squared_norms = np.einsum("ij,ij->i", z, z)

    @property
    def has_attributes(self) -> bool:
        return self.z.shape[1] > 0

    @cached_property
    def diagonal(self) -> Array:
        return (self._squared_norms + 1) / 2 * self.has_attributes

    def block(self, rows: Array | slice, columns: Array) -> Array:
        """Return K at these rows and columns, which are positions on the list."""
        products = self.z[rows] @ self.z[columns].T
        if not self.has_attributes:
            return products
        half_distances = (self._squared_norms[rows][:, None] + self._squared_norms[columns]) / 2 - products
        return (products + np.exp(-np.maximum(half_distances, 0.0))) / 2

    def column(self, site: int, rows: Array | slice = slice(None)) -> Array:
        return self.block(rows, np.array([site]))[:, 0]

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        """The distinct rows of z, and each site's position among them."""
        points, position = np.unique(self.z, axis=0, return_inverse=True)
        return points, position.ravel()

    def times(self, vector: Array, report: Callable[[float], None] = lambda share: None) -> Array:
        """Return K times a vector, reading only the columns where it is not 0. ``report`` hears the share done."""
        if not self.has_attributes:
            return np.zeros(len(vector))
        points, position = self._distinct
        merged = np.bincount(position, vector, len(points))
        return (self.z @ (vector @ self.z) + _gaussian_times(points, merged, report)[position]) / 2

    def times_among(self, sites: Array, vector: Array) -> Array:
        """Return the square block of K at these sites, times a vector with an entry for each of them."""
        if len(sites) <= _TILE:
            return self.block(sites, sites) @ vector
        return SiteKernel(self.z[sites], vector).times_target

    def factor(self, sites: Array, most_rank: int) -> tuple[Array, Array]:
        """Return F, with a row for each of these sites, and the diagonal of K - FF' among them.

        F is a pivoted Cholesky factor that stops at ``most_rank`` columns, so K - FF' is positive semidefinite.
        """
        part = SiteKernel(self.z[sites], self.target[sites])
        residual = part.diagonal.copy()
        rounding = _RESIDUAL_ROUNDING * residual.max()
        if len(sites) <= most_rank:
            lower, order, rank, _ = dpstrf(self.block(sites, sites), tol=rounding, lower=1)
            return np.tril(lower)[np.argsort(order), :rank], np.zeros(len(sites))
        columns, rank = np.empty((most_rank, len(sites))), 0
        while rank < most_rank and residual.max() > rounding:
            pivot = int(residual.argmax())
            columns[rank] = (part.column(pivot) - columns[:rank, pivot] @ columns[:rank]) / np.sqrt(residual[pivot])
            residual -= columns[rank] ** 2
            rank += 1
        return columns[:rank].T, np.where(residual > rounding, residual, 0.0)

    @property
    def times_target(self) -> Array:
        return self.multiply_target()

    def multiply_target(self, report: Callable[[float], None] = lambda share: None) -> Array:
        """Return K t, which is computed once."""
        if self._times_target is None:
            self._times_target = self.times(self.target, report)
        return self._times_target

    @cached_property
    def list_factor(self) -> Array:
        """A factor F over the whole list, with K - FF' positive semidefinite."""
        return self.factor(np.arange(len(self.z)), _LIST_RANK)[0]

    def nearly_times(self, vector: Array) -> Array:
        """Return K times a dense vector: exactly for its part along t, and through `list_factor` for the rest."""
        along = vector @ self.target / (self.target @ self.target)
        return along * self.times_target + self.list_factor @ ((vector - along * self.target) @ self.list_factor)


def _gaussian_times(points: Array, vector: Array, report: Callable[[float], None]) -> Array:
    """Return the sum over s of exp(-|points_r - points_s|^2 / 2) vector_s, for each r, a tile at a time."""
    order = np.argsort(vector == 0, kind="stable")
    points, vector, used = points[order], vector[order], int(np.count_nonzero(vector))
    half_norms, ones = np.einsum("ij,ij->i", points, points) / 2, np.ones(len(points))
    left, right = np.column_stack([points, -half_norms, ones]), np.column_stack([points, ones, -half_norms])
    sums = np.zeros(len(points))
    for first in range(0, used, _TILE):
        columns = slice(first, min(first + _TILE, used))
        sums[columns] += np.exp(left[columns] @ right[columns].T) @ vector[columns]
        # By symmetry, a tile below the diagonal serves for its mirror image too.
        for start in range(columns.stop, len(points), _TILE):
            rows = slice(start, start + _TILE)
            tile = left[rows] @ right[columns].T
            np.exp(tile, out=tile)
            sums[rows] += tile @ vector[columns]
            sums[columns] += vector[rows] @ tile
        report(columns.stop * (2 * len(points) - columns.stop) / (used * (2 * len(points) - used)))
    return sums[np.argsort(order)]


@dataclass(frozen=True, eq=False)
class SiteCovariance:
    """C = diag(own) + shared K: the covariance of the sites' true values."""

    own: Array
    shared: float
    kernel: SiteKernel

    @classmethod
    def of(cls, violation: Violation, slopes: Array, kernel: SiteKernel) -> "SiteCovariance":
        """Build C = diag(delta^2 ((1 - lambda) S + lambda S_s)) + beta^2 S K, where S is the mean of ``slopes``."""
        mean, share = float(slopes.mean()), violation.slope_share
        own = violation.size**2 * ((1 - share) * mean + share * slopes)
        return cls(own, violation.similarity**2 * mean, kernel)

    def scaled(self, factor: float) -> "SiteCovariance":
        """Return the covariance when every SD between sites is ``factor`` times as large."""
        return SiteCovariance(self.own * factor**2, self.shared * factor**2, self.kernel)

    @cached_property
    def diagonal(self) -> Array:
        return self.own + self.shared * self.kernel.diagonal

    def among(self, sites: Array) -> Array:
        """Return the square block of C at these distinct sites."""
        return np.diag(self.own[sites]) + self.shared * self.kernel.block(sites, sites)

    def column(self, site: int, rows: Array | None = None) -> Array:
        """Return one site's covariance with these sites, which are the whole list by default."""
        if rows is not None:
            return self.shared * self.kernel.column(site, rows) + self.own[site] * (rows == site)
        column = self.shared * self.kernel.column(site)
        column[site] += self.own[site]
        return column

    def times(self, vector: Array) -> Array:
        return self.own * vector + self.shared * self.kernel.times(vector)

    @cached_property
    def times_target(self) -> Array:
        return self.own * self.kernel.target + self.shared * self.kernel.times_target

    @cached_property
    def target_variance(self) -> float:
        """t'Ct: the variance of the target's average value."""
        return float(self.kernel.target @ self.times_target)

    def violation_variance(self, weights: Array) -> float:
        """Return (w - t)'C(w - t), for weights over the whole list."""
        sites = np.flatnonzero(weights)
        return self.violation_at(sites, weights[sites])[0]

    def violation_at(self, sites: Array, weights: Array) -> tuple[float, Array]:
        """Return (w - t)'C(w - t) and its gradient at these sites, which have these weights while the rest have 0."""
        with_target = self.times_target[sites]
        half_gradient = self.own[sites] * weights + self.shared * self.kernel.times_among(sites, weights) - with_target
        return max(float(weights @ (half_gradient - with_target) + self.target_variance), 0.0), 2 * half_gradient
