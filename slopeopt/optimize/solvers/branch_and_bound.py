"""Branch and bound by SCIP, whose design and bound are checked before they are believed."""

import math
from contextlib import suppress

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import EmptyRegion, Linear, MaxOfPieces, Objective, Quadratic, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers import scip
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.local_search import descend
from slopeopt.optimize.solvers.rejections import Rejections
from slopeopt.optimize.tolerances import BOUND_EXCESS, LEAST_UNIT_FACTOR, POLISH_SECONDS, SCIP_GAP, TIGHT_SCIP_GAP

_FEW_OPTIONS = 12  # Up to this, a linear problem is cheap to solve to the tight gap.
_RESCALE_BELOW = 0.05  # Relative to the objective's unit. A smaller optimum becomes the unit of another solve.
_LARGEST_COST = 1e5  # Relative to the objective's unit.
_UNRESOLVED = 1e-4  # Relative to the unit. At a design this good SCIP stops, to start again in a smaller unit.


def branch_and_bound(
    objective: Objective, region: Region, solve_options: SolveOptions, known: Solution | None, gap: float = SCIP_GAP
) -> Solution:
    """Solve with SCIP, seeking only designs that beat the known one."""
    if known is not None and not solve_options.remaining:
        return known
    typical = known.value if known else objective.value(np.full(region.size, 1 / region.size))
    unit = max(abs(typical), LEAST_UNIT_FACTOR * objective.negligible) or 1.0
    if isinstance(objective, Linear) and gap == SCIP_GAP and region.size <= _FEW_OPTIONS:
        gap = TIGHT_SCIP_GAP
    found, bound = _checked_design(objective, region, solve_options, known, unit, gap)
    best = min((s for s in (known, found) if s is not None), key=lambda s: s.value, default=None)
    if best is None:
        raise SolverError("SCIP's design failed the check of the constraints. Loosen a tight one a little.")
    if objective.negligible < abs(best.value) < _RESCALE_BELOW * unit and best is not known:
        return branch_and_bound(objective, region, solve_options, best.bounded_below(-math.inf), gap)
    # A bound above a checked design shows numerical trouble, and proves nothing.
    sound = bound <= best.value + BOUND_EXCESS * unit and scip.can_prove(region)
    return best.bounded_below(bound if sound else -math.inf)


def _checked_design(
    objective: Objective, region: Region, solve_options: SolveOptions, known: Solution | None, unit: float, gap: float
) -> tuple[Solution | None, float]:
    """SCIP's first design that the region allows, if any, and SCIP's lower bound on the objective."""
    rejections, bound = Rejections(region), -math.inf
    scale = scip.objective_scale(region)
    cutoff = None if known is None else scale * (known.value - gap * abs(known.value) / 2) / unit
    while True:
        model = scip.new_model(gap)
        program = scip.state_region(model, region)
        rejections.state(program)
        model.setObjective(scale * _with_capped_costs(objective, unit).to_scip(program, region, unit))
        if objective.floor() > objective.negligible:
            model.setParam("limits/primal", scale * _UNRESOLVED)
        if known is not None and region.selects and isinstance(objective, Quadratic):
            scip.prove_only(model)
        try:
            outcome = scip.run(model, solve_options, cutoff)
        except EmptyRegion:
            if rejections.exact:
                raise
            return None, bound
        bound = max(bound, unit * outcome.bound / scale) if rejections.exact else bound
        if not outcome.found:
            return None, bound
        w, chosen = scip.read_design(program, region)
        found = polish(objective, region, w, chosen, solve_options)
        if found is not None or not rejections.add(w, chosen):
            return found, bound


def _with_capped_costs(objective: Objective, unit: float) -> Objective:
    """A linear objective with no cost so large that it magnifies SCIP's errors. It is never higher, so bounds hold."""
    if not isinstance(objective, Linear) or objective.least < 0:
        return objective
    return Linear(np.minimum(objective.costs, _LARGEST_COST * unit))


def polish(
    objective: Objective, region: Region, w: Array, chosen: Array, solve_options: SolveOptions
) -> Solution | None:
    """A discrete design made exact by solving the continuous problem on its chosen options. None if not allowed."""
    if region.lattice is None:
        inner = region.with_support(chosen) if region.selects else region
        with suppress(EmptyRegion, SolverError):
            if isinstance(objective, MaxOfPieces) and objective.convex:
                return solve_convex(objective, inner).bounded_below(-math.inf)
            return descend(objective, inner, w, SolveOptions.lasting(max(solve_options.remaining, POLISH_SECONDS)))
    return Solution(w, objective.value(w)) if region.allows(w) else None
