"""Recruitment for a quantile: a linear-fractional problem at each value m, and a search over m."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize_scalar

from slopeopt._utils.arrays import TINY_DIVISOR, Array
from slopeopt.errors import SolverError
from slopeopt.estimands.base import Influence
from slopeopt.estimands.identity import point_slopes
from slopeopt.estimands.tilting import Tilt
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity
from slopeopt.optimize.objectives import (
    BlackBoxObjective,
    EmptyRegion,
    Linear,
    MaxOfPieces,
    RatioObjective,
    SolveOptions,
)
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.dispatch import solve
from slopeopt.study.models.population import Population

_MOST_EXTREME_ROUNDS = 8  # Linear programmes solved to find each end of the quantile's range.
_GRID_POINTS, _QUICK_GRID_POINTS = 41, 7  # Values of m that are tried across that range.
_QUANTILE_TOLERANCE = 1e-4  # For refining the best m, relative to the grid's spacing.


class _LinearFractional(RatioObjective):
    """top'w / bottom'w, both non-negative."""

    def __init__(self, top: Array, bottom: Array) -> None:
        self._top, self._bottom = top, bottom

    def value(self, w: Array) -> float:
        return float(self._top @ w) / max(float(self._bottom @ w), TINY_DIVISOR)

    def floor(self) -> float:
        return 0.0

    def initial_objective(self) -> MaxOfPieces:
        return Linear(-self._bottom)

    def parametric_objective(self, level: float, w: Array) -> MaxOfPieces:
        return Linear(1 + (self._top - level * self._bottom) / float(self._top @ w))


class QuantileSlope(BlackBoxObjective):
    """A quantile's SLOPE, |sum q cov(1[O <= m], O | x)| / sum q f(m | x), where sum q F(m | x) = level."""

    def __init__(
        self,
        function: Callable[[Array], float],
        sizes: Sequence[float],
        hints: Sequence[Array],
        population: Population,
        level: float,
        tilt: Tilt | None,
    ) -> None:
        super().__init__(function, sizes, hints, not population.normal)
        self._population, self._level, self._tilt = population, level, tilt

    def _by_point(self, values: Array) -> Array:
        population = self._population
        return np.bincount(population.point, population.mass * values, population.points.size)

    def _extreme_quantile(self, region: Region, sign: float) -> float:
        """Return the region's lowest or highest quantile, by pushing mass to one side until the quantile settles."""
        cut = self._population.quantile(self._level)
        for _ in range(_MOST_EXTREME_ROUNDS):
            w = solve_convex(Linear(sign * self._by_point(self._population.below(cut))), region).weights
            cut, before = self._population.with_shares(w).quantile(self._level), cut
            if cut == before:
                break
        return cut

    def _best_at(self, cut: float, region: Region, solve_options: SolveOptions) -> Array:
        population = self._population
        nodes = population.nodes((cut,), self._tilt is not None)
        signed = point_slopes(Influence(lambda at: -1.0 * (at.outcome <= cut)), nodes, self._tilt)
        # The covariances share one sign under a monotone tilt. Under any other, the result is still a start.
        top = np.maximum(np.sign(signed.sum()) * signed, 0.0)
        below = LinearQuantity(self._by_point(population.below(cut)))
        exact = region.with_constraints(Constraint("the quantile", ((1.0, below),), "==", self._level))
        density = self._by_point(population.heights(cut))
        return solve(_LinearFractional(top, density), exact, solve_options).weights

    def starts(self, region: Region, solve_options: SolveOptions) -> list[Array]:
        found: list[tuple[float, Array]] = []

        def at(cut: float) -> float:
            with suppress(EmptyRegion, SolverError):
                if solve_options.remaining:
                    w = self._best_at(cut, region, solve_options)
                    found.append((self.value(w), w))
                    return found[-1][0]
            return self.penalty

        with suppress(SolverError):
            ends = sorted(self._extreme_quantile(region, sign) for sign in (-1.0, 1.0))
            grid = np.linspace(ends[0], ends[1], _GRID_POINTS if solve_options.prove else _QUICK_GRID_POINTS)
            best = int(np.argmin([at(cut) for cut in grid]))
            if solve_options.prove and ends[1] > ends[0]:
                around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
                tolerance = _QUANTILE_TOLERANCE * (grid[1] - grid[0])
                minimize_scalar(at, bounds=around, method="bounded", options={"xatol": tolerance})
        return [w for _, w in sorted(found, key=lambda entry: entry[0])[:1]]
