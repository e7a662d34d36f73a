"""Numbers given by name, as arrays in the order of some options, and back."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names
from slopeopt._utils.validation import Weights, to_weights
from slopeopt.errors import InputError


def named_numbers(given: Weights, names: Names, key: str, absent: float = 0.0) -> Array:
    pairs = to_weights(given)
    numbers = np.full(len(names), absent)
    numbers[names.find_all([name for name, _ in pairs], f"`{key}`")] = [number for _, number in pairs]
    return numbers


def named_weights(given: Weights | None, names: Names, key: str) -> Array:
    """Return weights that sum to 1: equal by default, and 0 for a name that is left out."""
    weights = np.ones(len(names)) if given is None else named_numbers(given, names, key)
    if not 0 < weights.sum() < np.inf:
        raise InputError(f"`{key}` needs at least one weight above 0.")
    return weights / weights.sum()


def by_name(names: Names, values: Array) -> dict[str, float]:
    return dict(zip(names.labels, values.tolist(), strict=True))
