"""A design's frontier: the best design at each bound of one constraint, with intervals."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InfeasibleError, InputError, SolverError
from slopeopt.optimize.analysis.frontier import DEFAULT_POINTS, FrontierSolution, binding_range, trace_frontier
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.objectives import EmptyRegion, Objective, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.dispatch import resolve_regret
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.settings import SimplexSettings
from slopeopt.questions.simplex.answer import FrontierPoint, ScoredWeights
from slopeopt.questions.simplex.problem import SimplexProblem
from slopeopt.uncertainty.design_draws import DesignDraws
from slopeopt.uncertainty.draws import FAILED_DRAWS
from slopeopt.uncertainty.summaries import ErrorBars


def solve_frontier(
    problem: SimplexProblem, in_hand: Sequence[Array], settings: SimplexSettings, log: WarningLog
) -> tuple[list[FrontierPoint], list[Array | None]]:
    """Return the points, and their weights or None. ``in_hand`` are designs found without the bound, best first."""
    if problem.sweep is None:
        return [], []
    (region, swept), objective = problem.sweep, problem.objective
    solve_options, known = SolveOptions.lasting(settings.time_limit), [*in_hand, problem.baseline]
    if settings.at is not None:
        bounds = [bound - swept.offset for bound in settings.at]
    else:
        count = settings.points or DEFAULT_POINTS
        if (span := _range(objective, region, swept, in_hand[0], count, solve_options, log)) is None:
            return [], []
        bounds, tightest = span
        known.append(tightest)
    points, designs, shown = [], [], settings.at or [bound + swept.offset for bound in bounds]
    traced = trace_frontier(objective, region, swept, bounds, solve_options, known)
    for bound, found in zip(shown, traced, strict=True):
        design = _scored(problem, region.with_constraints(swept.at(found.bound)), found, solve_options)
        w = None if found.solution is None or design.weights is None else found.solution.weights
        points.append(FrontierPoint(bound=bound, design=design, error=None if w is None else problem.error(w)))
        designs.append(w)
    warn_of_points(shown, [point.design.solve for point in points], log)
    return points, designs


def warn_of_points(bounds: Sequence[float], solves: Sequence[SolveStatus], log: WarningLog) -> None:
    """Warn of each point of a frontier at which the solver failed, and count those that are not proved."""
    for bound, solve in zip(bounds, solves, strict=True):
        if solve.status == "failed":
            log.add(f"The solver failed on the frontier at {bound:.6g}, so that point is null.", "the frontier")
    if unproved := sum(solve.status == "feasible" for solve in solves):
        log.add(f"{unproved} of the frontier's {len(solves)} points are feasible but not proved optimal.")


def warn_of_one_point(swept: Constraint, log: WarningLog) -> None:
    log.add(f"The frontier {quote(swept.text)} has one point: no bound that can hold would bind.")


def _range(
    objective: Objective,
    region: Region,
    swept: Constraint,
    best: Array,
    count: int,
    solve_options: SolveOptions,
    log: WarningLog,
) -> tuple[list[float], Array] | None:
    """Return `binding_range`. If that fails, return the range with no other constraint, or else None, and warn."""
    with suppress(EmptyRegion, SolverError):
        bounds, tightest = binding_range(objective, region, swept, best, count, solve_options)
        if len(bounds) == 1:
            warn_of_one_point(swept, log)
        return bounds, tightest
    failure = f"The solver could not find the range of the frontier {quote(swept.text)}"
    try:
        span = binding_range(objective, Region(region.size), swept, best, count, solve_options)
    except (EmptyRegion, InfeasibleError, SolverError):
        log.add(f"{failure}, so the frontier is left out. Give its bounds in `at`.")
        return None
    log.add(f"{failure} under the other constraints, so some of its bounds may not hold. Give your own in `at`.")
    return span


def _scored(
    problem: SimplexProblem, region: Region, found: FrontierSolution, solve_options: SolveOptions
) -> ScoredWeights:
    if found.solution is None:
        return ScoredWeights(solve=SolveStatus("failed" if found.failed else "infeasible"))
    try:
        return problem.scored(resolve_regret(problem.objective, region, solve_options), found.solution)
    except (EmptyRegion, SolverError):
        return ScoredWeights(solve=SolveStatus("failed"))


def frontier_slopes(problem: SimplexProblem, designs: Sequence[Array | None]) -> Array:
    """Return the SLOPE of each frontier point's weights in a resample, or NaN where they have none.

    By the envelope theorem, choosing the weights again would change the SLOPE only to second order.
    """
    slopes = np.full(len(designs), np.nan)
    for i, w in enumerate(designs):
        if w is not None:
            with suppress(InputError):
                slopes[i] = problem.slope(w)
    return slopes


def frontier_with_intervals(
    points: list[FrontierPoint], designs: Sequence[Array | None], resampled: DesignDraws, log: WarningLog
) -> list[FrontierPoint]:
    moments = resampled.draws.moments.get("frontier")
    if moments is None:
        return points
    found, short = [], 0
    for point, w, sd, used in zip(points, designs, moments.sd, moments.count.astype(int).tolist(), strict=True):
        bars = ErrorBars(np.nan, None)
        if w is not None:
            bars = resampled.slope_bars(point.design.slope, np.array([sd]), resampled.design.footprint(w), used)
            short += used < resampled.draws.used
        found.append(replace(point, error_bars=bars, draws_used=used))
    if short:
        text = f"At {short} of the frontier's bounds in [{resampled.design.name}], some draws gave no SLOPE."
        log.add(text, *FAILED_DRAWS)
    return found
