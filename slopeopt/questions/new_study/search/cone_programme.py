"""The weights and unrounded people at fixed sites, as a cone programme that goes straight to Clarabel.

The search solves thousands of these, each of another shape, so cvxpy's compiling would cost more than the solves.
"""

import math
from typing import Any, Literal

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.search.local_model import FixedSites, LocalViolation
from slopeopt.questions.new_study.search.space import PlanPrices

Aim = Literal["error", "cost", "caps"]
"""What is minimised: the total variance, the cost, or the factor by which the caps on variance must grow."""

_TOLERANCE = 1e-9  # Clarabel's, in units in which each variable is about 1.
_AT_BOUND = 1e-7  # Relative to an equal weight. A weight that is this near to a bound is put on it.


class _ConeRows:
    """Clarabel's constraints, sides - Ax in a product of cones, gathered a block at a time."""

    def __init__(self) -> None:
        self.entries: list[tuple[Array, Array, Array]] = []
        self.sides: list[Array] = []
        self.count = 0

    def add(self, sides: Array, *blocks: tuple[Array, Array]) -> Array:
        """Add rows, and return their positions. A block is some columns, with a matrix or with one entry a row."""
        rows = self.count + np.arange(len(sides))
        for columns, values in blocks:
            if values.ndim == 2:
                row, column = np.nonzero(values)
                self.entries.append((rows[row], columns[column], values[row, column]))
            else:
                self.entries.append((rows, columns, values))
        self.sides.append(sides)
        self.count += len(sides)
        return rows

    def matrix(self, width: int) -> Any:
        rows, columns, values = map(np.concatenate, zip(*self.entries, strict=True))
        return sparse.csc_matrix((values, (rows, columns)), shape=(self.count, width))


