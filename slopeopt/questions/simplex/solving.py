"""From a problem to the shared part of its answer."""

import math
from collections.abc import Sequence

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.optimize.analysis.alternatives import next_best
from slopeopt.optimize.analysis.conflicts import explain_conflict
from slopeopt.optimize.analysis.ties import find_ties
from slopeopt.optimize.objectives import EmptyRegion, Objective, Solution, SolveOptions
from slopeopt.optimize.solvers.cross_check import cross_check
from slopeopt.optimize.solvers.dispatch import resolve_regret
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.diagnostics import warn_of_unproved
from slopeopt.questions.named_values import by_name
from slopeopt.questions.settings import SimplexSettings
from slopeopt.questions.simplex.answer import Alternative, Evidence, FrontierMarks, SimplexAnswer, SimplexBaseline
from slopeopt.questions.simplex.constraint_report import LEAST_ANALYSIS_SECONDS, report_constraints
from slopeopt.questions.simplex.frontier import solve_frontier
from slopeopt.questions.simplex.problem import SimplexProblem
from slopeopt.questions.ties import TieFields

_MOST_OPTIONS_FOR_ALTERNATIVES = 1000


def solve_design(
    problem: SimplexProblem, settings: SimplexSettings, log: WarningLog
) -> tuple[SimplexAnswer, Array, list[Array | None]]:
    """Return the answer, the best weights, and each frontier point's weights. Raises InfeasibleError for a clash."""
    time_limit = settings.time_limit
    region, solve_options = problem.checked_region(), SolveOptions.lasting(time_limit)
    try:
        best = problem.solve(solve_options)
    except EmptyRegion:
        raise explain_conflict(region, SolveOptions.lasting(max(time_limit, LEAST_ANALYSIS_SECONDS))) from None
    timed_out = not solve_options.remaining
    objective = resolve_regret(problem.objective, region, SolveOptions.lasting(time_limit))
    selections = [best]
    lists_alternatives = region.selects and region.size <= _MOST_OPTIONS_FOR_ALTERNATIVES
    if lists_alternatives:
        spare = SolveOptions.lasting(max(min(solve_options.remaining, time_limit / 3), 1.0))
        selections += next_best(objective, region, best, spare)
    in_hand = [each.weights for each in selections]
    points, on_frontier = solve_frontier(problem, in_hand, settings, log)
    # A later search may beat one that was local, or cut short.
    best = cross_check(objective, region, best, [*in_hand, *(each for each in on_frontier if each is not None)])
    w, status = best.weights, SolveStatus.of(objective, best)
    if not status.proved:
        cause = "The time limit was reached" if timed_out else "A local search found this design"
        warn_of_unproved(f"{cause}, so it", status, timed_out, log)
    slope, baseline = problem.slope(w), _score_baseline(problem, objective, log)
    constraints = report_constraints(problem.objective, region, best, time_limit, log)
    others = sorted((each for each in selections if ((each.weights > 0) != (w > 0)).any()), key=lambda each: each.value)
    alternatives = [
        Alternative(design=problem.scored(objective, other), error=problem.error(other.weights))
        for other in others[: len(selections) - 1]
    ]
    marks = problem.sweep and FrontierMarks(*map(problem.sweep[1].written_value, (w, problem.baseline)))
    answer: SimplexAnswer = SimplexAnswer(
        solve=status,
        slope=slope,
        estimate=problem.estimate(w),
        estimate_of=None,
        goal=settings.objective,
        error=problem.error(w),
        weights=by_name(problem.space.options, w),
        baseline=baseline,
        constraints=constraints,
        also_binding=[each.text for each in region.constraints if each.implied and each.binds(w)],
        frontier=points,
        frontier_text=settings.frontier,
        alternatives=alternatives if lists_alternatives else None,
        evidence=Evidence(marks),
        **vars(_ties(problem, objective, best, in_hand, time_limit)),
    )
    return answer, w, on_frontier


def _ties(
    problem: SimplexProblem, objective: Objective, best: Solution, in_hand: Sequence[Array], time_limit: float
) -> TieFields:
    def estimate(w: Array) -> float:
        found = problem.estimate(w)
        return math.nan if found is None or isinstance(found, dict) else float(found)

    if problem.region.size > _MOST_OPTIONS_FOR_ALTERNATIVES:
        return TieFields()
    solve_options = SolveOptions.lasting(max(time_limit / 6, 1.0))
    ties = find_ties(objective, problem.region, best, in_hand, estimate, solve_options)
    if ties is None:
        return TieFields()
    ends = None if ties.ends is None else list(ties.ends)
    return TieFields(tied=True, tied_count=ties.count, tied_count_exact=ties.complete, tied_estimates=ends)


def _score_baseline(problem: SimplexProblem, objective: Objective, log: WarningLog) -> SimplexBaseline:
    w = problem.baseline
    slope = estimate = value = error = None
    try:
        slope, estimate = problem.slope(w), problem.estimate(w)
        value, error = objective.reported(objective.value(w)), problem.error(w)
    except OverlapError:
        log.add("The baseline has no SLOPE: it lacks overlap with the target.")
    return SimplexBaseline(
        weights=by_name(problem.space.options, w),
        slope=slope,
        estimate=estimate,
        objective=value,
        error=error,
        breaks=problem.broken_by_baseline(),
    )
