"""The sampling variance of one site's estimates, with the target's shares taken as known."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.cr2 import ClusteredRegression, WorkingMoments, satterthwaite
from slopeopt.expected_error.units import VarianceUnits
from slopeopt.study.data.covariates import Points
from slopeopt.study.fit import Fit
from slopeopt.study.models.law import Linearisation
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.models.strata import StrataLaw
from slopeopt.study.scale import Index
from slopeopt.study.site_laws import SiteLaws
from slopeopt.study.targets import Mix

_MOST_LEVERAGES = 1 << 20  # Rows times targets whose degrees of freedom are found together.


def needs_rows(fit: Fit | SiteLaws, clustered: bool = True) -> bool:
    """Whether the variance is a sandwich over rows or clusters. Otherwise it is sum a^2 sigma^2 / n over cells."""
    return not fit.sample.stratified or (clustered and fit.settings.cluster is not None) or fit.sample.has_gaps


def sampling_of(fit: Fit, site: int, clustered: bool = True) -> "SiteSampling":
    """Return a site's sampling variance. Unless ``clustered``, it is what it would be without `cluster`."""
    return fit.site_laws.derived(SiteSampling if clustered else _IndependentSampling, site)


class SiteSampling:
    """The sampling variance of one site's estimates. For an effect, the arms' errors are contrasted within clusters.

    With clusters it is CR2. Without, a formula over cells with sampling weights has two forms, Kish's and the
    linearised one, and an estimate's variance is the larger of the two.
    """

    _clustered = True

    def __init__(self, fit: SiteLaws, site: int) -> None:
        self._fit, self._site, self._laws = fit, site, fit.laws(site)
        self._by_rows = needs_rows(fit, self._clustered)
        self._roots: tuple[bytes, Array] | None = None

    @cached_property
    def units(self) -> VarianceUnits:
        return VarianceUnits.of(self._fit, self._site, self._clustered)

    @property
    def has_clusters(self) -> bool:
        return self._by_rows and self.units.clusters > 0

    @cached_property
    def _linearised(self) -> list[list[Linearisation]]:
        return [[part for part in law.linearise() if len(part.model.rows)] for law in self._laws]

    @cached_property
    def _regressions(self) -> dict[Hashable, ClusteredRegression]:
        rows, units, found = self._fit.sample.rows, self.units, {}
        assert rows is not None
        for name, model in {part.model.name: part.model for parts in self._linearised for part in parts}.items():
            weights = np.ones(len(model.rows)) if rows.weights is None else rows.weights[model.rows]
            at = model.rows - units.first
            found[name] = ClusteredRegression(model, weights, units.times[at], units.unit[at], units.size)
        return found

    @cached_property
    def _errors(self) -> list[list[Linearisation]]:
        """By arm, the parts of the law's error, whose residuals have CR2's correction where there are clusters."""
        if not self.has_clusters:
            return self._linearised
        raw = {part.model.name: part.residuals for parts in self._linearised for part in parts}
        corrected = {name: self._regressions[name].corrected(residuals) for name, residuals in raw.items()}
        return [[replace(part, residuals=corrected[part.model.name]) for part in parts] for parts in self._linearised]

    def mean_covariances(self, points: Points) -> list[Array]:
        """Return each form of the sampling covariance of the cells' means: arms by points by outcomes by outcomes."""
        kish = [law.mean_covariances(points) for law in self._laws]
        linearised = self.linearised_covariances(points)
        return [np.array(kish)] if linearised is None else [np.array(kish), linearised]

    def linearised_covariances(self, points: Points) -> Array | None:
        """Return the linearised form of `mean_covariances`, or None where the site's rows have no unequal weights."""
        if not self._has_unequal_weights:
            return None
        return np.array([cast(StrataLaw, law).linearised_covariances(points) for law in self._laws])

    def variances_beyond_rows(self, points: Points) -> Array:
        """Return the variance of the cells' means that `root` leaves out, as arms by points: a ratio's halves'."""
        return np.array([law.variances_beyond_rows(points) for law in self._laws])

    def covariances(self, mix: Mix) -> list[Array]:
        """Return each form of the sampling covariance of the outcomes' transported means or effects, in raw units."""
        derivatives = self._fit.contrast.derivatives(law.moments(mix).mean for law in self._laws)
        if not self._by_rows:
            outer = np.array([np.outer(d, d) for d in derivatives])
            forms = self.mean_covariances(mix.points)
            return [np.sum(outer * np.tensordot(mix.shares**2, form, (0, 1)), axis=0) for form in forms]
        totals = np.zeros((self.units.size, len(self._fit.sample.outcomes)))
        for arm, derivative in enumerate(derivatives):
            for rows, influence in self._influences(arm, mix):
                totals += derivative * self.units.totals(rows, influence)
        beyond = np.square(derivatives).T @ self.variances_beyond_rows(mix.points) @ mix.shares**2
        return [totals.T @ totals * self._reweighting_correction(mix) + beyond]

    def _influences(self, arm: int, mix: Mix) -> Iterator[tuple[Array, Array]]:
        """Yield rows, and each one's influence on an arm's transported means, by outcome."""
        law = self._laws[arm]
        if isinstance(law, RegressionLaw) and law.estimator != "regression":
            yield law.reweighted_influence(mix)
            return
        coefficients = mix.shares @ law.coefficient_basis(mix.points)
        for part in self._errors[arm]:
            yield part.model.rows, (part.hat @ coefficients)[:, None] * part.residuals

    def _reweighting_correction(self, mix: Mix) -> float:
        """The weighting and EIF estimators are no regression. Scale their sandwich as CR2 scales least squares'."""
        if self._laws[0].estimator == "regression" or not self.has_clusters:
            return 1.0
        loads = [mix.shares[None]] * len(self._laws)
        ((corrected,), (plain,)) = (self.working_moments(mix.points, loads, each) for each in (True, False))
        return corrected.mean / plain.mean if plain.mean > 0 else 1.0

    def _share_points(self, mixes: Sequence[Mix]) -> bool:
        return bool(mixes) and self._fit.sample.stratified and all(mix.points is mixes[0].points for mix in mixes)

    def variances(self, index: Index, mixes: Sequence[Mix]) -> Array:
        """Return an index's sampling variance at each of many targets. On shared strata it is one matrix product."""
        if not self._share_points(mixes):
            return np.array([max(index.variance(form) for form in self.covariances(mix)) for mix in mixes])
        return self._by_model(index, mixes[0].points, np.array([mix.shares for mix in mixes]))

    def model_variance(self, index: Index, mix: Mix) -> float:
        """Return an index's sampling variance under the regression estimator, whichever estimator the study uses."""
        return float(self._by_model(index, mix.points, mix.shares[None])[0])

    def _loads(self, index: Index, points: Points, shares: Array) -> list[Array]:
        """Return, by arm, the size of the estimate's derivative in each cell's mean, for each row of ``shares``."""
        sizes = self._fit.contrast.link_derivatives(shares @ index.level(law.means(points)) for law in self._laws)
        return [(size * shares.T).T for size in sizes]

    def _by_model(self, index: Index, points: Points, shares: Array) -> Array:
        """Return the regression estimator's variance for each row of ``shares``, by the delta method."""
        loads = self._loads(index, points, shares)
        if self._by_rows:
            roots = self.root(index, points)
            of_rows = np.sum(sum(load @ roots[:, arm].T for arm, load in enumerate(loads)) ** 2, axis=1)
            return of_rows + sum(map(np.matmul, np.square(loads), self.variances_beyond_rows(points)))
        forms = [index.variance(form) for form in self.mean_covariances(points)]
        return np.max([sum(load**2 @ form[arm] for arm, load in enumerate(loads)) for form in forms], axis=0)

    def root(self, index: Index, points: Points) -> Array:
        """Return R, rows by arms by points, such that weights a on the cells' means give the variance |R a|^2."""
        key, bases = index.loadings.tobytes(), [law.coefficient_basis(points) for law in self._laws]
        if (kept := self._roots) is None or kept[0] != key:
            totals = [np.zeros((self.units.size, basis.shape[1])) for basis in bases]
            for sign, parts, total in zip(self._fit.contrast.signs, self._errors, totals, strict=True):
                for part in parts:
                    residuals = sparse.diags_array(sign * part.residuals @ index.loadings)
                    total += self.units.totals(part.model.rows, residuals @ part.hat)
            kept = self._roots = key, np.asarray(np.linalg.qr(np.concatenate(totals, axis=1), mode="r"))
        by_arm = np.split(kept[1], np.cumsum([basis.shape[1] for basis in bases[:-1]]), axis=1)
        return np.stack([part @ basis.T for part, basis in zip(by_arm, bases, strict=True)], axis=1)

    def freedoms(self, index: Index, mixes: Sequence[Mix]) -> list[float]:
        """Return Satterthwaite's degrees of freedom at each of many targets. They are infinite without clusters."""
        if not self.has_clusters:
            return [math.inf] * len(mixes)
        width = max(_MOST_LEVERAGES // len(self.units.unit), 1) if self._share_points(mixes) else 1
        found = []
        for start in range(0, len(mixes), width):
            points, shares = mixes[start].points, np.array([mix.shares for mix in mixes[start : start + width]])
            found += [
                satterthwaite([each]) for each in self.working_moments(points, self._loads(index, points, shares))
            ]
        return found

    def freedom(self, mix: Mix) -> float:
        """Return Satterthwaite's degrees of freedom for a mean or a difference, which are the same for every index."""
        loads = [mix.shares[None]] * len(self._laws)
        return satterthwaite(self.working_moments(mix.points, loads) if self.has_clusters else [])

    def working_moments(self, points: Points, loads: Sequence[Array], corrected: bool = True) -> list[WorkingMoments]:
        """Return the moments of CR2, or of the plain sandwich, for each estimate at a site that has clusters.

        ``loads`` has the weights on the cells' means, as estimates by points, for each arm.
        """
        leverages: dict[Hashable, Array] = {}
        for sign, law, parts, load in zip(self._fit.contrast.signs, self._laws, self._linearised, loads, strict=True):
            coefficients = sign * (load @ law.coefficient_basis(points)).T
            for part in parts:
                leverages[part.model.name] = leverages.get(part.model.name, 0.0) + part.hat @ coefficients
        each = [(self._regressions[name], values) for name, values in leverages.items()]
        each = [(regression, regression.corrected(values) if corrected else values) for regression, values in each]
        return [
            WorkingMoments.of([regression.totals(values[:, i]) for regression, values in each], self.units.clusters)
            for i in range(len(loads[0]))
        ]

    @cached_property
    def _has_unequal_weights(self) -> bool:
        rows = self._fit.sample.rows
        if rows is None or rows.weights is None:
            return False
        return bool(np.ptp(rows.weights[rows.span(self._fit.sample.cells.of(self._site))]) > 0)


class _IndependentSampling(SiteSampling):
    _clustered = False
