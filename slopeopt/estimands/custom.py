"""Estimands that users state with a function.

Each function is vectorised: ``outcome`` is an array, and ``covariates`` a DataFrame with a row for
each of its elements.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.optimize import root

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand, Influence, call_scalar, call_user
from slopeopt.study.models.population import Nodes, Population

_LEVEL_MARGIN = 1e-12  # Keeps a quantile level inside (0, 1), where a weight function may be infinite at the ends.
_INTEGRATION_POINTS = 100_001
_ROOT_STEP = 1e-13  # The relative step at which the search for a root stops.
_ROOT_RESIDUAL = 1e-8  # A mean score below this share of its root mean square is zero.
_DIFFERENCE_STEP = 1e-6  # Relative to the parameter, for the score's Jacobian.
_UNSMOOTH = 0.02  # The relative change in the Jacobian, under a tenfold step, that marks a jump.
_SINGULAR_CONDITION = 1e12


def _require_function(function: Any, what: str) -> None:
    if not callable(function):
        raise InputError(f"{what} must be a function, not {type(function).__name__}.")


class _Average(Estimand):
    """The mean of a fixed function, which is its own influence function."""

    fine = True

    @abstractmethod
    def _at(self, nodes: Nodes) -> Array: ...

    def value(self, population: Population) -> float:
        nodes = population.nodes(fine=True)
        return float(nodes.probability @ self._at(nodes))

    def influence(self, population: Population) -> Influence:
        return Influence(self._at)


class Expectation(_Average):
    """The estimand E f(O, X).

    Parameters
    ----------
    function : callable
        ``function(outcome, covariates)``, for an array of outcomes and a DataFrame with a row for each.
    name : str, optional
        What results call it.

    Raises
    ------
    InputError
        If ``function`` is not callable.

    Examples
    --------
    >>> above = slopeopt.Expectation(lambda y, x: y > 0, name="share above 0")
    >>> slopeopt.slope(study, source="rural", target="urban", estimand=above).rows.estimand.tolist()
    ['share above 0']
    """

    def __init__(self, function: Callable[[Array, pd.DataFrame], Any], *, name: str = "expectation") -> None:
        _require_function(function, "Expectation's first argument")
        self._function, self.name = function, name

    def _at(self, nodes: Nodes) -> Array:
        return call_scalar(self._function, self.name, nodes.outcome, nodes.covariates)


class CentredMoment(_Average):
    """The estimand E (O - mu(X))^order, about the source's conditional mean. Its SLOPE is the next moment.

    Parameters
    ----------
    order : int
        From 1 to 8.

    Raises
    ------
    InputError
        If ``order`` is out of range.

    Examples
    --------
    >>> second = slopeopt.CentredMoment(2)
    >>> slopeopt.slope(study, source="rural", target="urban", estimand=second).rows.estimand.tolist()
    ['centred_moment(2)']
    """

    def __init__(self, order: int) -> None:
        if not isinstance(order, int | np.integer) or not 1 <= order <= 8:
            raise InputError(f"A centred moment's order must be a whole number from 1 to 8, not {order!r}.")
        self._order, self.name = order, f"centred_moment({order})"

    def _at(self, nodes: Nodes) -> Array:
        return (nodes.outcome - nodes.population.source_mean[nodes.point]) ** self._order


class Risk(_Average):
    """The expected loss of a fixed prediction.

    Parameters
    ----------
    rule : callable
        ``rule(covariates)`` gives a prediction for each row of a DataFrame.
    loss : {"squared", "zero_one"}, default "squared"
        The 0-1 loss needs an outcome and a rule both coded 0 and 1, or -1 and 1.
    excess : bool, default False
        Subtract the risk of the best rule.

    Raises
    ------
    InputError
        If ``rule`` is not callable, or ``loss`` is unknown.

    Examples
    --------
    >>> risk = slopeopt.Risk(lambda x: 0.4 * (x.lunch == "paid"), excess=True)
    >>> slopeopt.slope(study, source="rural", target="urban", estimand=risk).rows.estimand.tolist()
    ['excess_risk(squared)']
    """

    def __init__(
        self,
        rule: Callable[[pd.DataFrame], Any],
        *,
        loss: Literal["squared", "zero_one"] = "squared",
        excess: bool = False,
    ) -> None:
        _require_function(rule, "Risk's rule")
        if loss not in ("squared", "zero_one"):
            raise InputError(f"`loss` must be 'squared' or 'zero_one', not {loss!r}.")
        self._rule, self._loss, self._excess = rule, loss, excess
        self.name = f"{'excess_' if excess else ''}risk({loss})"

    def _at(self, nodes: Nodes) -> Array:
        population, outcome = nodes.population, nodes.outcome
        guess = call_scalar(self._rule, "Risk's rule", population.points.frame.copy())[nodes.point]
        best = (population.source_mean if population.tilted_mean is None else population.tilted_mean)[nodes.point]
        if self._loss == "squared":
            return (outcome - guess) ** 2 - self._excess * (outcome - best) ** 2
        low = -1.0 if min(outcome.min(), guess.min()) < -0.5 else 0.0
        if not all((np.isclose(v, low) | np.isclose(v, 1.0)).all() for v in (outcome, guess)):
            raise InputError(
                "The 0-1 loss needs the outcome and the rule both coded 0/1 or both -1/1, "
                "under the strata model with empirical errors."
            )
        middle = (low + 1) / 2
        yes = outcome > middle
        return 1.0 * (yes != (guess > middle)) - self._excess * (yes != (best >= middle))


class LEstimand(Estimand):
    """The integral over p in (0, 1) of ``transform(quantile(p)) * weight(p)``.

    IF(o) is the integral up to o of weight(F(t)) d transform(t).

    Parameters
    ----------
    weight : callable
        A function of an array of levels p.
    transform : callable, optional
        A function of an array of outcomes. By default, the identity.
    name : str, optional
        What results call it.

    Raises
    ------
    InputError
        If ``weight`` is not callable.

    Examples
    --------
    >>> gini = slopeopt.LEstimand(lambda p: 4 * p - 2, name="mean difference")
    >>> slopeopt.slope(study, source="rural", target="urban", estimand=gini).rows.estimand.tolist()
    ['mean difference']
    """

    fine = True

    def __init__(
        self,
        weight: Callable[[Array], Any],
        transform: Callable[[Array], Any] | None = None,
        *,
        name: str = "l_estimand",
    ) -> None:
        _require_function(weight, "LEstimand's weight")
        self._weight, self._transform, self.name = weight, transform, name

    def _weights(self, levels: Array) -> Array:
        return call_scalar(self._weight, "LEstimand's weight", np.clip(levels, _LEVEL_MARGIN, 1 - _LEVEL_MARGIN))

    def _distribution(self, population: Population) -> tuple[Array, Array, Array]:
        """The outcome values in order, their transforms, and the CDF at each."""
        nodes = population.nodes(fine=True)
        values, position = np.unique(nodes.outcome, return_inverse=True)
        heights = values
        if self._transform is not None:
            heights = call_scalar(self._transform, "LEstimand's transform", values)
        return values, heights, np.cumsum(np.bincount(position, nodes.probability))

    def value(self, population: Population) -> float:
        _, heights, cdf = self._distribution(population)
        grid = np.union1d(np.linspace(0, 1, _INTEGRATION_POINTS), np.clip(cdf, 0, 1))
        middles = (grid[1:] + grid[:-1]) / 2
        at = np.searchsorted(cdf, middles).clip(max=len(cdf) - 1)
        return float((heights[at] * self._weights(middles)) @ np.diff(grid))

    def influence(self, population: Population) -> Influence:
        values, heights, cdf = self._distribution(population)
        rises = np.concatenate([[0.0], np.cumsum(self._weights(cdf[:-1]) * np.diff(heights))])
        return Influence(lambda nodes: np.interp(nodes.outcome, values, rises))


class ZEstimand(Estimand):
    """The root of E ``score(outcome, covariates, parameter)``. IF = -E(d score / d parameter)^-1 score.

    Parameters
    ----------
    score : callable
        It must be smooth in the parameter. For a vector it gives a column for each element.
    start : float or list of float, default 0
        A first guess. A list makes the estimand a vector.
    terms : list of str, optional
        The names of a vector's elements.
    name : str, optional
        What results call it.

    Raises
    ------
    InputError
        If ``score`` is not callable, or ``terms`` does not match ``start``.

    Examples
    --------
    >>> mean = slopeopt.ZEstimand(lambda y, x, centre: y - centre)
    >>> slopeopt.slope(study, source="rural", target="urban", estimand=[mean, "mean"]).rows.slope.round(6).nunique()
    1
    """

    fine = True

    def __init__(
        self,
        score: Callable[[Array, pd.DataFrame, Any], Any],
        start: float | Sequence[float] = 0.0,
        *,
        terms: Sequence[str] | None = None,
        name: str = "z_estimand",
    ) -> None:
        _require_function(score, "ZEstimand's score")
        self._score, self.name, self._scalar = score, name, np.ndim(start) == 0
        self._start = np.atleast_1d(np.array(start, dtype=float))
        self._terms = list(terms or (f"term{i}" for i in range(len(self._start))))
        if len(set(self._terms)) != len(self._start):
            raise InputError("`terms` needs one distinct name for each element of `start`.")

    def terms(self, population: Population) -> list[str] | None:
        return None if self._scalar else self._terms

    def _scores(self, nodes: Nodes, parameter: Array) -> Array:
        size, given = len(nodes.outcome), float(parameter[0]) if self._scalar else parameter.copy()
        scores = call_user(self._score, "The score", nodes.outcome, nodes.covariates, given)
        if scores.size != size * len(parameter):
            raise InputError(f"The score must have {len(parameter)} columns, one for each element of `start`.")
        return scores.reshape(size, -1)

    def _solve(self, nodes: Nodes) -> Array:
        for method in ("hybr", "lm"):
            found = root(
                lambda p: nodes.probability @ self._scores(nodes, p), self._start, method=method, tol=_ROOT_STEP
            )
            size = np.sqrt(nodes.probability @ self._scores(nodes, found.x) ** 2)
            if (np.abs(found.fun) <= _ROOT_RESIDUAL * size).all():
                return found.x
        raise InputError(
            f"No root of the score of {self.name} was found. Give a closer `start`, and check that the "
            "score is smooth in the parameter; for a quantile, use 'quantile(p)'."
        )

    def value(self, population: Population) -> Any:
        parameter = self._solve(population.nodes(fine=True))
        return float(parameter[0]) if self._scalar else parameter

    def _jacobian(self, nodes: Nodes, parameter: Array, steps: Array) -> Array:
        moves = [self._scores(nodes, parameter + h) - self._scores(nodes, parameter - h) for h in np.diag(steps)]
        return np.column_stack([nodes.probability @ move for move in moves]) / (2 * steps)

    def influence(self, population: Population) -> Influence:
        nodes = population.nodes(fine=True)
        parameter = self._solve(nodes)
        spread = np.sqrt(nodes.probability @ (nodes.outcome - nodes.probability @ nodes.outcome) ** 2)
        steps = _DIFFERENCE_STEP * np.maximum(np.abs(parameter), min(spread, 1.0) or 1.0)
        jacobian, wider = (self._jacobian(nodes, parameter, k * steps) for k in (1, 10))
        if (
            np.abs(jacobian - wider).max() > _UNSMOOTH * np.abs(wider).max()
            or np.linalg.cond(jacobian) > _SINGULAR_CONDITION
        ):
            raise InputError(
                f"The SLOPE of {self.name} does not exist: the mean score is flat or jumps at its root. "
                "Use a smooth score; for a quantile, use 'quantile(p)'."
            )
        inverse = -np.linalg.inv(jacobian).T
        return Influence(lambda at: self._scores(at, parameter) @ (inverse[:, 0] if self._scalar else inverse))
