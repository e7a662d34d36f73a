"""Bell and McCaffrey's correction of a cluster-robust variance (CR2), and Satterthwaite's degrees of freedom.

The working model is that rows are independent with one variance, whatever their sampling weights. A regression with
the hat matrix H then has residuals r of covariance R = (I - H)(I - H)'. With R_g its block for the cluster g, the
estimate l'y has the variance sum_g (l_g' R_g^(-1/2) r_g)^2, which is unbiased under that model.

With a design X such that X'WX = I, R is I + X E' + E X', where E = X (X'W^2 X) / 2 - W X. A row of X or of E has one
entry for the row's level, and one for each other term, so nothing here grows with the square of the rows or levels.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array, whitening
from slopeopt.expected_error.inverse_root import inverse_root_times, inverse_roots
from slopeopt.study.models.law import RowRegression

_MOST_AT_ONCE = 1 << 18  # Rows times columns that are corrected together.
_MOST_DENSE = 20_000  # Clusters times levels. A smaller table is quicker as a dense array.


class ClusterTotals(NamedTuple):
    """For a vector u over the rows, each cluster's u'u, and its X'u and E'u for the levels and for the other terms."""

    squares: Array
    level_x: Any
    level_e: Any
    term_x: Array
    term_e: Array


class ClusteredRegression:
    """A regression whose rows lie in clusters, numbered from 0 to ``clusters`` - 1.

    ``weights`` are the rows' sampling weights. A cluster that a resample takes several ``times`` is so many clusters.
    """

    def __init__(self, model: RowRegression, weights: Array, times: Array, cluster: Array, clusters: int) -> None:
        level = np.unique(model.level, return_inverse=True)[1]
        x, e = _factors(model, level, weights, times)
        self._cluster, self._shape, self._terms = cluster, (clusters, int(level.max()) + 1), x.shape[1] - 1
        pairs, pair = np.unique(cluster * self._shape[1] + level, return_inverse=True)
        self._pairs = np.divmod(pairs, self._shape[1])
        # Each cluster has columns of its own, which leaves only R's diagonal blocks in a product.
        columns = np.column_stack([pair, len(pairs) + cluster[:, None] * self._terms + np.arange(self._terms)])
        layout = columns.ravel(), np.arange(len(x) + 1) * x.shape[1]
        shape = (len(x), len(pairs) + clusters * self._terms)
        self._x, self._e = (sparse.csr_array((each.ravel(), *layout), shape=shape) for each in (x, e))
        self._x_sums, self._e_sums = self._x.T, self._e.T
        self._stretch = None
        if not self._terms and not np.ptp(weights):
            # X's columns are then eigenvectors of R_g, which is the identity on the rest.
            lengths, eigenvalues = np.bincount(pair, x[:, 0] ** 2), 1 + 2 * np.bincount(pair, x[:, 0] * e[:, 0])
            self._stretch = ((inverse_roots(eigenvalues) - 1) / lengths)[:, None]

    def _times_blocks(self, values: Array) -> Array:
        return np.asarray(values + self._x @ (self._e_sums @ values) + self._e @ (self._x_sums @ values))

    def corrected(self, values: Array) -> Array:
        """Return ``values``, rows by columns, with each cluster's rows multiplied by R_g^(-1/2)."""
        if self._stretch is not None:
            return np.asarray(values + self._x @ (self._stretch * (self._x_sums @ values)))
        width = max(_MOST_AT_ONCE // len(values), 1)
        parts = np.split(values, range(width, values.shape[1], width), axis=1)
        return np.hstack([inverse_root_times(self._times_blocks, self._cluster, part) for part in parts])

    def totals(self, values: Array) -> ClusterTotals:
        """Sum one value for each row within the clusters."""
        (clusters, _), pairs = self._shape, len(self._pairs[0])
        sums = self._x_sums @ values, self._e_sums @ values
        level_x, level_e = (self._table(each[:pairs]) for each in sums)
        term_x, term_e = (each[pairs:].reshape(clusters, self._terms) for each in sums)
        return ClusterTotals(np.bincount(self._cluster, values**2, clusters), level_x, level_e, term_x, term_e)

    def _table(self, of_pairs: Array) -> Any:
        if math.prod(self._shape) > _MOST_DENSE:
            return sparse.csr_array((of_pairs, self._pairs), shape=self._shape)
        table = np.zeros(self._shape)
        table[self._pairs] = of_pairs
        return table


def _factors(model: RowRegression, level: Array, weights: Array, times: Array) -> tuple[Array, Array]:
    """Return the rows of X and of E. The first column is the entry at the row's own level."""
    mass, sums = weights * times, sparse.csc_array((np.ones(len(level)), level, np.arange(len(level) + 1)))
    level_mass, copies = sums @ mass, np.ones(sums.shape[0])
    if model.levels_are_blocks:
        # A block whose rows are all taken c times is c blocks, each with an effect of its own.
        copies[level] = times
        copies[sums @ (times != copies[level]) > 0] = 1.0
    own = np.sqrt(copies / level_mass)[level, None]
    terms = model.terms.toarray() if sparse.issparse(model.terms) else model.terms
    terms = terms - (sums @ (mass[:, None] * terms) / level_mass[:, None])[level]
    terms = terms @ whitening(terms, mass / mass.sum())[0] / np.sqrt(mass.sum())
    x, squares = np.hstack([own, terms]), (mass * weights)[:, None]
    e = own * (sums @ (squares * own * x) / copies[:, None])[level]
    e[:, 0] /= 2
    e[:, 1:] += terms @ (terms.T @ (squares * terms)) / 2
    return x, e - weights[:, None] * x


@dataclass(frozen=True)
class WorkingMoments:
    """The mean and half the variance of a variance estimate sum_g (u_g' r_g)^2, under the working model.

    They are the trace and the sum of squares of P, where P_gh = u_g' R_gh u_h. ``clusters`` counts those behind it.
    """

    mean: float
    half_variance: float
    clusters: float

    @classmethod
    def of(cls, regressions: Sequence[ClusterTotals], clusters: float) -> "WorkingMoments":
        """Combine the totals of independent regressions on the same clusters. P is diag(u'u) + x e' + e x'."""
        squares, level_x, level_e, term_x, term_e = zip(*regressions, strict=True)
        (x, e), (dense_x, dense_e) = map(_side_by_side, (level_x, level_e)), map(np.hstack, (term_x, term_e))
        own = 2 * ((x * e).sum(axis=1) + (dense_x * dense_e).sum(axis=1))
        cross = np.sum((x.T @ dense_x) * (e.T @ dense_e)) + np.sum((e.T @ dense_x) * (x.T @ dense_e))
        between = _sum_of_squares(x, e) + _sum_of_squares(dense_x, dense_e) + 4 * cross - own @ own
        diagonal = np.sum(squares, axis=0) + own
        return cls(float(diagonal.sum()), float(diagonal @ diagonal + max(between, 0.0)), clusters)

    def scaled(self, weight: float) -> "WorkingMoments":
        """Return the moments for ``weight`` times the estimate."""
        return WorkingMoments(weight**2 * self.mean, weight**4 * self.half_variance, self.clusters)


def satterthwaite(sites: Iterable[WorkingMoments]) -> float:
    """Return the degrees of freedom of a sum of independent sites' variances: under the clusters' count, if any."""
    sites = list(sites)
    most = (sum(site.clusters for site in sites) or math.inf) - 1
    half_variance = sum(site.half_variance for site in sites)
    return min(sum(site.mean for site in sites) ** 2 / half_variance, most) if half_variance > 0 else most


def _side_by_side(tables: Sequence[Any]) -> Any:
    if any(map(sparse.issparse, tables)):
        return sparse.hstack([sparse.csr_array(table) for table in tables], format="csr")
    return np.hstack(tables)


def _sum_of_squares(x: Any, e: Any) -> float:
    """Return that of x e' + e x', through products of the rows or of the columns, whichever have fewer entries."""
    of_rows, of_columns = x.shape
    if sparse.issparse(x):
        filled = (abs(x) + abs(e)) != 0
        of_rows, of_columns = (np.sum(filled.sum(axis=axis) ** 2.0) for axis in (0, 1))
    if of_rows < of_columns:
        product = x @ e.T
        return float(((product + product.T) ** 2).sum())
    product = x.T @ e
    return 2 * float(((x.T @ x) * (e.T @ e)).sum() + (product * product.T).sum())
