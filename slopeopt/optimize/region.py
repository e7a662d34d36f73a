"""The feasible region: a simplex, its constraints, and any lattice that makes it discrete."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import CompiledConstraints, Row
from slopeopt.optimize.tolerances import BOUND_ROUNDING

_SUM_TOLERANCE = 1e-9  # Absolute: how far the weights' sum may be from 1.
_SUM_ROUNDING = 1e-14  # Absolute. A sum this close to 1 is not rescaled, which keeps bounds exact.
_INTEGER_TOLERANCE = 1e-6  # In people: how far a count may be from a whole number.
_SNAP_TO_LOWER = 1e-9  # Absolute. A weight this close to its lower bound is put on it.
_SNAP_TO_UPPER = 1e-9  # Relative to an upper bound. A weight this close to the bound is put on it.
_FINE_RESOLUTION = 0.1  # Absolute. Under this `Region.resolution`, a tiny weight may be needed to meet a row.
_MOST_REMEMBERED = 100  # The most verdicts that a region caches. One with more options than this caches none.

T = TypeVar("T")


@dataclass(frozen=True)
class WholePeople:
    """Every weight is a whole number of people out of ``n``, and at most ``each``."""

    n: int
    each: int

    @property
    def text(self) -> str:
        return f"n = {self.n} whole people" + (", one for each row" if self.each < self.n else "")

    def holds(self, w: Array) -> Array:
        people = w * self.n
        return ((np.abs(people - np.round(people)) < _INTEGER_TOLERANCE) & (people < self.each + 0.5)).all(axis=-1)


@dataclass(frozen=True)
class WholeOptions:
    """Exactly ``k`` options are chosen, with weights in proportion to ``sizes``."""

    k: int
    sizes: Array

    @property
    def text(self) -> str:
        return f"choose = {self.k}"

    def weights(self, chosen: Array) -> Array:
        taken = chosen * self.sizes
        return taken / taken.sum(axis=-1, keepdims=True)

    def weights_of_members(self, members: Array) -> Array:
        """The weights of each subset, where a row of ``members`` holds the positions of one subset's options."""
        chosen = np.zeros((len(members), len(self.sizes)))
        np.put_along_axis(chosen, members, 1.0, axis=1)
        return self.weights(chosen)

    def holds(self, w: Array) -> Array:
        with np.errstate(invalid="ignore"):
            in_proportion = np.abs(w - self.weights(w > 0)) <= _SUM_TOLERANCE
        return in_proportion.all(axis=-1) & ((w > 0).sum(axis=-1) == self.k)


