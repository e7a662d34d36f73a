"""The best plan at a given choice of sites."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.limits import WEIGHT_TOLERANCE, PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.site_set import SiteSet, SiteSolution
from slopeopt.questions.new_study.search.space import PlanSpace
from slopeopt.questions.new_study.search.whole_people import whole_people

_EFFORT = 60  # The roundings whose weights are solved for afresh, times the sites.
_MOST_BRANCHES = 500  # Over which reused sites have any weight, once a plan has been found.


def best_plan_at(problem: StudyProblem, limits: PlanLimits, goal: PlanGoal, chosen: Array) -> StudyPlan | None:
    """Return the best weights and whole people at the new sites in the mask ``chosen``, or None if none are allowed."""
    return plan_at(PlanSpace(problem, limits, goal), np.flatnonzero(chosen))


def plan_at(space: PlanSpace, new_sites: Array, near: Array | None = None) -> StudyPlan | None:
    """Return the best allowed plan at these positions on the list, or None. ``near`` guesses its weights.

    A reused site has either no weight or at least ``least_weight``, so one that falls between is tried both ways.
    """
    if (space.room(new_sites) < 0).any():
        return None
    at = SiteSet(space, new_sites)
    branches, taken = [(at.least_weights, at.most_weights)], 0
    best: tuple[SiteSolution, StudyPlan] | None = None
    while branches and (best is None or taken < _MOST_BRANCHES):
        at.least_weights, at.most_weights = branches.pop()
        taken += 1
        unrounded = at.solve(near=near)
        if unrounded is None or unrounded.excess or (best and unrounded.value(space) > best[0].value(space)):
            continue
        rounded = _rounded(at, unrounded)
        for solution in (*rounded, unrounded):
            if more := _branches(at, solution.weights):
                branches += more
                break
            if solution in rounded and space.limits.allows(space.problem, plan := _as_plan(space, solution)):
                best = (solution, plan) if best is None or solution.rank(space) < best[0].rank(space) else best
                break
    return None if best is None else best[1]


def _branches(at: SiteSet, weights: Array) -> list[tuple[Array, Array]]:
    """Return two sets of bounds on the weights, the likelier last, if a reused site's weight is too small."""
    least, most, least_weight = at.least_weights, at.most_weights, at.space.limits.least_weight
    short = (weights > 0) & (weights < least_weight - WEIGHT_TOLERANCE) & (least == 0)
    if not short.any():
        return []
    site = np.arange(len(short)) == short.argmax()
    both = [(least, np.where(site, 0.0, most)), (np.where(site, least_weight, least), most)]
    return both if weights[site][0] > least_weight / 2 else both[::-1]


def _rounded(at: SiteSet, unrounded: SiteSolution) -> list[SiteSolution]:
    """Return solutions with whole people near the unrounded ones, best first."""
    solutions = [
        unrounded if (people == unrounded.people).all() else at.solve(people, near=unrounded.weights)
        for people in whole_people(at, unrounded, max(_EFFORT // len(at.sites), 1))
    ]
    return sorted((found for found in solutions if found is not None), key=lambda found: found.rank(at.space))


def _as_plan(space: PlanSpace, solution: SiteSolution) -> StudyPlan:
    chosen, people, weights = np.zeros(space.size, dtype=bool), np.zeros(space.size), np.zeros(space.size)
    chosen[solution.new_sites] = True
    people[solution.new_sites] = solution.people[: solution.count]
    weights[solution.sites] = solution.weights
    return StudyPlan(chosen, people, weights)
