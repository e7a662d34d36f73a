"""One entry point that sends each objective and region to the method that suits them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InfeasibleError, SolverError
from slopeopt.optimize.objectives import (
    OPTIMALITY_GAP,
    BlackBoxObjective,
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
from slopeopt.optimize.solvers import scip
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.integer_counts import solve_integer_counts
from slopeopt.optimize.solvers.local_search import descend, search_locally
from slopeopt.optimize.solvers.neighbours import improve
from slopeopt.optimize.solvers.nonconvex_region import solve_in_nonconvex_region
from slopeopt.optimize.solvers.subsets import best_subset, can_enumerate
from slopeopt.optimize.tolerances import LEAST_UNIT_FACTOR, POLISH_SECONDS, SCIP_GAP, TIGHT_SCIP_GAP

_FEW_COUNTS = 400  # People times options, up to which SCIP needs no help.
_MOST_DENSE_OPTIONS = 300  # For the steps on whole people whose work grows with the square of the options.
_FEW_OPTIONS = 12  # Up to this, a linear problem is cheap to solve to the tight gap.

_DINKELBACH_DECREASE = 3e-5  # Relative to the incumbent: how far below it each subproblem's level lies.
_MOST_DINKELBACH_STEPS = 60
_ROUNDING_GAP = 1e-3  # Relative gap when seeking the discrete design nearest to the relaxation's.
_ROW_MARGINS = (0.0, 2e-6)  # Relative to value_range. Rows are tightened if SCIP's design fails the check.
_RESCALE_BELOW = 0.05  # Relative to the unit. A smaller optimum becomes the unit of another solve.
_BOUND_TOLERANCE = 1e-5  # Relative to the unit: how far SCIP's bound may lie above a feasible value.


def solve(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """The best design found, checked against the region. Raises EmptyRegion if there is none."""
    solution = _dispatch(objective, region, solve_options)
    start = solve_options.start
    gap_is_open = solution.bound < solution.value - OPTIMALITY_GAP * abs(solution.value)
    unproved = gap_is_open and not isinstance(objective, Regret)
    if unproved and start is not None and region.allows(start) and objective.value(start) < solution.value:
        solution = replace(solution, weights=start, value=objective.value(start))
    if isinstance(objective, BlackBoxObjective) and solution.value >= objective.penalty:
        raise InfeasibleError(
            "The estimand is undefined at every design found that meets the constraints. Loosen them."
        )
    if not region.allows(solution.weights) or math.isnan(solution.value):
        raise SolverError("The solver's design failed the final check. Loosen a tight constraint a little.")
    return solution


def resolve_regret(objective: Objective, region: Region, solve_options: SolveOptions) -> Objective:
    """The objective as a plain function of the weights. Regret needs the region for that."""
    return _regret_objective(objective, region, solve_options)[0] if isinstance(objective, Regret) else objective


def _dispatch(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    if isinstance(objective, MaxOfPieces) and objective.convex and region.continuous and region.convex:
        return solve_convex(objective, region, solve_options.start)
    if isinstance(objective, Regret):
        shifted, unproved_optima = _regret_objective(objective, region, solve_options)
        found = solve(shifted, region, solve_options)
        return replace(found, bound=found.bound if unproved_optima == 0 else -math.inf)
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
        return _branch_and_bound(objective, region, solve_options, found)
    return found


def _regret_objective(regret: Regret, region: Region, solve_options: SolveOptions) -> tuple[Objective, int]:
    """Regret against each part's own optimum, and how many of those optima are unproved."""
    own = [solve(part, region, solve_options.part(1 / (len(regret.parts) + 1))) for part in regret.parts]
    gaps = [part.gap(found) for part, found in zip(regret.parts, own, strict=True)]
    return regret.against([found.value for found in own]), sum(gap is None or gap > OPTIMALITY_GAP for gap in gaps)


def _dinkelbach(ratio: RatioObjective, region: Region, solve_options: SolveOptions) -> Solution:
    """Minimise a ratio. A subproblem that finds nothing below its level proves that level a bound."""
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
            found = _branch_and_bound(subproblem, region, solve_options, known, gap=_DINKELBACH_DECREASE / 4)
        value = ratio.value(found.weights)
        stalled = not value < best.value
        if not stalled:
            best = Solution(found.weights, value)
        if found.bound >= 1:
            return replace(best, bound=min(level, best.value))
        if stalled or not solve_options.remaining:
            break
    return best


