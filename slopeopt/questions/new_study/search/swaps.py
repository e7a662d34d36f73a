"""The search for the best sites: a greedy choice, then swaps, adds and drops until none helps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.optimize.tolerances import POLISH_SECONDS
from slopeopt.questions.new_study.limits import PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.bound import relaxed_plan
from slopeopt.questions.new_study.search.descent import FEW_SITES, Descent
from slopeopt.questions.new_study.search.first_choice import greedy_order, mended
from slopeopt.questions.new_study.search.fixed_sites import plan_at
from slopeopt.questions.new_study.search.progress import progress_of
from slopeopt.questions.new_study.search.site_set import SiteSolution
from slopeopt.questions.new_study.search.space import PlanSpace
from slopeopt.uncertainty.batches import one_blas_thread

_MOST_FINALISTS = 4  # The choices of sites whose people are rounded, once one has given a plan.


def search_plan(
    problem: StudyProblem, limits: PlanLimits, goal: PlanGoal, options: SolveOptions, starts: Sequence[StudyPlan] = ()
) -> StudyPlan | None:
    """Return the best allowed plan that the search finds, or None. It is no worse than an allowed one in ``starts``."""
    space = PlanSpace(problem, limits, goal)
    plans = [plan for plan in starts if limits.allows(problem, plan)]
    # Without the relaxation there is neither a good first choice nor a bound, so it may run a little past the deadline.
    opening = options if not options.remaining else replace(options, deadline=options.deadline + POLISH_SECONDS)
    with one_blas_thread(), progress_of(problem, "Choosing sites", 4) as advance:
        relaxed = relaxed_plan(space, opening)
        advance(1)
        if relaxed is not None:
            descent = Descent(space, relaxed, options)
            first = _first_solutions(descent, [np.flatnonzero(plan.chosen) for plan in starts], opening)
            advance(1)
            for solution in first:
                descent.improve(solution)
            advance(1)
            if options.prove and descent.solved and descent.ranked()[0].count <= FEW_SITES:
                descent.vary_count()
            advance(1)
            plans = _finalists(space, descent.ranked(), options) + plans
    return min(plans, key=lambda plan: problem.objective(plan, goal), default=None)


def _first_solutions(descent: Descent, starts: list[Array], options: SolveOptions) -> list[SiteSolution]:
    """Return the solutions from which to search: the greedy choice's, and the best start's if that is better."""
    space, relaxed = descent.space, descent.relaxed
    count = max(round(relaxed.chances[space.open].sum()), int(space.required.sum()))
    order = greedy_order(space, relaxed, count + 1, options)
    greedy = _greedy_solution(descent, order, count)
    started = [descent.solve(sites) for sites in starts if space.open[sites].all()]
    first = [] if greedy is None else [descent.sweep_at(greedy, relaxed.prices)]
    best = min((found for found in started if found is not None), key=lambda found: found.rank(space), default=None)
    return first + ([best] if best is not None and (not first or best.rank(space) < first[0].rank(space)) else [])


def _greedy_solution(descent: Descent, order: Array, count: int) -> SiteSolution | None:
    for size in (count, max(count - 1, 0), count + 1):
        if (found := descent.solve(order[:size])) is not None:
            return found
    sites = mended(descent.space, descent.relaxed, order[:count], descent.options)
    return None if sites is None else descent.solve(sites)


def _finalists(space: PlanSpace, ranked: list[SiteSolution], options: SolveOptions) -> list[StudyPlan]:
    """Round the people at the best choices of sites, for as long as another might come out ahead."""
    plans: list[StudyPlan] = []
    best = np.inf
    for solution in ranked[: None if options.remaining else _MOST_FINALISTS]:
        enough = len(plans) >= (_MOST_FINALISTS if solution.count <= FEW_SITES and options.remaining else 1)
        if solution.excess or enough or not space.within_cap(solution.variance) or solution.value(space) >= best:
            break
        if (plan := plan_at(space, solution.new_sites, solution.weights)) is not None:
            plans.append(plan)
            best = min(best, space.value(plan))
    return plans
