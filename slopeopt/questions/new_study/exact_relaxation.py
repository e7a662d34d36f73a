"""The perspective relaxation of a small new study, as a cone programme that branch and bound narrows.

With the weights w, the sites chosen x and the people n all continuous, the total variance is at least

    sum_s (own_s + fixed_s) w_s^2 / x_s + person_s w_s^2 / n_s - 2 own_s t_s w_s + own_s t_s^2 + shared (w - t)'K(w - t)

and equals it where x is whole. The variables are w, x, n, then p >= w^2 / x, q >= w^2 / n, and the last term.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array, square_root
from slopeopt.questions.new_study.exact_linear import LinearPlans
from slopeopt.questions.new_study.limits import PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan

_LOOSEST_TOLERANCE = 1e-6  # Relative. A solve that stalls further from the optimum than this gives no bound.


@dataclass(frozen=True, eq=False)
class PlanBranch:
    """The plans with lower <= v <= upper, for v as in `LinearPlans`, and each (a, low, high) of ``cuts`` on a'v."""

    lower: Array
    upper: Array
    cuts: tuple[tuple[Array, float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class BranchBound:
    """A bound on the objective in a branch, and the v that attains it. It has no v if the solver found none."""

    bound: float
    vector: Array | None = None


class PerspectiveRelaxation:
    """The relaxation, scaled so that the plan ``typical`` has variables and an objective of about 1."""

    def __init__(self, plans: LinearPlans, limits: PlanLimits, goal: PlanGoal, typical: StudyPlan) -> None:
        problem, sites, size = plans.problem, plans.sites, len(plans.sites)
        self._size, self._goal, new = size, goal, problem.candidates[sites]
        people = max(float(typical.people.sum()), 1.0) / max(int(typical.chosen.sum()), 1)
        self._units = np.repeat([1.0, 1.0, people], size)
        variance = min(problem.total_variance(typical), abs(limits.most_total_variance)) or 1.0
        own, target, zeros = problem.covariance.own, problem.target, np.zeros(size)
        per_person = np.where(new, problem.person_variance[sites], 0.0) / people
        sampling = np.concatenate([zeros, zeros, zeros, problem.fixed_variance[sites], per_person, [0.0]]) / variance
        violation = np.concatenate([-2 * (own * target)[sites], zeros, zeros, own[sites], zeros, [variance]]) / variance
        total, constant = sampling + violation, float(own @ target**2) / variance
        if goal == "cost":
            self._unit, self._constant = problem.cost(typical) or 1.0, 0.0
            costs = (np.where(new, each[sites], 0.0) for each in (problem.site_cost, people * problem.person_cost))
            self._costs = np.concatenate([zeros, *costs, zeros, zeros, [0.0]]) / self._unit
        else:
            self._unit, self._constant, self._costs = variance, constant, total
        caps = [limits.most_total_variance / variance - constant, limits.most_sampling_variance / variance]
        self._rows = np.vstack([self._widened(plans.matrix.toarray()), total, sampling])
        self._low, self._high = np.append(plans.low, [-np.inf] * 2), np.append(plans.high, caps)
        self._site_of_row = np.append(plans.site_of_row, [-1, -1])
        self._has_people, self._root = new, _shared_root(plans) / math.sqrt(variance)

    def _widened(self, rows: Array) -> Array:
        return np.hstack([rows * self._units, np.zeros((len(rows), 2 * self._size + 1))])

    def solve(self, branch: PlanBranch) -> BranchBound:
        """Return the least objective in a branch: infinite if the branch is empty, and -inf if the solver fails."""
        import clarabel

        live = branch.upper[self._size : 2 * self._size] > 0
        staffed = live & self._has_people
        if not live.any():
            return BranchBound(math.inf)
        columns = np.concatenate([live, live, staffed, live, staffed, [True]])
        rows, low, high = self._linear_rows(branch, live, columns)
        equal = low == high
        above, below = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
        cone_rows, cone_sides = self._cones(live, staffed)
        matrix = np.vstack([rows[equal], rows[above], -rows[below], cone_rows])[:, columns]
        cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
        cones += [clarabel.SecondOrderConeT(3)] * int(live.sum() + staffed.sum())
        cones.append(clarabel.SecondOrderConeT(len(self._root) + 2))
        sides = np.concatenate([high[equal], high[above], -low[below], cone_sides])
        found = _minimise(self._costs[columns], matrix, sides, cones)
        if found is None or str(found.status) == "PrimalInfeasible":
            return BranchBound(-math.inf if found is None else math.inf)
        vector = np.zeros(len(columns))
        vector[columns] = found.x
        value = max(min(found.obj_val, found.obj_val_dual) + self._constant, 0.0) * self._unit
        return BranchBound(value if self._goal == "cost" else math.sqrt(value), vector[: 3 * self._size] * self._units)

    def _linear_rows(self, branch: PlanBranch, live: Array, columns: Array) -> tuple[Array, Array, Array]:
        """Return the rows that matter in a branch, each scaled to a largest coefficient of 1, and their two sides."""
        kept, size = np.append(live, True)[self._site_of_row], self._size
        bounded = np.flatnonzero(columns[size : 3 * size]) + size
        singles = np.zeros((len(bounded), 3 * size))
        singles[np.arange(len(bounded)), bounded] = 1.0
        rows = np.vstack([self._rows[kept], self._widened(np.vstack([singles, *(cut[0] for cut in branch.cuts)]))])
        lower = np.where(branch.lower[bounded] > 0, branch.lower[bounded], -np.inf)  # The cones keep x and n over 0.
        low = np.concatenate([self._low[kept], lower, [cut[1] for cut in branch.cuts]])
        high = np.concatenate([self._high[kept], branch.upper[bounded], [cut[2] for cut in branch.cuts]])
        scales = np.abs(rows[:, columns]).max(axis=1)
        scales[scales == 0] = 1.0
        return rows / scales[:, None], low / scales, high / scales

    def _cones(self, live: Array, staffed: Array) -> tuple[Array, Array]:
        """Return A and b, with b - A v in a cone for each a b >= |c|^2, which is a + b >= |(a - b, 2 c)|."""
        size, root = self._size, self._root
        weight = np.concatenate([np.flatnonzero(live), np.flatnonzero(staffed)])
        divisor = weight + np.repeat([size, 2 * size], [live.sum(), staffed.sum()])
        ratio, first = divisor + 2 * size, 3 * np.arange(len(weight))
        end = 3 * len(weight)
        rows, sides = np.zeros((end + 2 + len(root), 5 * size + 1)), np.zeros(end + 2 + len(root))
        rows[first, ratio] = rows[first, divisor] = rows[first + 1, ratio] = rows[end : end + 2, -1] = -1.0
        rows[first + 1, divisor], rows[first + 2, weight] = 1.0, -2.0
        rows[end + 2 :, :size], sides[end:] = -2 * root[:, :-1], [1.0, -1.0, *(-2 * root[:, -1])]
        return rows, sides


def _minimise(costs: Array, matrix: Array, sides: Array, cones: list[Any]) -> Any:
    """Return Clarabel's solution or its proof that there is none, or else None. A stall is tried again, rescaled."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    settings.reduced_tol_feas = settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = _LOOSEST_TOLERANCE
    no_squares, rows = sparse.csc_matrix((len(costs), len(costs))), sparse.csc_matrix(matrix)
    for rescale in (False, True):
        settings.equilibrate_enable = rescale
        found = clarabel.DefaultSolver(no_squares, costs, rows, sides, cones, settings).solve()
        if str(found.status) in ("Solved", "AlmostSolved", "PrimalInfeasible"):
            return found
    return None


def _shared_root(plans: LinearPlans) -> Array:
    """Return a triangular R with |R (w, -1)|^2 = shared (w - t)'K(w - t), for weights w at ``plans.sites``."""
    covariance, sites = plans.problem.covariance, plans.sites
    kernel = covariance.kernel
    if not covariance.shared or not kernel.has_attributes:
        return np.zeros((1, len(sites) + 1))
    towards = kernel.times_target[sites, None]
    gram = np.block([[kernel.block(sites, sites), towards], [towards.T, kernel.target @ kernel.times_target]])
    return np.asarray(np.linalg.qr(square_root(covariance.shared * gram), mode="r"))
