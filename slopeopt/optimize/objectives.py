"""Objective functions of the weights, the options of a solve, and its solution."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, square_root
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.atoms import Norm
from slopeopt.optimize.perspective import squared_norm_epigraph
from slopeopt.optimize.region import Region
from slopeopt.optimize.scip_model import ScipModel

OPTIMALITY_GAP = 1e-4  # Relative to the objective. A design this close to its bound is proved optimal.

# Finite-difference steps, as a share of the way to a vertex of the simplex.
_SMOOTH_STEP = 1e-6
_ROUGH_STEP = 2e-3

# Differences in an objective that are rounding.
_NEGLIGIBLE = 1e-9  # Relative to the objective's least non-zero size at a vertex.
_NEGLIGIBLE_BLACK_BOX = 1e-6  # Relative to the least of a black box's non-zero ``sizes``.
_NEGLIGIBLE_REGRET = 1e-7  # Relative to the largest of the parts' optima.

_UNDEFINED_PENALTY = 1e4  # The value where a black box is undefined, relative to its largest known size.


class EmptyRegion(Exception):
    """No design is feasible."""


@dataclass(frozen=True)
class SolveOptions:
    """The deadline, the warm start and the thoroughness of a solve.

    With ``prove`` off, a continuous non-convex problem gets a short local search and no proof.
    With ``nearby``, the search only follows the local optimum at ``start``.
    """

    deadline: float = math.inf
    start: Array | None = None
    prove: bool = True
    nearby: bool = False

    @classmethod
    def lasting(cls, seconds: float, prove: bool = True) -> "SolveOptions":
        return cls(time.monotonic() + seconds, prove=prove)

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def part(self, share: float) -> "SolveOptions":
        """The same options, with a share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.remaining)


@dataclass(frozen=True)
class Solution:
    """A design, its objective, and a proved lower bound on the objective where there is one."""

    weights: Array
    value: float
    bound: float = -math.inf

    def bounded_below(self, bound: float) -> "Solution":
        """The same design with another lower bound, capped at the design's own value."""
        return replace(self, bound=min(bound, self.value))


def best_of(*solutions: Solution) -> Solution:
    """The solution of least value. The first wins a tie."""
    return min(solutions, key=lambda solution: solution.value)


class Objective(ABC):
    """A function of the weights. A subclass with only ``value`` gets a local search."""

    step = _SMOOTH_STEP
    negligible = 0.0  # Differences in the value below this are rounding.
    least = -math.inf  # What `floor` returns, unless a subclass computes it.
    rooted = False  # Whether users see the square root of the value.
    has_gradient = False
    has_scip_form = False
    has_convex_model = False

    @abstractmethod
    def value(self, w: Array) -> float: ...

    @property
    def is_rough(self) -> bool:
        """Whether the objective has small jumps, as an empirical quantile does, that finite differences must span."""
        return self.step > _SMOOTH_STEP

    def is_undefined(self, value: float) -> bool:
        """Whether ``value`` is the penalty that marks a design at which the objective is undefined."""
        return False

    def reported(self, value: float) -> float:
        """The objective as users see it: a monotone function of the value."""
        return math.sqrt(max(value, 0.0)) if self.rooted else value

    def gradient(self, w: Array) -> Array:
        """The gradient, up to a common constant, by differences that stay on the simplex."""
        here = self.value(w)
        gradient = np.empty(len(w))
        for i in range(len(w)):
            moved = w * (1 - self.step)
            moved[i] += self.step
            gradient[i] = (self.value(moved) - here) / self.step
        return gradient

    def directions(self) -> Iterator[Array]:
        """Linear costs whose minimisers are promising starts for a local search."""
        return iter(())

    def starts(self, region: Region, solve_options: SolveOptions) -> list[Array]:
        """Designs in a continuous region from which a local search should start, besides its own."""
        return []

    def convex_model(self, w: Array) -> "MaxOfPieces":
        """A convex objective with the same value and gradient at w. Needed where ``has_convex_model``."""
        raise TypeError(f"{type(self).__name__} has no convex model")

    def floor(self) -> float:
        """A lower bound on the objective over the whole simplex."""
        return self.least

    def to_scip(self, program: ScipModel, region: Region, unit: float) -> Any:
        """A linear SCIP expression held at or above value / unit. Needed where ``has_scip_form``.

        For any objective but a `MaxOfPieces`, a design with a value of at most ``unit`` is known.
        """
        raise TypeError(f"{type(self).__name__} cannot be stated to SCIP")

    def additive(self, sizes: Array) -> tuple[Array, Callable[[Array], Array]] | None:
        """Features F and a function g, where g(sum of a subset's columns of F) is that subset's objective.

        A subset's weights are in proportion to ``sizes``. None if the objective has no such form.
        """
        return None

    def gap(self, solution: Solution) -> float | None:
        """The relative distance from the reported objective to its proved bound."""
        bound = max(solution.bound, self.floor())
        if solution.value - bound <= self.negligible:
            return 0.0
        if not math.isfinite(bound) or (bound == 0 and not self.has_scip_form):
            return None
        here = self.reported(solution.value)
        return abs(here - self.reported(bound)) / abs(here) if here else None

    def is_proved(self, solution: Solution) -> bool:
        """Whether the solution's bound proves it optimal, to within `OPTIMALITY_GAP`."""
        return (gap := self.gap(solution)) is not None and gap <= OPTIMALITY_GAP

    def ties(self, value: float, best: float) -> bool:
        """Whether two values are too close for a proof to tell apart."""
        own, other = self.reported(value), self.reported(best)
        return abs(value - best) <= self.negligible or abs(own - other) <= OPTIMALITY_GAP * abs(other)


