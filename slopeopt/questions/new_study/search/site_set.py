"""One choice of sites, and the best weights and unrounded people there."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.limits import VARIANCE_TOLERANCE
from slopeopt.questions.new_study.search.cone_programme import Aim, ConeProgramme
from slopeopt.questions.new_study.search.equations import solve_equations
from slopeopt.questions.new_study.search.local_model import LocalViolation
from slopeopt.questions.new_study.search.space import PlanPrices, PlanSpace

_MOST_RANK = 100  # Of the kernel's factor in a solve. With more sites than this, the solve is repeated from its answer.
_MOST_REPEATS = 15
_SETTLED = 1e-5  # Relative to the variance: the error of the factor at which the repeats stop.
_TIE_BREAK = 1e-7  # The price of the variance, relative to cost, where it only settles ties.


@dataclass(frozen=True, eq=False)
class SiteSolution:
    """Weights and people at some sites, the new ones first, with the prices at which they are best."""

    sites: Array
    count: int
    """The number of new sites."""
    weights: Array
    people: Array
    variance: float
    sampling: float
    cost: float
    excess: float
    """The share by which a variance passes its cap, or 0. The error that is minimised counts as having no cap."""
    prices: PlanPrices

    @property
    def new_sites(self) -> Array:
        return self.sites[: self.count]

    def value(self, space: PlanSpace) -> float:
        return self.cost if space.goal == "cost" else self.variance

    def rank(self, space: PlanSpace) -> tuple[float, float, float]:
        """Return a key by which better solutions come first."""
        return self.excess, float(f"{self.value(space):.12g}"), self.variance


class SiteSet:
    """These new sites and the reused ones, with an entry for each in every array. ``sides`` counts them as chosen."""

    def __init__(self, space: PlanSpace, new_sites: Array) -> None:
        self.space, self.count = space, len(new_sites)
        self.sites = sites = np.concatenate([new_sites, space.reused]).astype(int)
        self.least_weights, self.most_weights = space.least_weights[sites], np.full(len(sites), space.most_weight)
        self.on_weights, self.on_people = space.on_weights[:, sites], space.on_people[:, sites]
        self.sides = space.bounds - space.on_chosen[:, sites].sum(axis=1)
        self.fixed_variance, self.person_variance = space.fixed_variance[sites], space.person_variance[sites]
        self.total_cap = space.limits.most_total_variance if space.goal == "cost" else math.inf
        self.sampling_cap = space.limits.most_sampling_variance

    @cached_property
    def _factor(self) -> tuple[Array, Array]:
        return self.space.covariance.kernel.factor(self.sites, _MOST_RANK)

    def solve(self, people: Array | None = None, near: Array | None = None) -> SiteSolution | None:
        """Return the best solution, or the one nearest to meeting the caps on variance. None if the rows rule all out.

        ``people`` fixes the people, and ``near`` is a guess at the weights.
        """
        space, sites = self.space, self.sites
        least, most = (space.least_people[sites], space.most_people[sites]) if people is None else (people, people)
        in_rows = self.on_people.any(axis=0)
        least_if_free = np.where(in_rows, least, most)
        least_if_paid = np.where(in_rows | (space.person_cost[sites] > 0), least, most)
        if space.goal == "cost" and (least_if_paid < most).any():
            found = self._solve_for("cost", least_if_paid, most, near)
            if found is not None:
                return found
        found = self._solve_for("error", least_if_free, most, near)
        if (found is None or found.excess) and self.sampling_cap < math.inf:
            return self._solve_for("caps", least_if_free, most, near)
        if found is not None and space.goal == "cost" and not found.excess:
            share = _TIE_BREAK * (found.cost or 1.0) / found.variance
            rows, sampling = found.prices.rows * share, found.prices.sampling * share
            return replace(found, prices=PlanPrices(rows, share, sampling, cost=1.0))
        return found

    def _solve_for(self, aim: Aim, least: Array, most: Array, near: Array | None) -> SiteSolution | None:
        moving = np.asarray(self.on_weights.any(axis=1) | self.on_people[:, least < most].any(axis=1))
        if not self._meets_rows(np.zeros(len(least)), least)[~moving].all():
            return None
        anchor = np.full(len(self.sites), 1 / len(self.sites)) if near is None else near
        for _ in range(_MOST_REPEATS):
            violation = LocalViolation(self, anchor, *self._factor)
            # Below this size, one cone programme is quicker than a search for the budget.
            quick = aim == "error" or (aim == "cost" and len(self.sites) > _MOST_RANK and self.total_cap < math.inf)
            answer = solve_equations(self, violation, least, most, aim == "cost") if quick else None
            if answer is None or not self._is_allowed(*answer[:2]):
                answer = ConeProgramme(self, violation, least, most).solve(aim, moving)
            if answer is None:
                return None
            found = self.evaluated(*answer)
            # The model's error is the curvature that it missed along the step, so the next anchor goes less far.
            step, missed = found.weights - anchor, found.variance - found.sampling - violation(found.weights)
            if abs(missed) <= _SETTLED * found.variance:
                break
            curvature = violation.curvature(step) + self._sampling(step, found.people)
            anchor = anchor + step * curvature / (curvature + max(missed, 0.0))
        # People that are still to be rounded can make up for a solver's error in the cap.
        return replace(found, excess=0.0) if found.prices.cost else found

    def _sampling(self, weights: Array, people: Array) -> float:
        return float(weights**2 @ (self.fixed_variance + self.person_variance / people))

    def _is_allowed(self, weights: Array, people: Array) -> bool:
        return bool(self._sampling(weights, people) <= self.sampling_cap and self._meets_rows(weights, people).all())

    def _meets_rows(self, weights: Array, people: Array) -> Array:
        return self.space.meets(self.on_weights @ weights + self.on_people @ people - self.sides)

    def evaluated(self, weights: Array, people: Array, prices: PlanPrices | None = None) -> SiteSolution:
        """Return these weights and people with their variances and cost. By default only the variance has a price."""
        prices = prices or PlanPrices(np.zeros(len(self.sides)))
        space, sites = self.space, self.sites
        sampling = self._sampling(weights, people)
        variance = sampling + space.covariance.violation_at(sites, weights)[0]
        cost = float(space.site_cost[sites].sum() + space.person_cost[sites] @ people)
        excess = max(variance / self.total_cap, sampling / self.sampling_cap) - 1
        excess = excess if excess > VARIANCE_TOLERANCE else 0.0
        return SiteSolution(sites, self.count, weights, people, variance, sampling, cost, excess, prices)


def solve_sites(space: PlanSpace, new_sites: Array, near: Array | None = None) -> SiteSolution | None:
    """Return `SiteSet.solve` at these new sites. ``near`` guesses the weights, over the whole list."""
    if (space.room(new_sites) < 0).any():
        return None
    site_set = SiteSet(space, new_sites)
    return site_set.solve(near=None if near is None else near[site_set.sites])