@dataclass(frozen=True)
class Region:
    """The designs on a simplex of ``size`` options that meet the constraints and lie on any lattice.

    ``support`` fixes which options are chosen, which leaves a continuous problem.
    ``elastic`` is the position of a constraint that may be violated: its violation is minimised instead.
    ``box`` narrows the search to weights between two arrays.
    """

    size: int
    constraints: tuple[Constraint, ...] = ()
    lattice: WholePeople | WholeOptions | None = None
    support: Array | None = None
    elastic: int | None = None
    box: tuple[Array, Array] | None = None
    _derived: dict[object, object] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def compiled(self) -> CompiledConstraints:
        compiled = CompiledConstraints(self.size)
        for i, constraint in enumerate(self.constraints):
            if i != self.elastic:
                constraint.compile(compiled)
        if self.box is not None:
            compiled.narrow(*self.box)
        if self.support is not None:
            compiled.narrow(compiled.floor * self.support, self.support)
            compiled.floor = 0.0
            compiled.rows = [
                row if row.z is None else replace(row, z=None, rhs=row.rhs - float(row.z @ self.support))
                for row in compiled.rows
            ]
        return compiled

    @cached_property
    def elastic_rows(self) -> list[Row]:
        """The rows of the elastic constraint. Any bounds that it puts on weights stay hard."""
        if self.elastic is None:
            return []
        compiled = self.compiled
        hard = len(compiled.rows)
        self.constraints[self.elastic].compile(compiled, as_row=True)
        rows, compiled.rows = compiled.rows[hard:], compiled.rows[:hard]
        return rows

    @cached_property
    def selects(self) -> bool:
        """Whether solving involves a yes/no choice of each option, as under count() or `choose`."""
        free = self.support is None and any(constraint.depends_on_selection for constraint in self.constraints)
        return free or isinstance(self.lattice, WholeOptions)

    @cached_property
    def convex(self) -> bool:
        """Whether every constraint is convex, apart from which options are chosen."""
        return all(constraint.convex for constraint in self.constraints)

    @property
    def continuous(self) -> bool:
        return self.lattice is None and not self.selects

    @cached_property
    def nonlinear_rows(self) -> list[Row]:
        return [row for row in self.compiled.rows if row.atoms]

    @cached_property
    def linear(self) -> tuple[Array, Array, Array]:
        """The linear rows A w <= b, as A, b and a mask of the rows that are equalities."""
        # A row that is stated twice would make the active set's equations singular.
        distinct = {
            (None if row.w is None else row.w.tobytes(), row.rhs, row.equal): row
            for row in self.compiled.rows
            if not row.atoms
        }
        rows = list(distinct.values())
        matrix = np.array([np.zeros(self.size) if row.w is None else row.w for row in rows])
        equal = np.array([row.equal for row in rows], dtype=bool)
        return matrix.reshape(len(rows), self.size), np.array([row.rhs for row in rows]), equal

    @cached_property
    def resolution(self) -> Array:
        """For each option, 1 / its largest coefficient in a scaled linear row, capped at 1."""
        return 1 / np.abs(self.linear[0]).max(axis=0, initial=1.0)

    @cached_property
    def bounds_are_infeasible(self) -> bool:
        """Whether the bounds alone rule out every design."""
        lower, upper = self.compiled.lower, self.compiled.upper
        crossed = (lower > upper + BOUND_ROUNDING * self.compiled.units).any()
        return bool(crossed or lower.sum() > 1 + _SUM_TOLERANCE or upper.sum() < 1 - _SUM_TOLERANCE)

    def allows(self, w: Array) -> Array:
        """Check designs against the constraints as the user wrote them, not as they were compiled."""
        if w.ndim > 1 or self.size > _MOST_REMEMBERED:
            return self._allows(w)
        # A search meets the same few vertices many times.
        verdicts, key = self._verdicts, w.tobytes()
        if (verdict := verdicts.get(key)) is None:
            if len(verdicts) >= _MOST_REMEMBERED:
                verdicts.clear()
            verdict = verdicts[key] = self._allows(w)
        return verdict

    @cached_property
    def _verdicts(self) -> dict[bytes, Array]:
        return {}

    def _allows(self, w: Array) -> Array:
        feasible = (w >= 0).all(axis=-1) & (np.abs(w.sum(axis=-1) - 1) <= _SUM_TOLERANCE)
        for i, constraint in enumerate(self.constraints):
            if i != self.elastic:
                feasible = feasible & constraint.holds(w)
        return feasible if self.lattice is None else feasible & self.lattice.holds(w)

    def allows_selection(self, chosen: Array) -> Array:
        """Whether a mask of chosen options, or each of a stack, meets the constraints on count() and total() alone."""
        return np.all([each.holds(chosen) for each in self.constraints if each.is_stepwise], axis=0)

    def snap_to_bounds(self, w: Array, zero: float | Array = _SNAP_TO_LOWER) -> Array:
        """A solver's answer with exact zeros, bounds met exactly and a sum of 1."""
        snapped = self._snapped(w, zero, _SNAP_TO_UPPER)
        if (finest := self.resolution.min()) < _FINE_RESOLUTION and not self.allows(snapped):
            # Raising one weight to its cap would take that much from the tiny weight that meets a row.
            return self._snapped(w, zero * self.resolution, _SNAP_TO_UPPER * finest)
        return snapped

    def _snapped(self, w: Array, zero: float | Array, under_cap: float) -> Array:
        lower, upper = self.compiled.lower, self.compiled.upper
        w = np.where(w <= lower + zero, lower, np.where(w >= upper - under_cap * upper, upper, w))
        inside = np.where((w > lower) & (w < upper), w, 0.0)
        spare, short = inside.sum(), 1 - w.sum()
        if spare > abs(short):
            return w + inside * (short / spare) + 0.0
        return w / w.sum() + 0.0 if abs(short) > _SUM_ROUNDING and short < 1 else w + 0.0

    def with_constraints(self, *constraints: Constraint) -> "Region":
        return replace(self, constraints=self.constraints + constraints)

    def with_bound(self, i: int, bound: float) -> "Region":
        moved = self.constraints[i].at(bound)
        return replace(self, constraints=(*self.constraints[:i], moved, *self.constraints[i + 1 :]))

    def with_support(self, chosen: Array) -> "Region":
        return replace(self, support=chosen.astype(float))

    def remember(self, derive: Callable[["Region"], T]) -> T:
        """``derive(self)``, computed once and shared by every solve on this region."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        return cast(T, self._derived[derive])

    def relaxed(self) -> "Region":
        """A continuous region that contains this one."""
        kept = tuple(constraint for constraint in self.constraints if not constraint.depends_on_selection)
        narrowed = self.support is not None or self.elastic is not None or self.box is not None
        return self if self.continuous and not narrowed else Region(self.size, kept)
