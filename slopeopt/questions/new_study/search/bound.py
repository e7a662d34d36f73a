"""A lower bound on the error or the cost of every allowed plan."""

import math
from weakref import WeakKeyDictionary

from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.new_study.limits import PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.relaxation import RelaxedPlan, relax
from slopeopt.questions.new_study.search.space import PlanSpace
from slopeopt.uncertainty.batches import one_blas_thread

# The search starts from the relaxation that gives the bound, so it is kept for as long as its limits are.
_relaxations: WeakKeyDictionary[PlanLimits, tuple[StudyProblem, PlanGoal, RelaxedPlan]] = WeakKeyDictionary()


def relaxed_plan(space: PlanSpace, options: SolveOptions) -> RelaxedPlan | None:
    """Return the relaxation's solution, or None if it proves that no plan is allowed."""
    if not space.open.any() and not len(space.reused):
        return None
    problem, goal, relaxed = _relaxations.get(space.limits, (None, None, None))
    if problem is not space.problem or goal != space.goal:
        relaxed = None
    if relaxed is None or (options.prove and options.remaining and not relaxed.finished):
        with one_blas_thread():
            fresh = relax(space, options)
        relaxed = fresh if relaxed is None or fresh.bound >= relaxed.bound else relaxed
        _relaxations[space.limits] = space.problem, space.goal, relaxed
    return relaxed if relaxed.bound < math.inf and space.within_cap(relaxed.bound) else None


def lower_bound(
    problem: StudyProblem, limits: PlanLimits, goal: PlanGoal, plan: StudyPlan | None, options: SolveOptions
) -> float:
    """Return a bound that no allowed plan's objective is under. It is infinite if there is provably no such plan.

    ``plan`` is an allowed plan, if one is known. The bound is then no more than its objective.
    """
    relaxed = relaxed_plan(PlanSpace(problem, limits, goal), options)
    bound = math.inf if relaxed is None else relaxed.bound if goal == "cost" else math.sqrt(relaxed.bound)
    return bound if plan is None else min(bound, problem.objective(plan, goal))
