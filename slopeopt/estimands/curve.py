"""The estimand as an exact function of the tilt gamma, and root finding on that curve."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from slopeopt._utils.arrays import TINY_DIVISOR, Array
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.estimands.tilting import Tilt, Tilter, direction
from slopeopt.study.models.population import Population

_FIRST_STEP = 0.01  # Relative to `Curve.unit`: the first gamma tried where there is no guess.
_FARTHEST = 1e8  # Relative to the first step: where the search for a sign change gives up.
_ROOT_TOLERANCE = 1e-12  # Relative to the outer end of the bracket.
_EDGE_HALVINGS = 30  # Of the last step, where it passes the largest gamma at which a tilt is defined.
_MEAN_ROUNDING = 1e-12  # Relative to |observed mean| + one SD.

_FEW_TARGETS = 4  # Up to so many targets, finding each one's root costs less than interpolating.
_DEGREES = (12, 40)  # Of the Chebyshev interpolant, tried in turn.
_NEWTON_STEPS = 5
_SERIES_TOLERANCE = 1e-7  # In SDs of the outcome, on the interpolant's last two coefficients.
_RESIDUAL_TOLERANCE = 1e-9  # In SDs of the outcome, on the interpolant at a root.


class Curve:
    """An estimand as a function of the tilt gamma.

    For an effect, each arm is tilted in the direction that raises the effect, so that the derivative at 0
    is the worst-case SLOPE. ``found`` holds the arms' own values and SLOPEs.
    """

    def __init__(self, populations: Sequence[Population], found: SlopeEstimate, tilt: Tilt | None) -> None:
        self._contrast, signs = found.contrast, found.contrast.tilt_signs(found.slopes)
        self._arms = [(Tilter(population, tilt), sign) for population, sign in zip(populations, signs, strict=True)]
        nodes = populations[0].nodes(fine=tilt is not None)
        along = direction(tilt, nodes)
        spread = np.sqrt(nodes.probability @ (along - nodes.given_point(along)[nodes.point]) ** 2)
        self.unit = 1 / float(spread or 1.0)  # The gamma that shifts the outcome by about one SD.

    def value(self, estimand: Estimand, gamma: float) -> float:
        """Return the estimand, or its effect, under the tilt ``gamma``."""
        values = (estimand.value(tilter.tilted(sign * gamma)) for tilter, sign in self._arms)
        return float(self._if_defined(self._contrast.value(values), gamma))

    def means(self, gamma: float, shares: Array) -> Any:
        """Return the tilted mean, or its effect, for a target's ``shares`` of the points or for a stack of such."""
        means = self._contrast.value(shares @ tilter.means(sign * gamma) for tilter, sign in self._arms)
        return self._if_defined(means, gamma) if shares.ndim == 1 else means

    def _if_defined(self, value: float, gamma: float) -> float:
        if not self._contrast.is_linear and np.isnan(value):
            raise InputError(
                f"A gamma of {gamma:g} takes a risk to 0 or 1, where the ratio is lost. Use a smaller one."
            )
        return value

    def distance(self, gamma: float) -> float:
        """Return E_Q KL(tilted law, source's law), summed over the arms."""
        return sum(tilter.distance(sign * gamma) for tilter, sign in self._arms)


def nearest_root(function: Callable[[float], float], first: float, noise: float, growth: float = 1.25) -> float | None:
    """The crossing of zero nearest to gamma = 0, found by stepping outwards on both sides."""
    start = function(0.0)
    if abs(start) <= noise:
        return 0.0

    def level(gamma: float) -> float:
        return float(function(gamma) * np.sign(start))

    inner, outer, sides = dict.fromkeys((1.0, -1.0), 0.0), first, [1.0, -1.0]
    while sides and outer < _FARTHEST * first:
        roots = []
        for side in list(sides):
            try:
                end, height = side * outer, level(side * outer)
            except InputError:  # A user's tilt, or the estimand, is not defined this far out.
                sides.remove(side)
                end, height = _approach_edge(level, side * inner[side], side * outer, noise)
            if height < -noise:
                roots.append(brentq(function, side * inner[side], end, xtol=_ROOT_TOLERANCE * outer))
            elif height > 0:
                inner[side] = outer
        if roots:
            return float(min(roots, key=abs))
        outer *= growth
    return None


def _approach_edge(
    level: Callable[[float], float], defined: float, undefined: float, noise: float
) -> tuple[float, float]:
    """Bisect towards the edge of a function's domain. Return a gamma and its level, early if that is below zero."""
    height = level(defined)
    for _ in range(_EDGE_HALVINGS):
        middle = (defined + undefined) / 2
        try:
            defined, height = middle, level(middle)
        except InputError:
            undefined = middle
        if height < -noise:
            break
    return defined, height


def calibrate(curve: Curve, shares: Array, observed: Array, guesses: Array) -> list[float | None]:
    """For each row of shares, the gamma at which the tilted mean is the observed one.

    Many targets of one source share an interpolant of their tilted means.
    """
    interpolate = len(shares) > _FEW_TARGETS
    found = _interpolated_roots(curve, shares, observed, guesses) if interpolate else np.full(len(shares), np.nan)
    roots: list[float | None] = found.tolist()
    for i in np.flatnonzero(np.isnan(found)):
        first = 1.5 * abs(guesses[i]) or _FIRST_STEP * curve.unit
        noise = _MEAN_ROUNDING * (abs(observed[i]) + 1 / curve.unit)
        roots[i] = nearest_root(lambda g, i=i: curve.means(g, shares[i]) - observed[i], first, noise, 4.0)  # type: ignore[misc]
    return roots


def _interpolated_roots(curve: Curve, shares: Array, observed: Array, guesses: Array) -> Array:
    """Newton's method on a Chebyshev interpolant of each target's curve. NaN where it is not accurate."""
    half_width = min(1.5 * float(np.abs(guesses).max()), 3 * curve.unit) or curve.unit
    for degree in _DEGREES:
        x, to_series, to_derivative = _chebyshev_maps(degree)
        series = to_series @ np.array([curve.means(half_width * at, shares) for at in x])
        series[0] -= observed
        if np.abs(series[-2:]).max() < _SERIES_TOLERANCE / curve.unit:
            slopes, at = to_derivative @ series, np.clip(guesses / half_width, -1, 1)
            orders = np.arange(degree + 1)[:, None]
            for _ in range(_NEWTON_STEPS):
                terms = np.cos(orders * np.arccos(at))
                residual = (series * terms).sum(axis=0)
                at = (at - residual / np.maximum((slopes * terms[:-1]).sum(axis=0), TINY_DIVISOR)).clip(-1, 1)
                if (converged := np.abs(residual) < _RESIDUAL_TOLERANCE / curve.unit).all():
                    break
            return np.where(converged, half_width * at, np.nan)
    return np.full(len(shares), np.nan)


@cache
def _chebyshev_maps(degree: int) -> tuple[Array, Array, Array]:
    """The nodes, the matrix from values at them to a series, and the matrix from a series to its derivative's."""
    x = chebyshev.chebpts1(degree + 1)
    to_series = chebyshev.chebvander(x, degree).T * (2 / (degree + 1))
    to_series[0] /= 2
    return x, to_series, chebyshev.chebder(np.eye(degree + 1))
