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
from slopeopt.optimize.solvers.subsets import best_subset, can_enumerate

_FEW_COUNTS = 400  # People times options, up to which SCIP needs no help.
_STRIDE = 3e-5  # How far below the incumbent each step of a ratio looks, as a share of it.


def solve(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """The best design found, checked against the region. Raises NoDesign if there is none."""
    solution = _dispatch(objective, region, solve_options)
    start = solve_options.start
    unproved = solution.bound < solution.value - OPTIMALITY_GAP * abs(solution.value) and not isinstance(
        objective, Regret
    )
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
    return _against(objective, region, solve_options)[0] if isinstance(objective, Regret) else objective


def _dispatch(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    if isinstance(objective, MaxOfPieces) and objective.convex and region.continuous:
        return solve_convex(objective, region, solve_options.start)
    if isinstance(objective, Regret):
        shifted, doubt = _against(objective, region, solve_options)
        found = solve(shifted, region, solve_options)
        return replace(found, bound=found.bound if doubt == 0 else -math.inf)
    if isinstance(region.lattice, WholeOptions) and can_enumerate(objective, region.lattice):
        subset = best_subset(objective, region, region.lattice, solve_options)
        if subset is not None:
            return subset
    if isinstance(objective, RatioObjective):
        return _by_steps(objective, region, solve_options)
    if not region.continuous:
        return _discrete(objective, region, solve_options)
    proving = objective.has_scip_form and solve_options.prove and not solve_options.nearby
    found = search_locally(objective, region, solve_options.part(0.5) if proving else solve_options)
    if proving and objective.gap(found) != 0:
        return _branch(objective, region, solve_options, found)
    return found


def _against(regret: Regret, region: Region, solve_options: SolveOptions) -> tuple[Objective, int]:
    """Regret against each part's own optimum, and how many of those optima are unproved."""
    own = [solve(part, region, solve_options.part(1 / (len(regret.parts) + 1))) for part in regret.parts]
    gaps = [part.gap(found) for part, found in zip(regret.parts, own, strict=True)]
    return regret.against([found.value for found in own]), sum(gap is None or gap > OPTIMALITY_GAP for gap in gaps)


def _by_steps(ratio: RatioObjective, region: Region, solve_options: SolveOptions) -> Solution:
    """Dinkelbach's method. A step that finds nothing below its level proves that level a bound."""
    if region.continuous and not ratio.convex_steps:
        best = search_locally(ratio, region, solve_options.part(0.5))
        if solve_options.nearby or not solve_options.prove:
            return best
    else:
        w = solve(ratio.opening(), region, solve_options.part(0.3)).weights
        ratio.admit(w)
        best = Solution(w, ratio.value(w))
    for _ in range(60):
        if ratio.gap(best) == 0:
            break
        level = best.value - _STRIDE * abs(best.value)
        step = ratio.below(level, best.weights)
        if step.convex and region.continuous:
            found = solve_convex(step, region)
        else:
            known = Solution(best.weights, step.value(best.weights))
            found = _branch(step, region, solve_options, known, gap=_STRIDE / 4)
        value = ratio.value(found.weights)
        stalled = not value < best.value
        if not stalled:
            best = Solution(found.weights, value)
        if found.bound >= 1:
            return replace(best, bound=min(level, best.value))
        if stalled or not solve_options.remaining:
            break
    return best


def _discrete(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """A design from the continuous relaxation, improved by neighbours, then proved if it can be."""
    lattice = region.lattice
    if isinstance(objective, Linear) and isinstance(lattice, WholePeople) and region.curved and lattice.each > 1:
        many = region.size <= 300 and lattice.n * region.size > _FEW_COUNTS
        if many and not region.selects:
            return solve_integer_counts(objective, region, lattice.n, solve_options, partial(_branch, objective))
    if isinstance(objective, Linear) or (isinstance(objective, MaxOfPieces) and region.lattice is not None):
        return _branch(objective, region, solve_options, None)
    quick = replace(solve_options.part(0.5) if objective.has_scip_form else solve_options, prove=False, nearby=False)
    relaxed = solve(objective, region.relaxed(), replace(quick, prove=not objective.has_scip_form)).weights
    if isinstance(region.lattice, WholePeople) and region.size <= 300:
        closest: MaxOfPieces = MaxOfPieces([Piece(np.eye(region.size) - relaxed[:, None], constant=1.0)])
    else:
        closest = Linear(1 - relaxed)
    w = relaxed if region.lattice is None and region.allows(relaxed) else None
    if w is None:
        w = _branch(closest, region, quick.part(0.3), None, gap=1e-3).weights
    best = _polish(objective, region, w, w > 0, quick) or Solution(w, objective.value(w))

    def reweigh(chosen: Array) -> Solution:
        return solve(objective, region.with_support(chosen), replace(quick, start=chosen / chosen.sum(), nearby=True))

    if not isinstance(objective, MaxOfPieces) or (isinstance(objective, Quadratic) and not region.curved):
        best = improve(objective, region, best, quick, reweigh)
    return _branch(objective, region, solve_options, best) if objective.has_scip_form else best


def _branch(
    objective: Objective, region: Region, solve_options: SolveOptions, known: Solution | None, gap: float = scip.GAP
) -> Solution:
    """Branch and bound, seeking only designs that beat the known one."""
    if known is not None and not solve_options.remaining:
        return known
    typical = known.value if known else objective.value(np.full(region.size, 1 / region.size))
    unit = max(abs(typical), 1e3 * objective.negligible) or 1.0
    if isinstance(objective, Linear) and gap == scip.GAP and region.size <= 12:
        gap = 1e-7  # A small linear problem is cheap to settle, even between near-ties.
    bound = None
    for margin in (0.0, 2e-6):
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
    if known is None and objective.negligible < abs(best.value) < 0.05 * unit:
        return _branch(objective, region, solve_options, replace(best, bound=-math.inf), gap)
    # A bound above a checked design shows numerical trouble, and proves nothing.
    sound = bound <= best.value + 1e-5 * unit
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
            found = descend(objective, inner, w, SolveOptions.lasting(max(solve_options.remaining, 2.0)))
    except (EmptyRegion, SolverError):
        return Solution(w, objective.value(w)) if region.allows(w) else None
    return Solution(found.weights, found.value)
