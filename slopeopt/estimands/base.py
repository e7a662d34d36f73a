"""What an estimand is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.study.models.population import Nodes, Population


@dataclass(frozen=True)
class Influence:
    """An influence function, up to any function of the covariates, and where it jumps or bends."""

    at: Callable[[Nodes], Array]
    breaks: tuple[float, ...] = ()


class Estimand(ABC):
    """A functional of the target population: a number, or a vector with named terms."""

    name: str
    polynomial = False  # The influence function is at most quadratic in the outcome.
    fine = False  # It has no known form, so a normal law needs a fine grid.
    needs_density = False
    locates = False  # It is a level of the outcome, as a mean is and a variance is not.

    @abstractmethod
    def value(self, population: Population) -> Any: ...

    @abstractmethod
    def influence(self, population: Population) -> Influence: ...

    def terms(self, population: Population) -> list[str] | None:
        """The names of a vector's elements."""
        return None

    def metric(self, population: Population) -> Array | None:
        """The matrix of a vector's Mahalanobis magnitude, where it has one."""
        return None

    def levels(self, population: Population) -> tuple[float, ...]:
        """The quantile levels at which it needs a density."""
        return ()

    def __repr__(self) -> str:
        return self.name


def call_user(function: Callable[..., Any], what: str, size: int, *arguments: Any) -> Array:
    """Call a user's function, and check that it gave finite numbers for every row."""
    result = function(*arguments)
    try:
        values = np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must return numbers, one for each row that it is given.") from None
    if values.ndim == 0:
        values = np.full(size, float(values))
    if len(values) != size or values.ndim > 2:
        raise InputError(f"{what} returned the shape {values.shape} for {size} rows. Return one row for each.")
    if not np.isfinite(values).all():
        raise InputError(f"{what} returned a value that is not finite. Define it for every outcome.")
    return values


def call_scalar(function: Callable[..., Any], what: str, size: int, *arguments: Any) -> Array:
    values = call_user(function, what, size, *arguments)
    if values.size != size:
        raise InputError(f"{what} must return one number for each row.")
    return values.reshape(size)