def _solve_discrete(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """A design from the continuous relaxation, improved by neighbours, then proved if it can be."""
    lattice = region.lattice
    if isinstance(objective, Linear) and isinstance(lattice, WholePeople) and region.nonlinear_rows:
        many = region.size <= _MOST_DENSE_OPTIONS and lattice.n * region.size > _FEW_COUNTS
        if lattice.each > 1 and many and not region.selects:
            branch_and_bound = partial(_branch_and_bound, objective)
            return solve_integer_counts(objective, region, lattice.n, solve_options, branch_and_bound)
    if isinstance(objective, Linear) or (isinstance(objective, MaxOfPieces) and region.lattice is not None):
        return _branch_and_bound(objective, region, solve_options, None)
    quick = replace(solve_options.part(0.5) if objective.has_scip_form else solve_options, prove=False, nearby=False)
    relaxed = solve(objective, region.relaxed(), replace(quick, prove=not objective.has_scip_form)).weights
    if isinstance(region.lattice, WholePeople) and region.size <= _MOST_DENSE_OPTIONS:
        closest: MaxOfPieces = MaxOfPieces([Piece(np.eye(region.size) - relaxed[:, None], constant=1.0)])
    else:
        closest = Linear(1 - relaxed)
    w = relaxed if region.lattice is None and region.allows(relaxed) else None
    if w is None:
        w = _branch_and_bound(closest, region, quick.part(0.3), None, gap=_ROUNDING_GAP).weights
    best = _polish(objective, region, w, w > 0, quick) or Solution(w, objective.value(w))

    def reweigh(chosen: Array) -> Solution:
        return solve(objective, region.with_support(chosen), replace(quick, start=chosen / chosen.sum(), nearby=True))

    if not isinstance(objective, MaxOfPieces) or (isinstance(objective, Quadratic) and not region.nonlinear_rows):
        best = improve(objective, region, best, quick, reweigh)
    return _branch_and_bound(objective, region, solve_options, best) if objective.has_scip_form else best


def _branch_and_bound(
    objective: Objective, region: Region, solve_options: SolveOptions, known: Solution | None, gap: float = SCIP_GAP
) -> Solution:
    """Solve with SCIP, seeking only designs that beat the known one."""
    if known is not None and not solve_options.remaining:
        return known
    typical = known.value if known else objective.value(np.full(region.size, 1 / region.size))
    unit = max(abs(typical), LEAST_UNIT_FACTOR * objective.negligible) or 1.0
    if isinstance(objective, Linear) and gap == SCIP_GAP and region.size <= _FEW_OPTIONS:
        gap = TIGHT_SCIP_GAP
    bound = None
    for margin in _ROW_MARGINS:
        model = scip.new_model(gap)
        program = scip.state_region(model, region, margin)
        model.setObjective(objective.to_scip(program, region, unit))
        cutoff = None if known is None else known.value / unit - gap * abs(known.value / unit) / 2
        if known is not None and region.selects and isinstance(objective, Quadratic):
            scip.prove_only(model)
        outcome = scip.run(model, solve_options, cutoff)
        bound = unit * outcome.bound if bound is None else bound
        found = _polish(objective, region, *scip.read_design(program, region), solve_options) if outcome.found else None
        if found is not None or not outcome.found:
            break
    best = min((s for s in (known, found) if s is not None), key=lambda s: s.value, default=None)
    if best is None or bound is None:
        raise SolverError("SCIP's design failed the check of the constraints. Loosen a tight one a little.")
    if known is None and objective.negligible < abs(best.value) < _RESCALE_BELOW * unit:
        return _branch_and_bound(objective, region, solve_options, replace(best, bound=-math.inf), gap)
    # A bound above a checked design shows numerical trouble, and proves nothing.
    sound = bound <= best.value + _BOUND_TOLERANCE * unit
    return replace(best, bound=min(bound, best.value) if sound else -math.inf)


def _polish(
    objective: Objective, region: Region, w: Array, chosen: Array, solve_options: SolveOptions
) -> Solution | None:
    """SCIP's design made exact, by solving the continuous problem on its support."""
    if region.lattice is not None:
        return Solution(w, objective.value(w)) if region.allows(w) else None
    inner = region.with_support(chosen) if region.selects else region
    try:
        if isinstance(objective, MaxOfPieces) and objective.convex:
            found = solve_convex(objective, inner)
        else:
            seconds = max(solve_options.remaining, POLISH_SECONDS)
            found = descend(objective, inner, w, SolveOptions.lasting(seconds))
    except (EmptyRegion, SolverError):
        return Solution(w, objective.value(w)) if region.allows(w) else None
    return Solution(found.weights, found.value)
