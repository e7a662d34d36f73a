"""The general path for convex problems: cvxpy with Clarabel."""

import math
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.muting import ignoring_warning
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.quantities import Row
from slopeopt.optimize.objectives import EmptyRegion, MaxOfPieces, Piece, Solution
from slopeopt.optimize.region import Region
from slopeopt.optimize.tolerances import LEAST_UNIT_FACTOR, UNDERFLOW_GUARD

_TOLERANCES = (1e-10, 1e-8)  # Clarabel's gap and feasibility tolerances, tried in turn, in the scaled problem.
_ZERO_THRESHOLDS = (1e-5, 1e-7, 1e-9, 1e-12)  # For rounding a weight to 0, relative to its scale.
_RESCALE_BELOW = 1e-2  # Relative to the unit. A smaller optimum becomes the unit of another solve.
_WORSE_TOLERANCE = 1e-8  # Relative to the unit. A rescaled solve that is worse by more is discarded.
_MOST_RESCALINGS = 4  # Solves in all, the first included.
_ERROR_FACTOR = 10  # The error allowed for in Clarabel's optimum, relative to its tolerance.
_ROUNDING_FACTOR = 10  # How far rounding weights to 0 may raise the objective, relative to that error.
_CVXPY_ADVICE = r"Solution may be inaccurate|\s*The problem is either infeasible|.* contains too many subexpressions"


def solve_conic(objective: MaxOfPieces, region: Region) -> Solution:
    """Minimise a convex objective. The answer has a bound only if Clarabel met its tolerance."""
    vertex_sizes = np.max([piece.size() for piece in objective.pieces], axis=0)
    unit = float(np.median(vertex_sizes)) or float(vertex_sizes.max()) or 1.0
    least = max(LEAST_UNIT_FACTOR * objective.negligible, UNDERFLOW_GUARD)
    best = None
    for _ in range(_MOST_RESCALINGS):
        try:
            found = _solve_scaled(objective, region, unit, vertex_sizes)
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
    """Settles a region that is empty, or not, by too little for Clarabel: with a slack on each row it has an interior.

    Raises EmptyRegion if the least slack needed is over the tolerance.
    """
    import cvxpy as cp

    rows = region.compiled.rows
    w, slack = cp.multiply(region.compiled.units, cp.Variable(region.size)), cp.Variable()
    excesses = [_row_expression(row, w) - row.rhs for row in rows]
    elastic = [(cp.abs(excess) if row.equal else excess) <= slack for row, excess in zip(rows, excesses, strict=True)]
    problem = cp.Problem(cp.Minimize(slack), [*_bounds(region, w), *elastic])
    if not rows or not any(_run(problem, tolerance) for tolerance in _TOLERANCES):
        return None
    if region.allows(weights := region.snap_to_bounds(np.asarray(w.value))):
        return weights
    if problem.status == cp.OPTIMAL and problem.value > _ERROR_FACTOR * _TOLERANCES[-1]:
        raise EmptyRegion
    return None


def minimise_violation(region: Region) -> Array:
    """The design that violates the region's elastic constraint least, or meets it with the most slack."""
    import cvxpy as cp

    rows = region.elastic_rows
    w, slack = cp.multiply(region.compiled.units, cp.Variable(region.size)), cp.Variable()
    constraints = [*_constraints(region, w), *(_row_expression(row, w) <= row.rhs + slack for row in rows)]
    problem = cp.Problem(cp.Minimize(slack), constraints)
    for tolerance in _TOLERANCES:
        if _run(problem, tolerance):
            return region.snap_to_bounds(np.asarray(w.value))
    raise SolverError("The solver could not find how far a constraint can go. Give `at` for a frontier.")


