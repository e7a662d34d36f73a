"""How a new study's design fares if the violation is half or twice what it was planned for."""

import math
from collections.abc import Callable
from dataclasses import replace

from slopeopt.expected_error.site_covariance import SiteCovariance
from slopeopt.questions.new_study.answer import ViolationCase
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem

BestUnder = Callable[[SiteCovariance, StudyPlan], StudyPlan | None]

_FACTORS = (0.5, 2.0)
_SAME_OBJECTIVE = 1e-9  # Relative: the rounding in a plan's error or cost.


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
    return ViolationCase(
        factor=factor,
        error=error,
        best_error=math.sqrt(problem.total_variance(best)),
        best_cost=problem.cost(best),
        loss=_loss(problem.objective(plan, goal), problem.objective(best, goal)),
    )


def _loss(own: float, least: float) -> float | None:
    """Return own / least - 1. A plan that costs less than the cheapest has missed its cap, so it has no such loss."""
    if math.isclose(own, least, rel_tol=_SAME_OBJECTIVE):
        return 0.0
    return own / least - 1 if own > least > 0 else None
