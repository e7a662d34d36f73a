"""The SLOPE of the mean under any tilt, when sites' rows are pooled: a covariance, which may be negative."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.errors import OverlapError
from slopeopt.estimands.tilting import Tilt, TiltMoments
from slopeopt.optimize.objectives import BlackBoxObjective, sizes_of
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix


class PooledCovariance(BlackBoxObjective):
    """|sum_x q(x) sum_s pi_s(x) [cov_s(x) + (mean_s(x) - mean_w(x)) (d_s(x) - d_w(x))]|, summed over the arms.

    pi_s(x) is in proportion to w_s ``mass``, and d is ``along``, the conditional mean of the tilt's derivative.
    All but ``shares`` are sites by arms by strata.
    """

    has_gradient = True

    def __init__(self, shares: Array, mass: Array, mean: Array, along: Array, covariance: Array) -> None:
        self._shares, self._covariance = shares, covariance
        self._mean, self._along = (
            np.where(mass > 0, each - divide((mass * each).sum(axis=0), mass.sum(axis=0)), 0.0)
            for each in (mean, along)
        )
        # Each site's part in a stratum's mass, and in its sums of O, of the derivative, and of their product.
        terms = np.ones(mass.shape), self._mean, self._along, covariance + self._mean * self._along
        self._sums = np.stack([mass * term for term in terms], axis=1)
        self._equal = np.full(len(mass), 1 / len(mass))
        super().__init__(self._magnitude, sizes_of(self._magnitude, self._equal, range(len(mass))))

    @classmethod
    def read(
        cls, fit: Fit, sites: Sequence[int], mix: Mix, index: Index, mass: Array, tilt: Tilt
    ) -> "PooledCovariance":
        """Return the objective from the sites' laws. ``mass`` is sites by arms by the points of ``mix``."""
        held, (mean, along, covariance) = mix.shares > 0, np.zeros((3, *mass.shape))
        for i, site in enumerate(sites):
            for arm, law in enumerate(fit.laws(site)):
                if mass[i, arm, held].any():
                    moments = TiltMoments.of(tilt, law.population(index, mix))
                    mean[i, arm] = index.level(law.means(mix.points))
                    along[i, arm], covariance[i, arm] = moments.mean, moments.covariance
        return cls(mix.shares[held], *(each[:, :, held] for each in (mass, mean, along, covariance)))

    def _totals(self, w: Array) -> Array:
        return np.tensordot(w, self._sums, 1)

    def _by_arm(self, totals: Array) -> Array:
        mass, of_outcome, of_tilt, of_product = totals
        return (of_product - of_outcome * of_tilt / mass) / mass @ self._shares

    def slopes(self, w: Array) -> Array:
        """Return each arm's SLOPE, with its sign."""
        totals = self._totals(w)
        if not totals[0].min() > 0:
            raise OverlapError("a stratum was emptied")
        return self._by_arm(totals)

    def _magnitude(self, w: Array) -> float:
        return float(np.abs(self.slopes(w)).sum())

    def gradient(self, w: Array) -> Array:
        totals = self._totals(w)
        mean, along, product = divide(totals[1:], totals[0])
        signs = np.sign((product - mean * along) @ self._shares)
        in_totals = np.array([2 * mean * along - product, -along, -mean, np.ones(mean.shape)])
        return np.tensordot(self._sums, in_totals * signs[:, None] * divide(self._shares, totals[0]), 3)

    def directions(self) -> Iterator[Array]:
        """Yield linear costs to start a search: each site's own SLOPE, then plus its distance from each other site."""
        weight = (self._sums[:, 0] > 0) * self._shares * np.sign(self.slopes(self._equal))[:, None]
        own = (weight * self._covariance).sum(axis=(1, 2))
        yield from (own, np.abs(own))
        for site in np.argsort(np.abs(own), kind="stable"):
            between = (self._mean - self._mean[site]) * (self._along - self._along[site])
            yield own + (weight * between).sum(axis=(1, 2))

    def additive(self, sizes: Array) -> tuple[Array, Callable[[Array], Array]]:
        def value_of_sums(sums: Array) -> Array:
            totals = np.moveaxis(sums.reshape(*self._sums.shape[1:], -1), -1, 1)
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.abs(self._by_arm(totals)).sum(axis=1)

        return self._sums.reshape(len(sizes), -1).T * sizes, value_of_sums
