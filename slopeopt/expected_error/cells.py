"""Several sites' cells at one set of points, with their variances moderated towards each other's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.expected_error.sampling import needs_rows, sampling_of
from slopeopt.study.data.covariates import Points
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix

PRIOR_FREEDOM = 20  # The degrees of freedom that the pooled variance counts for in each cell.
_NO_VARIANCE = 1e-12  # Relative to the moderated variance. A smaller one is rounding.


@dataclass(frozen=True)
class CellNoise:
    """Weights a on the cells give the sampling variance sum(diagonal a^2) + sum_s |roots[s] a[s]|^2.

    ``diagonal`` is sites by arms by points. A site's root, where it has one, is rows by arms by points.
    """

    diagonal: Array
    roots: dict[int, Array]

    def by_site(self, loads: Array) -> Array:
        """Return each site's sampling variance, for weights on the cells that are sites by arms by points."""
        variances = np.sum(self.diagonal * loads**2, axis=(1, 2))
        for i, root in self.roots.items():
            variances[i] += np.sum(np.tensordot(root, loads[i], 2) ** 2)
        return variances


def pool_variances(fit: Fit, sites: Sequence[int], index: Index, points: Points) -> Array:
    """Return `SiteCells.pooled_variances`, holding one site's cells at a time, since the points may be every row."""
    totals, freedom = np.zeros((2, len(fit.roles), points.size))
    for site in sites:
        for arm, law in enumerate(fit.laws(site)):
            own = np.maximum(law.cell_rows(points) * law.reaches(points) - 1, 0.0)
            totals[arm] += own * law.variances(index, points)
            freedom[arm] += own
    return divide(totals, freedom)


