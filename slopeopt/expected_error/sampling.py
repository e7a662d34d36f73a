"""The sampling variance of one site's estimates, with the target's shares taken as known."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array, divide
from slopeopt.study.data.covariates import Points
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.site_laws import SiteLaws
from slopeopt.study.targets import Mix


def needs_rows(fit: Fit | SiteLaws) -> bool:
    """Whether the variance is a sandwich over rows or clusters. Otherwise it is sum a^2 sigma^2 / n over cells."""
    return not fit.sample.stratified or fit.settings.cluster is not None or fit.sample.has_gaps


def sampling_of(fit: Fit, site: int) -> "SiteSampling":
    return fit.site_laws.derived(SiteSampling, site)


class SiteSampling:
    """The sampling variance of one site's estimates. For an effect, the arms' errors are contrasted within clusters.

    Residuals sum to 0 in a cell, so clusters say nothing of a cell that lies in just one. Its rows are
    then taken as independent, and ``has_unclustered_cells`` is set. ``clusters`` is infinite without any.
    """

    def __init__(self, fit: SiteLaws, site: int) -> None:
        self._fit, self._site, self._laws = fit, site, fit.laws(site)
        self._roots: tuple[bytes, Array] | None = None
        self.clusters, self.has_unclustered_cells = math.inf, False
        if needs_rows(fit):
            self._number_units()

    def _number_units(self) -> None:
        fit, rows = self._fit, self._fit.sample.rows
        assert rows is not None
        cells = fit.sample.cells.of(self._site)
        span = rows.span(cells)
        size = span.stop - span.start
        times = np.ones(size) if fit.counts is None else fit.counts[span]
        cell = np.repeat(np.arange(cells.stop - cells.start), np.diff(rows.starts[cells.start : cells.stop + 1]))
        analysed = np.isin(fit.sample.cells.role[cells][cell], fit.contrast.roles) & (times > 0)
        self._first, self._unit, factor = span.start, np.arange(size), np.full(size, _bessel(times[analysed].sum()))
        if rows.cluster is not None:
            cluster = np.unique(rows.cluster[span], return_inverse=True)[1]
            pairs = np.unique(cell[times > 0] * size + cluster[times > 0])
            alone = np.bincount(pairs // size, minlength=cell.max() + 1)[cell] < 2
            self.has_unclustered_cells = bool((alone & analysed & (np.bincount(cell)[cell] > 1)).any())
            first_rows = np.unique(cluster[analysed & ~alone], return_index=True)[1]
            if count := float(times[analysed & ~alone][first_rows].sum()):
                self.clusters = count
                self._unit = np.unique(np.where(alone, size + self._unit, cluster), return_inverse=True)[1]
                factor[~alone] = _bessel(count)
        # A unit that a resample takes c times is c units, each with 1 / c of the total.
        self._row_factor = np.sqrt(divide(factor, times))

    def _totals(self, rows: Array, values: Array | sparse.sparray) -> Array:
        """Values summed within units, so that the sum of their squares is the variance."""
        at = rows - self._first
        shape = (self._unit.max() + 1, len(at))
        totals = sparse.csr_array((self._row_factor[at], (self._unit[at], np.arange(len(at)))), shape=shape) @ values
        return totals.toarray() if sparse.issparse(totals) else np.asarray(totals)

    def covariance(self, mix: Mix) -> Array:
        """Return the sampling covariance of the outcomes' transported means or effects, in raw units."""
        derivatives = self._fit.contrast.derivatives(law.moments(mix).mean for law in self._laws)
        arms, points = list(zip(derivatives, self._laws, strict=True)), mix.points
        if not needs_rows(self._fit):
            loads = [(np.outer(d, d), divide(mix.shares**2, law.cell_rows(points)), law) for d, law in arms]
            return np.sum([d2 * np.tensordot(load, law.covariances(points), 1) for d2, load, law in loads], axis=0)
        totals = sum(d * self._totals(*law.row_influence(mix)) for d, law in arms)
        return np.asarray(totals).T @ totals

    def variances(self, index: Index, mixes: Sequence[Mix]) -> Array:
        """Return an index's sampling variance at each of many targets. On shared strata it is one matrix product."""
        if not mixes or not self._fit.sample.stratified or any(mix.points is not mixes[0].points for mix in mixes):
            return np.array([index.variance(self.covariance(mix)) for mix in mixes])
        return self._by_model(index, mixes[0].points, np.array([mix.shares for mix in mixes]))

    def model_variance(self, index: Index, mix: Mix) -> float:
        """Return an index's sampling variance under the regression estimator, whichever estimator the study uses."""
        return float(self._by_model(index, mix.points, mix.shares[None])[0])

    def _by_model(self, index: Index, points: Points, shares: Array) -> Array:
        """Return the regression estimator's variance for each row of ``shares``, by the delta method."""
        sizes = self._fit.contrast.link_derivatives(shares @ index.level(law.means(points)) for law in self._laws)
        loads = [(size * shares.T).T for size in sizes]
        if needs_rows(self._fit):
            roots = self.root(index, points)
            return np.sum(sum(load @ roots[:, arm].T for arm, load in enumerate(loads)) ** 2, axis=1)
        cells = [divide(law.variances(index, points), law.cell_rows(points)) for law in self._laws]
        return np.sum([load**2 @ variances for load, variances in zip(loads, cells, strict=True)], axis=0)

    def root(self, index: Index, points: Points) -> Array:
        """Return R, rows by arms by points, such that weights a on the cells' means give the variance |R a|^2."""
        key = index.loadings.tobytes()
        if (kept := self._roots) is None or kept[0] != key:
            parts = []
            for sign, law in zip(self._fit.contrast.signs, self._laws, strict=True):
                linear = law.linearise()
                residuals = sparse.diags_array(sign * linear.residuals @ index.loadings)
                parts.append(self._totals(linear.rows, residuals @ linear.hat))
            kept = self._roots = key, np.asarray(np.linalg.qr(np.concatenate(parts, axis=1), mode="r"))
        bases = [law.coefficient_basis(points) for law in self._laws]
        by_arm = np.split(kept[1], np.cumsum([basis.shape[1] for basis in bases[:-1]]), axis=1)
        return np.stack([part @ basis.T for part, basis in zip(by_arm, bases, strict=True)], axis=1)


def _bessel(count: float) -> float:
    return count / (count - 1) if count > 1 else 1.0
