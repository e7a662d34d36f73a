"""The base class of estimands, their influence functions, and checked calls of users' functions."""

from __future__ import annotations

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
    """An influence function, up to any function of the covariates.

    Parameters
    ----------
    at : callable
        ``at(nodes)`` gives its value at each of ``nodes.outcome``, whose covariates are the rows of
        the DataFrame ``nodes.covariates``. For a vector estimand it gives a column for each element.
    breaks : tuple of float, optional
        The outcomes at which the influence function jumps or bends.

    Examples
    --------
    >>> below_zero = slopeopt.Influence(lambda nodes: 1.0 * (nodes.outcome <= 0), breaks=(0.0,))
    >>> below_zero.breaks
    (0.0,)
    """

    at: Callable[[Nodes], Array]
    breaks: tuple[float, ...] = ()


class Estimand(ABC):
    """A functional of the target population: a number, or a vector with named terms.

    A subclass gives `value` and `influence`, and then works with every model, estimator and design.

    Attributes
    ----------
    name : str
        What results call it.
    polynomial : bool
        The influence function is at most quadratic in the outcome, which allows a coarser population.
    fine : bool
        The influence function has no known form, so a normal law needs a fine grid.
    needs_density : bool
        The influence function involves a density, so ties are checked at its `levels`.
    locates : bool
        It is a level of the outcome, as a mean is and a variance is not. The SLOPEs of levels are compared.

    Examples
    --------
    >>> class DoubledMean(slopeopt.Estimand):
    ...     name = "doubled_mean"
    ...
    ...     def value(self, population):
    ...         return 2 * slopeopt.Mean().value(population)
    ...
    ...     def influence(self, population):
    ...         return slopeopt.Influence(lambda nodes: 2 * nodes.outcome)
    >>> rows = slopeopt.slope(study, source="rural", target="urban", estimand=["mean", DoubledMean()]).rows
    >>> round(float(rows.slope[1] / rows.slope[0]), 6)
    2.0
    """

    name: str
    polynomial = False
    fine = False
    needs_density = False
    locates = False

    @abstractmethod
    def value(self, population: Population) -> Any:
        """The estimand in a population: a float, or an array with an element for each term."""

    @abstractmethod
    def influence(self, population: Population) -> Influence:
        """The estimand's influence function in a population."""

    def terms(self, population: Population) -> list[str] | None:
        """The names of a vector's elements."""
        return None

    def metric(self, population: Population) -> Array | None:
        """The matrix of a vector's Mahalanobis magnitude, where it has one."""
        return None

    def levels(self, population: Population) -> tuple[float, ...]:
        """The quantile levels at which the estimand's influence function needs a density."""
        return ()

    def __repr__(self) -> str:
        return self.name


def call_user(function: Callable[..., Any], what: str, *arguments: Any) -> Array:
    """Call a user's function, and check that it gave finite numbers for every row of its first argument."""
    result, size = function(*arguments), len(arguments[0])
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


def call_scalar(function: Callable[..., Any], what: str, *arguments: Any) -> Array:
    values = call_user(function, what, *arguments)
    if values.size != len(values):
        raise InputError(f"{what} must return one number for each row.")
    return values.reshape(-1)