Solve = Callable[[Objective, Region, SolveOptions], Solution]  # The dispatch, for a method that calls it back.


@dataclass(frozen=True)
class Piece:
    """|R w|^power + c'w + constant - |C w|^2, for R = ``root``, c = ``linear`` and C = ``concave``.

    Any part may be absent.
    """

    root: Array | None = None
    power: int = 2
    linear: Array | None = None
    constant: float = 0.0
    concave: Array | None = None

    def value(self, w: Array) -> float:
        total = self.constant if self.linear is None else self.constant + self.linear @ w
        if self.root is not None:
            total += np.linalg.norm(self.root @ w) ** self.power
        if self.concave is not None:
            total -= np.linalg.norm(self.concave @ w) ** 2
        return float(total)

    def divided_by(self, unit: float) -> "Piece":
        return Piece(
            None if self.root is None else self.root / unit ** (1 / self.power),
            self.power,
            None if self.linear is None else self.linear / unit,
            self.constant / unit,
            None if self.concave is None else self.concave / math.sqrt(unit),
        )

    def vertex_sizes(self) -> Array:
        """|R w|^power + |c'w| at each vertex of the simplex."""
        linear = 0.0 if self.linear is None else np.abs(self.linear)
        curved = 0.0 if self.root is None else np.linalg.norm(self.root, axis=0) ** self.power
        return np.asarray(linear + curved)


class MaxOfPieces(Objective):
    """The maximum of several `Piece` functions, which is convex unless a piece has a concave part."""

    has_scip_form = True

    def __init__(self, pieces: Sequence[Piece], rooted: bool = False) -> None:
        self.pieces, self.rooted = tuple(pieces), rooted

    @property
    def convex(self) -> bool:
        return all(piece.concave is None for piece in self.pieces)

    @property
    def is_largest_quadratic(self) -> bool:
        """Whether every piece is |R w|^2 and nothing more."""
        return self.convex and all(p.power == 2 and p.linear is None and not p.constant for p in self.pieces)

    @cached_property
    def negligible(self) -> float:  # type: ignore[override]
        sizes = np.max([piece.vertex_sizes() for piece in self.pieces], axis=0)
        return _NEGLIGIBLE * float(sizes[sizes > 0].min()) if sizes.any() else 0.0

    def value(self, w: Array) -> float:
        return max(piece.value(w) for piece in self.pieces)

    def to_scip(self, program: ScipModel, region: Region, unit: float) -> Any:
        levels = []
        for piece in (piece.divided_by(unit) for piece in self.pieces):
            level = piece.constant + (0.0 if piece.linear is None else program.dot(piece.linear))
            if piece.root is not None and piece.power == 1:
                level += Norm(piece.root).to_scip(program)
            elif piece.root is not None:
                level += squared_norm_epigraph(program, piece.root)
            if piece.concave is not None:
                level += program.epigraph([-program.squares(piece.concave)])
            levels.append(level)
        return program.epigraph(levels)


class Linear(MaxOfPieces):
    """The linear objective c'w, for c = ``costs``."""

    def __init__(self, costs: Array) -> None:
        super().__init__([Piece(linear=costs)])
        self.costs, self.least = costs, float(costs.min())

    def additive(self, sizes: Array) -> tuple[Array, Callable[[Array], Array]]:
        return np.array([sizes * self.costs, sizes]), lambda sums: sums[0] / sums[1]


def absolute_sum(rows: Array) -> MaxOfPieces:
    """The sum of |c'w| over a few rows c: linear if no row changes sign, else a maximum over the rows' signs."""
    one_sign = (rows >= 0).all(axis=1) | (rows <= 0).all(axis=1)
    if one_sign.all():
        return Linear(np.abs(rows).sum(axis=0))
    over_signs = MaxOfPieces([Piece(linear=signs @ rows) for signs in product((1.0, -1.0), repeat=len(rows))])
    over_signs.least = 0.0
    return over_signs


