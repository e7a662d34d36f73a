"""A fast path for a linear cost under one KL budget and linear rows.

The answer is an exponential tilt of the baseline, so Newton's method on the few multipliers finds
it at any size. It is returned with the dual value, which proves how good it is.
"""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.atoms import KLDivergence
from slopeopt.optimize.objectives import Solution
from slopeopt.optimize.region import Region
from slopeopt.optimize.tolerances import UNDERFLOW_GUARD

_MOST_BOUNDED = 40  # Up to this many options, each bound gets a multiplier of its own.
_MOST_NEWTON_STEPS = 100
_MOST_HALVINGS = 40  # Of a step, in one line search.
_GRADIENT_TOLERANCE = 1e-11  # Absolute, on the constraints' residuals: nats for the budget.
_RIDGE = 1e-12  # Relative to the Hessian's trace.
_FRACTION_TO_BOUNDARY = 0.8  # The most of the budget's multiplier that one step may take away.

# Relative to the range of the costs, which are scaled to [0, 1].
_LEAST_START_SD = 1e-3  # A floor under the SD of the costs, which sets the first multiplier.
_INFEASIBLE_MARGIN = 1e-9  # A dual value this far above the largest cost shows that no design is feasible.

# Relative to the size of the answer, or to the range of the costs if that is smaller.
_DUALITY_GAP = 1e-9  # The largest duality gap that is accepted.
_VALUE_ROUNDING = 1e-15  # How far the dual may fall in a line search.
_LEAST_MULTIPLIER = 1e-8  # A smaller multiplier shows that the budget does not bind.


def solve_kl_dual(costs: Array, region: Region) -> Solution | None:
    """The minimiser of c'w, or None where the region has another form or Newton's method stalls."""
    # Other nonlinear rows are left out. An answer that meets them anyway is optimal.
    budgets = [
        (r.rhs / f, a)
        for r in region.nonlinear_rows
        for f, a in r.atoms
        if isinstance(a, KLDivergence) and len(r.atoms) == 1 and r.w is None
    ]
    budget, atom = min(budgets, key=lambda entry: entry[0], default=(0.0, None))
    if atom is None or budget <= 0:
        return None
    held = (region.compiled.upper > 0) & (atom.base > 0)
    if not held.any() or np.ptp(costs[held]) == 0:
        return None
    rows, sides, equal = _with_bounds(region) if region.size <= _MOST_BOUNDED else region.linear
    lowest, spread = float(costs[held].min()), float(np.ptp(costs[held]))
    dual = _LagrangeDual((costs[held] - lowest) / spread, rows[:, held] - sides[:, None], atom.base[held], budget)
    least_size = max(abs(lowest), float(costs[held & (costs > lowest)].min()) - lowest)
    found = dual.maximise(equal, least_size / spread)
    if found is None:
        return None
    w = np.zeros(len(costs))
    w[held] = found[0]
    w = region.snap_to_bounds(w, 0.0)
    value, bound = float(costs @ w), lowest + spread * found[1]
    size = min(least_size + value - lowest, spread)
    return Solution(w, value, bound) if region.allows(w) and value - bound <= _DUALITY_GAP * size else None


def _with_bounds(region: Region) -> tuple[Array, Array, Array]:
    (rows, sides, equal), lower, upper = region.linear, region.compiled.lower, region.compiled.upper
    floored, capped, one = lower > 0, (upper > 0) & (upper < 1), np.eye(region.size)
    sides = np.concatenate([sides, -lower[floored], upper[capped]])
    return np.concatenate([rows, -one[floored], one[capped]]), sides, np.pad(equal, (0, len(sides) - len(equal)))


class _LagrangeDual:
    """g(t, v) = -t budget - t log sum(base exp(-(c + v'A) / t)), for rows A w <= 0."""

    def __init__(self, costs: Array, rows: Array, base: Array, budget: float) -> None:
        self.costs, self.rows, self.base, self.budget = costs, rows, base, budget

    def at(self, point: Array) -> tuple[float, Array, Array]:
        """The dual value, the tilted design and its log ratio to the baseline."""
        exponent = -(self.costs + point[1:] @ self.rows) / point[0]
        top = exponent.max()
        w = self.base * np.exp(exponent - top)
        log_total = top + np.log(w.sum())
        return float(-point[0] * (self.budget + log_total)), w / w.sum(), exponent - log_total

    def maximise(self, equal: Array, least_size: float) -> tuple[Array, float] | None:
        """The tilted design and the dual value at the maximum. ``least_size`` is that of the best options' costs."""
        non_negative = np.concatenate([[False], ~equal])
        point = np.zeros(len(non_negative))
        point[0] = max(float(self.costs.std()), _LEAST_START_SD) / np.sqrt(2 * self.budget)
        value, w, log_ratio = self.at(point)
        for _ in range(_MOST_NEWTON_STEPS):
            features = np.concatenate([log_ratio[None], self.rows])
            means = features @ w
            gradient = means - self.budget * (np.arange(len(means)) == 0)
            moving = ~non_negative | (point > 0) | (gradient > 0)
            if np.abs(gradient[moving]).max() < _GRADIENT_TOLERANCE:
                return w, value
            centred = (features - means[:, None])[moving]
            curvature = (centred * w) @ centred.T / point[0]
            curvature += (_RIDGE * np.trace(curvature) + UNDERFLOW_GUARD) * np.eye(len(curvature))
            step = np.zeros(len(point))
            step[moving] = np.linalg.solve(curvature, gradient[moving])
            length = min(1.0, _FRACTION_TO_BOUNDARY * point[0] / -step[0]) if step[0] < 0 else 1.0
            size = min(least_size + abs(value) + np.abs(point[1:]).sum(), 1.0)
            for _ in range(_MOST_HALVINGS):
                trial = point + length * step
                trial[non_negative] = np.maximum(trial[non_negative], 0.0)
                outcome = self.at(trial)
                if outcome[0] >= value - _VALUE_ROUNDING * (size + point[0]):
                    break
                length /= 2
            else:
                return None
            point, (value, w, log_ratio) = trial, outcome
            if point[0] < _LEAST_MULTIPLIER * size or value > 1 + _INFEASIBLE_MARGIN:
                return None
        return None