class ConeProgramme:
    """The programme at some sites, with their people between ``least`` and ``most``.

    The variables, each in a unit that makes it about 1, are w, the n that are free, s >= w^2 / n, u = F'(w - anchor),
    and the caps' factor.
    """

    def __init__(self, at: FixedSites, violation: LocalViolation, least: Array, most: Array) -> None:
        self.at, self.violation, self.least, self.most = at, violation, least, most
        self.size, self.free = len(least), np.flatnonzero(least < most)
        self.typical = np.clip(self._typical_people(), least, most)
        per_person = at.person_variance / self.typical
        self.unit = violation.at_anchor + (at.fixed_variance + per_person).sum() / self.size**2
        self.on_squares = (at.fixed_variance + per_person * (least == most)) / self.size**2
        self.on_ratios = per_person[self.free] / self.size**2
        ends = np.cumsum([0, self.size, len(self.free), len(self.free), violation.factor.shape[1], 1])
        self.w, self.n, self.s, self.u, self.growth = (np.arange(ends[i], ends[i + 1]) for i in range(5))

    def _typical_people(self) -> float:
        at = self.at
        totals = at.on_people.sum(axis=1)
        spent = totals * at.sides > 0
        cap = min(at.total_cap, at.sampling_cap)
        needed = 2 * at.person_variance.mean() / self.size / cap
        return float(needed or (at.sides[spent] / totals[spent]).min(initial=self.most.max()))

    def solve(self, aim: Aim, moving: Array) -> tuple[Array, Array, PlanPrices] | None:
        """Return the weights, people and prices, or None if there are none. Only the rows in ``moving`` are stated."""
        import clarabel

        at, rows = self.at, _ConeRows()
        equal, unequal = moving & at.space.equal, moving & ~at.space.equal
        rows.add(np.array([float(self.size)]), (self.w, np.ones((1, self.size))))
        root = math.sqrt(self.unit)
        lifted = (self.w, self.violation.factor.T / (self.size * root)), (self.u, -np.ones(len(self.u)))
        rows.add(self.violation.anchor @ self.violation.factor / root, *lifted)
        if aim != "caps":
            rows.add(np.ones(1), (self.growth, np.ones(1)))
        stated = [(equal, *self._add_rows(rows, equal))]
        zeros = rows.count
        stated.append((unequal, *self._add_rows(rows, unequal)))
        self._add_bounds(rows)
        cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(rows.count - zeros)]
        # w^2 <= s n is |(s - n, 2w)| <= s + n.
        first = rows.add(np.zeros(3 * len(self.free)))[::3]
        for offset, columns, value in (
            (0, self.s, 1),
            (0, self.n, 1),
            (1, self.s, 1),
            (1, self.n, -1),
            (2, self.free, 2),
        ):
            rows.entries.append((first + offset, columns, np.full(len(first), -float(value))))
        cones += [clarabel.SecondOrderConeT(3)] * len(first)
        caps = {}
        for total, cap in (True, math.inf if aim == "error" else at.total_cap), (False, at.sampling_cap):
            if cap < math.inf:
                start = self._add_cap(rows, cap, total)
                caps[total] = start, cap
                cones.append(clarabel.SecondOrderConeT(rows.count - start))
        quadratic, linear, unit = self._objective(aim)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method = False, "qdldl"
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _TOLERANCE
        matrix, sides = rows.matrix(len(linear)), np.concatenate(rows.sides)
        answer = clarabel.DefaultSolver(quadratic, linear, matrix, sides, cones, settings).solve()
        if str(answer.status) not in ("Solved", "AlmostSolved"):
            return None
        duals, on_rows = unit * np.array(answer.z), np.zeros(len(moving))
        for mask, positions, units in stated:
            on_rows[mask] = duals[positions] / units
        on_caps = {total: (duals[start] + duals[start + 1]) / cap for total, (start, cap) in caps.items()}
        prices = PlanPrices(on_rows, on_caps.get(True, aim == "error"), on_caps.get(False, 0.0), aim == "cost")
        return *self._point(np.array(answer.x)), prices

    def _add_rows(self, rows: _ConeRows, mask: Array) -> tuple[Array, Array]:
        at = self.at
        on_weights, on_people = at.on_weights[mask] / self.size, (at.on_people[mask] * self.typical)[:, self.free]
        sides = at.sides[mask] - at.on_people[mask] @ (self.least * (self.least == self.most))
        units = np.abs(np.hstack([on_weights, on_people])).max(axis=1)
        blocks = (self.w, on_weights / units[:, None]), (self.n, on_people / units[:, None])
        return rows.add(sides / units, *blocks), units

    def _add_bounds(self, rows: _ConeRows) -> None:
        at, capped = self.at, np.flatnonzero(self.at.most_weights < 1)
        rows.add(-self.size * at.least_weights, (self.w, -np.ones(self.size)))
        rows.add(self.size * at.most_weights[capped], (capped, np.ones(len(capped))))
        rows.add(-(self.least / self.typical)[self.free], (self.n, -np.ones(len(self.n))))
        rows.add(np.ones(len(self.n)), (self.n, (self.typical / self.most)[self.free]))

    def _variance(self, total: bool) -> tuple[Array, Array, float]:
        """Return a variance's coefficients on the scaled w^2 and w, and its constant, without its terms in s and u."""
        if not total:
            return self.on_squares, np.zeros(self.size), 0.0
        anchor, gradient, own = self.violation.anchor, self.violation.gradient, self.violation.own
        constant = self.violation.at_anchor - gradient @ anchor + own @ anchor**2
        on_weights = (gradient - 2 * own * anchor) / self.size
        return self.on_squares + own / self.size**2, on_weights, constant

    def _add_cap(self, rows: _ConeRows, cap: float, total: bool) -> int:
        """State squares <= room as |(room - 1, 2 roots)| <= room + 1, in units of the cap. Return the first row."""
        on_squares, on_weights, constant = self._variance(total)
        used = np.concatenate([on_weights / cap, self.on_ratios / cap, [-1.0]])
        columns = np.concatenate([self.w, self.s, self.growth])
        start = rows.add(np.array([1.0, -1.0]) - constant / cap, (columns, np.array([used, used])))[0]
        rows.add(np.zeros(self.size), (self.w, -2 * np.sqrt(on_squares / cap)))
        if total:
            rows.add(np.zeros(len(self.u)), (self.u, np.full(len(self.u), -2 * math.sqrt(self.unit / cap))))
        return int(start)

    def _objective(self, aim: Aim) -> tuple[Any, Array, float]:
        """Return Clarabel's P and q, and the unit that they are in."""
        width = self.growth[0] + 1
        diagonal, linear, unit = np.zeros(width), np.zeros(width), 1.0
        if aim == "error":
            on_squares, linear[self.w], _ = self._variance(total=True)
            diagonal[self.w], diagonal[self.u], linear[self.s] = 2 * on_squares, 2 * self.unit, self.on_ratios
            unit = self.unit
        elif aim == "cost":
            linear[self.n] = (self.at.space.person_cost[self.at.sites] * self.typical)[self.free]
            unit = linear.sum() or 1.0
        else:
            linear[self.growth] = 1.0
        steps = np.arange(width + 1)
        return sparse.csc_matrix((diagonal / unit, steps[:-1], steps), shape=(width, width)), linear / unit, unit

    def _point(self, x: Array) -> tuple[Array, Array]:
        least, most, near = self.at.least_weights, self.at.most_weights, _AT_BOUND / self.size
        weights = x[self.w] / self.size
        weights = np.where(weights < least + near, least, np.where(weights > most - near, most, weights))
        inside = (least < weights) & (weights < most)
        weights[inside] *= (1 - weights[~inside].sum()) / (weights[inside].sum() or 1.0)
        people = self.least.copy()
        people[self.free] = x[self.n] * self.typical[self.free]
        return weights, np.clip(people, self.least, self.most)
