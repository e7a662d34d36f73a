"""The general path for convex problems: cvxpy with Clarabel."""

import math
import warnings
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.quantities import Row
from slopeopt.optimize.objectives import EmptyRegion, MaxOfPieces, Piece, Solution
from slopeopt.optimize.region import Region

_TOLERANCES = (1e-10, 1e-8)


def solve_conic(objective: MaxOfPieces, region: Region) -> Solution:
    """Minimise a convex envelope. The answer has a bound only if Clarabel met its tolerance."""
    corners = np.max([piece.size() for piece in objective.pieces], axis=0)
    unit = float(np.median(corners)) or float(corners.max()) or 1.0
    least = max(1e3 * objective.negligible, 1e-300)
    best = None
    for _ in range(4):
        try:
            found = _attempt(objective, region, unit, corners)
        except (SolverError, EmptyRegion):
            if best is None:
                raise
            break
        if best is not None and found.value > best.value + 1e-8 * unit:
            break
        best = found
        # Tolerances are absolute below 1, so solve again in the units of a small optimum.
        size = max(abs(found.value), least, *(abs(piece.constant) for piece in objective.pieces))
        if size > 1e-2 * unit:
            break
        unit = size
    assert best is not None
    return best


def stretch_conic(region: Region) -> Array:
    """The design that comes closest to the region's elastic limit, or passes it by the most."""
    import cvxpy as cp

    rows = region.stretched
    w, slack = cp.Variable(region.size), cp.Variable()
    constraints = [*_constraints(region, w), *(_level(row, w) <= row.rhs + slack for row in rows)]
    problem = cp.Problem(cp.Minimize(slack), constraints)
    for tolerance in _TOLERANCES:
        if _run(problem, tolerance):
            return region.snap_to_bounds(np.asarray(w.value))
    raise SolverError("The solver could not find how far a constraint can go. Give `at` for a frontier.")


def _attempt(objective: MaxOfPieces, region: Region, unit: float, corners: Array) -> Solution:
    import cvxpy as cp

    curved = any(piece.root is not None for piece in objective.pieces)
    reach = np.minimum(1.0, 10 * np.sqrt(unit / np.maximum(corners, unit))) if curved else 1.0
    w = cp.multiply(reach / (region.size if region.size > 500 else 1), cp.Variable(region.size))
    levels = [_piece(piece.over(unit), w) for piece in objective.pieces]
    goal = levels[0] if len(levels) == 1 else cp.max(cp.hstack(levels))
    constraints = _constraints(region, w)
    problem = cp.Problem(cp.Minimize(goal), constraints)
    rough = None
    for tolerance in _TOLERANCES:
        if not _run(problem, tolerance):
            continue
        optimum = unit * float(problem.value)
        noise = 10 * tolerance * max(unit, abs(optimum))
        # An interior-point method leaves small weights where the optimum has zeros. Round off as
        # many as can go without breaking a constraint or raising the objective.
        for zero in (1e-5, 1e-7, 1e-9, 1e-12):
            weights = region.snap_to_bounds(w.value, zero * reach * min(1.0, 10 / region.size))
            if not region.allows(weights):
                continue
            value = objective.value(weights)
            if value <= optimum + 10 * noise and problem.status == cp.OPTIMAL:
                return Solution(weights, value, min(value, optimum - noise))
            if rough is None or value < rough.value:
                rough = Solution(weights, value, -math.inf)
    if rough is None:
        raise SolverError(
            "The solver could not reach a design that passes the checks. "
            "The constraints may leave almost no room: loosen one a little."
        )
    return rough


def _run(problem: Any, tolerance: float) -> bool:
    """Whether Clarabel returned a point. Raises NoDesign if it shows that there is none."""
    import cvxpy as cp

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            problem.solve(solver=cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance)
        except cp.SolverError:
            return False
    if problem.status == cp.INFEASIBLE:
        raise EmptyRegion
    if problem.status == cp.INFEASIBLE_INACCURATE and tolerance == _TOLERANCES[-1]:
        raise EmptyRegion
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def _piece(piece: Piece, w: Any) -> Any:
    import cvxpy as cp

    level = piece.constant if piece.linear is None else piece.constant + piece.linear @ w
    if piece.root is None:
        return level
    return level + (cp.sum_squares if piece.power == 2 else cp.norm2)(piece.root @ w)


def _level(row: Row, w: Any) -> Any:
    linear = (np.zeros(w.size) if row.w is None else row.w) @ w
    return linear + sum(factor * atom.to_cvxpy(w) for factor, atom in row.atoms)


def _constraints(region: Region, w: Any) -> list[Any]:
    import cvxpy as cp

    compiled = region.compiled
    pinned = compiled.lower >= compiled.upper
    constraints = [cp.sum(w) == 1]
    for held, rule in (
        (pinned, lambda at: w[at] == compiled.lower[at]),
        (~pinned, lambda at: w[at] >= compiled.lower[at]),
        (~pinned & (compiled.upper < 1), lambda at: w[at] <= compiled.upper[at]),
    ):
        if held.any():
            constraints.append(rule(np.flatnonzero(held)))
    for row in compiled.rows:
        constraints.append(_level(row, w) == row.rhs if row.equal else _level(row, w) <= row.rhs)
    return constraints
