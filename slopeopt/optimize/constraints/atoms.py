"""The convex functions of the weights that constraints compile to, stated for each solver.

``value`` takes one design or a stack of them, along the last axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.optimize.perspective import squared_norm_epigraph
from slopeopt.optimize.scip_model import ScipModel

_TINY = 1e-12  # A floor inside logarithms and divisors: absolute, but relative to ``top`` in `InverseSum`.
_LOG_SHIFT = 2e-9  # Absolute. Keeps log(w) defined at w = 0, and moves a term of KL by under 1e-7.
_LEAST_MASS = 1e-6  # Relative to ``top``: SCIP's lower bound on a divisor of `InverseSum`.

Epigraph = Callable[[Any], Any]  # From a cvxpy expression to a variable that is held at or above it.


@dataclass(frozen=True)
class Atom(ABC):
    """A convex function of the weights, with its gradient and its forms for cvxpy and SCIP."""

    @abstractmethod
    def value(self, w: Array) -> Array: ...

    @abstractmethod
    def gradient(self, w: Array) -> Array:
        """A gradient, or a subgradient where the atom is not smooth."""

    def cvxpy_arguments(self) -> tuple[Any, ...]:
        """The arguments that `to_cvxpy` takes after ``epigraph``: by default, the atom's fields in order."""
        return tuple(getattr(self, field.name) for field in fields(self))

    @staticmethod
    @abstractmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, *arguments: Any, **named: Any) -> Any:
        """The atom as an expression of ``cp``, the cvxpy module. Arrays of floats may arrive as cvxpy parameters."""

    @abstractmethod
    def to_scip(self, program: ScipModel) -> Any:
        """A linear SCIP expression that is held at or above the atom."""


@dataclass(frozen=True)
class Largest(Atom):
    """max(sign * M w), where M is ``matrix``, or the identity if that is None."""

    sign: float
    matrix: Array | None = None

    def _levels(self, w: Any) -> Any:
        return self.sign * (w if self.matrix is None else w @ self.matrix.T)

    def value(self, w: Array) -> Array:
        return self._levels(w).max(axis=-1)

    def gradient(self, w: Array) -> Array:
        at = int(self._levels(w).argmax())
        return self.sign * (np.arange(len(w)) == at if self.matrix is None else self.matrix[at])

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, sign: Any, matrix: Any) -> Any:
        return cp.max(sign * (w if matrix is None else matrix @ w))

    def to_scip(self, program: ScipModel) -> Any:
        levels = program.w if self.matrix is None else [program.dot(row) for row in self.matrix]
        return program.epigraph([self.sign * level for level in levels])


@dataclass(frozen=True)
class Separable(Atom):
    """A sum of one convex term for each weight, measured against ``base``."""

    base: Array

    @abstractmethod
    def terms(self, w: Array, base: Any) -> Array: ...

    @abstractmethod
    def term_bounds(self, w: Any, base: float) -> list[Any]:
        """SCIP expressions whose maximum is the term for the single weight w."""

    def value(self, w: Array) -> Array:
        return self.terms(w, self.base).sum(axis=-1)

    def to_scip(self, program: ScipModel) -> Any:
        # Multiplied by n, the terms are large enough that SCIP's absolute tolerance on each does not add up.
        scale = program.people or 1
        terms = (program.epigraph([scale * bound for bound in self._bounds(program, i)]) for i in range(len(self.base)))
        return program.total(terms) / scale

    def _bounds(self, program: ScipModel, i: int) -> list[Any]:
        w, base = program.w[i], float(self.base[i])
        steps = program.lattice_values(i)
        if steps is None:
            return self.term_bounds(w, base) if program.upper[i] > 0 else [self.terms(np.zeros(1), base)[0]]
        # Chords between whole people are exact there, and tighter than the curve between them.
        heights = self.terms(steps, base)
        slopes = np.diff(heights) / np.diff(steps)
        return [h + s * (w - at) for at, h, s in zip(steps, heights, slopes, strict=False)] or [heights[0]]


class KLDivergence(Separable):
    """KL(w, base) in nats, as the sum of w log(w / base) - w + base."""

    def terms(self, w: Array, base: Any) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(w > 0, w * np.log(w / base) - w, 0.0) + base

    def gradient(self, w: Array) -> Array:
        return np.log(np.maximum(w, _TINY) / np.maximum(self.base, _TINY))

    def cvxpy_arguments(self) -> tuple[Any, ...]:
        held = np.flatnonzero(self.base > 0)
        return held, len(held) * self.base[held]

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, held: Any, scaled_base: Any) -> Any:
        return cp.sum(cp.rel_entr(len(held) * w[held], scaled_base)) / len(held)

    def term_bounds(self, w: Any, base: float) -> list[Any]:
        from pyscipopt import log

        shifted = w + _LOG_SHIFT
        return [shifted * log(shifted) - (np.log(base) + 1) * w + base]


