"""Whole people under curved limits: a plan near the continuous optimum, then a proof in a small box."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from slopeopt.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints import Limit
from slopeopt.optimize.convex import solve_convex
from slopeopt.optimize.objectives import Linear, NoDesign, Search, Solution
from slopeopt.optimize.quantities import Weighted
from slopeopt.optimize.region import Region

Branch = Callable[[Region, Search, Solution | None], Solution]


def solve_people(objective: Linear, region: Region, n: int, search: Search, branch: Branch) -> Solution:
    """Over a few counts for each option, every curve is a few exact chords, which SCIP settles quickly."""
    try:
        relaxed = solve_convex(objective, region.relaxed())
    except SolverError:
        return branch(region, search, None)
    for people in (2, 10):
        with suppress(NoDesign, SolverError):
            window = (relaxed.weights - people / n, relaxed.weights + people / n)
            near = branch(replace(region, box=window), search.part(0.5), None)
            break
    else:
        return branch(region, search, None)
    known = Solution(near.weights, near.value, relaxed.bound)
    if not search.remaining:
        return known
    best = branch(replace(region, box=_box(objective, region, near.value, n)), search, known)
    return replace(best, bound=max(best.bound, relaxed.bound))


def _box(objective: Linear, region: Region, ceiling: float, n: int) -> tuple[Array, Array]:
    """The range of each weight among all the continuous designs that are as good as ``ceiling``."""
    costs = Weighted(objective.costs)
    better = region.relaxed().plus(Limit("as good", ((1.0, costs),), "<=", ceiling + 1e-6 * costs.reach))
    ends = np.array([np.zeros(region.size), -np.ones(region.size)])
    for i, one in enumerate(np.eye(region.size)):
        for side, sign in enumerate((1.0, -1.0)):
            with suppress(NoDesign, SolverError):
                ends[side, i] = max(ends[side, i], solve_convex(Linear(sign * one), better).bound)
    return ends[0] - 0.1 / n, 0.1 / n - ends[1]
