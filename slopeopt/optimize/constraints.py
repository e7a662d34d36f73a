"""A parsed constraint, bound to a set of options: checked for sense, measured and compiled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from slopeopt.arrays import Array
from slopeopt.errors import InputError
from slopeopt.names import Names, quote
from slopeopt.optimize.atoms import Entropy, Largest, Variation
from slopeopt.optimize.attributes import Attributes
from slopeopt.optimize.quantities import (
    Correlation,
    Counted,
    Curved,
    Demands,
    Quantity,
    Row,
    SmallestChosen,
    Solitary,
    Weighted,
)
from slopeopt.optimize.syntax import BLANK, ONE, Comparison, Term, add

Terms = tuple[tuple[float, Quantity], ...]
SIGNS = {"<=": 1.0, ">=": -1.0, "==": 1.0}

# Why the other direction makes no sense as a limit.
_ONE_WAY = {
    "max": "max() caps every weight. To lift one, name it, as in 'reading >= 0.3'.",
    "min": "min() is a floor under every weight. To cap one, name it, as in 'reading <= 0.1'.",
    "min_chosen": "min_chosen() is a floor under the weights that are not zero.",
    "kl": "kl() is a distance from the baseline, and a limit keeps the design near it.",
    "tv": "tv() is a distance from the baseline, and a limit keeps the design near it.",
    "ess": "ess() is overlap with the source, and a limit keeps enough of it.",
    "correlation": "correlation() is likeness to the baseline index, and a limit keeps enough of it.",
}
_ELSEWHERE = {
    "ess": "ess() is for recruitment and pooled sources, which reweight a sample.",
    "effect": "effect() is for an index, and needs a treatment and a control arm that cover the target.",
    "correlation": "correlation() is for an index.",
}


@dataclass(frozen=True)
class Vocabulary:
    """What names in constraints refer to.

    ``extras`` builds the quantities that only some designs have. Each maker is told the direction
    of the bound, so that it can take the worst over several cases. A name that is in ``absent``
    and is no option has a weight of 0.
    """

    options: Names
    baseline: Array
    attributes: Attributes
    extras: Mapping[str, Callable[[str], Quantity]] = field(default_factory=dict)
    absent: Names | None = None

    def quantity(self, term: Term, direction: str) -> Quantity:
        size = len(self.options)
        match term.kind:
            case "weight" if self.absent and self.options.get(term.name) is None:
                self.absent.find(term.name)
                return Weighted(np.zeros(size))
            case "weight":
                return Weighted((np.arange(size) == self.options.find(term.name)).astype(float))
            case "share" | "count":
                held = np.ones(size) if term.condition is None else self.attributes.holds(term.condition)
                return (Weighted if term.kind == "share" else Counted)(held.astype(float))
            case "mean" | "total":
                return (Weighted if term.kind == "mean" else Counted)(self.attributes.numbers(term.name))
            case "max":
                return Curved(Largest(1.0))
            case "min":
                return Curved(Largest(-1.0), -1.0)
            case "min_chosen":
                return SmallestChosen()
            case "kl" | "tv":
                return Curved((Entropy if term.kind == "kl" else Variation)(self.baseline))
        if term.kind not in self.extras:
            raise InputError(f"{_ELSEWHERE[term.kind]} Remove it here.")
        return self.extras[term.kind](direction)


@dataclass(frozen=True)
class Limit:
    """The sum of ``terms`` compared with ``bound``.

    ``left`` and ``offset`` are the left side as the user wrote it. An ``implied`` limit comes from
    a setting or a default, and is not in the user's list of constraints.
    """

    text: str
    terms: Terms
    operator: str
    bound: float
    left: Terms = ()
    offset: float = 0.0
    implied: bool = False

    @cached_property
    def reach(self) -> float:
        return max((abs(factor) * quantity.reach for factor, quantity in self.terms), default=1.0)

    @cached_property
    def counts(self) -> bool:
        """Whether it depends on which options are chosen."""
        return any(isinstance(quantity, Counted | SmallestChosen) for _, quantity in self.terms)

    @property
    def stepped(self) -> bool:
        """Whether it moves only in jumps."""
        return all(isinstance(quantity, Counted) for _, quantity in self.terms)

    def at(self, bound: float) -> "Limit":
        return replace(self, bound=bound)

    def level(self, w: Array) -> Array:
        return sum((factor * quantity.value(w) for factor, quantity in self.terms), np.zeros(w.shape[:-1]))

    def written_value(self, w: Array) -> float:
        return self.offset + sum(factor * float(quantity.value(w)) for factor, quantity in self.left)

    def excess(self, w: Array) -> Array:
        """How far the limit is broken, as a share of its reach. Negative where there is slack."""
        over = SIGNS[self.operator] * (self.level(w) - self.bound) / self.reach
        return np.abs(over) if self.operator == "==" else over

    def holds(self, w: Array) -> Array:
        return self.excess(w) <= (1e-10 if self.stepped else 1e-7)

    def binds(self, w: Array) -> bool:
        return bool(self.excess(w) > -(1e-10 if self.stepped else 1e-6))

    def compile(self, demands: Demands, as_row: bool = False) -> None:
        """Add the limit to ``demands``. With ``as_row`` it is never turned into bounds."""
        sign = SIGNS[self.operator]
        for _, quantity in self.terms:
            if isinstance(quantity, Curved):
                demands.keep_within(quantity.atom)
        if len(self.terms) == 1:
            factor, only = self.terms[0]
            if isinstance(only, Solitary):
                only.hold_above(self.bound / factor, demands)
                return
            if isinstance(only, Curved) and not as_row and only.hold_alone(sign * self.bound / abs(factor), demands):
                return
        w = self._part(Weighted, sign)
        z = self._part(Counted, sign)
        atoms = tuple((abs(f) / self.reach, q.atom) for f, q in self.terms if isinstance(q, Curved))
        rhs, equal = sign * self.bound / self.reach, self.operator == "=="
        if w is not None and z is None and not atoms and not as_row and np.count_nonzero(w) == 1:
            i = int(np.flatnonzero(w)[0])
            if equal or w[i] > 0:
                demands.upper[i] = min(demands.upper[i], rhs / w[i])
            if equal or w[i] < 0:
                demands.lower[i] = max(demands.lower[i], rhs / w[i])
            return
        if w is not None and (w.min() > 0 or w.max() < 0):
            # The weights sum to 1, so a common part moves to the right side and costs no digits.
            w, rhs = w - w.min(), rhs - float(w.min())
        demands.rows.append(Row(rhs, w, z, atoms, equal))

    def _part(self, kind: type[Weighted] | type[Counted], sign: float) -> Array | None:
        parts = [f * q.coefficients for f, q in self.terms if isinstance(q, Weighted | Counted) and type(q) is kind]
        return sign * np.sum(parts, axis=0) / self.reach if parts else None


def bind(comparison: Comparison, vocabulary: Vocabulary) -> Limit:
    """Resolve a comparison's names, and refuse one that makes no sense as a limit."""
    try:
        return _bind(comparison, vocabulary)
    except InputError as error:
        raise InputError(f"In the constraint {quote(comparison.text)}: {error}") from None


