"""Tilting the law of the outcome within each covariate value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array, divide
from slopeopt.errors import InputError
from slopeopt.estimands.base import call_scalar
from slopeopt.study.models.population import Nodes, Population

# A central difference in gamma, whose step is refined until it moves the tilt by _TILT_CHANGE.
_FIRST_STEP = 1e-8  # Relative to 1 / the largest outcome, or absolute where that is under 1.
_TILT_CHANGE = 1e-4
_STEP_GROWTH = 1e4  # The factor by which a step grows when it is too small to move the tilt at all.
_MOST_STEPS = 16


class Tilt:
    """A sensitivity model in place of exp(gamma * O).

    Parameters
    ----------
    function : callable
        ``function(outcome, covariates, gamma)`` is non-negative, and 1 at gamma = 0.
    derivative : callable, optional
        ``derivative(outcome, covariates)`` is its derivative there. By default it is found numerically.

    Raises
    ------
    InputError
        If either is not callable.

    Examples
    --------
    >>> doubled = slopeopt.Tilt(lambda y, x, gamma: np.exp(2 * gamma * y))
    >>> usual, steeper = (slopeopt.slope(study, source="rural", target="urban", tilt=t) for t in (None, doubled))
    >>> round(steeper.rows.slope.item() / usual.rows.slope.item(), 3)
    2.0
    """

    def __init__(
        self,
        function: Callable[[Array, pd.DataFrame, float], Any],
        derivative: Callable[[Array, pd.DataFrame], Any] | None = None,
    ) -> None:
        if not callable(function) or not (derivative is None or callable(derivative)):
            raise InputError("Tilt takes a function of (outcome, covariates, gamma), and optionally its derivative.")
        self._function, self._derivative = function, derivative

    def __repr__(self) -> str:
        return f"Tilt({getattr(self._function, '__name__', 'function')})"

    def _ratio(self, nodes: Nodes, gamma: float) -> Array:
        with np.errstate(over="ignore"):
            return call_scalar(self._function, "The tilt", nodes.outcome, nodes.covariates, gamma)


def direction(tilt: Tilt | None, nodes: Nodes) -> Array:
    """The derivative of the tilt in gamma at 0: the outcome itself, for the usual tilt."""
    if tilt is None:
        return nodes.outcome
    untilted = tilt._ratio(nodes, 0.0)
    if not np.allclose(untilted, 1.0):
        raise InputError("A tilt must equal 1 at gamma = 0. Divide it by its value there.")
    if tilt._derivative is not None:
        return call_scalar(tilt._derivative, "The tilt's derivative", nodes.outcome, nodes.covariates)
    step = _FIRST_STEP / max(float(np.abs(nodes.outcome).max()), 1.0)
    for _ in range(_MOST_STEPS):
        ahead, behind = tilt._ratio(nodes, step), tilt._ratio(nodes, -step)
        slopes, moved = (ahead - behind) / (2 * step), float(np.abs([ahead - untilted, behind - untilted]).max())
        if moved and (_TILT_CHANGE / 2 < moved < 2 * _TILT_CHANGE or not slopes.any()):
            break
        step *= _TILT_CHANGE / moved if moved else _STEP_GROWTH
    return slopes


@dataclass(frozen=True)
class TiltMoments:
    """At each point, for the tilt's `direction` D: E(D | x), and cov(O, D | x), which is the mean's SLOPE there."""

    mean: Array
    covariance: Array

    @classmethod
    def of(cls, tilt: Tilt, population: Population) -> TiltMoments:
        nodes = population.nodes(fine=True)
        along = direction(tilt, nodes)
        mean = nodes.given_point(along)
        residuals = nodes.outcome - nodes.given_point(nodes.outcome)[nodes.point]
        return cls(mean, population.correction * nodes.given_point(residuals * (along - mean[nodes.point])))


class Tilter:
    """Tilts one population by any gamma, within each covariate value."""

    def __init__(self, population: Population, tilt: Tilt | None = None) -> None:
        self._tilt = tilt
        if tilt is not None:
            self._nodes = nodes = population.nodes(fine=True)
            at, ones = nodes.outcome, np.ones(len(nodes.mass))
            population = replace(
                population, point=nodes.point, mass=nodes.mass, centre=at, kernel=at, spread=ones, normal=False
            )
        self.population = population
        self._residual = population.centre - population.source_mean[population.point]
        self._variance = population.spread**2 if population.normal else 0.0
        # A law lists its components point by point.
        self._starts = np.flatnonzero(np.diff(population.point, prepend=-1))
        self._lengths = np.diff(self._starts, append=len(population.point))
        self._sides = [self._highest(side * self._residual) for side in (1, -1)]

    def _highest(self, values: Array) -> Array:
        return np.repeat(np.maximum.reduceat(values, self._starts), self._lengths)

    def _by_point(self, values: Array) -> Array:
        totals = np.zeros(self.population.points.size)
        totals[self.population.point[self._starts]] = np.add.reduceat(values, self._starts)
        return totals

    def _weights(self, gamma: float) -> Array:
        """Each component's tilted mass, up to a factor at each point."""
        if self._tilt is not None:
            ratio = self._tilt._ratio(self._nodes, gamma)
            if (ratio < 0).any() or (self._by_point(ratio * self.population.mass)[self.population.point] <= 0).any():
                raise InputError(
                    f"The tilt is negative, or 0 throughout a stratum, at gamma = {gamma:g}. Use a smaller one."
                )
            return self.population.mass * (ratio / self._highest(ratio))
        exponent = gamma * self._residual
        if self.population.normal:
            exponent = exponent + gamma**2 * self._variance / 2
            return self.population.mass * np.exp(exponent - self._highest(exponent))
        return self.population.mass * np.exp(exponent - abs(gamma) * self._sides[int(gamma < 0)])

    def means(self, gamma: float) -> Array:
        """Return E(O | x) under the tilt ``gamma``, at each covariate value."""
        weights = self._weights(gamma)
        shift = divide(self._by_point(weights * (self._residual + gamma * self._variance)), self._by_point(weights))
        return self.population.source_mean + shift

    def tilted(self, gamma: float) -> Population:
        population, weights = self.population, self._weights(gamma)
        other = population.with_shares(population.shares)
        other.mass = weights / self._by_point(weights)[population.point]
        if population.normal:
            other.centre = other.kernel = population.centre + gamma * self._variance
        other.tilted_mean = self._by_point(other.mass * other.centre)
        return other

    def distance(self, gamma: float) -> float:
        """E_Q KL(tilted, source) of the outcome given the covariates."""
        population, tilted = self.population, self.tilted(gamma)
        ratio = divide(tilted.mass, population.mass)
        # The tilt depends on the outcome alone, so the KL over components and outcome is the outcome's.
        terms = np.log(np.where(ratio > 0, ratio, 1.0)) + gamma**2 * self._variance / 2
        return max(float(tilted.probability @ terms), 0.0)