class TotalVariation(Separable):
    """Half the L1 distance from base."""

    def terms(self, w: Array, base: Any) -> Array:
        return np.abs(w - base) / 2

    def gradient(self, w: Array) -> Array:
        return np.sign(w - self.base) / 2

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, base: Any) -> Any:
        return cp.norm1(w - base) / 2

    def term_bounds(self, w: Any, base: float) -> list[Any]:
        return [(w - base) / 2, (base - w) / 2]


class SquaredRatio(Separable):
    """The sum of w^2 / base."""

    def terms(self, w: Array, base: Any) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(w > 0, w * w / base, 0.0)

    def gradient(self, w: Array) -> Array:
        return divide(2 * w, self.base)

    def cvxpy_arguments(self) -> tuple[Any, ...]:
        return (np.sqrt(divide(np.ones(1), self.base)),)

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, factors: Any) -> Any:
        return cp.sum_squares(cp.multiply(factors, w))

    def term_bounds(self, w: Any, base: float) -> list[Any]:
        return [w * w / base]


@dataclass(frozen=True)
class InverseSum(Atom):
    """The sum over x of top[x] / (M w)[x]."""

    top: Array
    matrix: Array

    def value(self, w: Array) -> Array:
        return (self.top / np.maximum(w @ self.matrix.T, _TINY * self.top)).sum(axis=-1)

    def gradient(self, w: Array) -> Array:
        return -(self.top / np.maximum(self.matrix @ w, _TINY * self.top) ** 2) @ self.matrix

    def cvxpy_arguments(self) -> tuple[Any, ...]:
        root = np.sqrt(self.top)
        return root, self.matrix / root[:, None]

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, root: Any, matrix: Any) -> Any:
        return root @ epigraph(cp.inv_pos(matrix @ w))

    def to_scip(self, program: ScipModel) -> Any:
        parts = []
        for top, row in zip(self.top, self.matrix, strict=True):
            mass = program.auxiliary(program.dot(row / np.sqrt(top)), _LEAST_MASS * np.sqrt(top))
            parts.append(np.sqrt(top) * program.epigraph([mass**-1]))
        return program.total(parts)


@dataclass(frozen=True)
class InverseSumPerspective(Atom):
    """(t'w)^2 times an `InverseSum`, for t = ``total``. Each term is a square over a linear function, so convex."""

    inner: InverseSum
    total: Array

    def value(self, w: Array) -> Array:
        return (w @ self.total) ** 2 * self.inner.value(w)

    def gradient(self, w: Array) -> Array:
        total = float(w @ self.total)
        return 2 * total * self.inner.value(w) * self.total + total**2 * self.inner.gradient(w)

    def cvxpy_arguments(self) -> tuple[Any, ...]:
        return *self.inner.cvxpy_arguments(), self.total

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, root: Any, matrix: Any, total: Any) -> Any:
        masses = -epigraph(-matrix @ w)  # cvxpy's rules for parameters (DPP) allow none in a divisor.
        return root @ epigraph(cp.hstack([cp.quad_over_lin(total @ w, masses[x]) for x in range(root.size)]))

    def to_scip(self, program: ScipModel) -> Any:
        total, parts = program.auxiliary(program.dot(self.total), 0.0, float(self.total.max())), []
        for root, row in zip(np.sqrt(self.inner.top).tolist(), self.inner.matrix, strict=True):
            mass, part = program.auxiliary(program.dot(row / root), 0.0), program.model.addVar(lb=0.0)
            program.model.addCons(total * total <= part * mass)
            parts.append(root * part)
        return program.total(parts)


@dataclass(frozen=True)
class Norm(Atom):
    """The length of R w."""

    root: Array

    def value(self, w: Array) -> Array:
        return np.linalg.norm(w @ self.root.T, axis=-1)

    def gradient(self, w: Array) -> Array:
        image = self.root @ w
        return image @ self.root / max(float(np.linalg.norm(image)), _TINY)

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, root: Any) -> Any:
        return cp.norm2(root @ w)

    def to_scip(self, program: ScipModel) -> Any:
        length = program.model.addVar(lb=0.0)
        program.model.addCons(program.squares(self.root) <= length * length)
        return length


@dataclass(frozen=True)
class SquaredNorm(Atom):
    """|R w|^2."""

    root: Array

    def value(self, w: Array) -> Array:
        return np.sum((w @ self.root.T) ** 2, axis=-1)

    def gradient(self, w: Array) -> Array:
        return 2 * (self.root @ w) @ self.root

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, root: Any) -> Any:
        return cp.sum_squares(root @ w)

    def to_scip(self, program: ScipModel) -> Any:
        return squared_norm_epigraph(program, self.root)
