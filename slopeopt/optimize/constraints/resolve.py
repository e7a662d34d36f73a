"""Resolving a parsed constraint's names, and refusing one that is vacuous or bounds a quantity the wrong way."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.constraint import SIGNS, Constraint
from slopeopt.optimize.constraints.expressions import BLANK, ONE, Comparison, Term, add
from slopeopt.optimize.constraints.quantities import CompiledConstraints, LinearQuantity, Quantity, StandaloneQuantity
from slopeopt.optimize.constraints.registry import QUANTITIES, Scope

_CANCELLED = 1e-100  # A term's factor at or below this is zero.


def bind_constraint(comparison: Comparison, scope: Scope) -> Constraint:
    try:
        return _bind(comparison, scope)
    except InputError as error:
        raise InputError(f"In the constraint {quote(comparison.text)}: {error}") from None


def _bind(comparison: Comparison, scope: Scope) -> Constraint:
    operator = comparison.operator
    net = add(comparison.left, comparison.right, -1.0)
    net.pop(BLANK, None)
    bound = 0.0 - net.pop(ONE, 0.0)
    quantities = {}
    for term, factor in net.items():
        direction = operator if operator == "==" else "<=" if factor * SIGNS[operator] > 0 else ">="
        quantities[term] = quantity = _build(term, scope, direction)
        if factor and quantity.allowed not in ("", direction):
            reason = QUANTITIES[term.kind].one_way_reason
            raise InputError(f"{term.kind}() can only be bounded with {quantity.allowed}. {reason}".strip())
    terms = tuple((factor, quantities[term]) for term, factor in net.items() if abs(factor) > _CANCELLED)
    if not terms:
        raise InputError("its quantities cancel, so it limits nothing. Correct it or remove it.")
    for term, quantity in quantities.items():
        if isinstance(quantity, StandaloneQuantity) and len(quantities) > 1:
            raise InputError(f"{term.kind}() cannot be combined with others. Compare it with a number.")
        if isinstance(quantity, StandaloneQuantity):
            quantity.check_bound(bound / terms[0][0])
    left = tuple((factor, quantities[term]) for term, factor in comparison.left.items() if term != ONE)
    return Constraint(comparison.text, terms, operator, bound, left, comparison.left.get(ONE, 0.0))


def _build(term: Term, scope: Scope, direction: str) -> Quantity:
    if term.kind != "weight":
        return QUANTITIES[term.kind].build(term, scope, direction)
    size = len(scope.options)
    if scope.absent and scope.options.get(term.name) is None:
        scope.absent.find(term.name)
        return LinearQuantity(np.zeros(size))
    return LinearQuantity((np.arange(size) == scope.options.find(term.name)).astype(float))


def depends_on_data(comparison: Comparison) -> bool:
    """Whether the constraint reads the data, so that `bind_constraint` must run again for each resample."""
    return any(QUANTITIES[kind].depends_on_data for kind in comparison.kinds if kind in QUANTITIES)


def require_floor(constraints: Sequence[Constraint], size: int) -> None:
    """Refuse a lower bound on count() or total() that a vanishingly small weight would meet."""
    compiled = CompiledConstraints(size)
    pushed = []
    for constraint in constraints:
        before = len(compiled.rows)
        constraint.compile(compiled)
        for row in compiled.rows[before:]:
            if row.z is not None:
                pushed.append((constraint, (row.z != 0) if row.equal else (row.z < 0)))
    for constraint, options in pushed:
        if compiled.floor <= 0 and (options & (compiled.lower <= 0)).any():
            raise InputError(
                f"The constraint {quote(constraint.text)} asks for options to be chosen, which a vanishing "
                "weight would satisfy. Add a floor such as 'min_chosen() >= 0.05'."
            )
