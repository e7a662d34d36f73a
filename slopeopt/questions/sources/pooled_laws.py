"""Several sites' laws of one index, mixed as their stacked rows would be."""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.optimize.constraints.atoms import InverseSum, InverseSumPerspective
from slopeopt.optimize.constraints.quantities import EffectiveShare, EffectiveShareOfArms, Quantity
from slopeopt.questions.sources.pooled_variance import PooledVariance
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import Population, stack
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix


def _group_held_points(mix: Mix) -> tuple[Array, Array]:
    """Return the points that have a share, ordered so that equal covariates are adjacent, and each group's start."""
    held = np.flatnonzero(mix.shares > 0)
    if mix.points.stratum is not None:
        return held, np.arange(len(held))
    order = held[np.argsort(mix.points.groups[held], kind="stable")]
    return order, np.flatnonzero(np.diff(mix.points.groups[order], prepend=-1))


class PooledLaws:
    """The sites' laws of one index at a target's points. With ``whole``, sites bring all their rows.

    ``variance`` is the SLOPE of the mean, as a function of the sites' weights. After the sites come
    ``planned`` ones, which have the target's mix.

    Rows of a target with the same covariates have the same laws and density ratios, so the SLOPE and the
    overlap are computed over groups of them, with their shares and masses added up.
    """

    def __init__(self, fit: Fit, sites: list[int], mix: Mix, index: Index, whole: bool, planned: int = 0) -> None:
        self.mix, self._index, self._held = mix, index, mix.shares > 0
        self._contrast = fit.contrast.required_linear()
        self._order, self._starts = _group_held_points(mix)
        self._shares = self._merged(mix.shares)
        self._laws = [[fit.law(site, role) for site in sites] for role in fit.roles]
        self._parts: dict[bool, list[list[Population | None]]] = {}
        self._mass = np.array([[law.partial_shares(mix) for law in arm] for arm in self._laws])
        self._known = len(sites)
        self._stacking = np.concatenate([self._mass, np.tile(mix.shares, (len(self._laws), planned, 1))], axis=1)
        self._arm_totals: Array | None = None
        if whole and len(self._laws) > 1:
            # Whole sites bring each arm's rows as they are, whatever share of the site that arm is.
            rows = np.array([[law.rows for law in arm] for arm in self._laws])
            part = np.pad(divide(rows, rows.sum(axis=0)), ((0, 0), (0, planned)), constant_values=0.5)
            self._arm_totals = part / part.mean(axis=1, keepdims=True)
            self._stacking = self._stacking * self._arm_totals[:, :, None]
        self.variance = PooledVariance(
            np.tile(self._shares, len(self._laws)),
            np.concatenate(self._merged(self._stacking[:, : self._known]), axis=1),
            self._side_by_side([[index.level(law.means(mix.points)) for law in arm] for arm in self._laws]),
            self._side_by_side([[law.variances(index, mix.points) for law in arm] for arm in self._laws]),
            len(self._order) * len(self._laws),
        )

    def _merged(self, by_point: Array) -> Array:
        """Return the sum over each group of points, along the last axis."""
        held = by_point[..., self._order]
        return held if len(self._starts) == len(self._order) else np.add.reduceat(held, self._starts, axis=-1)

    def _side_by_side(self, arms: Any) -> Array:
        return np.concatenate([np.asarray(arm)[:, self._order[self._starts]] for arm in arms], axis=1)

    def covers(self, w: Array) -> bool:
        """Return whether the mixture has rows at every point of the target."""
        return bool((w @ self._stacking[:, :, self._held]).min() > 0)

    @property
    def mass(self) -> Array:
        """Sites by arms by points: each site's rows there, for a unit of its weight."""
        return self._stacking.swapaxes(0, 1)

    def uses_planned(self, w: Array) -> bool:
        return bool(w[self._known :].any())

    def means(self, weights: Array) -> Array:
        """Return the estimate of each of a stack of designs, or NaN for a design that does not cover the target."""
        pooled = self.variance
        with np.errstate(divide="ignore", invalid="ignore"):
            by_cell = (weights @ (pooled.mass * pooled.mean) / (weights @ pooled.mass) + pooled.centre) * pooled.shares
        return self._contrast.value(by_cell.reshape(len(weights), len(self._laws), -1).sum(axis=2).T)

    def overlap(self) -> Quantity:
        sums = tuple(InverseSum(self._shares**2, self._merged(mass).T) for mass in self._stacking)
        if self._arm_totals is None:
            return EffectiveShare(sums)
        return EffectiveShareOfArms(tuple(map(InverseSumPerspective, sums, self._arm_totals)))

    def portions(self, w: Array) -> list[Array]:
        """Return pi_s(x) for each arm: each site's share of the pooled rows at each point."""
        return [divide(w[:, None] * mass, w @ mass) for mass in self._stacking]

    def mean_estimate(self, w: Array) -> SlopeEstimate:
        """Return the mean's estimate and SLOPE. Both are NaN with weight on a planned site, which has no means."""
        pooled, arms = self.variance, len(self._laws)
        if self.uses_planned(w):
            return SlopeEstimate(self._contrast, [np.nan] * arms, [np.nan] * arms)
        w = w[: self._known]
        portions, means = pooled.portions(w), pooled.means(w)
        spread = pooled.variance + (pooled.mean + pooled.centre - means) ** 2
        slopes = (pooled.shares * (portions * spread).sum(axis=0)).reshape(arms, -1).sum(axis=1)
        return SlopeEstimate(self._contrast, list((pooled.shares * means).reshape(arms, -1).sum(axis=1)), list(slopes))

    def populations(self, w: Array, coarse: bool) -> list[Population]:
        if coarse not in self._parts:
            self._parts[coarse] = [
                [
                    law.population(self._index, self.mix, coarse) if mass[self._held].any() else None
                    for law, mass in zip(arm, masses, strict=True)
                ]
                for arm, masses in zip(self._laws, self._mass, strict=True)
            ]
        return [
            stack([part for part in parts if part is not None], portions[[part is not None for part in parts]])
            for parts, portions in zip(self._parts[coarse], self.portions(w), strict=True)
        ]
