"""A region with a non-convex cap on se() or error(): relax the cap for a bound, and search locally under it."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objective_ceiling import ObjectiveCeiling
from slopeopt.optimize.objectives import EmptyRegion, Linear, Objective, Solution, Solve, SolveOptions, best_of
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.local_search import accept_or_fall_back
from slopeopt.optimize.solvers.neighbours import improve, reweigh
from slopeopt.optimize.solvers.slsqp import slsqp

_MOST_VERTEX_STARTS = 6
_BISECTIONS = 40
_PROVED_BEYOND = 1e-7  # Relative to a bound: how far above it the least value must provably lie.


def solve_in_nonconvex_region(
    objective: Objective, region: Region, solve_options: SolveOptions, solve: Solve
) -> Solution:
    """The best design found, proved optimal only if no non-convex cap binds. ``solve`` handles the relaxation."""
    outer = replace(region, constraints=tuple(constraint for constraint in region.constraints if constraint.convex))
    relaxed = solve(objective, outer, solve_options.part(0.5))
    if region.allows(relaxed.weights):
        return relaxed
    inner = _allowed_design(region, outer, replace(solve_options, nearby=False, start=None), solve)
    best = Solution(inner, objective.value(inner))
    if not region.continuous:
        if region.lattice is None:
            with suppress(EmptyRegion, SolverError):
                best = best_of(best, reweigh(objective, region, inner > 0, solve_options, solve))
        return improve(objective, region, best, solve_options, solve).bounded_below(relaxed.bound)
    starts = [inner, relaxed.weights] if solve_options.start is None else [solve_options.start, inner, relaxed.weights]
    if solve_options.prove and not solve_options.nearby:
        directions = islice(objective.directions(), _MOST_VERTEX_STARTS)
        starts += [solve(Linear(costs), outer, solve_options).weights for costs in directions]
    for start in starts[: 1 if solve_options.nearby else None]:
        found = slsqp(objective, region, _last_allowed(region, inner, start), solve_options)
        best = best_of(best, accept_or_fall_back(objective, region, found, _last_allowed(region, inner, found)))
        if not solve_options.remaining:
            break
    return best.bounded_below(relaxed.bound)


def _allowed_design(region: Region, outer: Region, solve_options: SolveOptions, solve: Solve) -> Array:
    """A design that meets every non-convex cap. Raises EmptyRegion only where that is proved impossible."""
    ceilings, lowest = [constraint for constraint in region.constraints if not constraint.convex], []
    for constraint in ceilings:
        factor, quantity = constraint.terms[0]
        assert isinstance(quantity, ObjectiveCeiling)
        goal = quantity.objective
        least = solve(goal, outer, replace(solve_options, prove=False))
        if region.allows(least.weights):
            return least.weights
        if goal.reported(max(least.bound, goal.floor())) > constraint.bound / factor * (1 + _PROVED_BEYOND):
            raise EmptyRegion
        lowest.append((goal, least.weights))
    for goal, w in lowest if region.continuous else ():
        if region.allows(found := region.snap_to_bounds(slsqp(goal, region, w, solve_options))):
            return found
    reached = ", ".join(
        f"{constraint.text} (the least found is {constraint.written_value(w):.6g})"
        for constraint, (_, w) in zip(ceilings, lowest, strict=True)
    )
    raise SolverError(
        f"A local search found no design that meets {reached}, though it is not proved that none does. "
        "Loosen the bound."
    )


def _last_allowed(region: Region, inner: Array, aim: Array) -> Array:
    """The allowed design nearest to ``aim`` that bisection finds on the segment from ``inner``."""
    if region.allows(aim):
        return aim
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if region.allows(inner + middle * (aim - inner)) else (low, middle)
    return inner + low * (aim - inner)
