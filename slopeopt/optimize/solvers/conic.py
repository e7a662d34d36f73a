"""The general path for convex problems: cvxpy with Clarabel."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import EmptyRegion, MaxOfPieces, Solution
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.compiled import HAS_POINT, ConicAnswer, Programme
from slopeopt.optimize.solvers.statement import least_objective, least_violation
from slopeopt.optimize.tolerances import LEAST_UNIT_FACTOR, UNDERFLOW_GUARD

_TOLERANCES = (1e-10, 1e-8)  # Clarabel's gap and feasibility tolerances, tried in turn, in the scaled problem.
_ZERO_THRESHOLDS = (1e-5, 1e-7, 1e-9, 1e-12)  # For rounding a weight to 0, relative to its scale.
_RESCALE_BELOW = 1e-2  # Relative to the objective's unit. A smaller optimum becomes the unit of another solve.
_WORSE_TOLERANCE = 1e-8  # Relative to the unit. A rescaled solve that is worse by more is discarded.
_MOST_RESCALINGS = 4  # Solves in all, the first included.
_ERROR_FACTOR = 10  # The error allowed for in Clarabel's optimum, relative to its tolerance.
_ROUNDING_FACTOR = 10  # How far rounding weights to 0 may raise the objective, relative to that error.


def solve_conic(objective: MaxOfPieces, region: Region) -> Solution:
    """Minimise a convex objective. The answer has a bound only if Clarabel met its tolerance."""
    vertex_sizes = np.max([piece.vertex_sizes() for piece in objective.pieces], axis=0)
    unit = float(np.median(vertex_sizes)) or float(vertex_sizes.max()) or 1.0
    least = max(LEAST_UNIT_FACTOR * objective.negligible, UNDERFLOW_GUARD)
    best = None
    for _ in range(_MOST_RESCALINGS):
        try:
            found = _solve_scaled(objective, region, unit, _weight_scale(objective, unit, vertex_sizes, best))
        except (SolverError, EmptyRegion) as error:
            if best is not None:
                break
            if isinstance(error, SolverError) and (w := _design_with_most_room(region)) is not None:
                return Solution(w, objective.value(w))
            raise
        if best is not None and found.value > best.value + _WORSE_TOLERANCE * unit:
            break
        best = found
        # Tolerances are absolute below 1, so solve again in the units of a small optimum.
        size = max(abs(found.value), least, *(abs(piece.constant) for piece in objective.pieces))
        if size > _RESCALE_BELOW * unit:
            break
        unit = size
    assert best is not None
    return best


def _design_with_most_room(region: Region) -> Array | None:
    """An allowed design in a region too thin for Clarabel, found by minimising the rows' largest violation.

    Raises EmptyRegion if that violation is over the tolerance. Returns None if neither is shown.
    """
    rows = region.compiled.rows
    found = next(_answers(least_violation(region, (), rows)), (None, 0.0))[0] if rows else None
    if found is None:
        return None
    if region.allows(weights := region.snap_to_bounds(found.weights)):
        return weights
    if found.status == "solved" and found.value > _ERROR_FACTOR * _TOLERANCES[-1]:
        raise EmptyRegion
    return None


def minimise_violation(region: Region) -> Array:
    """The design that violates the region's elastic constraint least, or meets it with the most slack."""
    elastic = region.elastic_rows  # First, since compiling these can narrow the region's bounds.
    programme = least_violation(region, region.compiled.rows, elastic)
    for units in (programme.units, np.minimum(programme.units, 1 / region.size)):
        for found, _ in _answers(replace(programme, units=units)):
            return region.snap_to_bounds(found.weights)
    raise SolverError("The solver could not find how far a constraint can go.")


def _weight_scale(objective: MaxOfPieces, unit: float, vertex_sizes: Array, known: Solution | None) -> Array:
    """The order of each weight near the optimum: unit / the option's own objective, or its root under a square."""
    share = unit / np.maximum(vertex_sizes, unit)
    if any(piece.root is not None for piece in objective.pieces):
        return np.minimum(1.0, 10 * np.sqrt(share))
    # The first unit is only a guess, and costs of both signs can cancel, so a known design has its say.
    return np.ones(len(share)) if known is None else np.clip(100 * share, known.weights, 1.0)


def _solve_scaled(objective: MaxOfPieces, region: Region, unit: float, weight_scale: Array) -> Solution:
    units = np.minimum(weight_scale / (region.size if region.size > 500 else 1), region.compiled.nonzero_units)
    programme = least_objective([piece.divided_by(unit) for piece in objective.pieces], region, units)
    unproved = None
    for found, tolerance in _answers(programme):
        optimum = unit * found.value
        noise = _ERROR_FACTOR * tolerance * max(unit, abs(optimum))
        # An interior-point method leaves small weights where the optimum has zeros. Round off as
        # many as can go without breaking a constraint or raising the objective.
        for zero in _ZERO_THRESHOLDS:
            weights = region.snap_to_bounds(found.weights, zero * weight_scale * min(1.0, 10 / region.size))
            if not region.allows(weights):
                continue
            value = objective.value(weights)
            if value <= optimum + _ROUNDING_FACTOR * noise and found.status == "solved":
                return Solution(weights, value, min(value, optimum - noise))
            if unproved is None or value < unproved.value:
                unproved = Solution(weights, value)
    if unproved is None:
        raise SolverError(
            "The solver could not reach a design that passes the checks. "
            "The constraints may leave almost no room: loosen one a little."
        )
    return unproved


def _answers(programme: Programme) -> Iterator[tuple[ConicAnswer, float]]:
    """Yield each answer of Clarabel's that has a point, with its tolerance. Raises EmptyRegion if infeasible."""
    for tolerance in _TOLERANCES:
        found = programme.solve(tolerance)
        if found.status == "infeasible" or (found.status == "nearly infeasible" and tolerance == _TOLERANCES[-1]):
            raise EmptyRegion
        if found.status in HAS_POINT:
            yield found, tolerance
