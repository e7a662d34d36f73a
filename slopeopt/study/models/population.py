"""The transported population: a law of one outcome at each covariate value, mixed by shares."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr

from slopeopt._utils.arrays import Array, divide
from slopeopt.study.data.covariates import Points
from slopeopt.study.targets import Mix

MOST_NODES = 1_000_000  # The budget of quadrature nodes for one population.
FEWEST_RESIDUALS = 64  # Kept by `compress_residuals` even where that budget would allow fewer.
_TAIL_SDS = 12.0  # Standard deviations beyond which a normal has no mass to speak of.
CDF_ROUNDING = 1e-12  # Absolute. A cumulative probability this close to a level is at it.
ROOT_TOLERANCE = 1e-14  # For a quantile found by root finding, relative to the width of its bracket.
_TIED_GAP = 1e-9  # In SDs. Values that are closer are tied.
_DEGENERATE_SD = 1e-10  # Relative to the median SD: what stands in for an SD of 0.


def normal_density(z: Array) -> Array:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Nodes:
    """Quadrature nodes and weights for a population. ``mass`` adds up to 1 at each point."""

    population: "Population"
    point: Array
    outcome: Array
    mass: Array

    @cached_property
    def probability(self) -> Array:
        return self.population.shares[self.point] * self.mass

    @cached_property
    def covariates(self) -> pd.DataFrame:
        return self.population.points.frame.iloc[self.point].reset_index(drop=True)

    def given_point(self, values: Array) -> Array:
        """Return E(values | x) at each point. ``values`` has one entry, or one row, for each node."""
        if values.ndim > 1:
            return np.column_stack([self.given_point(column) for column in values.T])
        return np.bincount(self.point, self.mass * values, self.population.points.size)


@dataclass
class Population:
    """A transported population, as an estimand sees it: the outcome's law at each covariate point, mixed by shares.

    slopeopt makes it, and passes it to `Estimand.value` and `Estimand.influence`. There,
    ``quantile(level)`` and ``density(value)`` describe it, and ``nodes(breaks)`` gives ``outcome``
    values with their ``probability``, for taking expectations.

    Each point's law is a mixture of components: normals, or atoms whose density is a normal kernel.
    ``mass`` adds up to 1 at each point. ``kernel`` and ``spread`` are the centre and SD that give a
    component's density. ``correction`` is n / (n - 1) at each point, and ``source_mean`` the mean
    there before any tilt (``tilted_mean`` is that after). ``observed`` gives the source's own values
    and their shares, which show ties that a model would hide. ``target`` differs from the points only
    for the weighting estimator.
    """

    points: Points
    shares: Array
    point: Array
    mass: Array
    centre: Array
    kernel: Array
    spread: Array
    normal: bool
    correction: Array
    source_mean: Array
    observed: Callable[[Array], tuple[Array, Array]] | None = None
    target: Mix | None = None
    tilted_mean: Array | None = None

    def with_shares(self, shares: Array) -> "Population":
        if not self.normal:
            _ = self._order  # Sort once, for every copy.
        other = copy.copy(self)
        other.shares = shares
        return other

    @property
    def probability(self) -> Array:
        return self.shares[self.point] * self.mass

    @property
    def mix(self) -> Mix:
        """The target's covariates."""
        return self.target or Mix(self.points, self.shares)

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.centre, kind="stable")

    def below(self, value: float) -> Array:
        """Each component's probability at or below a value."""
        return ndtr((value - self.centre) / self.spread) if self.normal else self.centre <= value

    def heights(self, value: float) -> Array:
        """Each component's density at a value."""
        return normal_density((value - self.kernel) / self.spread) / self.spread

    def density(self, value: float) -> float:
        return float(self.probability @ self.heights(value))

    def quantile(self, level: float) -> float:
        probability = self.probability
        if not self.normal:
            return weighted_quantile(self.centre[self._order], probability[self._order], level)
        low, high = (self.centre - _TAIL_SDS * self.spread).min(), (self.centre + _TAIL_SDS * self.spread).max()
        return brentq(lambda v: probability @ self.below(v) - level, low, high, xtol=ROOT_TOLERANCE * (high - low))

    def nodes(self, breaks: Sequence[float] = (), fine: bool = False) -> Nodes:
        """Nodes that integrate exactly any quadratic between the breaks, or any cubic with none.

        ``fine`` adds a grid of breaks, for functions of unknown form.
        """
        if not self.normal:
            return Nodes(self, self.point, self.centre, self.mass)
        count = len(self.centre)
        grid = np.linspace(-8, 8, int(np.clip(MOST_NODES // (8 * count), 33, 8001))) if fine else np.zeros(0)
        given = np.clip((np.array(breaks) - self.centre[:, None]) / self.spread[:, None], -_TAIL_SDS, _TAIL_SDS)
        edges = np.concatenate([np.tile([-_TAIL_SDS, *grid, _TAIL_SDS], (count, 1)), given], axis=1)
        edges.sort(axis=1)
        low, high = edges[:, :-1], edges[:, 1:]
        tail, height = ndtr(-np.abs(edges)), normal_density(edges)
        across = (low < 0) & (high > 0)
        share = np.where(across, 1 - tail[:, :-1] - tail[:, 1:], np.abs(np.diff(tail)))
        # Two nodes in each piece, at its mean minus and plus its SD.
        mean = np.clip(divide(-np.diff(height), share), low, high)
        sd = np.sqrt(np.maximum(1 - divide(np.diff(edges * height), share) - mean**2, 0.0))
        sd = np.minimum(sd, np.minimum(mean - low, high - mean))
        z = np.concatenate([mean - sd, mean + sd], axis=1)
        outcome = self.centre[:, None] + self.spread[:, None] * z
        mass = np.tile(share * self.mass[:, None] / 2, 2)
        return Nodes(self, np.repeat(self.point, z.shape[1]), outcome.ravel(), mass.ravel())


def weighted_quantile(ordered: Array, probability: Array, level: float) -> float:
    """The inverse CDF, or the midpoint where the CDF is flat at the level."""
    total = np.cumsum(probability)
    first, last = np.searchsorted(total, [level - CDF_ROUNDING, level + CDF_ROUNDING]).clip(max=len(total) - 1)
    return float(ordered[first] + ordered[last]) / 2


def bandwidth(values: Array, mass: Array, rows: float) -> float:
    """Silverman's rule, widened to span the gaps that rounding leaves between values."""
    order = np.argsort(values)
    ordered, mass = values[order], mass[order]
    sd = np.sqrt(mass @ (ordered - mass @ ordered) ** 2)
    low, high = (weighted_quantile(ordered, mass, level) for level in (0.25, 0.75))
    gaps = np.diff(ordered)
    gaps = gaps[gaps > _TIED_GAP * sd]
    rule = 0.9 * (min(sd, (high - low) / 1.34) or sd) * rows**-0.2
    return float(max(rule, min(0.6 * np.median(gaps), sd))) if len(gaps) else 0.0


def smooth_residuals(residuals: Array, mass: Array, rows: float) -> tuple[Array, float]:
    """Kernel centres and their SD, shrunk so that smoothing leaves the variance as it is."""
    width, variance = bandwidth(residuals, mass, rows), mass @ residuals**2
    factor = np.sqrt(variance / (variance + width**2)) if width else 1.0
    return residuals * factor, float(width * factor)


def compress_residuals(residuals: Array, mass: Array, most: int) -> tuple[Array, Array, Array]:
    """Merge residuals into at most ``most`` values. Return the values, their masses, and each residual's group.

    The mean and the variance are kept, and with two values the third moment too. Groups are finest in the tails.
    """
    if len(residuals) <= most:
        return residuals, mass, np.arange(len(residuals))
    variance = mass @ residuals**2
    if most == 2:
        skew = mass @ residuals**3 / variance if variance > 0 else 0.0
        separation = np.sqrt(skew**2 + 4 * variance)
        upper = (separation - skew) / (2 * separation) if variance > 0 else 0.5
        return (skew + np.array([-separation, separation])) / 2, np.array([1 - upper, upper]), (residuals > 0) * 1
    order = np.argsort(residuals)
    rank = np.empty(len(order))
    rank[order] = np.cumsum(mass[order]) - mass[order] / 2
    group = np.unique(np.searchsorted(ndtr(np.linspace(-4, 4, most - 1)), rank), return_inverse=True)[1]
    weight = np.bincount(group, mass)
    values = np.bincount(group, mass * residuals) / weight
    return values * (np.sqrt(variance / (weight @ values**2)) if values.any() else 1.0), weight, group


def usable_spread(spread: Array, centre: Array, normal: bool) -> Array:
    """Spreads with no zeros: a degenerate normal gets a tiny SD, and an atom the median bandwidth."""
    typical = np.median(spread[spread > 0]) if spread.any() else np.abs(centre).max() or 1.0
    return np.where(spread > 0, spread, _DEGENERATE_SD * typical if normal else typical)


def stack(parts: Sequence[Population], portions: Array) -> Population:
    """Pool populations that have the same points. ``portions`` is each part's share at each point."""
    first = parts[0]
    kept = [(part, portion) for part, portion in zip(parts, portions, strict=True) if portion.any()]

    def joined(name: str) -> Any:
        return np.concatenate([getattr(part, name) for part, _ in kept])

    def averaged(name: str) -> Any:
        return np.sum([portion * getattr(part, name) for part, portion in kept], axis=0)

    def observed(shares: Array) -> tuple[Array, Array]:
        pieces = [part.observed(shares * portion) for part, portion in kept if part.observed]
        return np.concatenate([p[0] for p in pieces]), np.concatenate([p[1] for p in pieces])

    mass = np.concatenate([portion[part.point] * part.mass for part, portion in kept])
    return replace(
        first,
        mass=mass,
        observed=observed if first.observed else None,
        **{name: joined(name) for name in ("point", "centre", "kernel", "spread")},
        **{name: averaged(name) for name in ("correction", "source_mean")},
    )
