"""Estimands built from quantiles."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand, Influence
from slopeopt.study.models.population import ROOT_TOLERANCE, Population, weighted_quantile

_LEAST_DENSITY = 1e-9  # Per median SD of the components. A lower density is 0.
_ONE_SIDED_STEP = 1e-9  # Relative to the deviation: the step for the CDF's limits on each side of an atom.


def _indicator(values: Array, probability: Array, cut: float, level: float) -> Callable[[Array], Array]:
    """1(value <= cut), with any atom at the cut split so that the mean is exactly ``level``."""
    tied = probability @ (values == cut)
    part = float(np.clip((level - probability @ (values < cut)) / tied, 0, 1)) if tied > 0 else 0.5
    return lambda others: (others < cut) + part * (others == cut)


def _density(population: Population, name: str, *values: float) -> float:
    density = sum(population.density(value) for value in values)
    if not density * np.median(population.spread) > _LEAST_DENSITY:
        raise InputError(
            f"The SLOPE of the {name} does not exist: the outcome has no density at {values[0]:.4g}, "
            "which falls in a gap between groups. Use the mean or a trimmed mean."
        )
    return density


class Quantile(Estimand):
    """The outcome's quantile m at a level, with IF = -1(O <= m) / f(m)."""

    locates = True
    needs_density = True

    def __init__(self, level: float, name: str) -> None:
        self.level, self.name = level, name

    def value(self, population: Population) -> float:
        return population.quantile(self.level)

    def influence(self, population: Population) -> Influence:
        cut = self.value(population)
        below = _indicator(population.centre, population.probability, cut, self.level)
        density = _density(population, self.name, cut)
        return Influence(lambda nodes: -below(nodes.outcome) / density, (cut,))

    def levels(self, population: Population) -> tuple[float, ...]:
        return (self.level,)


class QuantileRange(Estimand):
    """The 1 - a quantile less the a quantile, and likewise their influence functions."""

    needs_density = True

    def __init__(self, tail: float, name: str) -> None:
        self.name, self._low, self._high = name, Quantile(tail, name), Quantile(1 - tail, name)

    def value(self, population: Population) -> float:
        return self._high.value(population) - self._low.value(population)

    def influence(self, population: Population) -> Influence:
        low, high = self._low.influence(population), self._high.influence(population)
        return Influence(lambda nodes: high.at(nodes) - low.at(nodes), low.breaks + high.breaks)

    def levels(self, population: Population) -> tuple[float, ...]:
        return (self._low.level, self._high.level)


class TrimmedMean(Estimand):
    """The mean with a share a cut from each tail. IF = O clipped to those two quantiles, over 1 - 2a."""

    locates = True

    def __init__(self, tail: float, name: str) -> None:
        self._tail, self.name = tail, name

    def _cuts(self, population: Population) -> tuple[float, float]:
        return population.quantile(self._tail), population.quantile(1 - self._tail)

    def value(self, population: Population) -> float:
        cuts = self._cuts(population)
        nodes = population.nodes(cuts)
        clipped = nodes.probability @ np.clip(nodes.outcome, *cuts)
        return float(clipped - self._tail * sum(cuts)) / (1 - 2 * self._tail)

    def influence(self, population: Population) -> Influence:
        cuts = self._cuts(population)
        return Influence(lambda nodes: np.clip(nodes.outcome, *cuts) / (1 - 2 * self._tail), cuts)


class MedianDeviation(Estimand):
    """The median d of |O - m|, unscaled.

    IF = -[1(|O - m| <= d) + (f(m + d) - f(m - d)) IF_m] / (f(m + d) + f(m - d)).
    """

    name = "mad"
    needs_density = True
    _median = Quantile(0.5, name)

    def _median_and_deviation(self, population: Population) -> tuple[float, float]:
        middle, probability = self._median.value(population), population.probability
        distance = np.abs(population.centre - middle)
        if not population.normal:
            order = np.argsort(distance)
            return middle, weighted_quantile(distance[order], probability[order], 0.5)
        far = float((distance + 10 * population.spread).max())

        def inside(d: float) -> float:
            return float(probability @ (population.below(middle + d) - population.below(middle - d))) - 0.5

        return middle, brentq(inside, 0.0, far, xtol=ROOT_TOLERANCE * far)

    def value(self, population: Population) -> float:
        return self._median_and_deviation(population)[1]

    def influence(self, population: Population) -> Influence:
        middle, d = self._median_and_deviation(population)
        median = self._median.influence(population)
        inside = _indicator(np.abs(population.centre - middle), population.probability, d, 0.5)
        total = _density(population, self.name, middle + d, middle - d)
        asymmetry = population.density(middle + d) - population.density(middle - d)
        return Influence(
            lambda nodes: -(inside(np.abs(nodes.outcome - middle)) + asymmetry * median.at(nodes)) / total,
            (middle - d, middle, middle + d),
        )

    def levels(self, population: Population) -> tuple[float, ...]:
        middle, d = self._median_and_deviation(population)
        ends = (middle - d, middle + d)
        sides = [population.below(end + _ONE_SIDED_STEP * d * side) for end in ends for side in (-1, 1)]
        shares = [float(population.probability @ below) for below in sides]
        return 0.5, (shares[0] + shares[1]) / 2, (shares[2] + shares[3]) / 2