class Quadratic(MaxOfPieces):
    """w'Mw for a positive semidefinite M."""

    convex = True
    least = 0.0

    def __init__(self, matrix: Array, rooted: bool = False) -> None:
        self.matrix, self.rooted = matrix, rooted

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:  # type: ignore[override]
        return (Piece(square_root(self.matrix)),)

    @cached_property
    def negligible(self) -> float:  # type: ignore[override]
        sizes = np.diagonal(self.matrix)
        return _NEGLIGIBLE * float(sizes[sizes > 0].min()) if sizes.any() else 0.0

    def value(self, w: Array) -> float:
        return max(float(w @ self.matrix @ w), 0.0)


class RatioObjective(Objective):
    """A ratio, or the worst of several, that is minimised by Dinkelbach's method."""

    convex_subproblems = True

    @abstractmethod
    def initial_objective(self) -> MaxOfPieces:
        """An objective whose minimiser is a usable first design."""

    @abstractmethod
    def parametric_objective(self, level: float, w: Array) -> MaxOfPieces:
        """Dinkelbach's subproblem, scaled at w, whose value is under 1 exactly where the ratio is under ``level``."""

    def check_initial_design(self, w: Array) -> None:
        """Raise an error if the first design shows that the ratio has no meaning here."""


class BlackBoxObjective(Objective):
    """A non-negative function known only by its values, with ``hints`` as the local search's `directions`.

    ``sizes`` are its values at a few designs, and set its units. Where the function is undefined, as a
    correlation is within one stratum, its value is a penalty far above all the sizes.
    """

    def __init__(
        self,
        function: Callable[[Array], float],
        sizes: Iterable[float],
        hints: Sequence[Array] = (),
        rough: bool = False,
    ) -> None:
        self.function, self.sizes, self._hints = function, [float(size) for size in sizes if size > 0], hints
        self.step = _ROUGH_STEP if rough else _SMOOTH_STEP
        self.penalty = _UNDEFINED_PENALTY * max(self.sizes, default=1.0)
        self.negligible = _NEGLIGIBLE_BLACK_BOX * min(self.sizes, default=0.0)
        self.least = 0.0

    def is_undefined(self, value: float) -> bool:
        return value >= self.penalty

    def value(self, w: Array) -> float:
        try:
            return self.function(w)
        except InputError:
            return self.penalty

    def directions(self) -> Iterator[Array]:
        return iter(self._hints)


def sizes_of(function: Callable[[Array], float], usual: Array, options: Iterable[int]) -> list[float]:
    """A black box's values at the design ``usual``, and at each vertex in ``options`` where it is defined."""
    sizes = [function(usual)]
    for option in options:
        with suppress(InputError):
            sizes.append(function(1.0 * (np.arange(len(usual)) == option)))
    return sizes


class Regret(Objective):
    """max_j (f_j(w) - min f_j) over the objectives f_j in ``parts``, each minimum taken in the region."""

    def __init__(self, parts: Sequence[Objective]) -> None:
        self.parts = tuple(parts)

    def value(self, w: Array) -> float:
        raise TypeError("Regret has a value only against a region: see `against`")

    def against(self, optima: Sequence[float], proved: bool) -> Objective:
        """The regret as a function of the weights, given each part's least value and whether all are proved."""
        quadratics = [part for part in self.parts if isinstance(part, MaxOfPieces) and part.is_largest_quadratic]
        if len(quadratics) == len(self.parts):
            pairs = zip(quadratics, optima, strict=True)
            pieces = [
                Piece(piece.root, 1 if part.rooted else 2, None, -part.reported(best))
                for part, best in pairs
                for piece in part.pieces
            ]
            shifted = MaxOfPieces(pieces)
            shifted.negligible = _NEGLIGIBLE_REGRET * max(-piece.constant for piece in pieces)
            return shifted
        regret = self._as_black_box(optima)
        regret.least = 0.0 if proved else -math.inf  # A regret of 0 shows nothing against optima that are only local.
        return regret

    def _as_black_box(self, optima: Sequence[float]) -> BlackBoxObjective:
        pairs = list(zip(self.parts, optima, strict=True))
        boxes = [(part, best) for part, best in pairs if isinstance(part, BlackBoxObjective)]
        if len(boxes) == len(pairs):
            return BlackBoxObjective(
                lambda w: max(0.0, *(part.function(w) - best for part, best in boxes)),
                [size for part, _ in boxes for size in part.sizes],
                rough=any(part.is_rough for part in self.parts),
            )
        reported = [(part, part.reported(best)) for part, best in pairs]
        of_ratios = BlackBoxObjective(
            lambda w: max(abs(part.reported(part.value(w)) - best) for part, best in reported),
            [max(abs(best) for _, best in reported)],
        )
        of_ratios.penalty = math.inf  # A ratio is defined everywhere.
        return of_ratios
