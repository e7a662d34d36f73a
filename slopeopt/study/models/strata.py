"""The strata model: a mean and a covariance for each stratum, and no other assumption."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array, divide
from slopeopt._utils.names import quote
from slopeopt.study.contrast import contrast_of
from slopeopt.study.data.cells import CellMoments
from slopeopt.study.data.covariates import Points
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.law import Law, Linearisation, Moments, Reweighted, RowRegression
from slopeopt.study.models.population import Population, smooth_residuals, usable_spread
from slopeopt.study.models.shrink import Prior
from slopeopt.study.scale import Index
from slopeopt.study.settings import DataSettings
from slopeopt.study.targets import Mix


@dataclass(frozen=True)
class StratumMixture:
    """An index's law in one stratum, as a mixture of components centred on the stratum's mean."""

    mass: Array
    centre: Array
    kernel: Array
    spread: Array
    correction: float = 1.0


class StrataLaw(Law):
    """A mean and a covariance by stratum. Arrays run over the site's cells, and a last, empty one for absent strata."""

    def __init__(
        self,
        sample: Sample,
        settings: DataSettings,
        cell_moments: CellMoments,
        counts: Array | None,
        site: int,
        role: int,
    ) -> None:
        cells = sample.cells.of(site, role)
        self._sample, self._counts, self._first = sample, counts, cells.start
        self.normal, self.contrast = settings.errors == "normal", contrast_of(settings)
        self.site, self.notes = quote(sample.sites.labels[site]), []
        size, width = cells.stop - cells.start, cell_moments.mean.shape[1]
        rows, mass = cell_moments.rows[cells], cell_moments.mass[cells]
        self.rows = float(rows.sum())
        self._cell = np.full(sample.strata.size + 1, size)
        # One row that a resample takes twice is still one row.
        different = np.minimum(rows, sample.cell_moments.rows[cells])
        usable = np.flatnonzero((different >= 2) & (cell_moments.divisor[cells] > 0))
        self._stand_ins = None if cell_moments.stand_ins is None else np.append(cell_moments.stand_ins[cells], False)
        self._cell[sample.cells.stratum[cells][usable]] = usable
        self._size = size
        # The weighting and EIF estimators average squared residuals, without the ddof=1 correction.
        self._divisor = cell_moments.divisor[cells] if settings.estimator == "regression" else mass
        self._mass, self._square = mass, cell_moments.square[cells]
        self._mean, self._covariance = np.zeros((size + 1, width)), np.zeros((size + 1, width, width))
        self._mean[:size] = cell_moments.mean[cells]
        self._covariance[usable] = cell_moments.scatter[cells][usable] / self._divisor[usable, None, None]
        self._unshrunk: Array | None = None

    def shrink(self, prior: Prior) -> None:
        self._unshrunk = self._covariance.copy()
        self._covariance[:-1] = prior.applied(self._covariance[:-1], divide(self._mass**2, self._square) - 1)

    def _at(self, points: Points) -> Array:
        return self._cell[points.stratum]

    def reaches(self, points: Points) -> Array:
        return self._at(points) < self._size

    def stand_ins(self, points: Points) -> Array | None:
        return None if self._stand_ins is None else self._stand_ins[self._at(points)]

    def means(self, points: Points) -> Array:
        return self._mean[self._at(points)]

    def covariances(self, points: Points) -> Array:
        return self._covariance[self._at(points)]

    def moments(self, mix: Mix) -> Moments:
        at = self._at(mix.points)
        means, width = self._mean[at], self._mean.shape[1]
        within = mix.shares @ self._covariance[at].reshape(len(at), -1)
        return Moments(mix.shares @ means, within.reshape(width, width), means, mix.shares)

    def source_shares(self, mix: Mix) -> Array:
        return np.append(divide(self._mass, self._mass.sum()), 0.0)[self._at(mix.points)]

    def cell_rows(self, points: Points) -> Array:
        return np.append(divide(self._mass**2, self._square), 0.0)[self._at(points)]

    def _members(self, cell: int) -> tuple[Array, Array]:
        """Return the places of a cell's rows, and each row's share of the cell's weight."""
        rows = self._sample.rows
        assert rows is not None
        members = np.arange(*rows.starts[self._first + cell : self._first + cell + 2])
        weights = np.ones(len(members)) if rows.weights is None else rows.weights[members]
        if self._counts is not None:
            weights = weights * self._counts[members]
        return members[weights > 0], weights[weights > 0] / weights.sum()

    def _gather(self, points: Points, shares: Array) -> tuple[Array, Array, Array]:
        """Return the place, the point and the share of each row in the strata that have a share."""
        at = self._at(points)
        held = np.flatnonzero((shares > 0) & (at < self._size))
        members = [self._members(at[i]) for i in held]
        point = np.repeat(held, [len(rows) for rows, _ in members])
        places, within = (np.concatenate(part) for part in zip(*members, strict=True))
        return places, point, shares[point] * within

    def reweighted(self, mix: Mix) -> Reweighted | None:
        if self._sample.rows is None:
            return None
        places, point, shares = self._gather(mix.points, mix.shares)
        return Reweighted(places, mix.points.take(point), self._sample.rows.outcomes[:, places].T, shares)

    def linearise(self) -> list[Linearisation]:
        """Linearise the cells' means, which are this law's coefficients."""
        assert self._sample.rows is not None
        cells = self._cell[self._cell < self._size]
        members = [self._members(cell) for cell in cells]
        rows = np.concatenate([np.zeros(0, dtype=int), *(places for places, _ in members)])
        shares = np.concatenate([np.zeros(0), *(within for _, within in members)])
        cell = np.repeat(cells, [len(places) for places, _ in members])
        hat = sparse.csr_array((shares, (np.arange(len(rows)), cell)), shape=(len(rows), self._size + 1))
        model = RowRegression.of_levels(self._first, rows, cell)
        if self._sample.rows.influences is not None:
            return [Linearisation(model, hat, self._sample.rows.influences[rows])]
        return [Linearisation(model, hat, self._sample.rows.outcomes[:, rows].T - self._mean[cell])]

    def linearised_covariances(self, points: Points) -> Array:
        """Return the sampling covariance of each point's mean: n / (n - 1) sum w^2 r r' / (sum w)^2 over its rows."""
        return self._linearised_covariances[self._at(points)]

    @cached_property
    def _linearised_covariances(self) -> Array:
        covariances = np.zeros(self._covariance.shape)
        for cell in self._cell[self._cell < self._size]:
            covariances[cell] = self._linearised_covariance(cell)
        return covariances

    def _linearised_covariance(self, cell: int) -> Array:
        members, shares = self._members(cell)
        times = np.ones(len(members)) if self._counts is None else self._counts[members]
        residuals = self._row_residuals(members, cell)
        return np.asarray((residuals.T * (shares**2 / times)) @ residuals * times.sum() / (times.sum() - 1))

    def _row_residuals(self, members: Array, cell: int) -> Array:
        assert self._sample.rows is not None
        return np.asarray(self._sample.rows.outcomes[:, members].T - self._mean[cell])

    def coefficient_basis(self, points: Points) -> Array:
        return np.eye(self._size + 1)[self._at(points)]

    def _residuals(self, index: Index, cell: int) -> tuple[Array, Array]:
        assert self._sample.rows is not None
        members, mass = self._members(cell)
        values = index.loadings @ self._sample.rows.outcomes[:, members[0] : members[-1] + 1]
        return values[members - members[0]] - index.loadings @ self._mean[cell], mass

    def standard_residuals(self, index: Index) -> tuple[Array, Array]:
        cells = self._cell[self._cell < self._size]
        parts = [self._residuals(index, cell) for cell in cells]
        standard = np.concatenate([divide(values, np.sqrt(mass @ values**2)) for values, mass in parts])
        shares = np.concatenate([mass * self._mass[cell] for (_, mass), cell in zip(parts, cells, strict=True)])
        return standard, shares / shares.sum()

    def _mixture(self, index: Index, cell: int, covariance: Array, coarse: bool) -> StratumMixture:
        if self.normal:
            return StratumMixture(np.ones(1), np.zeros(1), np.zeros(1), np.sqrt([index.variance(covariance)]))
        residuals, mass = self._residuals(index, cell)
        rows = self._mass[cell] ** 2 / self._square[cell]
        kernel, width = (residuals, 1.0) if coarse else smooth_residuals(residuals, mass, rows)
        correction = self._mass[cell] / self._divisor[cell]
        return StratumMixture(mass, residuals, kernel, np.full(len(mass), width), correction)

    def population(self, index: Index, mix: Mix, coarse: bool = False) -> Population:
        at = self._at(mix.points)
        held = np.flatnonzero((mix.shares > 0) & (at < self._size))
        own = self._covariance if self._unshrunk is None else self._unshrunk
        mixtures = [self._mixture(index, cell, own[cell], coarse) for cell in at[held]]
        point = np.repeat(held, [len(mixture.mass) for mixture in mixtures])
        mass, centre, kernel, spread = (
            np.concatenate([getattr(mixture, name) for mixture in mixtures])
            for name in ("mass", "centre", "kernel", "spread")
        )
        if self._unshrunk is not None:
            sd_ratio = np.sqrt(divide(index.variance(self._covariance), index.variance(own)))[at[point]]
            centre, kernel, spread = centre * sd_ratio, kernel * sd_ratio, spread * sd_ratio
        correction, mean = np.ones(mix.points.size), index.level(self._mean[at])
        correction[held] = [mixture.correction for mixture in mixtures]
        rows = self._sample.rows

        def observed(shares: Array) -> tuple[Array, Array]:
            assert rows is not None
            if not shares[held].any():
                return np.zeros(0), np.zeros(0)
            places, _, portions = self._gather(mix.points, shares)
            return index.level(rows.outcomes[:, places].T), portions

        return Population(
            points=mix.points,
            shares=mix.shares,
            point=point,
            mass=mass,
            centre=centre + mean[point],
            kernel=kernel + mean[point],
            spread=usable_spread(spread, mean, self.normal),
            normal=self.normal,
            correction=correction,
            source_mean=mean,
            observed=None if rows is None else observed,
        )
