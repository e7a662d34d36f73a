"""Whole people near the best unrounded ones: a knapsack, solved by dynamic programming over the sites."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.tolerances import UNDERFLOW_GUARD
from slopeopt.questions.new_study.search.site_set import SiteSet, SiteSolution

_WINDOW = 3  # In people: how far from its unrounded number a site's people are sought.
_WIDEST_WINDOW = 40  # The same for the cheapest site, which can take up what the dearer ones leave.
_CELLS = 64  # Partial choices whose totals differ by less than a person over this many count as the same.
_EFFORT = 3000  # The partial choices that are kept, times the sites.
_FEWEST_KEPT, _MOST_KEPT = 10, 300
_REWEIGHTING = 2e-3  # Relative to a cap on variance: the most that better weights are expected to make up.


def whole_people(at: SiteSet, solution: SiteSolution, count: int) -> list[Array]:
    """Return some promising numbers of people, best first, judged at the solution's weights.

    At most ``count`` of them meet every limit at those weights, and as many again might at other weights.
    """
    space, people = at.space, solution.people
    least, most = space.least_people[at.sites], space.most_people[at.sites]
    paid = space.person_cost[at.sites] * (space.goal == "cost")
    free = np.flatnonzero((least < most) & (at.on_people.any(axis=0) | (paid > 0)))
    if not len(free):
        return [most]
    choices, changes = _Knapsack(at, solution, free).solve()
    over = at.on_weights @ solution.weights + at.on_people @ people - at.sides + changes[:, :-2]
    meets = space.meets(over)
    variance, sampling = solution.variance + changes[:, -1], solution.sampling + changes[:, -1]
    use = np.maximum(variance / at.total_cap, sampling / at.sampling_cap)
    sure = meets.all(axis=1) & (use <= 1)
    possible = (meets | space.reads_weights).all(axis=1) & (use <= 1 + _REWEIGHTING) & ~sure
    order = np.lexsort((variance, choices @ paid[free]))
    ahead = order[: np.append(sure[order], True).argmax()]
    picked = np.concatenate([ahead[possible[ahead]][-count:], order[sure[order]][:count]])
    whole = np.tile(most, (len(picked), 1))
    whole[:, free] = choices[picked]
    return list(whole)


class _Knapsack:
    """Partial choices of people, with their changes to the unrounded solution's rows, cost and variance."""

    def __init__(self, at: SiteSet, solution: SiteSolution, free: Array) -> None:
        space, prices, sites = at.space, solution.prices, at.sites[free]
        self.people, self.least, self.most = solution.people[free], space.least_people[sites], space.most_people[sites]
        self.numerators = (at.person_variance * solution.weights**2)[free]
        self.per_person = np.vstack([at.on_people[:, free], space.person_cost[sites] * (space.goal == "cost")]).T
        self.prices = np.append(prices.rows, [prices.cost, prices.total + prices.sampling])
        self.units = np.maximum(np.abs(self.per_person).max(axis=0), UNDERFLOW_GUARD)
        room = at.sides - at.on_weights @ solution.weights - at.on_people @ solution.people + space.tolerances
        in_variance = min(at.total_cap - solution.variance, at.sampling_cap - solution.sampling)
        # An equality can be met only by the last site, so until then it need only be within a person.
        self.most_change = np.append(np.where(space.equal, self.units[:-1], room), [np.inf, in_variance])
        self.least_change = np.append(np.where(space.equal, -self.units[:-1], -np.inf), [-np.inf, -np.inf])
        self.drift_price = self.prices[-1] * np.mean(self.numerators / self.people**3) + UNDERFLOW_GUARD
        self.kept = int(np.clip(_EFFORT // len(free), _FEWEST_KEPT, _MOST_KEPT))
        self.mixer = np.sqrt(np.arange(len(self.units)) + np.pi)

    def solve(self) -> tuple[Array, Array]:
        """Return complete choices of people, one a row, and the changes that each makes."""
        sizes = np.abs(self.per_person / self.units).max(axis=1)
        order, changes, steps = np.argsort(-sizes, kind="stable"), np.zeros((1, len(self.prices))), []
        for site in order:
            last = site == order[-1]
            window = min(_WINDOW / sizes[site], _WIDEST_WINDOW) if last else _WINDOW
            low, high = (
                max(self.people[site] - window, self.least[site]),
                min(self.people[site] + window, self.most[site]),
            )
            options = np.arange(np.ceil(low), np.floor(high) + 1)
            in_variance = self.numerators[site] * (1 / options - 1 / self.people[site])
            added = np.column_stack([np.outer(options - self.people[site], self.per_person[site]), in_variance])
            changes = (changes[:, None] + added).reshape(-1, len(self.prices))
            kept = np.arange(len(changes)) if last else self._promising(changes)
            changes = changes[kept]
            steps.append((site, kept // len(options), options[kept % len(options)]))
        choices, state = np.empty((len(changes), len(order))), np.arange(len(changes))
        for site, parents, options in reversed(steps):
            choices[:, site], state = options[state], parents[state]
        return choices, changes

    def _promising(self, changes: Array) -> Array:
        """Return the best partial choice for each total: some within the limits so far, and some past them."""
        drift = changes[:, :-1] / self.units
        within = np.asarray(((self.least_change <= changes) & (changes <= self.most_change)).all(axis=1))
        loss = changes @ self.prices
        order = np.argsort(loss, kind="stable")
        cells = np.round(drift * _CELLS) @ self.mixer + within / 2
        best = order[np.unique(cells[order], return_index=True)[1]]
        best = best[np.argsort(loss[best] + self.drift_price * (drift[best] ** 2).sum(axis=1), kind="stable")]
        return np.concatenate([best[within[best]][: self.kept], best[~within[best]][: self.kept]])