@dataclass(frozen=True)
class SiteCells:
    """One index's cells. The arrays are sites by arms by points, and ``rows`` is 0 where a site lacks a cell.

    ``prior`` replaces the sites' own pooled variances, for a site that is moderated towards others. Unless
    ``clustered``, the sampling variances are what they would be without `cluster`.
    """

    fit: Fit
    sites: list[int]
    index: Index
    points: Points
    means: Array
    variances: Array
    rows: Array
    prior: Array | None = None
    clustered: bool = True

    @classmethod
    def read(cls, fit: Fit, sites: Sequence[int], index: Index, points: Points) -> "SiteCells":
        shape = (len(sites), len(fit.roles), points.size)
        means, variances, rows = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        for i, site in enumerate(sites):
            for arm, role in enumerate(fit.roles):
                law = fit.law(site, role)
                means[i, arm], variances[i, arm] = index.level(law.means(points)), law.variances(index, points)
                rows[i, arm] = law.cell_rows(points) * law.reaches(points)
        return cls(fit, list(sites), index, points, means, variances, rows)

    def take(self, kept: Array) -> "SiteCells":
        """Return the cells of the sites at the positions ``kept``."""
        sites = [self.sites[i] for i in kept]
        return replace(self, sites=sites, means=self.means[kept], variances=self.variances[kept], rows=self.rows[kept])

    @cached_property
    def _freedom(self) -> Array:
        return np.maximum(self.rows - 1, 0.0)

    @cached_property
    def pooled_variances(self) -> Array:
        """Arms by points: the sites' variances, pooled by degrees of freedom."""
        if self.prior is not None:
            return self.prior
        return divide(np.sum(self._freedom * self.variances, axis=0), self._freedom.sum(axis=0))

    @cached_property
    def moderated(self) -> Array:
        """((n - 1) variance + 20 pooled) / (n + 19), so that a small cell with no events does not look exact.

        Under a ratio, and for a table of effects, each site keeps its own variances.
        """
        if self.fit.averages_effects:
            return np.where(self.rows > 0, self.variances, 0.0)
        total = self._freedom * self.variances + PRIOR_FREEDOM * self.pooled_variances
        return np.where(self.rows > 0, total / (self._freedom + PRIOR_FREEDOM), 0.0)

    def slopes(self, shares: Array, moderated: bool = True) -> Array:
        """Each site's SLOPE over the points that it has, or NaN where it has none."""
        return np.asarray(self.arm_slopes(shares, moderated).sum(axis=0))

    def slopes_in_error(self, shares: Array) -> Array:
        """Each site's S in the violation: its moderated SLOPE, or 1 for ratios and effects, so that delta is tau."""
        return np.ones(len(self.sites)) if self.fit.averages_effects else self.slopes(shares)

    def arm_slopes(self, shares: Array, moderated: bool = True) -> Array:
        """Arms by sites: each arm's part of `slopes`."""
        held = shares * (self.rows > 0)
        with np.errstate(invalid="ignore"):
            by_arm = np.sum(held * (self.moderated if moderated else self.variances), axis=2) / held.sum(axis=2)
            levels = np.sum(held * self.means, axis=2) / held.sum(axis=2)
        sizes = self.fit.contrast.link_derivatives(levels.T)
        return np.array([size * slopes for size, slopes in zip(sizes, by_arm.T, strict=True)])

    def contrasted(self, loads: Array) -> tuple[Array, Array]:
        """Return each site's estimate and sampling variance, for weights on the cells that sum to 1 in each arm."""
        estimates, derivatives = self.fit.contrast.value(np.sum(loads * self.means, axis=2).T), self.derivatives(loads)
        return estimates, np.max([noise.by_site(derivatives) for noise in self.noises], axis=0)

    def derivatives(self, loads: Array) -> Array:
        """Return the size of each site's estimate's derivative in its cells' means, whose weights are ``loads``."""
        sizes = self.fit.contrast.link_derivatives(np.sum(loads * self.means, axis=2).T)
        return np.where(loads > 0, loads * np.array(sizes).T[..., None], 0.0)

    @cached_property
    def noises(self) -> list[CellNoise]:
        """The forms of the sampling variance. Sampling weights give a second, and each site has the larger."""
        if self.fit.averages_effects:
            return self._unmoderated_noises()
        independent = divide(self.moderated, self.rows)
        if not needs_rows(self.fit, self.clustered):
            return [CellNoise(diagonal, {}) for diagonal in (independent, *self._linearised(independent))]
        # A sandwich is moderated by rescaling. That cannot lift a variance of 0, so such rows count as independent.
        rescale = np.sqrt(divide(self.moderated, self.variances))
        roots = {
            i: sampling_of(self.fit, site, self.clustered).root(self.index, self.points) * rescale[i]
            for i, site in enumerate(self.sites)
        }
        return [CellNoise(np.where(self.variances > 0, 0.0, independent), roots)]

    def _unmoderated_noises(self) -> list[CellNoise]:
        sites, index, points = [sampling_of(self.fit, s, self.clustered) for s in self.sites], self.index, self.points
        if needs_rows(self.fit, self.clustered):
            roots = {i: site.root(index, points) for i, site in enumerate(sites)}
            return [CellNoise(np.array([site.variances_beyond_rows(points) for site in sites]), roots)]
        forms = [site.mean_covariances(points) for site in sites]  # A site with equal weights has just one form.
        return [CellNoise(np.array([index.variance(each[form]) for each in forms]), {}) for form in (0, -1)]

    def _linearised(self, kish: Array) -> list[Array]:
        """Return the moderated, linearised variances of the cells' means, if any site has unequal weights."""
        variances, rescale = kish.copy(), divide(self.moderated, self.variances)
        for i, site in enumerate(self.sites):
            if (found := sampling_of(self.fit, site).linearised_covariances(self.points)) is not None:
                variances[i] = np.where(self.variances[i] > 0, self.index.variance(found) * rescale[i], kish[i])
        return [] if np.array_equal(variances, kish) else [variances]

    def noise_at(self, shares: Array) -> CellNoise:
        """Return, for each site, the form of the sampling variance that is larger at the mix ``shares``."""
        larger = np.argmax([noise.by_site(np.broadcast_to(shares, self.rows.shape)) for noise in self.noises], axis=0)
        diagonals = np.array([noise.diagonal for noise in self.noises])
        return CellNoise(diagonals[larger, np.arange(len(larger))], self.noises[0].roots)

    def transported(self, mixes: Sequence[Mix | None]) -> tuple[Array, Array]:
        """Each site's estimate and moderated sampling variance when it is carried alone to its mix, if it has one."""
        nowhere = np.zeros(self.points.size)
        shares = np.array([nowhere if mix is None else mix.shares for mix in mixes])
        loads = np.broadcast_to(shares[:, None], self.means.shape)
        if self.fit.sample.stratified:
            return self.contrasted(loads)
        estimates, variances = np.zeros(len(mixes)), np.zeros(len(mixes))
        for i, (site, mix) in enumerate(zip(self.sites, mixes, strict=True)):
            if mix is not None:
                levels = [self.index.level(law.moments(mix).mean) for law in self.fit.laws(site)]
                estimates[i] = self.fit.contrast.value(levels)
                variances[i] = sampling_of(self.fit, site, self.clustered).variances(self.index, [mix])[0]
        moderated, own = (np.sum(loads * each, axis=(1, 2)) for each in (self.moderated, self.variances))
        # Rescaling cannot lift a variance of 0, as at a site with no events, so its rows count as independent.
        independent = np.sum(loads * divide(self.moderated, self.rows), axis=(1, 2))
        return estimates, np.where(own > _NO_VARIANCE * moderated, variances * divide(moderated, own), independent)
