"""Source sites whose rows are pooled."""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.errors import OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_from_populations
from slopeopt.estimands.ties import check_ties
from slopeopt.optimize.constraints.atoms import InverseSum
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import EffectiveShare
from slopeopt.optimize.constraints.registry import Scope
from slopeopt.optimize.objectives import BlackBoxObjective, Objective
from slopeopt.optimize.region import Region
from slopeopt.questions.simplex.design import implied_constraint
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.questions.sources.pooled_variance import PooledVariance
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import Population, stack
from slopeopt.study.overlap import check_overlap, warn_of_small_cells
from slopeopt.study.scale import Index, Scale
from slopeopt.study.targets import Mix

OVERLAP_FLOOR = "ess() >= 0.01"


class PooledSourcesDesign(SourcesDesign):
    """The sites' rows are pooled."""

    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        fit = self.fit
        check_overlap(fit, self.sources, self.target, self.log)
        if not fit.sample.stratified and fit.settings.estimator != "regression":
            self.log.add("A pooled mixture uses the regression estimator. The ranking uses the one that you chose.")
        if (self._pool(fit, fit.scale).mean.mass.max(axis=0) <= 0).any():
            raise OverlapError("No candidate overlaps with the target enough to be reweighted. Choose closer sources.")

    def _pool(self, fit: Fit, scale: Scale) -> "_Pool":
        def make() -> _Pool:
            mix = check_overlap(fit, self.sources, self.target)
            return _Pool(fit, self.sources, mix, scale.index(self.index), self.whole is not None)

        return fit.remember(self, scale, make)

    def overlap(self, fit: Fit) -> EffectiveShare:
        return self._pool(fit, fit.scale).overlap()

    def _floored(self, sweeping: bool) -> bool:
        given = [*self.comparisons, *([self.swept] if sweeping and self.swept else [])]
        return not any("ess" in comparison.kinds for comparison in given)

    def implied(self, scope: Scope, sweeping: bool) -> list[Constraint]:
        floor = [implied_constraint(OVERLAP_FLOOR, f"{OVERLAP_FLOOR}, the default overlap floor", scope)]
        return super().implied(scope, sweeping) + (floor if self._floored(sweeping) else [])

    def slope_estimate(self, w: Array, fit: Fit, scale: Scale) -> SlopeEstimate:
        pool = self._pool(fit, scale)
        if (w @ pool.mean.mass).min() <= 0:
            raise OverlapError("a stratum was emptied")
        return (
            pool.mean_estimate(w)
            if self.for_mean
            else estimate_from_populations(self.estimand, pool.populations(w, self.estimand.polynomial))
        )

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        return float(self.slope_estimate(choice, fit, scale).magnitude(self.terms.magnitude))

    def objective(self, fit: Fit) -> Objective:
        pooled = self._pool(fit, fit.scale).mean
        if self.for_mean:
            return pooled
        rough = self.estimand.needs_density and fit.settings.errors != "normal"
        typical = self.score(self.default_baseline(fit), fit, fit.scale)
        return BlackBoxObjective(
            lambda w: self.score(w, fit, fit.scale), list(pooled.directions())[:20], rough, typical
        )

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        fit, pool = self.fit, self._pool(self.fit, self.fit.scale)
        ess = float(pool.overlap().value(w))
        if self._floored(False) and region.constraints[-1].binds(w):
            self.log.add(
                f"The default overlap floor {OVERLAP_FLOOR} binds: part of the target rests on a sliver of the "
                "pooled rows. Add a higher bound on ess()."
            )
        elif ess < 0.1:
            self.log.add(
                f"Overlap is thin: the pooled rows keep {ess:.1%} of their effective size. Consider a bound on ess()."
            )
        loads = dict(zip(self.sources, pool.portions(w)[0] * pool.mix.shares, strict=True))
        warn_of_small_cells(fit, loads, pool.mix.points, self.log)
        record = super().details(w, region) | {"ess": ess, "trimmed": pool.mix.trimmed}
        if self.for_mean:
            record["split"] = dict(zip(("within", "between"), pool.mean.split(w), strict=True))
            if (self.baseline(fit) @ pool.mean.mass).min() > 0:
                record["baseline_split"] = dict(
                    zip(("within", "between"), pool.mean.split(self.baseline(fit)), strict=True)
                )
        for population in pool.populations(w, False) if self.estimand.needs_density else ():
            check_ties(self.estimand, population, self.log)
        return record


class _Pool:
    """The sites' laws of one index at a target's points, ready to be mixed."""

    def __init__(self, fit: Fit, sites: list[int], mix: Mix, index: Index, whole: bool) -> None:
        self.mix, self._index, self._held = mix, index, mix.shares > 0
        self._laws = [[fit.law(site, role) for site in sites] for role in fit.roles]
        self._unbiased, self._parts = fit.unbiased and fit.sample.stratified, {}  # type: ignore[var-annotated]
        self._mass = np.array([[law.partial_shares(mix) for law in arm] for arm in self._laws])
        self._stacking = self._mass
        if whole and len(self._laws) > 1:
            # Whole sites bring each arm's rows as they are, whatever share of the site that arm is.
            rows = np.array([[law.rows for law in arm] for arm in self._laws])
            part = divide(rows, rows.sum(axis=0))
            self._stacking = self._mass * (part / part.mean(axis=1, keepdims=True))[:, :, None]
        self.mean = PooledVariance(
            np.tile(mix.shares[self._held], len(self._laws)),
            self._side_by_side(self._stacking),
            self._side_by_side([[index.level(law.means(mix.points)) for law in arm] for arm in self._laws]),
            self._side_by_side([[law.variances(index, mix.points) for law in arm] for arm in self._laws]),
        )

    def _side_by_side(self, arms: Any) -> Array:
        return np.concatenate([np.asarray(arm)[:, self._held] for arm in arms], axis=1)

    def overlap(self) -> EffectiveShare:
        top = self.mix.shares[self._held] ** 2
        return EffectiveShare(tuple(InverseSum(top, mass[:, self._held].T) for mass in self._stacking))

    def portions(self, w: Array) -> list[Array]:
        return [divide(w[:, None] * mass, w @ mass) for mass in self._stacking]

    def mean_estimate(self, w: Array) -> SlopeEstimate:
        pooled, arms = self.mean, len(self._laws)
        portions, means = pooled.portions(w), pooled.means(w)
        spread = pooled.variance + (pooled.mean + pooled.centre - means) ** 2
        if self._unbiased:
            # Noise in a fold's cell means looks like variance between sites, and would flatter small mixtures.
            rows = self._side_by_side([[law.cell_rows(self.mix.points) for law in arm] for arm in self._laws])
            spread = spread - (1 - portions) * divide(pooled.variance, rows)
        slopes = (pooled.shares * (portions * spread).sum(axis=0)).reshape(arms, -1).sum(axis=1)
        return SlopeEstimate(list((pooled.shares * means).reshape(arms, -1).sum(axis=1)), list(slopes))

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
