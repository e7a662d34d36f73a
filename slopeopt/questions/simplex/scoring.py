"""Scoring weights for the answer: the baseline's, and those of other solves."""

from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.optimize.objectives import Objective, Solution
from slopeopt.optimize.region import WholeOptions
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.named_values import by_name
from slopeopt.questions.simplex.answer import ScoredWeights, SimplexBaseline
from slopeopt.questions.simplex.problem import SimplexProblem


def score_solution(problem: SimplexProblem, objective: Objective, solution: Solution) -> ScoredWeights:
    """``objective`` is the problem's, with any regret resolved."""
    w = solution.weights
    weights = by_name(problem.space.options, w)
    return ScoredWeights(solve=SolveStatus.of(objective, solution), slope=problem.slope(w), weights=weights)


def broken_by_baseline(problem: SimplexProblem) -> list[str]:
    w, region = problem.baseline, problem.region
    broken = [constraint.text for constraint in region.constraints if not constraint.holds(w)]
    if isinstance(region.lattice, WholeOptions) and not region.lattice.holds(w):
        broken.append(region.lattice.text)
    return broken


def score_baseline(problem: SimplexProblem, objective: Objective, log: WarningLog) -> SimplexBaseline:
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
        breaks=broken_by_baseline(problem),
    )