def _solve_scaled(objective: MaxOfPieces, region: Region, unit: float, vertex_sizes: Array) -> Solution:
    import cvxpy as cp

    curved = any(piece.root is not None for piece in objective.pieces)
    # Near the optimum, an option whose own objective is large has a weight of order sqrt(unit / that size).
    weight_scale = np.minimum(1.0, 10 * np.sqrt(unit / np.maximum(vertex_sizes, unit))) if curved else 1.0
    units = np.minimum(weight_scale / (region.size if region.size > 500 else 1), region.compiled.units)
    w = cp.multiply(units, cp.Variable(region.size))
    levels = [_piece_expression(piece.divided_by(unit), w) for piece in objective.pieces]
    goal = levels[0] if len(levels) == 1 else cp.max(cp.hstack(levels))
    constraints = _constraints(region, w)
    problem = cp.Problem(cp.Minimize(goal), constraints)
    unproved = None
    for tolerance in _TOLERANCES:
        if not _run(problem, tolerance):
            continue
        optimum = unit * float(problem.value)
        noise = _ERROR_FACTOR * tolerance * max(unit, abs(optimum))
        # An interior-point method leaves small weights where the optimum has zeros. Round off as
        # many as can go without breaking a constraint or raising the objective.
        for zero in _ZERO_THRESHOLDS:
            weights = region.snap_to_bounds(w.value, zero * weight_scale * min(1.0, 10 / region.size))
            if not region.allows(weights):
                continue
            value = objective.value(weights)
            if value <= optimum + _ROUNDING_FACTOR * noise and problem.status == cp.OPTIMAL:
                return Solution(weights, value, min(value, optimum - noise))
            if unproved is None or value < unproved.value:
                unproved = Solution(weights, value, -math.inf)
    if unproved is None:
        raise SolverError(
            "The solver could not reach a design that passes the checks. "
            "The constraints may leave almost no room: loosen one a little."
        )
    return unproved


def solve_quietly(problem: Any) -> bool:
    """Whether Clarabel returns a point for a cvxpy problem, however exact."""
    try:
        return _run(problem, _TOLERANCES[-1])
    except EmptyRegion:
        return False


def _run(problem: Any, tolerance: float) -> bool:
    """Whether Clarabel returned a point. Raises EmptyRegion if it shows that there is none."""
    import cvxpy as cp

    with ignoring_warning(_CVXPY_ADVICE), np.errstate(all="ignore"):
        try:
            problem.solve(solver=cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance)
        except cp.SolverError:
            return False
    if problem.status == cp.INFEASIBLE:
        raise EmptyRegion
    if problem.status == cp.INFEASIBLE_INACCURATE and tolerance == _TOLERANCES[-1]:
        raise EmptyRegion
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def _piece_expression(piece: Piece, w: Any) -> Any:
    import cvxpy as cp

    level = piece.constant if piece.linear is None else piece.constant + piece.linear @ w
    if piece.root is None:
        return level
    return level + (cp.sum_squares if piece.power == 2 else cp.norm2)(piece.root @ w)


def _row_expression(row: Row, w: Any) -> Any:
    linear = (np.zeros(w.size) if row.w is None else row.w) @ w
    return linear + sum(factor * atom.to_cvxpy(w) for factor, atom in row.atoms)


def _constraints(region: Region, w: Any) -> list[Any]:
    levels = [(row, _row_expression(row, w)) for row in region.compiled.rows]
    return [*_bounds(region, w), *(level == row.rhs if row.equal else level <= row.rhs for row, level in levels)]


def _bounds(region: Region, w: Any) -> list[Any]:
    import cvxpy as cp

    compiled = region.compiled
    pinned = compiled.lower >= compiled.upper
    units = np.where(compiled.units > 0, compiled.units, 1.0)
    constraints = [cp.sum(w) == 1]
    for held, rule in (
        (pinned, lambda at: (w[at] - compiled.lower[at]) / units[at] == 0),
        (~pinned, lambda at: (w[at] - compiled.lower[at]) / units[at] >= 0),
        (~pinned & (compiled.upper < 1), lambda at: (w[at] - compiled.upper[at]) / units[at] <= 0),
    ):
        if held.any():
            constraints.append(rule(np.flatnonzero(held)))
    return constraints
