"""The mathematical forms of a quantity. Each gives its value, and how to hold it to a bound."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.atoms import (
    Atom,
    InverseSumPerspective,
    KLDivergence,
    Largest,
    Norm,
    Separable,
    SquaredRatio,
)

_LEAST_RANGE = 1e-6  # A floor under a linear quantity's value_range, relative to its largest coefficient.
_LEAST_SCALE = 1e-100  # Relative to value_range. Keeps a row finite when its bound is all but 0.
_LEAST_ESS = 1e-6  # A floor under the bound on ess(), which is a share, so that 1 / ess() stays finite.
_ESS_ROUNDING = 1e-12  # Absolute. A bound this close to the largest possible ess() leaves one design.

# Relative to a row's scale.
_PROHIBITIVE = 1e3  # A larger coefficient would turn a solver's error in a weight into a violation.
_ROW_ROUNDING = 1e-9  # Coefficients this close are tied.


@dataclass(frozen=True)
class Row:
    """A compiled constraint: ``w``'weights + ``z``'chosen + sum(factor * atom) <= ``rhs``, or == if ``equal``."""

    rhs: float
    w: Array | None = None
    z: Array | None = None
    atoms: tuple[tuple[float, Atom], ...] = ()
    equal: bool = False

    def level(self, w: Array) -> float:
        """The left side, for a row without z."""
        linear = 0.0 if self.w is None else float(self.w @ w)
        return linear + sum(factor * float(atom.value(w)) for factor, atom in self.atoms)

    def gradient(self, w: Array) -> Array:
        linear = np.zeros(len(w)) if self.w is None else self.w
        return linear + sum(factor * atom.gradient(w) for factor, atom in self.atoms)


class CompiledConstraints:
    """Constraints as solvers take them: bounds on the weights, a floor under non-zero weights, and rows.

    Solvers work in w / ``units``. A unit is 1, unless a row holds that option to a tiny weight, or to 0.
    """

    def __init__(self, size: int) -> None:
        self.lower, self.upper, self.units = np.zeros(size), np.ones(size), np.ones(size)
        self.floor = 0.0
        self.rows: list[Row] = []

    @property
    def nonzero_units(self) -> Array:
        """``units``, with 1 in place of the 0 of an option that is ruled out."""
        return np.where(self.units > 0, self.units, 1.0)

    def add_linear(self, row: Row) -> None:
        """Add a row with a linear part, and cap the weights whose coefficients in it are prohibitively large.

        The row must already be scaled, so that none of its atoms is under -1.
        """
        for sign in (1.0, -1.0) if row.equal else (1.0,):
            w, z = (np.zeros(len(self.lower)) if part is None else sign * part for part in (row.w, row.z))
            room = sign * row.rhs - float(w.min() + z[z < 0].sum()) + len(row.atoms)
            steep = w - w.min() > (_PROHIBITIVE * max(room, 1.0) if room > 0 else _ROW_ROUNDING)
            # Twice what the row allows, so that the bound is never active together with it.
            self.units[steep] = np.minimum(self.units[steep], 2 * max(room, 1.0) / (w - w.min())[steep] * (room > 0))
            self.units[z > _PROHIBITIVE * max(room, 1.0)] = 0.0
        self.narrow(upper=self.units)
        kept_w, kept_z = (None if part is None else np.where(self.units > 0, part, 0.0) for part in (row.w, row.z))
        self.rows.append(replace(row, w=kept_w, z=kept_z))

    def narrow(self, lower: Array | float = -np.inf, upper: Array | float = np.inf) -> None:
        """Intersect the bounds on the weights with others."""
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)

    def pin(self, weights: Array) -> None:
        self.narrow(weights, weights)

    def restrict_to_domain(self, atom: Atom) -> None:
        """Rule out the options at which an atom is infinite."""
        if isinstance(atom, KLDivergence | SquaredRatio):
            self.upper = np.where(atom.base > 0, self.upper, 0.0)


def linear_scale(coefficients: Array, bound: float, value_range: float) -> float:
    """The magnitude of the terms of c'w where c'w equals ``bound``. One huge coefficient does not raise it."""
    balanced = min(float(coefficients.max()), -float(coefficients.min()))
    least = float(np.abs(coefficients[coefficients != 0]).min(initial=value_range))
    return min(max(max(abs(bound), balanced) or least, _LEAST_SCALE * value_range), value_range)


class Quantity(ABC):
    """A function of the weights that a constraint can bound."""

    allowed = ""  # The one direction in which the quantity can be bounded, or "" for any.
    convex = True  # Whether the designs that meet a bound on it form a convex set, for a fixed selection.
    value_range = 1.0  # How far the quantity's value ranges over all designs.

    @abstractmethod
    def value(self, w: Array) -> Array:
        """The value for one design or a stack of them."""

    def magnitude(self, w: Array) -> Array | float:
        """The magnitude of the terms that make up the quantity at w. Tolerances are relative to this."""
        return self.value_range


@dataclass
class LinearQuantity(Quantity):
    """c'w: a bare name, share(), mean() and effect()."""

    coefficients: Array

    def __post_init__(self) -> None:
        largest = float(np.abs(self.coefficients).max())
        self.value_range = max(float(np.ptp(self.coefficients)), _LEAST_RANGE * largest) or 1.0

    def value(self, w: Array) -> Array:
        return w @ self.coefficients

    def magnitude(self, w: Array) -> Array:
        return w @ np.abs(self.coefficients)


