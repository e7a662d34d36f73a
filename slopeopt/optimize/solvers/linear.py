"""Linear programmes, with HiGHS's answer checked by weak duality in the costs' own units.

HiGHS's tolerances are absolute, so among costs that are all far under their unit it takes any vertex for optimal.
"""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import Solution
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.highs import solve_by_highs
from slopeopt.optimize.solvers.lifting import Lifted, lift
from slopeopt.optimize.tolerances import ZERO_WEIGHT

_FILL_ROUNDING = 1e-14  # Absolute: what rounding leaves in a weight when the cheapest options are filled first.
_MOST_SOLVES = 3
_LARGEST_COST = 1e15  # In the unit of a solve. HiGHS takes 1e20 for infinite.

# A duality gap under the sum of these two is none.
_GAP_OF_LEAST_COST = 1e-9  # Relative to the least cost in size among the options that have weight.
_GAP_ROUNDING = 1e-14  # Relative to the sizes of the terms in the Lagrangian.


def minimise_linear(costs: Array, region: Region) -> Solution | None:
    """Minimise c'w under all but the region's smooth nonlinear rows. None if HiGHS fails.

    The bound equals the value where duality confirms the vertex. Until it does, the duality gap
    becomes the unit of the costs in another solve.
    """
    lifted, size = lift(region), region.size
    if not len(lifted.matrix):
        w = _fill_cheapest(costs, lifted.bounds)
        w = np.where(w > _FILL_ROUNDING, w, 0.0)
        return Solution(w, float(costs @ w), float(costs @ w))
    shifted = np.append(costs - costs.min(), np.zeros(len(lifted.units) - size))
    unit, best = float(np.median(shifted[:size]) or shifted.max() or 1.0), None
    for _ in range(_MOST_SOLVES):
        found = solve_by_highs(np.minimum(shifted / unit, _LARGEST_COST), lifted, size)
        if found is None:
            break
        x, multipliers = found[0], unit * found[1]
        w = np.where(x[:size] > ZERO_WEIGHT * region.resolution, x[:size], 0.0)
        value, gap = float(costs @ w), _duality_gap(shifted, lifted, size, x, multipliers)
        terms = np.abs(costs) @ w + np.abs(multipliers) @ np.abs(lifted.matrix) @ np.abs(x)
        if gap <= _GAP_OF_LEAST_COST * np.abs(costs[w > 0]).min() + _GAP_ROUNDING * terms:
            return Solution(w, value, value)
        if best is None or gap < best.value - best.bound:
            best = Solution(w, value, value - gap)
        unit = gap
    return best


def _fill_cheapest(costs: Array, bounds: Array) -> Array:
    """The minimiser of c'w over the weights that sum to 1 and lie within ``bounds``."""
    lower, upper = bounds.T
    order = np.argsort(costs, kind="stable")
    room = (upper - lower)[order]
    w = lower.copy()
    w[order] += np.clip(1 - lower.sum() - (np.cumsum(room) - room), 0.0, room)
    return w


def _duality_gap(costs: Array, lifted: Lifted, size: int, x: Array, multipliers: Array) -> float:
    """c'x less the least of the Lagrangian c'v + m'(Av - b), which for any multipliers m bounds every feasible v."""
    reduced = costs + multipliers @ lifted.matrix
    reach = lifted.auxiliary_reach
    auxiliaries = np.where(reduced[size:] > 0, np.maximum(lifted.bounds[size:, 0], -reach), reach)
    weights = _fill_cheapest(reduced[:size], lifted.bounds[:size])
    moves = x - np.append(np.where(weights > _FILL_ROUNDING * lifted.units[:size], weights, 0.0), auxiliaries)
    return float(reduced @ moves + multipliers @ (lifted.sides - lifted.matrix @ x))
