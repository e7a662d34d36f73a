"""Forecasts of what swapping, adding or dropping a site would gain, for every such move at once."""

from collections.abc import Iterator

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.new_study.search.site_set import SiteSolution
from slopeopt.questions.new_study.search.space import PlanPrices, PlanSpace

_LEAST_GAIN = 1e-9  # Relative to the priced variance. A smaller gain is rounding.
_RIDGE = 1e-9  # Relative to the mean curvature. Keeps the equations solvable where sites or rows repeat.
_HELD = 1e-6  # A row on the weights with less room than this is held as it is.
_CHUNK_ENTRIES = 200_000  # The most entries of the kernel that the forecasts hold at once.


class _PricedSites:
    """A solution's Lagrangian at some prices, as arrays over the whole list."""

    def __init__(self, space: PlanSpace, solution: SiteSolution, prices: PlanPrices) -> None:
        self.space, self.solution, self.total = space, solution, prices.total
        self.weights = np.zeros(space.size)
        self.weights[solution.sites] = solution.weights
        self.on_weights, self.on_chosen, self.on_people = space.site_prices(prices)
        self.violation_gradient = space.violation_gradient(solution.sites, solution.weights)
        self.fixed = (prices.total + prices.sampling) * space.fixed_variance
        self.per_person = (prices.total + prices.sampling) * space.person_variance
        self.tie_break = space.tie_break * (prices.total * solution.variance + prices.cost * solution.cost)
        self.outside = space.open.copy()
        self.outside[solution.sites] = False
        self.room = space.room(solution.new_sites)
        # The most that the variance may rise, if every site then took its most people.
        sites, weights = solution.sites, solution.weights
        spare = weights**2 @ (space.person_variance[sites] * (1 / solution.people - 1 / space.most_people[sites]))
        capped = space.goal == "cost" and not solution.excess
        self.variance_room = space.limits.most_total_variance - solution.variance + spare if capped else np.inf

    def fits(self, leaving: int | None, entering: Array | slice = slice(None)) -> Array:
        """Return a mask of the entering sites that the limits in `reach` allow in the leaving one's place."""
        room = self.room if leaving is None else self.room + self.space.reach[:, leaving]
        return self.outside[entering] & (self.space.reach[:, entering] <= room[:, None]).all(axis=0)


class Handovers(_PricedSites):
    """Swaps in which the entering site takes the leaving site's weight. Each costs one column of the kernel."""

    def __init__(self, space: PlanSpace, solution: SiteSolution, prices: PlanPrices) -> None:
        super().__init__(space, solution, prices)
        self.people_per_weight = space.people_per_weight(self.per_person, self.on_people)
        self.least_sampling = space.fixed_variance + space.person_variance / space.most_people

    def changes(self, leaving: int) -> tuple[Array, Array]:
        """Return the changes that each site makes in this one's place: to the Lagrangian, and to the least variance.

        The first is infinite where the swap is ruled out.
        """
        space, covariance, w = self.space, self.space.covariance, self.weights[leaving]
        violation = w * self.violation_gradient + w**2 * (covariance.diagonal - 2 * covariance.column(leaving))
        people = np.clip(w * self.people_per_weight, space.least_people, space.most_people)
        losses = self.total * violation + w * self.on_weights + w**2 * (self.fixed + self.per_person / people)
        losses += self.on_chosen + self.on_people * people
        variances = violation + w**2 * self.least_sampling
        variances -= variances[leaving]
        allowed = self.fits(leaving) & (variances <= self.variance_room) & ~space.required[leaving]
        return np.where(allowed, losses - losses[leaving] + self.tie_break, np.inf), variances

    def sweep(self, options: SolveOptions) -> list[tuple[int, int]]:
        """Give each site's place in turn to the best site for it, and return the swaps as (leaving, entering)."""
        space, column, swaps = self.space, self.space.covariance.column, []
        for site in self.solution.new_sites.tolist():
            if not options.remaining or not self.outside.any():
                break
            changes, variances = self.changes(site)
            best = int(changes.argmin())
            if changes[best] < -_LEAST_GAIN * self.total * self.solution.variance:
                swaps.append((site, best))
                self.violation_gradient += 2 * self.weights[site] * (column(best) - column(site))
                self.outside[[site, best]] = True, False
                self.room += space.reach[:, site] - space.reach[:, best]
                self.variance_room -= variances[best]
        return swaps


