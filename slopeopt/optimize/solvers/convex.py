"""Convex problems on a continuous region: the fast paths in turn, then the general one."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import EmptyRegion, Linear, MaxOfPieces, Quadratic, Solution
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.active_set import solve_active_set
from slopeopt.optimize.solvers.conic import solve_conic
from slopeopt.optimize.solvers.highs import solve_by_highs
from slopeopt.optimize.solvers.kl_dual import solve_kl_dual
from slopeopt.optimize.solvers.lifting import MOST_LIFTED, lift
from slopeopt.optimize.tolerances import BOUND_ROUNDING, ZERO_WEIGHT

_VANISHING_WEIGHT = 1e-9  # Absolute. An exponential tilt's weight this small may stand for an exact 0.
_FILL_ROUNDING = 1e-14  # Absolute: what rounding leaves in a weight when the cheapest options are filled first.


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
    w = kl_solution = None
    if isinstance(objective, Linear):
        kl_solution = solve_kl_dual(objective.costs, region)
        # Vanishing weights may mean that the budget only just admits a vertex, which has exact zeros.
        if kl_solution is not None and (
            region.size > MOST_LIFTED or kl_solution.weights[upper > 0].min() > _VANISHING_WEIGHT
        ):
            return kl_solution
        w = solve_linear(objective.costs, region)
    elif isinstance(objective, Quadratic):
        w = solve_active_set(objective.matrix, region, start)
        if w is None and region.compiled.rows:
            solve_linear(np.zeros(region.size), region)  # The quickest way to learn that the region is empty.
    # solve_linear and solve_active_set can omit nonlinear rows. An answer that meets them anyway is optimal.
    if w is not None and (not region.constraints or region.allows(w := region.snap_to_bounds(w, 0.0))):
        return _exact(objective, w)
    return kl_solution or solve_conic(objective, region)


def solve_linear(costs: Array, region: Region) -> Array | None:
    """The minimiser of c'w under all but the region's smooth nonlinear rows, if HiGHS finds one."""
    lifted, size = lift(region), region.size
    if not len(lifted.matrix):
        lower, upper = lifted.bounds.T
        order = np.argsort(costs, kind="stable")
        room = (upper - lower)[order]
        w = lower.copy()
        w[order] += np.clip(1 - lower.sum() - (np.cumsum(room) - room), 0.0, room)
        return np.where(w > _FILL_ROUNDING, w, 0.0)
    shifted_costs = np.append(costs - costs.min(), np.zeros(len(lifted.units) - size))
    x = solve_by_highs(shifted_costs / (np.median(shifted_costs[:size]) or shifted_costs.max() or 1.0), lifted, size)
    return None if x is None else np.where(x[:size] > ZERO_WEIGHT * region.resolution, x[:size], 0.0)


def _exact(objective: MaxOfPieces, w: Array) -> Solution:
    value = objective.value(w)
    return Solution(w, value, value)
