"""The quantities that every design has."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.atoms import KLDivergence, Largest, TotalVariation
from slopeopt.optimize.constraints.expressions import Term
from slopeopt.optimize.constraints.quantities import (
    ConvexQuantity,
    LinearQuantity,
    Quantity,
    SelectionQuantity,
    SmallestChosen,
)
from slopeopt.optimize.constraints.registry import NamedQuantity, Scope, register_quantity


def _indicator(term: Term, scope: Scope) -> Array:
    """1 for each option that meets the term's condition, or for all if it has none."""
    if term.condition is None:
        return np.ones(len(scope.options))
    return scope.attributes.holds(term.condition).astype(float)


@register_quantity
class MaxWeight(NamedQuantity):
    """max_i w_i."""

    name = "max"
    one_way_reason = "max() caps every weight. To lift one, name it, as in 'reading >= 0.3'."
    depends_on_data = False

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return ConvexQuantity(Largest(1.0))


@register_quantity
class MinWeight(NamedQuantity):
    """min_i w_i, which is 0 where an option is absent."""

    name = "min"
    one_way_reason = "min() is a floor under every weight. To cap one, name it, as in 'reading <= 0.1'."
    depends_on_data = False

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        size = len(scope.options)
        some_are_absent = scope.absent is not None and len(scope.absent) > size
        return ConvexQuantity(Largest(-1.0, np.zeros((1, size)) if some_are_absent else None), -1.0)


@register_quantity
class MinChosenWeight(NamedQuantity):
    """The least w_i above 0."""

    name = "min_chosen"
    one_way_reason = "min_chosen() is a floor under the weights that are not zero."
    depends_on_data = False

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return SmallestChosen()


@register_quantity
class ShareWhere(NamedQuantity):
    """The sum of w_i where the condition holds."""

    name = "share"
    argument = "condition"
    depends_on_data = False

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return LinearQuantity(_indicator(term, scope))


@register_quantity
class MeanAttribute(NamedQuantity):
    """sum_i w_i a_i, for the attribute a."""

    name = "mean"
    argument = "attribute"
    depends_on_data = False

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return LinearQuantity(scope.attributes.numbers(term.name))


@register_quantity
class CountChosen(NamedQuantity):
    """How many w_i are above 0, where the condition holds."""

    name = "count"
    argument = "optional condition"
    depends_on_data = False

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return SelectionQuantity(_indicator(term, scope))


@register_quantity
class TotalAttribute(NamedQuantity):
    """The sum of the attribute a_i where w_i is above 0."""

    name = "total"
    argument = "attribute"
    depends_on_data = False

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return SelectionQuantity(scope.attributes.numbers(term.name))


@register_quantity
class KLFromBaseline(NamedQuantity):
    """sum_i w_i log(w_i / b_i), for the baseline b."""

    name = "kl"
    one_way_reason = "kl() is a distance from the baseline, and a limit keeps the design near it."

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return ConvexQuantity(KLDivergence(scope.baseline))


@register_quantity
class TotalVariationFromBaseline(NamedQuantity):
    """sum_i |w_i - b_i| / 2, for the baseline b."""

    name = "tv"
    one_way_reason = "tv() is a distance from the baseline, and a limit keeps the design near it."

    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        return ConvexQuantity(TotalVariation(scope.baseline))
