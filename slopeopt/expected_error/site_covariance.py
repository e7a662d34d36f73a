"""The covariance of sites' true values over a whole list of sites, which is never held as one matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.violation import Violation

_CHUNK_ENTRIES = 1_000_000  # The most entries of the kernel that a product holds at once.


class SiteKernel:
    """K_rs = (z_r . z_s + exp(-|z_r - z_s|^2 / 2)) / 2, and its product with the target's shares t.

    ``z`` has a row of centred and scaled attributes for each site. With no columns, K is taken as 0.
    """

    def __init__(self, z: Array, target: Array) -> None:
        self.z, self.target = z, target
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

    def times(self, vector: Array) -> Array:
        """Return K times a vector, reading only the columns at which the vector is not zero."""
        used = np.flatnonzero(vector)
        step = max(_CHUNK_ENTRIES // max(len(used), 1), 1)
        chunks = (slice(start, start + step) for start in range(0, len(vector), step))
        return np.concatenate([self.block(rows, used) @ vector[used] for rows in chunks])

    @cached_property
    def times_target(self) -> Array:
        return self.times(self.target)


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
        w = weights[sites]
        return max(float(w @ self.among(sites) @ w - 2 * w @ self.times_target[sites] + self.target_variance), 0.0)
