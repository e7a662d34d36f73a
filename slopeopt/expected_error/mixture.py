"""The expected error of a mixture of source sites, some of which may only be planned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from slopeopt._utils.arrays import TINY_DIVISOR, Array, divide, mean_of_known
from slopeopt._utils.warning_log import WarningLog
from slopeopt.expected_error.cells import CellNoise, SiteCells
from slopeopt.expected_error.cr2 import WorkingMoments, satterthwaite
from slopeopt.expected_error.departures import Departures
from slopeopt.expected_error.design_effect import design_effect_of
from slopeopt.expected_error.model import ErrorModel
from slopeopt.expected_error.pooled import PooledError
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.unlike_sds import sd_noise, warn_of_unlike_sds
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.objectives import Objective, Quadratic
from slopeopt.study.targets import Mix

_SAME_MIX = 1e-12  # Relative to a cell's share: sites whose shares differ by less have one mix.


class AveragedError(Quadratic):
    """The squared error sum w^2 v + violation^2 of averaged sites, whose sampling variances are v."""

    def __init__(self, sampling: Array, departures: Departures) -> None:
        self._diagonal, self._departures = sampling + departures.own, departures
        distances = departures.distances
        # The weights sum to 1, so a constant is the same as that constant in every entry.
        super().__init__(np.diag(self._diagonal) + distances @ distances.T + departures.target, rooted=True)

    def additive(self, sizes: Array) -> tuple[Array, Callable[[Array], Array]]:
        def finish(sums: Array) -> Array:
            return (sums[1] + np.sum(sums[2:] ** 2, axis=0)) / sums[0] ** 2 + self._departures.target

        return np.vstack([sizes, sizes**2 * self._diagonal, sizes * self._departures.distances.T]), finish


@dataclass(frozen=True)
class SiteMixture:
    """Builds the error of weights on candidate sites: those of ``cells``, then one for each size in ``planned``.

    A planned size is rows per arm. ``differences`` holds each candidate's standardised attributes, less the target's.
    """

    cells: SiteCells
    mix: Mix
    planned: Array
    differences: Array | None
    violation: Violation | None

    @cached_property
    def planned_slopes(self) -> Array:
        """By arm, the SLOPE of a site that has the pooled variances."""
        return self.cells.pooled_variances @ self.mix.shares

    @property
    def _planned_totals(self) -> Array:
        """The SLOPE of each planned site, over its arms."""
        return np.array([self.cells.fit.contrast.summed(self.planned_slopes) for _ in self.planned])

    @cached_property
    def _slopes(self) -> Array:
        return self.cells.slopes_in_error(self.mix.shares)

    @property
    def _mean_slope(self) -> float:
        return mean_of_known(self._slopes)

    def _departures(self, violation: Violation) -> Departures:
        own, mean_slope = self._slopes, self._mean_slope
        of_planned = np.ones(len(self.planned)) if self.cells.fit.averages_effects else self._planned_totals
        slopes = np.append(np.where(np.isnan(own), mean_slope, own), of_planned)
        return Departures.of(violation, slopes, mean_slope, self.differences)

    @property
    def _independent_rows(self) -> Array:
        """The independent rows per arm that each planned site is worth, if it is clustered as the others are."""
        effect = design_effect_of(self.cells, self.mix) if len(self.planned) else 1.0
        return self.planned / max(effect, TINY_DIVISOR)

    def _working_moments(self, i: int, loads: Array) -> list[WorkingMoments]:
        """Return the moments of a site's variance, for weights that are arms by points. Empty without clusters."""
        site = sampling_of(self.cells.fit, self.cells.sites[i])
        return site.working_moments(self.cells.points, list(loads[:, None])) if site.has_clusters else []

    def _used(self, w: Array) -> list[int]:
        """Return the positions of the sites whose clusters the weights rest on."""
        return [] if self.cells.fit.settings.cluster is None else np.flatnonzero(w[: len(self.cells.sites)]).tolist()

    def _averaged_freedom(self, mixes: Sequence[Mix | None]) -> Callable[[Array], float]:
        shares = np.array([(mix or self.mix).shares for mix in mixes])  # A site with no mix has no weight.
        loads = cache(lambda: self.cells.derivatives(np.broadcast_to(shares[:, None], self.cells.rows.shape)))
        alone = cache(lambda i: self._working_moments(i, loads()[i]))
        return lambda w: satterthwaite(moments.scaled(w[i]) for i in self._used(w) for moments in alone(i))

    def _pooled_freedom(self, mass: Array, w: Array) -> float:
        per_mass = divide(self.mix.shares, np.tensordot(w, mass, 1))
        return satterthwaite(
            each for i in self._used(w) for each in self._working_moments(i, w[i] * mass[i] * per_mass)
        )

    def averaged(self, mixes: Sequence[Mix | None]) -> ErrorModel:
        """Return the error of averaging the sites' estimates, each at its entry of ``mixes``, trimmed as it needs."""
        variances = np.append(self.cells.transported(mixes)[1], self._planned_totals / self._independent_rows)
        return self._model(partial(AveragedError, variances), self._averaged_freedom(mixes))

    def _model(self, error: Callable[[Departures], Objective], freedom: Callable[[Array], float]) -> ErrorModel:
        total = None if self.violation is None else error(self._departures(self.violation))
        sampling = error(Departures.none(len(self.cells.sites) + len(self.planned)))
        return ErrorModel(sampling, total, self.violation, freedom, lambda w: self._mean_slope)

    def pooled(self, mass: Array) -> ErrorModel:
        """Return the error of stacking the sites' rows, whose shares are ``mass``: candidates by arms by points."""
        shares, noise = self.mix.shares, self.cells.noise_at(self.mix.shares)
        of_planned = divide(self.cells.pooled_variances, self._independent_rows[:, None, None] * shares)
        noise = CellNoise(np.concatenate([noise.diagonal, of_planned]), noise.roots)
        held = mass[:, :, shares > 0]
        if (np.ptp(held, axis=0) <= _SAME_MIX * held.max(axis=0)).all():
            # Sites with one mix have the same weight in every cell, so pooling them is averaging them.
            variances = noise.by_site(np.broadcast_to(shares, mass.shape))
            return self._model(partial(AveragedError, variances), self._averaged_freedom([self.mix] * len(mass)))
        return self._model(partial(PooledError, shares, mass, noise), partial(self._pooled_freedom, mass))

    def warn_of_unlike_sds(self, log: WarningLog) -> None:
        cells, shares = self.cells, self.mix.shares
        if cells.fit.averages_effects:  # Nothing is then moderated, and no site takes the mean SLOPE.
            return
        names = [cells.fit.sample.sites.labels[site] for site in cells.sites]
        warn_of_unlike_sds(names, np.sqrt(cells.slopes(shares, moderated=False)), sd_noise(cells, shares), log)
