"""From a problem to the shared part of its answer."""

from dataclasses import dataclass

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.optimize.analysis.alternatives import next_best
from slopeopt.optimize.analysis.conflicts import explain_conflict
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.optimize.solvers.dispatch import resolve_regret
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.named_values import by_name
from slopeopt.questions.simplex.answer import Alternative, Evidence, SimplexAnswer
from slopeopt.questions.simplex.constraint_report import LEAST_ANALYSIS_SECONDS, report_constraints
from slopeopt.questions.simplex.frontier import solve_frontier
from slopeopt.questions.simplex.problem import SimplexProblem
from slopeopt.questions.simplex.scoring import score_baseline, score_solution
from slopeopt.questions.simplex.settings import SimplexSettings

_MOST_OPTIONS_FOR_ALTERNATIVES = 1000


@dataclass(frozen=True)
class Solved:
    answer: SimplexAnswer
    weights: Array
    frontier_bounds: list[float]


def solve_design(problem: SimplexProblem, settings: SimplexSettings, log: WarningLog) -> Solved:
    """The best design with its baseline, prices, frontier and alternatives. Raises InfeasibleError for a clash."""
    time_limit = settings.time_limit
    region, solve_options = problem.checked_region(), SolveOptions.lasting(time_limit)
    try:
        best = problem.solve(solve_options)
    except EmptyRegion:
        raise explain_conflict(region, SolveOptions.lasting(max(time_limit, LEAST_ANALYSIS_SECONDS))) from None
    w, timed_out = best.weights, not solve_options.remaining
    objective = resolve_regret(problem.objective, region, SolveOptions.lasting(time_limit))
    status = SolveStatus.of(objective, best)
    if not status.proved:
        cause = "The time limit was reached" if timed_out else "A local search found this design"
        log.add(f"{cause}, so it is feasible but not proved optimal.{status.describe_gap()}")
    slope, baseline = problem.slope(w), score_baseline(problem, objective, log)
    constraints = report_constraints(problem.objective, region, best, time_limit, log)
    frontier = solve_frontier(problem, w, settings, log)
    alternatives = None
    if region.selects and region.size <= _MOST_OPTIONS_FOR_ALTERNATIVES:
        spare = SolveOptions.lasting(max(min(solve_options.remaining, time_limit / 3), 1.0))
        others = next_best(problem.objective, region, best, spare)
        alternatives = [
            Alternative(design=score_solution(problem, objective, other), error=problem.error(other.weights))
            for other in others
        ]
    answer = SimplexAnswer(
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
        frontier=frontier.points,
        frontier_text=settings.frontier,
        alternatives=alternatives,
        evidence=Evidence(frontier.marks),
    )
    return Solved(answer, w, frontier.bounds)