class Reweightings(_PricedSites):
    """Moves after which every weight is solved for again, forecast from the inverse of the optimality equations.

    The forecast holds the other sites' people fixed, and puts a price on their weights' bounds.
    """

    def __init__(self, space: PlanSpace, solution: SiteSolution, prices: PlanPrices) -> None:
        super().__init__(space, solution, prices)
        sites, w, n = solution.sites, solution.weights, solution.people
        used = space.on_weights[:, sites] @ w + space.on_chosen[:, sites].sum(axis=1) + space.on_people[:, sites] @ n
        held = space.reads_weights & (space.bounds - used < _HELD)
        self.borders = np.vstack([np.ones(space.size), space.on_weights[held]])
        sampling = self.fixed[sites] + self.per_person[sites] / n
        matrix, borders = self.total * space.covariance.among(sites) + np.diag(sampling), self.borders[:, sites]
        size = float(matrix.diagonal().mean()) or 1.0
        corner = -_RIDGE / size * np.eye(len(borders))
        self.inverse = np.linalg.inv(
            np.block([[matrix + _RIDGE * size * np.eye(len(w)), borders.T], [borders, corner]])
        )
        gradient = self.total * self.violation_gradient + self.on_weights
        gradient[sites] += 2 * sampling * w
        inside = (space.least_weights[sites] < w) & (w < space.most_weight)
        inside = inside if inside.any() else w > 0
        self.gradient = gradient - np.linalg.lstsq(borders.T[inside], gradient[sites][inside])[0] @ self.borders
        count = solution.count
        self.savings = (self.on_chosen[sites] + self.on_people[sites] * n + self.gradient[sites] * w)[:count]
        self.give = np.maximum(self.inverse.diagonal()[:count], _RIDGE / size)

    def drops(self) -> Array:
        """Return the change in the Lagrangian from dropping each new site, and infinity where that is ruled out."""
        sites, space = self.solution.new_sites, self.space
        changes = self.solution.weights[: len(sites)] ** 2 / self.give - self.savings
        allowed = (self.room[:, None] + space.reach[:, sites] >= 0).all(axis=0) & ~space.required[sites]
        return np.where(allowed, changes, np.inf)

    def entries(self) -> Iterator[tuple[Array, Array]]:
        """Yield some outside sites at a time, with the change that each makes to the Lagrangian, or infinity.

        The changes have a row for each new site whose place is taken, and a last row for adding the site.
        """
        space, solution, count = self.space, self.solution, self.solution.count
        outside, step = np.flatnonzero(self.outside), max(_CHUNK_ENTRIES // len(solution.sites), 1)
        w, give = solution.weights[:count, None], self.give[:, None]
        for first in range(0, len(outside), step):
            part = outside[first : first + step]
            between = self.total * space.covariance.shared * space.covariance.kernel.block(solution.sites, part)
            between = np.vstack([between, self.borders[:, part]])
            displaced = self.inverse @ between
            own = self.total * space.covariance.diagonal[part] + self.fixed[part]
            own = np.maximum(own - np.einsum("ij,ij->j", between, displaced), 0.0)
            # Holding the leaving site's weight at 0 adds (w - displaced * entering weight)^2 / give.
            displaced = np.vstack([displaced[:count], np.zeros(len(part))])
            pull = np.vstack([w / give, [0.0]])
            curvature, slope = own + displaced**2 / np.vstack([give, [1.0]]), self.gradient[part] - 2 * pull * displaced
            entering = space.best_at_site(part, curvature, slope, self.per_person[part], self.on_people[part])[2]
            changes = entering + self.on_chosen[part] + np.append(w**2 / give - self.savings[:, None], 0.0)[:, None]
            allowed = np.array([self.fits(site, part) for site in (*solution.new_sites, None)])
            allowed[:count][space.required[solution.new_sites]] = False
            yield part, np.where(allowed, changes + self.tie_break[part], np.inf)

    def best_entries(self, most: int) -> tuple[Array, Array]:
        """Return the ``most`` best entering sites for each row of `entries`, best first, and their changes."""
        sites, changes = np.zeros((self.solution.count + 1, 0), dtype=int), np.zeros((self.solution.count + 1, 0))
        for part, more in self.entries():
            sites, changes = np.hstack([sites, np.broadcast_to(part, more.shape)]), np.hstack([changes, more])
            kept = np.argpartition(changes, min(most, changes.shape[1]) - 1, axis=1)[:, :most]
            sites, changes = np.take_along_axis(sites, kept, 1), np.take_along_axis(changes, kept, 1)
        order = np.lexsort((sites, changes))
        return np.take_along_axis(sites, order, 1), np.take_along_axis(changes, order, 1)
