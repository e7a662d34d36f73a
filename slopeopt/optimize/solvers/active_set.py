"""An active-set method: the fast path for a positive definite quadratic under linear constraints.

It guesses which constraints are active, solves the equations that follow, and returns only an
answer that passes the KKT conditions. Anything else is left to the general solver.
"""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dgesv, dpotrf, dtrtri, dtrtrs
from scipy.optimize import nnls

from slopeopt._utils.arrays import Array
from slopeopt.optimize.region import Region

# Absolute in the scaled problem for feasibility, and relative to the gradient for multipliers.
_KKT_TOLERANCE = 1e-10
_STATIONARITY_FACTOR = 100  # A free variable's gradient may be this many times the KKT tolerance.
_BOUND_TOLERANCE = 1e-13  # Absolute in the scaled problem: how far a free variable may pass its bound.
_ZERO_SHARE = 1e-12  # Relative to the largest scaled weight. A smaller one is 0.
_LEAST_PIVOT = 1e-5  # Of the Cholesky factor, at a unit diagonal. Below it the matrix is taken as singular.
_SINGULAR_SOLUTION = 1e12  # Absolute. A solution this large shows that the KKT system is singular.
_INFEASIBLE_RESIDUAL = 1e-9  # Absolute. A least-distance residual of 0 shows that the constraints conflict.
_MOST_CORRECTIONS = 8  # A guess that needs more may be cycling.


def solve_active_set(matrix: Array, region: Region, start: Array | None = None) -> Array | None:
    """The minimiser of w'Mw under the region's linear constraints, or None unless the KKT conditions confirm it."""
    if (face := region.remember(_face)) is not None and not face.all():
        inner = solve_active_set(matrix[face][:, face], _simplex(int(face.sum())))
        if inner is not None:
            on_face = np.zeros(region.size)
            on_face[face] = inner
            return on_face
    variances = matrix.diagonal()
    if variances.min() <= 0:
        return None
    # In units of u = w / scale the matrix has a unit diagonal, whatever the outcomes' units.
    scale = np.sqrt(variances.min() / variances)
    scaled = matrix * (scale[:, None] * scale) / variances.min()
    root, failed = dpotrf(scaled, lower=0)
    if failed or root.diagonal().min() < _LEAST_PIVOT:
        return None
    if face is not None and face.all() and (w := _on_simplex(scaled, root, scale)) is not None:
        return w
    problem = _ScaledProblem(scaled, scale, region)
    if start is not None:
        found = problem.correct_active_set(*problem.active_at(start / scale))
        if found is not None:
            return found
    guess = problem.least_distance(root)
    return None if guess is None else problem.correct_active_set(*guess)


_simplex = cache(Region)


def _face(region: Region) -> Array | None:
    """A mask of the options that may have weight, if the linear constraints only set weights to 0; else None."""
    (rows, sides, equal), lower, upper = region.linear, region.compiled.lower, region.compiled.upper
    if rows.any() or lower.any() or (sides < 0).any() or sides[equal].any():
        return None
    face = upper >= 1
    return face if face.any() and not upper[~face].any() else None


def _on_simplex(scaled: Array, root: Array, scale: Array) -> Array | None:
    """The optimum on the whole simplex, by NNLS: the minimiser of u'Mu - 2 scale'u over u >= 0, rescaled."""
    try:
        u = nnls(root, dtrtrs(root, scale, lower=0, trans=1)[0])[0]
    except RuntimeError:
        return None
    residual = scaled @ u - scale
    if residual.min() < -_KKT_TOLERANCE or abs(residual @ u) > _KKT_TOLERANCE * (scale @ u) or not u.any():
        return None
    w = np.where(u > _ZERO_SHARE * u.max(), u, 0.0) * scale
    return w / w.sum()