def _bind(comparison: Comparison, vocabulary: Vocabulary) -> Limit:
    operator = comparison.operator
    net = add(comparison.left, comparison.right, -1.0)
    net.pop(BLANK, None)
    bound = 0.0 - net.pop(ONE, 0.0)
    quantities = {}
    for term, factor in net.items():
        direction = operator if operator == "==" else "<=" if factor * SIGNS[operator] > 0 else ">="
        quantities[term] = quantity = vocabulary.quantity(term, direction)
        if factor and quantity.allowed not in ("", direction):
            reason = _ONE_WAY.get(term.kind, "It differs between the source-target pairs.")
            raise InputError(f"{term.kind}() can only be bounded with {quantity.allowed}. {reason}")
    terms = tuple((factor, quantities[term]) for term, factor in net.items() if abs(factor) > 1e-100)
    if not terms:
        raise InputError("its quantities cancel, so it limits nothing. Correct it or remove it.")
    for term, quantity in quantities.items():
        if isinstance(quantity, Solitary) and len(quantities) > 1:
            raise InputError(f"{term.kind}() cannot be combined with others. Compare it with a number.")
        if isinstance(quantity, Correlation) and bound / terms[0][0] < 0:
            raise InputError("correlation() needs a bound of 0 or more.")
        if isinstance(quantity, Correlation) and not np.isfinite(quantity.value(quantity.base)):
            raise InputError("the baseline index does not vary. Give another `baseline`.")
    left = tuple((factor, quantities[term]) for term, factor in comparison.left.items() if term != ONE)
    return Limit(comparison.text, terms, operator, bound, left, comparison.left.get(ONE, 0.0))


def require_floor(limits: Sequence[Limit], size: int) -> None:
    """Refuse a lower bound on what is chosen when a vanishing weight would meet it."""
    demands = Demands(np.zeros(size), np.ones(size))
    pushed = []
    for limit in limits:
        before = len(demands.rows)
        limit.compile(demands)
        for row in demands.rows[before:]:
            if row.z is not None:
                pushed.append((limit, (row.z != 0) if row.equal else (row.z < 0)))
    for limit, options in pushed:
        if demands.floor <= 0 and (options & (demands.lower <= 0)).any():
            raise InputError(
                f"The constraint {quote(limit.text)} asks for options to be chosen, which a vanishing "
                "weight would satisfy. Add a floor such as 'min_chosen() >= 0.05'."
            )