@dataclass
class SelectionQuantity(Quantity):
    """c summed over the options chosen: count() and total()."""

    coefficients: Array

    def __post_init__(self) -> None:
        self.value_range = float(np.abs(self.coefficients).max()) or 1.0

    def value(self, w: Array) -> Array:
        return (w > 0) @ self.coefficients

    def magnitude(self, w: Array) -> Array:
        return (w > 0) @ np.abs(self.coefficients)


@dataclass
class ConvexQuantity(Quantity):
    """sign * a convex atom: max(), min(), kl(), tv(), and effect() at its worst over several pairs."""

    atom: Atom
    sign: float = 1.0

    def __post_init__(self) -> None:
        self.allowed = "<=" if self.sign > 0 else ">="
        if isinstance(self.atom, Largest) and self.atom.matrix is not None:
            self.value_range = float(np.abs(self.atom.matrix).max()) or 1.0

    def value(self, w: Array) -> Array:
        return self.sign * self.atom.value(w)

    def magnitude(self, w: Array) -> Array | float:
        if isinstance(self.atom, Largest) and self.atom.matrix is not None:
            return (w @ np.abs(self.atom.matrix).T).max(axis=-1)
        return self.value_range

    def compile_without_atom(self, ceiling: float, compiled: CompiledConstraints) -> bool:
        """State atom <= ceiling as bounds or linear rows where that is exact, and return whether it was."""
        atom = self.atom
        if isinstance(atom, Separable) and ceiling == 0:
            compiled.pin(atom.base)
        elif not isinstance(atom, Largest):
            return False
        elif atom.matrix is not None:
            for row in atom.matrix:
                scale = linear_scale(row, ceiling, self.value_range)
                compiled.add_linear(Row(ceiling / scale, atom.sign * row / scale))
        elif atom.sign > 0:
            compiled.narrow(upper=ceiling)
        else:
            compiled.narrow(lower=-ceiling)
        return True


class StandaloneQuantity(Quantity):
    """A quantity that can be compared with a number, but not added to others."""

    allowed = ">="
    is_ratio = False  # Whether a bound b compiles to numerator >= b * denominator.

    @abstractmethod
    def hold_to(self, bound: float, /, compiled: CompiledConstraints) -> None: ...

    def check_bound(self, least: float) -> None:
        """Raise InputError for a bound that has no meaning."""


class SmallestChosen(StandaloneQuantity):
    """min_chosen(): the smallest non-zero weight."""

    def value(self, w: Array) -> Array:
        return np.where(w > 0, w, np.inf).min(axis=-1)

    def hold_to(self, least: float, compiled: CompiledConstraints) -> None:
        compiled.floor = max(compiled.floor, least)


@dataclass
class EffectiveShare(StandaloneQuantity):
    """ess() = 1 / sum(q^2 / p). Each atom is one such sum, and the lowest share counts."""

    atoms: tuple[Atom, ...]

    def value(self, w: Array) -> Array:
        return 1 / np.max([atom.value(w) for atom in self.atoms], axis=0)

    def hold_to(self, least: float, compiled: CompiledConstraints) -> None:
        least = max(least, _LEAST_ESS)
        for atom in self.atoms:
            compiled.restrict_to_domain(atom)
            if isinstance(atom, SquaredRatio) and abs(least - atom.base.sum()) < _ESS_ROUNDING:
                compiled.pin(atom.base / atom.base.sum())
            else:
                compiled.rows.append(Row(1.0, atoms=((least, atom),)))


@dataclass
class EffectiveShareOfArms(StandaloneQuantity):
    """ess() where the weights do not fix an arm's total t'w, so that its shares are p = M w / t'w."""

    atoms: tuple[InverseSumPerspective, ...]
    is_ratio = True

    def value(self, w: Array) -> Array:
        return np.min([divide(w @ atom.total, atom.value(w)) for atom in self.atoms], axis=0)

    def hold_to(self, least: float, compiled: CompiledConstraints) -> None:
        compiled.rows += [Row(0.0, -atom.total, atoms=((max(least, _LEAST_ESS), atom),)) for atom in self.atoms]


@dataclass
class CorrelationQuantity(StandaloneQuantity):
    """correlation() with the baseline b: b'Tw / sqrt(b'Tb w'Tw), at its lowest over the matrices T = R'R."""

    roots: tuple[Array, ...]
    base: Array
    is_ratio = True

    def check_bound(self, least: float) -> None:
        if least < 0:
            raise InputError("correlation() needs a bound of 0 or more.")
        if not np.isfinite(self.value(self.base)):
            raise InputError("the baseline index does not vary. Give another `baseline`.")

    def _cones(self) -> list[tuple[Array, Array]]:
        scaled = [root / (np.linalg.norm(root @ self.base) or np.nan) for root in self.roots]
        return [(root, root @ self.base @ root) for root in scaled]

    def value(self, w: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.min([w @ along / Norm(root).value(w) for root, along in self._cones()], axis=0)

    def hold_to(self, least: float, compiled: CompiledConstraints) -> None:
        for root, along in self._cones():
            if least == 1 and len(root) == len(self.base):
                compiled.pin(self.base)
            else:
                compiled.rows.append(Row(0.0, -along, atoms=((least, Norm(root)),) if least > 0 else ()))
