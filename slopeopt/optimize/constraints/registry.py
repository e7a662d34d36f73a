"""The one table of the quantities that a constraint can name, such as ``max()``."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeVar

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names
from slopeopt.optimize.constraints.attributes import Attributes
from slopeopt.optimize.constraints.expressions import Term
from slopeopt.optimize.constraints.quantities import Quantity


@dataclass(frozen=True)
class Scope:
    """The options, baseline and attributes to which the names in a constraint refer.

    ``subject`` is the design and its data, for the quantities that only some designs have. A name
    that is in ``absent`` and is no option has a weight of 0.
    """

    options: Names
    baseline: Array
    attributes: Attributes
    subject: object = None
    absent: Names | None = None


class NamedQuantity(ABC):
    """A function of the constraint language.

    Attributes
    ----------
    name
        What users type before the brackets.
    argument
        What goes between the brackets.
    one_way_reason
        For a quantity that can be bounded in one direction only, why the other is refused.
    depends_on_data
        False lets every resample share one compiled constraint. The baseline counts as data.
    replaceable
        Whether a program may register its own quantity under this name, as it could before the name was taken.
    """

    name: ClassVar[str]
    argument: ClassVar[Literal["nothing", "attribute", "condition", "optional condition"]] = "nothing"
    one_way_reason: ClassVar[str] = ""
    depends_on_data: ClassVar[bool] = True
    replaceable: ClassVar[bool] = False

    @abstractmethod
    def build(self, term: Term, scope: Scope, direction: str) -> Quantity:
        """The quantity as a function of the weights. ``direction`` is that of its bound: <=, >= or ==."""


QUANTITIES: dict[str, NamedQuantity] = {}
Definition = TypeVar("Definition", bound=type[NamedQuantity])


def register_quantity(definition: Definition) -> Definition:
    """A class decorator that adds a quantity to the language."""
    if definition.name in QUANTITIES and not QUANTITIES[definition.name].replaceable:
        raise ValueError(f"The quantity {definition.name}() is already registered.")
    QUANTITIES[definition.name] = definition()
    return definition
