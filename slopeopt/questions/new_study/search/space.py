"""A problem and its limits as the arrays that the search reads, and the prices that stand in for the limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.tolerances import UNDERFLOW_GUARD
from slopeopt.questions.new_study.limits import SUM_TOLERANCE, VARIANCE_TOLERANCE, WEIGHT_TOLERANCE, PlanLimits, PlanRow
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem

MOST_PEOPLE = 1e9  # At one site, where nothing else caps them.
_NEAR_PRICE = 0.1  # Relative. Prices this near to each other suggest the same moves.
_TIE_SHARE = 1e-13  # Relative to the values that are compared: a little over their rounding.


@dataclass(frozen=True, eq=False)
class PlanPrices:
    """The multipliers of a Lagrangian: on each row, on the total variance, on the sampling variance, and on cost."""

    rows: Array
    total: float = 1.0
    sampling: float = 0.0
    cost: float = 0.0

    def is_near(self, other: "PlanPrices") -> bool:
        mine, theirs = (np.append(each.rows, [each.total, each.sampling, each.cost]) for each in (self, other))
        return bool(np.allclose(mine, theirs, rtol=_NEAR_PRICE, atol=0.0))


class PlanSpace:
    """The plans among which the search chooses.

    The rows are matrices with a column for each site, scaled so that no coefficient exceeds 1. A row that only forces
    one site in or out becomes a part of the masks ``required`` and ``open``. A reused site has one notional person.
    """

    def __init__(self, problem: StudyProblem, limits: PlanLimits, goal: PlanGoal) -> None:
        self.problem, self.limits, self.goal = problem, limits, goal
        self.covariance, self.size = problem.covariance, len(problem.candidates)
        new = problem.candidates
        self.open, self.required = new.copy(), np.zeros(self.size, dtype=bool)
        self.reused = np.flatnonzero(problem.reused)
        rows = [row for row in limits.rows if not self._settles_one_site(row)]
        self.on_weights = self._stack([row.on_weights for row in rows], new | problem.reused)
        self.on_chosen = self._stack([row.on_chosen for row in rows], new)
        self.on_people = self._stack([row.on_people for row in rows], new)
        largest = np.abs(np.hstack([self.on_weights, self.on_chosen, self.on_people])).max(axis=1)
        units = np.where(largest > 0, largest, 1.0)
        for matrix in (self.on_weights, self.on_chosen, self.on_people):
            matrix /= units[:, None]
        self.bounds = np.array([row.bound for row in rows]) / units
        self.equal = np.array([row.equal for row in rows], dtype=bool)
        self.reads_weights = self.on_weights.any(axis=1)
        self.tolerances = SUM_TOLERANCE * np.maximum(np.abs(self.bounds), 1) + WEIGHT_TOLERANCE * self.reads_weights
        self.least_people = np.where(new, np.ceil(problem.least_people), 1.0)
        self.most_people = np.where(new, np.floor(np.minimum(problem.most_people, MOST_PEOPLE)), 1.0)
        self.least_weights = limits.least_weight * new
        self.most_weight = min(limits.most_weight, 1.0)
        self.fixed_variance = np.where(new | problem.reused, problem.fixed_variance, 0.0)
        self.person_variance = np.where(new, problem.person_variance, 0.0)
        self.site_cost = np.where(new, problem.site_cost, 0.0)
        self.person_cost = np.where(new, problem.person_cost, 0.0)
        self._cap_people_by_rows()

    def _settles_one_site(self, row: PlanRow) -> bool:
        if row.on_chosen is None or row.on_weights is not None or row.on_people is not None:
            return False
        sites = np.flatnonzero(row.on_chosen)
        if len(sites) != 1 or not self.open[sites[0]] or self.required[sites[0]]:
            return False
        may_be_out, may_be_in = (
            value == row.bound if row.equal else value <= row.bound for value in (0.0, row.on_chosen[sites[0]])
        )
        if may_be_in == may_be_out:
            return False
        self.open[sites[0]] = self.required[sites[0]] = may_be_in
        return True

    def _stack(self, rows: list[Array | None], mask: Array) -> Array:
        filled = [np.where(mask, 0.0 if row is None else row, 0.0) for row in rows]
        return np.array(filled, dtype=float).reshape(len(rows), self.size)

    def _cap_people_by_rows(self) -> None:
        """Lower each site's most people to what a row such as the budget allows if that site is the only one."""
        for row in np.flatnonzero(self.on_people.any(axis=1) & ~self.reads_weights):
            on_chosen, on_people = self.on_chosen[row], self.on_people[row]
            if on_chosen.min() >= 0 and on_people.min() >= 0:
                paid = on_people > 0
                most = np.floor((self.bounds[row] + self.tolerances[row] - on_chosen[paid]) / on_people[paid])
                self.most_people[paid] = np.clip(most, self.least_people[paid], self.most_people[paid])

    @cached_property
    def _reach(self) -> tuple[Array, Array]:
        """Limits on the choice of sites alone, as matrix @ chosen <= sides, which every allowed plan meets."""
        ends = self.on_people * self.least_people, self.on_people * self.most_people
        low, high = self.on_chosen + np.minimum(*ends), self.on_chosen + np.maximum(*ends)
        low_sides = self.bounds + self.tolerances - self.on_weights.min(axis=1)
        high_sides = self.bounds - self.tolerances - self.on_weights.max(axis=1)
        most_count = (1 + WEIGHT_TOLERANCE) / max(self.limits.least_weight, 1 / (self.size + 1))
        least_count = (1 - WEIGHT_TOLERANCE) / max(self.most_weight, 1 / (self.size + 1)) - len(self.reused)
        matrix = np.vstack([low, -high[self.equal], np.ones(self.size), -np.ones(self.size)])
        return matrix, np.concatenate([low_sides, -high_sides[self.equal], [most_count, -least_count]])

    @property
    def reach(self) -> Array:
        """How much of each limit on the choice of sites a site takes up, at the least."""
        return self._reach[0]

    def room(self, new_sites: Array) -> Array:
        """Return what these new sites leave of each limit in ``reach``. A negative entry rules them out."""
        return self._reach[1] - self.reach[:, new_sites].sum(axis=1)

    @cached_property
    def tie_break(self) -> Array:
        """A tiny share for each site, in a fixed random order. A sorted list's own order would bias ties."""
        return _TIE_SHARE * np.random.default_rng(0).random(self.size)

    def meets(self, over: Array) -> Array:
        """Return whether each row holds, given how far it is over its bound. The rows are the last axis."""
        return np.where(self.equal, np.abs(over), over) <= self.tolerances

    def within_cap(self, variance: float) -> bool:
        """Return whether a total variance that has been minimised meets its cap. The solves meet any other cap."""
        return self.goal == "cost" or variance <= self.limits.most_total_variance * (1 + VARIANCE_TOLERANCE)

    def value(self, plan: StudyPlan) -> float:
        """Return what the search minimises: the cost, or the total variance."""
        return self.problem.cost(plan) if self.goal == "cost" else self.problem.total_variance(plan)

    def violation_gradient(self, sites: Array, weights: Array) -> Array:
        """Return 2 C (w - t) over the whole list, where w has these weights at these sites."""
        return 2 * (self.covariance.times(np.bincount(sites, weights, self.size)) - self.covariance.times_target)

    def site_prices(self, prices: PlanPrices) -> tuple[Array, Array, Array]:
        """Return the price, at each site, of a unit of weight, of choosing the site, and of a person."""
        return (
            prices.rows @ self.on_weights,
            prices.rows @ self.on_chosen + prices.cost * self.site_cost,
            prices.rows @ self.on_people + prices.cost * self.person_cost,
        )

    def people_per_weight(self, variance: Array, price: Array) -> Array:
        """Return the n / w at which ``variance w^2 / n + price n`` is least. It is vast where people are free."""
        return np.sqrt(variance) / np.sqrt(np.maximum(price, UNDERFLOW_GUARD))

    def best_at_site(
        self, sites: Array | slice, curvature: Array, slope: Array, variance: Array, price: Array
    ) -> tuple[Array, Array, Array]:
        """Minimise ``curvature w^2 + slope w + variance w^2 / n + price n`` within the bounds of each of these sites.

        Return w, n and the least value. While n is between its bounds, it is proportional to w.
        """
        least, most = self.least_people[sites], self.most_people[sites]
        ratio, paid = self.people_per_weight(variance, price), price > 0
        with np.errstate(over="ignore"):
            pull = -(slope + 2 * np.sqrt(variance * np.maximum(price, 0))) * ratio
            people = np.where(paid, np.clip(pull / np.maximum(2 * curvature, UNDERFLOW_GUARD), least, most), most)
            weights = -slope / np.maximum(2 * (curvature + variance / people), UNDERFLOW_GUARD)
        weights = np.clip(weights, self.least_weights[sites], self.most_weight)
        people = np.where(paid, np.clip(weights * ratio, least, most), most)
        return weights, people, ((curvature + variance / people) * weights + slope) * weights + price * people
