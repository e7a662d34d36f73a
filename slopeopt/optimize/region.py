"""The set of allowed designs: a simplex, its limits, and any rule that makes it discrete."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopeopt.arrays import Array
from slopeopt.optimize.constraints import Limit
from slopeopt.optimize.quantities import Demands, Row


@dataclass(frozen=True)
class WholePeople:
    """Every weight is a whole number of people out of ``n``, and at most ``each``."""

    n: int
    each: int

    @property
    def text(self) -> str:
        return f"n = {self.n} whole people" + (", one for each row" if self.each < self.n else "")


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


@dataclass(frozen=True)
class Region:
    """``support`` fixes which options are chosen, which leaves a continuous problem.

    ``elastic`` is the position of a limit whose rows come last and may be stretched. ``box`` narrows
    the search to weights between two arrays.
    """

    size: int
    limits: tuple[Limit, ...] = ()
    lattice: WholePeople | WholeOptions | None = None
    support: Array | None = None
    elastic: int | None = None
    box: tuple[Array, Array] | None = None

    @cached_property
    def demands(self) -> Demands:
        demands = Demands(np.zeros(self.size), np.ones(self.size))
        for i, limit in enumerate(self.limits):
            if i != self.elastic:
                limit.compile(demands)
        if self.box is not None:
            demands.lower, demands.upper = (
                np.maximum(demands.lower, self.box[0]),
                np.minimum(demands.upper, self.box[1]),
            )
        if self.support is not None:
            demands.lower = np.maximum(demands.lower, demands.floor * self.support)
            demands.upper = np.minimum(demands.upper, self.support)
            demands.floor = 0.0
            demands.rows = [
                row if row.z is None else replace(row, z=None, rhs=row.rhs - float(row.z @ self.support))
                for row in demands.rows
            ]
        return demands

    @cached_property
    def stretched(self) -> list[Row]:
        """The rows of the elastic limit. What it asks of the bounds stays rigid."""
        if self.elastic is None:
            return []
        demands = self.demands
        rigid = len(demands.rows)
        self.limits[self.elastic].compile(demands, as_row=True)
        rows, demands.rows = demands.rows[rigid:], demands.rows[:rigid]
        return rows

    @cached_property
    def selects(self) -> bool:
        """Whether which options are chosen is part of the problem."""
        free = self.support is None and any(limit.counts for limit in self.limits)
        return free or isinstance(self.lattice, WholeOptions)

    @property
    def continuous(self) -> bool:
        return self.lattice is None and not self.selects

    @cached_property
    def curved(self) -> list[Row]:
        return [row for row in self.demands.rows if row.atoms]

    @cached_property
    def linear(self) -> tuple[Array, Array, Array]:
        """The rows without atoms, as a matrix, right sides and whether each is an equality."""
        rows = [row for row in self.demands.rows if not row.atoms]
        matrix = np.array([np.zeros(self.size) if row.w is None else row.w for row in rows])
        equal = np.array([row.equal for row in rows], dtype=bool)
        return matrix.reshape(len(rows), self.size), np.array([row.rhs for row in rows]), equal

    @cached_property
    def plainly_empty(self) -> bool:
        """Whether the bounds alone rule out every design."""
        lower, upper = self.demands.lower, self.demands.upper
        return bool((lower > upper + 1e-12).any() or lower.sum() > 1 + 1e-9 or upper.sum() < 1 - 1e-9)

    def allows(self, w: Array) -> Array:
        """Check designs against the limits as the user wrote them, not as they were compiled."""
        fine = (w >= 0).all(axis=-1) & (np.abs(w.sum(axis=-1) - 1) <= 1e-9)
        for i, limit in enumerate(self.limits):
            if i != self.elastic:
                fine = fine & limit.holds(w)
        if isinstance(self.lattice, WholePeople):
            people = w * self.lattice.n
            whole = (np.abs(people - np.round(people)) < 1e-6) & (people < self.lattice.each + 0.5)
            fine = fine & whole.all(axis=-1)
        elif self.lattice is not None:
            fine = fine & ((w > 0).sum(axis=-1) == self.lattice.k)
        return fine

    def tidy(self, w: Array, zero: float | Array = 1e-9) -> Array:
        """A solver's answer with exact zeros, bounds met exactly and a sum of 1."""
        lower, upper = self.demands.lower, self.demands.upper
        w = np.where(w <= lower + zero, lower, np.where(w >= upper - 1e-9 * upper, upper, w))
        inside = np.where((w > lower) & (w < upper), w, 0.0)
        spare, short = inside.sum(), 1 - w.sum()
        if spare > abs(short):
            return w + inside * (short / spare) + 0.0
        return w / w.sum() + 0.0 if abs(short) > 1e-14 and short < 1 else w + 0.0

    def plus(self, *limits: Limit) -> "Region":
        return replace(self, limits=self.limits + limits)

    def moved(self, i: int, bound: float) -> "Region":
        return replace(self, limits=(*self.limits[:i], self.limits[i].at(bound), *self.limits[i + 1 :]))

    def fixed(self, chosen: Array) -> "Region":
        return replace(self, support=chosen.astype(float))

    def relaxed(self) -> "Region":
        """A continuous region that contains this one."""
        return Region(self.size, tuple(limit for limit in self.limits if not limit.counts))
