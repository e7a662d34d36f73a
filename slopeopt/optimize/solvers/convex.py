"""Convex problems on a continuous region: the fast paths in turn, then the general one."""

from contextlib import suppress

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import EmptyRegion, Linear, MaxOfPieces, Quadratic, Solution, best_of
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.active_set import solve_active_set
from slopeopt.optimize.solvers.conic import solve_conic
from slopeopt.optimize.solvers.kl_dual import solve_kl_dual
from slopeopt.optimize.solvers.lifting import MOST_LIFTED
from slopeopt.optimize.solvers.linear import minimise_linear
from slopeopt.optimize.tolerances import BOUND_ROUNDING

_VANISHING_WEIGHT = 1e-9  # Absolute. An exponential tilt's weight this small may stand for an exact 0.


def solve_convex(objective: MaxOfPieces, region: Region, start: Array | None = None) -> Solution:
    """Minimise a convex objective. Raises EmptyRegion if the region is empty."""
    if region.bounds_are_infeasible:
        raise EmptyRegion
    lower, upper = region.compiled.lower, region.compiled.upper
    if region.constraints and (lower.sum() > 1 - BOUND_ROUNDING or upper.sum() < 1 + BOUND_ROUNDING):
        only = region.snap_to_bounds(lower if lower.sum() > 1 - BOUND_ROUNDING else upper, 0.0)
        if not region.allows(only):
            raise EmptyRegion
        return _exact(objective, only)
    if isinstance(objective, Linear):
        return _solve_linear_objective(objective, region)
    if isinstance(objective, Quadratic):
        w = solve_active_set(objective.matrix, region, start)
        if w is None and region.compiled.rows:
            solve_linear(np.zeros(region.size), region)  # The quickest way to learn that the region is empty.
        if w is not None and (w := _if_allowed(w, region)) is not None:
            return _exact(objective, w)
    return solve_conic(objective, region)


def _solve_linear_objective(objective: Linear, region: Region) -> Solution:
    tilt = solve_kl_dual(objective.costs, region)
    # Vanishing weights may mean that the budget only just admits a vertex, which has exact zeros.
    if tilt is not None and (
        region.size > MOST_LIFTED or tilt.weights[region.compiled.upper > 0].min() > _VANISHING_WEIGHT
    ):
        return tilt
    vertex = minimise_linear(objective.costs, region)
    if vertex is None or (w := _if_allowed(vertex.weights, region)) is None:
        return tilt or solve_conic(objective, region)
    if vertex.bound == vertex.value:
        return _exact(objective, w)
    found = [Solution(w, objective.value(w)).bounded_below(vertex.bound)]
    if not objective.is_proved(found[0]):
        with suppress(EmptyRegion, SolverError):
            found.append(tilt or solve_conic(objective, region))
    return best_of(*found).bounded_below(max(each.bound for each in found))


def _if_allowed(w: Array, region: Region) -> Array | None:
    """A fast path's answer, if the region allows it. Such a path can omit nonlinear rows, which this checks."""
    return w if not region.constraints or region.allows(w := region.snap_to_bounds(w, 0.0)) else None


def solve_linear(costs: Array, region: Region) -> Array | None:
    """The minimiser of c'w under all but the region's smooth nonlinear rows, if one is found and confirmed."""
    found = minimise_linear(costs, region)
    return found.weights if found is not None and found.bound == found.value else None


def _exact(objective: MaxOfPieces, w: Array) -> Solution:
    value = objective.value(w)
    return Solution(w, value, value)
