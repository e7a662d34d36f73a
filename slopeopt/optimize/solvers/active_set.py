"""A fast path for a positive definite quadratic under linear constraints.

It guesses which constraints are active, solves the equations that follow, and returns only an
answer that passes the optimality conditions. Anything else is left to the general solver.
"""

import numpy as np
from scipy.linalg.lapack import dgesv, dpotrf, dtrtri, dtrtrs
from scipy.optimize import nnls

from slopeopt._utils.arrays import Array
from slopeopt.optimize.region import Region

_SLACK = 1e-10


def solve_active_set(matrix: Array, region: Region, start: Array | None = None) -> Array | None:
    """The minimiser of w'Mw under the region's linear constraints, or None if it is not certain."""
    variances = matrix.diagonal()
    if variances.min() <= 0:
        return None
    # In units of u = w / step the matrix has a unit diagonal, whatever the outcomes' units.
    step = np.sqrt(variances.min() / variances)
    scaled = matrix * (step[:, None] * step) / variances.min()
    root, failed = dpotrf(scaled, lower=0)
    if failed or root.diagonal().min() < 1e-5:
        return None
    if not region.constraints and region.support is None:
        return _on_simplex(scaled, root, step)
    problem = _Scaled(scaled, step, region)
    if start is not None:
        found = problem.correct_active_set(*problem.active_at(start / step))
        if found is not None:
            return found
    guess = problem.least_distance(root)
    return None if guess is None else problem.correct_active_set(*guess)


def _on_simplex(scaled: Array, root: Array, step: Array) -> Array | None:
    """Minimising u'Mu - 2 step'u over u >= 0 gives the simplex optimum up to a factor."""
    try:
        u = nnls(root, dtrtrs(root, step, lower=0, trans=1)[0])[0]
    except RuntimeError:
        return None
    residual = scaled @ u - step
    if residual.min() < -_SLACK or abs(residual @ u) > _SLACK * (step @ u) or not u.any():
        return None
    w = np.where(u > 1e-12 * u.max(), u, 0.0) * step
    return w / w.sum()


class _Scaled:
    """The problem in u. The first row says that the weights sum to 1."""

    def __init__(self, scaled: Array, step: Array, region: Region) -> None:
        rows, sides, equal = region.linear
        self.matrix, self.step = scaled, step
        self.rows = np.concatenate([step[None], rows * step])
        self.sides = np.concatenate([[1.0], sides])
        self.equal = np.concatenate([[True], equal])
        self.lower, self.upper = region.compiled.lower / step, region.compiled.upper / step
        self.capped = region.compiled.upper < 1

    def active_at(self, u: Array) -> tuple[Array, Array, Array]:
        low = u <= self.lower + _SLACK
        high = ~low & self.capped & (u >= self.upper - _SLACK)
        return low, high, self.equal | (self.rows @ u >= self.sides - _SLACK)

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
        if distance < 1e-9:
            return None
        active = multipliers > 0
        high = np.zeros(size, dtype=bool)
        high[capped] = active[size : size + capped.sum()]
        return active[:size], high & ~active[:size], self.equal | active[size + capped.sum() :][: len(rows)]

    def correct_active_set(self, low: Array, high: Array, tight: Array) -> Array | None:
        """Correct a guess of the active constraints until the optimality conditions hold."""
        pinned = self.lower >= self.upper
        for _ in range(8):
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
            if failed or not np.abs(answer).max() < 1e12:
                return None
            u[free] = answer[:count]
            multipliers = np.zeros(len(self.rows))
            multipliers[tight] = answer[count:]
            pull = self.matrix @ u
            gradient = pull + multipliers @ self.rows
            noise = _SLACK * np.abs(pull).max()
            over = self.rows @ u - self.sides
            if (np.abs(over[tight]) > _SLACK).any() or (np.abs(gradient[free]) > 100 * noise).any():
                return None
            now_low = np.where(low, pinned | (gradient >= -noise), u < self.lower - 1e-13)
            now_high = ~now_low & np.where(high, gradient <= noise, u > self.upper + 1e-13)
            now_tight = self.equal | np.where(tight, multipliers >= -noise, over > _SLACK)
            if (now_low == low).all() and (now_high == high).all() and (now_tight == tight).all():
                return np.where(u > 1e-12 * u.max(), u, 0.0) * self.step
            low, high, tight = now_low, now_high, now_tight
        return None
