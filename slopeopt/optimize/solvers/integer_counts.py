"""Integer counts under nonlinear constraints: a design near the relaxation's optimum, then a proof in a small box."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity
from slopeopt.optimize.objectives import EmptyRegion, Linear, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.convex import solve_convex

BranchAndBound = Callable[[Region, SolveOptions, Solution | None], Solution]

_WINDOWS = (2, 10)  # In people: how far from the relaxation's counts a first design is sought, in turn.
_CEILING_MARGIN = 1e-6  # Relative to the costs' value_range. Keeps the incumbent strictly feasible.
_BOX_MARGIN = 0.1  # In people. Keeps a solver's error from cutting off a whole count.


def solve_integer_counts(
    objective: Linear, region: Region, n: int, solve_options: SolveOptions, branch_and_bound: BranchAndBound
) -> Solution:
    """Over a few counts for each option, a separable constraint is exactly piecewise linear, and quick for SCIP."""
    try:
        relaxed = solve_convex(objective, region.relaxed())
    except SolverError:
        return branch_and_bound(region, solve_options, None)
    for people in _WINDOWS:
        with suppress(EmptyRegion, SolverError):
            window = (relaxed.weights - people / n, relaxed.weights + people / n)
            near = branch_and_bound(replace(region, box=window), solve_options.part(0.5), None)
            break
    else:
        return branch_and_bound(region, solve_options, None)
    known = Solution(near.weights, near.value, relaxed.bound)
    if not solve_options.remaining:
        return known
    box = _tighten_bounds(objective, region, near.value, n)
    best = branch_and_bound(replace(region, box=box), solve_options, known)
    return replace(best, bound=max(best.bound, relaxed.bound))


def _tighten_bounds(objective: Linear, region: Region, ceiling: float, n: int) -> tuple[Array, Array]:
    """The range of each weight among all the continuous designs that are as good as ``ceiling``."""
    costs = LinearQuantity(objective.costs)
    as_good = Constraint("as good", ((1.0, costs),), "<=", ceiling + _CEILING_MARGIN * costs.value_range)
    better = region.relaxed().with_constraints(as_good)
    ends = np.array([np.zeros(region.size), -np.ones(region.size)])
    for i, one in enumerate(np.eye(region.size)):
        for side, sign in enumerate((1.0, -1.0)):
            with suppress(EmptyRegion, SolverError):
                ends[side, i] = max(ends[side, i], solve_convex(Linear(sign * one), better).bound)
    return ends[0] - _BOX_MARGIN / n, _BOX_MARGIN / n - ends[1]