class _ScaledProblem:
    """The problem in u = w / scale. The first row says that the weights sum to 1."""

    def __init__(self, scaled: Array, scale: Array, region: Region) -> None:
        rows, sides, equal = region.linear
        self.matrix, self.scale = scaled, scale
        self.rows = np.concatenate([scale[None], rows * scale])
        self.sides = np.concatenate([[1.0], sides])
        self.equal = np.concatenate([[True], equal])
        self.lower, self.upper = region.compiled.lower / scale, region.compiled.upper / scale
        self.capped = region.compiled.upper < 1

    def active_at(self, u: Array) -> tuple[Array, Array, Array]:
        low = u <= self.lower + _KKT_TOLERANCE
        high = ~low & self.capped & (u >= self.upper - _KKT_TOLERANCE)
        return low, high, self.equal | (self.rows @ u >= self.sides - _KKT_TOLERANCE)

    def least_distance(self, root: Array) -> tuple[Array, Array, Array] | None:
        """The active constraints by Lawson and Hanson's reduction to non-negative least squares."""
        inverse = dtrtri(root, lower=0)[0]
        rows, capped, size = self.rows @ inverse, self.capped, len(root)
        system = np.empty((size + 1, size + capped.sum() + len(rows) + self.equal.sum()))
        system[:-1] = np.concatenate([inverse, -inverse[capped], -rows, rows[self.equal]]).T
        system[-1] = np.concatenate([self.lower, -self.upper[capped], -self.sides, self.sides[self.equal]])
        goal = np.zeros(size + 1)
        goal[-1] = 1.0
        try:
            multipliers, distance = nnls(system, goal)
        except RuntimeError:
            return None
        if distance < _INFEASIBLE_RESIDUAL:
            return None
        active = multipliers > 0
        high = np.zeros(size, dtype=bool)
        high[capped] = active[size : size + capped.sum()]
        return active[:size], high & ~active[:size], self.equal | active[size + capped.sum() :][: len(rows)]

    def correct_active_set(self, low: Array, high: Array, tight: Array) -> Array | None:
        """Correct a guess of the active constraints until the optimality conditions hold."""
        pinned = self.lower >= self.upper
        for _ in range(_MOST_CORRECTIONS):
            low = low | pinned
            u = np.where(low, self.lower, np.where(high, self.upper, 0.0))
            free = np.flatnonzero(~(low | high))
            rows, count = self.rows[tight], len(free)
            system = np.zeros((count + len(rows),) * 2)
            system[:count, :count] = self.matrix[free][:, free]
            system[count:, :count] = rows[:, free]
            system[:count, count:] = system[count:, :count].T
            right = np.concatenate([-(self.matrix @ u)[free], self.sides[tight] - rows @ u])
            answer, failed = dgesv(system, right)[2:]
            if failed or not np.abs(answer).max() < _SINGULAR_SOLUTION:
                return None
            u[free] = answer[:count]
            multipliers = np.zeros(len(self.rows))
            multipliers[tight] = answer[count:]
            objective_gradient = self.matrix @ u
            lagrangian_gradient = objective_gradient + multipliers @ self.rows
            noise = _KKT_TOLERANCE * np.abs(objective_gradient).max()
            violation = self.rows @ u - self.sides
            off_active_rows = (np.abs(violation[tight]) > _KKT_TOLERANCE).any()
            if off_active_rows or (np.abs(lagrangian_gradient[free]) > _STATIONARITY_FACTOR * noise).any():
                return None
            now_low = np.where(low, pinned | (lagrangian_gradient >= -noise), u < self.lower - _BOUND_TOLERANCE)
            now_high = ~now_low & np.where(high, lagrangian_gradient <= noise, u > self.upper + _BOUND_TOLERANCE)
            now_tight = self.equal | np.where(tight, multipliers >= -noise, violation > _KKT_TOLERANCE)
            if (now_low == low).all() and (now_high == high).all() and (now_tight == tight).all():
                return np.where(u > _ZERO_SHARE * u.max(), u, 0.0) * self.scale
            low, high, tight = now_low, now_high, now_tight
        return None
