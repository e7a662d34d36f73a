"""The best plan within some limits, and a proved bound on it: by search, and on a short list by branch and bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.new_study.exact import PlanTree
from slopeopt.questions.new_study.exact_feasibility import linear_plan
from slopeopt.questions.new_study.exact_linear import LinearPlans, enough_people, most_people
from slopeopt.questions.new_study.found_plans import FoundPlans
from slopeopt.questions.new_study.limits import PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.bound import lower_bound
from slopeopt.questions.new_study.search.swaps import search_plan

_SHORT_LIST = 60  # The most candidates and reused sites on which branch and bound is tried.
_PROOF_WORK = 100_000  # In sites, summed over the relaxations that are solved.
_COUNTLESS = 1e9  # This many times the people that any row asks for stand in for infinitely many.


@dataclass(frozen=True)
class BoundedPlans:
    """The plans ``found``, and a proved bound on the objective, which is infinite where there is no plan."""

    found: FoundPlans
    bound: float

    @property
    def status(self) -> SolveStatus:
        value = self.found.value
        if self.found.best is None:
            return SolveStatus("infeasible" if self.bound == math.inf else "failed")
        return SolveStatus.at_gap(max(1 - self.bound / value, 0.0) if value > 0 else 0.0, value)


def is_short(problem: StudyProblem) -> bool:
    """Return whether the list is short enough for branch and bound, and for a study of all its sites to make sense."""
    return int((problem.candidates | problem.reused).sum()) <= _SHORT_LIST


def limited_sites(problem: StudyProblem, limits: PlanLimits) -> Array:
    """Return a mask of the sites that count against some limit on the study's size, such as its cost."""
    limited = np.full(len(problem.sites), limits.least_weight > 0)
    for row in limits.rows:
        parts = [part for part in (row.on_chosen, row.on_people) if part is not None]
        if parts and np.min(parts) >= 0:
            limited |= np.max(parts, axis=0) > 0
    return limited


def can_take_every_site(problem: StudyProblem, limits: PlanLimits) -> bool:
    """Return whether more candidates than a short list has are under no limit on the study's size."""
    return bool((problem.candidates & ~limited_sites(problem, limits)).sum() > _SHORT_LIST)


def has_error_cap(limits: PlanLimits) -> bool:
    return min(limits.most_total_variance, limits.most_sampling_variance) < math.inf


def with_countless_people(problem: StudyProblem, limits: PlanLimits) -> StudyProblem:
    """Return the problem in the limit where each site that can take any number of people takes infinitely many."""
    endless = np.isinf(most_people(problem, limits))
    return replace(
        problem,
        person_variance=np.where(endless, problem.person_variance / _COUNTLESS, problem.person_variance),
        most_people=np.where(endless, enough_people(problem, limits), problem.most_people),
    )


def error_floor(problem: StudyProblem, limits: PlanLimits, options: SolveOptions) -> float:
    """Return a bound under the total error of every plan within the limits, whatever their cap on it."""
    uncapped = replace(limits, most_total_variance=math.inf)
    return lower_bound(with_countless_people(problem, limits), uncapped, "error", None, options)


def best_plan(
    problem: StudyProblem,
    limits: PlanLimits,
    goal: PlanGoal,
    options: SolveOptions,
    starts: Sequence[StudyPlan] = (),
    *,
    effort: float = 1.0,
    ties: bool = False,
) -> BoundedPlans:
    """Return the best plans found. ``effort`` scales the work spent on a proof, and ``ties`` also seeks one as good.

    Without ``options.prove``, the first plan that the search ends on is returned, with a bound of 0.
    """
    found = FoundPlans(problem, limits, goal)
    for start in starts:
        found.offer(start)
    if found.best is None and _is_out_of_reach(problem, limits, options):
        return BoundedPlans(found, math.inf)
    found.offer(search_plan(problem, limits, goal, options, starts))
    typical = found.best
    if typical is None:
        if not is_short(problem) and lower_bound(problem, limits, goal, None, options) == math.inf:
            return BoundedPlans(found, math.inf)
        try:
            typical = linear_plan(problem, limits, options)
        except SolverError:
            return BoundedPlans(found, 0.0)
        if typical is None:
            return BoundedPlans(found, math.inf)
        found.try_sites(typical.chosen)
        found.try_people(typical)
        found.offer(search_plan(problem, limits, goal, options, [found.best or typical]))
    if found.best is not None and not options.prove:
        return BoundedPlans(found, 0.0)
    bound = 0.0
    if is_short(problem):
        plans = LinearPlans.of(problem, limits, most_people(problem, limits))
        bound = PlanTree(plans, found, found.best or typical, ties).bound(effort * _PROOF_WORK, options)
    if bound == 0:
        bound = lower_bound(problem, limits, goal, found.best, options)
    return BoundedPlans(found, min(bound, found.value))


def _is_out_of_reach(problem: StudyProblem, limits: PlanLimits, options: SolveOptions) -> bool:
    """Return whether a cap on the error is proved too low, where a search would add sites to the end of a long list."""
    if min(limits.most_total_variance, limits.most_sampling_variance) <= 0:
        return True
    if limits.most_total_variance == math.inf or not can_take_every_site(problem, limits):
        return False
    return error_floor(problem, limits, options) ** 2 > limits.most_total_variance
