"""One entry point that sends each objective and region to the method that suits them."""

import math
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InfeasibleError, SolverError
from slopeopt.optimize.objectives import (
    EmptyRegion,
    Linear,
    MaxOfPieces,
    Objective,
    Piece,
    Quadratic,
    RatioObjective,
    Regret,
    Solution,
    SolveOptions,
)
from slopeopt.optimize.region import Region, WholeOptions, WholePeople
from slopeopt.optimize.solvers.branch_and_bound import branch_and_bound, polish
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.cross_check import best_allowed, cross_check
from slopeopt.optimize.solvers.integer_counts import needs_relaxation, solve_integer_counts
from slopeopt.optimize.solvers.local_search import search_locally
from slopeopt.optimize.solvers.neighbours import improve
from slopeopt.optimize.solvers.nonconvex_region import solve_in_nonconvex_region
from slopeopt.optimize.solvers.subsets import best_subset, can_enumerate
from slopeopt.optimize.solvers.supports import best_support
from slopeopt.optimize.tolerances import MOST_DENSE_OPTIONS

_DINKELBACH_DECREASE = 3e-5  # Relative to the incumbent: how far below it each subproblem's level lies.
_MOST_DINKELBACH_STEPS = 60
_ROUNDING_GAP = 1e-3  # Relative gap when seeking the discrete design nearest to the relaxation's.


def solve(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """The best design found, checked against the region. Raises EmptyRegion if there is none."""
    if isinstance(objective, MaxOfPieces) and objective.convex and region.continuous and region.convex:
        solution = solve_convex(objective, region, solve_options.start)
    elif isinstance(objective, Regret):
        shifted, proved = _regret_objective(objective, region, solve_options)
        found = solve(shifted, region, solve_options)
        return replace(found, bound=found.bound if proved else -math.inf)
    else:
        solution = _search(objective, region, solve_options)
    if objective.is_undefined(solution.value):
        raise InfeasibleError(
            "The estimand is undefined at every design found that meets the constraints. Loosen them."
        )
    if not region.allows(solution.weights) or math.isnan(solution.value):
        raise SolverError("The solver's design failed the final check. Loosen a tight constraint a little.")
    return solution


def resolve_regret(objective: Objective, region: Region, solve_options: SolveOptions) -> Objective:
    """The objective as a plain function of the weights: a `Regret` is measured from its optima in the region."""
    return _regret_objective(objective, region, solve_options)[0] if isinstance(objective, Regret) else objective


def _search(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """Run the method that suits the problem. An allowed warm start replaces a worse answer, or a failure."""
    in_hand = [] if solve_options.start is None else [solve_options.start]
    try:
        return cross_check(objective, region, _dispatch(objective, region, solve_options), in_hand)
    except (EmptyRegion, SolverError):
        if (stand_in := best_allowed(objective, region, in_hand)) is None:
            raise
        return stand_in


def _dispatch(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    if isinstance(region.lattice, WholeOptions) and can_enumerate(objective, region.lattice):
        subset = best_subset(objective, region, region.lattice, solve_options)
        if subset is not None:
            return subset
    if not region.convex:
        return solve_in_nonconvex_region(objective, region, solve_options, solve)
    if isinstance(objective, RatioObjective):
        return _dinkelbach(objective, region, solve_options)
    if not region.continuous:
        return _solve_discrete(objective, region, solve_options)
    proving = objective.has_scip_form and solve_options.prove and not solve_options.nearby
    found = search_locally(objective, region, solve_options.part(0.5) if proving else solve_options)
    if proving and objective.gap(found) != 0:
        return branch_and_bound(objective, region, solve_options, found)
    return found


def _regret_objective(regret: Regret, region: Region, solve_options: SolveOptions) -> tuple[Objective, bool]:
    """Regret against each part's own optimum, and whether those optima are all proved."""
    own = [solve(part, region, solve_options.part(1 / (len(regret.parts) + 1))) for part in regret.parts]
    proved = all(part.is_proved(found) for part, found in zip(regret.parts, own, strict=True))
    return regret.against([found.value for found in own], proved), proved


def _dinkelbach(ratio: RatioObjective, region: Region, solve_options: SolveOptions) -> Solution:
    """Minimise a ratio by Dinkelbach's method. A subproblem with nothing below its level proves that lower bound."""
    if region.continuous and not ratio.convex_subproblems:
        best = search_locally(ratio, region, solve_options.part(0.5))
        if solve_options.nearby or not solve_options.prove:
            return best
    else:
        w = solve(ratio.initial_objective(), region, solve_options.part(0.3)).weights
        ratio.check_initial_design(w)
        best = Solution(w, ratio.value(w))
    for _ in range(_MOST_DINKELBACH_STEPS):
        if ratio.gap(best) == 0:
            break
        level = best.value - _DINKELBACH_DECREASE * abs(best.value)
        subproblem = ratio.parametric_objective(level, best.weights)
        if subproblem.convex and region.continuous:
            found = solve_convex(subproblem, region)
        else:
            known = Solution(best.weights, subproblem.value(best.weights))
            found = branch_and_bound(subproblem, region, solve_options, known, gap=_DINKELBACH_DECREASE / 4)
        value = ratio.value(found.weights)
        stalled = not value < best.value
        if not stalled:
            best = Solution(found.weights, value)
        if found.bound >= 1:
            return best.bounded_below(level)
        if stalled or not solve_options.remaining:
            break
    return best


def _solve_discrete(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """Minimise on a discrete region: round the relaxation's optimum, improve it by local moves, then seek a proof."""
    if isinstance(objective, MaxOfPieces) and objective.convex:
        if needs_relaxation(objective, region):
            return solve_integer_counts(objective, region, solve_options, solve)
        if region.lattice is None and (enumerated := best_support(objective, region)) is not None:
            return enumerated
    if isinstance(objective, Linear) or (isinstance(objective, MaxOfPieces) and region.lattice is not None):
        return branch_and_bound(objective, region, solve_options, None)
    quick = replace(solve_options.part(0.5) if objective.has_scip_form else solve_options, prove=False, nearby=False)
    relaxed = solve(objective, region.relaxed(), replace(quick, prove=not objective.has_scip_form)).weights
    w = _round_to_region(relaxed, region, quick.part(0.3))
    best = polish(objective, region, w, w > 0, quick) or Solution(w, objective.value(w))
    if not isinstance(objective, MaxOfPieces) or (isinstance(objective, Quadratic) and not region.nonlinear_rows):
        best = improve(objective, region, best, quick, solve)
    return branch_and_bound(objective, region, solve_options, best) if objective.has_scip_form else best


def _round_to_region(w: Array, region: Region, solve_options: SolveOptions) -> Array:
    """A design v near w in a discrete region: the least |v - w| for whole people in few options, else the most w'v."""
    if region.lattice is None and region.allows(w):
        return w
    distance: MaxOfPieces = Linear(1 - w)
    if isinstance(region.lattice, WholePeople) and region.size <= MOST_DENSE_OPTIONS:
        distance = MaxOfPieces([Piece(np.eye(region.size) - w[:, None], constant=1.0)])
    if needs_relaxation(distance, region):
        return solve_integer_counts(distance, region, solve_options, solve).weights
    return branch_and_bound(distance, region, solve_options, None, gap=_ROUNDING_GAP).weights
