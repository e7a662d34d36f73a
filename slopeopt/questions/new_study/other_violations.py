"""How a new study's design fares if the violation is half or twice what it was planned for."""

import math
from collections.abc import Callable
from dataclasses import replace

from slopeopt.expected_error.site_covariance import SiteCovariance
from slopeopt.questions.new_study.answer import ViolationCase
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem

BestUnder = Callable[[SiteCovariance, StudyPlan], StudyPlan | None]

_FACTORS = (0.5, 2.0)
_SAME_COST = 1e-9  # Relative: the rounding in a plan's cost.


def other_violations(
    problem: StudyProblem, goal: PlanGoal, plan: StudyPlan, best_under: BestUnder
) -> list[ViolationCase]:
    """Return the plan's error at half and twice the violation, and its loss against the best plan found for each.

    The plan keeps its weights. ``best_under`` solves the same question under another covariance, from a start.
    """
    cases = []
    for factor in _FACTORS:
        other = replace(problem, covariance=problem.covariance.scaled(factor))
        cases.append(_compare(other, goal, plan, best_under(other.covariance, plan), factor))
    return cases


def _compare(
    problem: StudyProblem, goal: PlanGoal, plan: StudyPlan, best: StudyPlan | None, factor: float
) -> ViolationCase:
    error = math.sqrt(problem.total_variance(plan))
    if best is None:
        return ViolationCase(factor=factor, error=error, best_error=None, loss=None)
    if goal == "error":
        # A plan with less error than the best found meets every cap that the best does, so it is itself the best.
        best = min(plan, best, key=problem.total_variance)
    own, least = problem.objective(plan, goal), problem.objective(best, goal)
    # A plan that costs less than the cheapest that meets the cap on the error has missed that cap, and saved nothing.
    misses_cap = own < least * (1 - _SAME_COST)
    loss = None if misses_cap or own > least == 0 else max(own / least - 1, 0.0) if least else 0.0
    return ViolationCase(factor=factor, error=error, best_error=math.sqrt(problem.total_variance(best)), loss=loss)
