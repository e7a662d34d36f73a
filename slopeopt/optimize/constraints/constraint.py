"""A constraint on a set of options: its value at a design, and its compiled form."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.quantities import (
    CompiledConstraints,
    ConvexQuantity,
    LinearQuantity,
    Quantity,
    Row,
    SelectionQuantity,
    SmallestChosen,
    StandaloneQuantity,
    linear_scale,
)

Terms = tuple[tuple[float, Quantity], ...]
SIGNS = {"<=": 1.0, ">=": -1.0, "==": 1.0}

# Relative to a constraint's scale at the design.
_FEASIBILITY_TOLERANCE = 1e-7  # The violation that is allowed.
_BINDING_TOLERANCE = 1e-6  # A constraint with less slack binds.
_STEPWISE_TOLERANCE = 1e-10  # Replaces both tolerances for count() and total(), which carry no solver's error.


@dataclass(frozen=True)
class Constraint:
    """The sum of ``terms`` compared with ``bound``.

    ``left`` and ``offset`` are the left side as the user wrote it. An ``implied`` constraint comes
    from a setting or a default, and is not in the user's list of constraints.
    """

    text: str
    terms: Terms
    operator: str
    bound: float
    left: Terms = ()
    offset: float = 0.0
    implied: bool = False

    @cached_property
    def value_range(self) -> float:
        return max((abs(factor) * quantity.value_range for factor, quantity in self.terms), default=1.0)

    @cached_property
    def scale(self) -> float:
        """The magnitude of the constraint's terms where it binds. Solvers see its row divided by this."""
        kinds = (LinearQuantity, SelectionQuantity)
        scales = [abs(factor) * q.value_range for factor, q in self.terms if not isinstance(q, kinds)]
        if linear := self.coefficients(*kinds):
            scales.append(linear_scale(np.concatenate(linear), self.bound, self.value_range))
        return max(scales)

    def scale_at(self, w: Array) -> Array:
        """The largest magnitude among the bound and the terms at w, capped at ``value_range``."""
        size = np.full(w.shape[:-1], abs(self.bound))
        for factor, quantity in self.terms:
            size = np.maximum(size, abs(factor) * quantity.magnitude(w))
        return np.where(size > 0, np.minimum(size, self.value_range), self.scale)

    @cached_property
    def depends_on_selection(self) -> bool:
        """Whether the constraint depends on which weights are non-zero: count(), total() or min_chosen()."""
        return any(isinstance(quantity, SelectionQuantity | SmallestChosen) for _, quantity in self.terms)

    @cached_property
    def convex(self) -> bool:
        return all(quantity.convex for _, quantity in self.terms)

    @property
    def is_stepwise(self) -> bool:
        """Whether every term is a count() or a total(), so that the left side moves only in jumps."""
        return all(isinstance(quantity, SelectionQuantity) for _, quantity in self.terms)

    def at(self, bound: float) -> "Constraint":
        return replace(self, bound=bound)

    def level(self, w: Array) -> Array:
        return sum((factor * quantity.value(w) for factor, quantity in self.terms), np.zeros(w.shape[:-1]))

    def written_value(self, w: Array) -> float:
        return self.offset + sum(factor * float(quantity.value(w)) for factor, quantity in self.left)

    def excess(self, w: Array) -> Array:
        """The violation, relative to `scale_at`. Negative where there is slack."""
        return self._violation(w) / self.scale_at(w)

    def _violation(self, w: Array) -> Array:
        over = SIGNS[self.operator] * (self.level(w) - self.bound)
        return np.abs(over) if self.operator == "==" else over

    def holds(self, w: Array) -> Array:
        violation = self._violation(w)
        if w.ndim == 1 and violation <= 0:
            return np.array(True)  # The usual case needs no scale.
        return violation / self.scale_at(w) <= (_STEPWISE_TOLERANCE if self.is_stepwise else _FEASIBILITY_TOLERANCE)

    def binds(self, w: Array) -> bool:
        return bool(self.excess(w) > -(_STEPWISE_TOLERANCE if self.is_stepwise else _BINDING_TOLERANCE))

    def compile(self, compiled: CompiledConstraints, as_row: bool = False) -> None:
        """Add the constraint to ``compiled``. With ``as_row`` it is never turned into bounds."""
        for _, quantity in self.terms:
            if isinstance(quantity, ConvexQuantity):
                compiled.restrict_to_domain(quantity.atom)
        if len(self.terms) == 1:
            factor, only = self.terms[0]
            if isinstance(only, StandaloneQuantity):
                only.hold_to(self.bound / factor, compiled)
                return
            ceiling = SIGNS[self.operator] * self.bound / abs(factor)
            if isinstance(only, ConvexQuantity) and not as_row and only.compile_without_atom(ceiling, compiled):
                return
        if as_row:
            compiled.rows.append(_without_common_part(self._row()))
        else:
            _add_row(self._row(), compiled)

    def coefficients(self, *kinds: type[LinearQuantity | SelectionQuantity]) -> list[Array]:
        """Factor times coefficients, for each term whose quantity is of one of these kinds."""
        return [factor * quantity.coefficients for factor, quantity in self.terms if isinstance(quantity, kinds)]

    def _row(self) -> Row:
        """The constraint as a row with <= or ==, divided by its scale."""
        sign, parts = SIGNS[self.operator], (self.coefficients(LinearQuantity), self.coefficients(SelectionQuantity))
        w, z = (sign * np.sum(part, axis=0) / self.scale if part else None for part in parts)
        atoms = tuple((abs(f) / self.scale, q.atom) for f, q in self.terms if isinstance(q, ConvexQuantity))
        return Row(sign * self.bound / self.scale, w, z, atoms, self.operator == "==")


def _add_row(row: Row, compiled: CompiledConstraints) -> None:
    """Add a row to ``compiled``, as a bound if it limits a single weight."""
    if row.w is None and row.z is None:
        compiled.rows.append(row)
    elif row.w is None or row.z is not None or row.atoms or np.count_nonzero(row.w) != 1:
        compiled.add_linear(_without_common_part(row))
    else:
        i = int(np.flatnonzero(row.w)[0])
        if row.equal or row.w[i] > 0:
            compiled.upper[i] = min(compiled.upper[i], row.rhs / row.w[i])
        if row.equal or row.w[i] < 0:
            compiled.lower[i] = max(compiled.lower[i], row.rhs / row.w[i])


def _without_common_part(row: Row) -> Row:
    """Move what all the weights' coefficients share to the right side, where it costs no digits: sum(w) is 1."""
    if row.w is not None and (row.w.min() > 0 or row.w.max() < 0):
        common = float(row.w[np.abs(row.w).argmin()])
        return replace(row, w=row.w - common, rhs=row.rhs - common)
    return row
