"""The strata model of a 0/1 outcome under a ratio, with a half added to the counts where an arm needs it."""

from dataclasses import replace
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.study.contrast import RISK_ROUNDING
from slopeopt.study.data.cells import ARM, CONTROL, CellMoments
from slopeopt.study.data.covariates import Points
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.law import Linearisation
from slopeopt.study.models.strata import StrataLaw, StratumMixture
from slopeopt.study.scale import Index
from slopeopt.study.settings import DataSettings


def has_plain_strata(sample: Sample, settings: DataSettings) -> bool:
    """Return whether each cell's risk is its own events over its own rows, with no regression and no blocks."""
    return sample.stratified and settings.adjust is None


def needs_halves(sample: Sample, cell_moments: CellMoments, site: int) -> bool:
    """Return whether an arm of a site has no events, or only events, in its cells of two or more rows."""
    for role in (ARM, CONTROL):
        cells = sample.cells.of(site, role)
        risks = cell_moments.mean[cells, 0][cell_moments.rows[cells] >= 2]
        if len(risks) and (risks.max() < RISK_ROUNDING or risks.min() > 1 - RISK_ROUNDING):
            return True
    return False


def with_halves(risk: Any, rows: float) -> Any:
    """Return a risk after half an event and half a non-event join its arm's ``rows``.

    Spread over strata by their rows, the halves change every stratum's risk by this one formula.
    """
    return (risk * rows + 0.5) / (rows + 1)


class RiskLaw(StrataLaw):
    """An event with a risk p in each stratum. The variance is p (1 - p) n / (n - 1), and that of p is p (1 - p) / n.

    Where the site `needs_halves`, p and n include them. Under sampling weights a half weighs as its cell's mean row.
    """

    def __init__(
        self,
        sample: Sample,
        settings: DataSettings,
        cell_moments: CellMoments,
        counts: Array | None,
        site: int,
        role: int,
    ) -> None:
        super().__init__(sample, settings, cell_moments, counts, site, role)
        self.normal = False
        usable = self._cell[self._cell < self._size]
        rows = float(cell_moments.rows[self._first + usable].sum())
        self._seen = self._mean.clip(0.0, 1.0)  # The risks without halves.
        self._mean, self._growth = self._seen.copy(), 1.0  # The growth is n with the halves, over n without.
        if rows and needs_halves(sample, cell_moments, site):
            self._mean[usable], self._growth = with_halves(self._seen[usable], rows), (rows + 1) / rows
            self._divisor = self._divisor + self._mass / rows
            self._mass, self._square = self._mass * self._growth, self._square * self._growth
        correction = self._mass[usable] / self._divisor[usable]
        self._covariance[usable, 0, 0] = _bernoulli_variance(self._mean[usable, 0]) * correction

    def mean_covariances(self, points: Points) -> Array:
        return divide(_bernoulli_variance(self.means(points)[:, 0]), self.cell_rows(points))[:, None, None]

    def variances_beyond_rows(self, points: Points) -> Array:
        of_rows = _bernoulli_variance(self._seen[self._at(points), 0]) / self._growth
        return self.mean_covariances(points)[:, 0, 0] - divide(of_rows, self.cell_rows(points))

    def linearise(self) -> list[Linearisation]:
        """Linearise the risks in the real rows, whose residuals are about the risks without halves."""
        (part,) = super().linearise()
        residuals = part.residuals + (self._mean - self._seen)[part.model.level]
        return [replace(part, hat=part.hat / self._growth, residuals=residuals)]

    def linearised_covariances(self, points: Points) -> Array:
        return super().linearised_covariances(points) + self.variances_beyond_rows(points)[:, None, None]

    def _linearised_covariance(self, cell: int) -> Array:
        """Return sum w^2 r^2 / (sum w)^2 with no factor n / (n - 1), so that equal weights give p (1 - p) / n."""
        members, shares = self._members(cell)
        times = 1.0 if self._counts is None else self._counts[members]
        residuals = self._row_residuals(members, cell) + self._mean[cell] - self._seen[cell]
        return np.asarray((residuals.T * (shares**2 / times)) @ residuals / self._growth**2)

    def _mixture(self, index: Index, cell: int, covariance: Array, coarse: bool) -> StratumMixture:
        risk = self._mean[cell, 0]
        mass = np.array([1 - risk, risk])
        centre = (np.array([0.0, 1.0]) - risk)[mass > 0]
        return StratumMixture(
            mass[mass > 0], centre, centre, np.ones(len(centre)), self._mass[cell] / self._divisor[cell]
        )


def _bernoulli_variance(risk: Array) -> Array:
    return risk * (1 - risk)
