"""The plans found so far for one problem. Each is checked against the limits as it is offered."""

import math
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import OPTIMALITY_GAP
from slopeopt.questions.new_study.limits import PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.fixed_sites import best_plan_at

_SAME = 1e-10  # Relative. Objectives this close differ by rounding alone.


def reweighted(problem: StudyProblem, limits: PlanLimits, plan: StudyPlan) -> StudyPlan | None:
    """Return the plan with the weights of least error for its sites and people, or None if none meet the limits."""
    least, most = (np.where(plan.chosen, plan.people, each) for each in (problem.least_people, problem.most_people))
    return best_plan_at(replace(problem, least_people=least, most_people=most), limits, "error", plan.chosen)


class FoundPlans:
    """The best allowed plan known, ``best``, its objective, ``value``, and the least objective at each selection.

    Of two plans with the same objective, the better has less error, then less cost, then fewer sites.
    """

    def __init__(self, problem: StudyProblem, limits: PlanLimits, goal: PlanGoal) -> None:
        self.problem, self.limits, self.goal = problem, limits, goal
        self.best: StudyPlan | None = None
        self.value = math.inf
        self._values: dict[bytes, float] = {}
        self._tried: set[bytes] = set()

    def offer(self, plan: StudyPlan | None) -> None:
        if plan is None or not self.limits.allows(self.problem, plan):
            return
        value = self.problem.objective(plan, self.goal)
        self._values[_key(plan.chosen)] = min(value, self.value_at(plan.chosen))
        if self.best is None or self._beats(plan, self.best):
            self.best, self.value = plan, value

    def _beats(self, plan: StudyPlan, other: StudyPlan) -> bool:
        for goal in (self.goal, "error", "cost"):
            mine, theirs = self.problem.objective(plan, goal), self.problem.objective(other, goal)
            if not math.isclose(mine, theirs, rel_tol=_SAME):
                return mine < theirs
        return bool(plan.chosen.sum() < other.chosen.sum())

    def try_sites(self, chosen: Array) -> None:
        """Offer the best plan that the search finds at these new sites, unless they have been tried."""
        if _key(chosen) not in self._tried:
            self._tried.add(_key(chosen))
            self.offer(best_plan_at(self.problem, self.limits, self.goal, chosen))

    def try_people(self, plan: StudyPlan) -> None:
        """Offer a plan's sites and people with their best weights, or else with the plan's own."""
        self.offer(reweighted(self.problem, self.limits, plan) or plan)

    def value_at(self, chosen: Array) -> float:
        """Return the least objective known at these new sites."""
        return self._values.get(_key(chosen), math.inf)

    def ties(self) -> list[bytes]:
        """Return a key for the best selection, and for each that is as good to the tolerance of a proof."""
        return [key for key, value in self._values.items() if value <= self.value * (1 + OPTIMALITY_GAP)]


def _key(chosen: Array) -> bytes:
    return np.flatnonzero(chosen).tobytes()
