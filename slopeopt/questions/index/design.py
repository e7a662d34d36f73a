"""Which weights make the least sensitive composite outcome?"""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, square_root, unit_diagonal
from slopeopt.errors import InputError, OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope
from slopeopt.estimands.ties import check_ties
from slopeopt.optimize.constraints.quantities import Correlation
from slopeopt.optimize.objectives import BlackBoxObjective, MaxOfPieces, Objective, Quadratic, Regret
from slopeopt.optimize.region import Region
from slopeopt.questions.index.covariance import read_covariance, warn_of_directions, warn_of_redundancy
from slopeopt.questions.index.pairs import Matrices, Pair
from slopeopt.questions.index.ratios import AverageRatio, Robustness, Share
from slopeopt.questions.simplex.attributes import by_name, read_file
from slopeopt.questions.simplex.design import SimplexDesign, Terms
from slopeopt.study.data.cells import CONTROL
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import check_overlap, warn_of_model_fit, warn_of_small_cells
from slopeopt.study.scale import Scale
from slopeopt.study.study import Study, choose_source
from slopeopt.study.targets import read_targets


class IndexDesign(SimplexDesign):
    def __init__(
        self,
        study: Study | None,
        terms: Terms,
        source: Any = None,
        target: Any = None,
        across: str = "worst",
        goal: str = "slope",
        covariance: Any = None,
    ) -> None:
        super().__init__(study, terms)
        self.across, self.goal = across, goal
        self._table: Array | None = None
        if goal != "slope" and not self.for_mean:
            raise InputError(f"objective = '{goal}' is defined for the mean. Remove `estimand` or `objective`.")
        if covariance is not None:
            if study is not None or source is not None or target is not None or goal != "slope" or not self.for_mean:
                raise InputError(
                    "A `covariance` table stands alone: it takes no [data], `source`, `target`, `objective` or "
                    "`estimand`. Remove those, or give the data in its place."
                )
            self.tables.append(table := read_file(covariance, "covariance"))
            outcomes, self._table = read_covariance(table, self.log)
            self.set_options(outcomes, {})
            return
        if study is None or target is None:
            raise InputError("[index] needs [data] and a `target`, or else a `covariance` table.")
        fit = self.fit
        self.sources = choose_source(fit, source, self.log)
        self.targets = read_targets(target, fit.sample, fit.settings, self.log)
        several = len(self.sources) > 1 and len(self.targets) > 1
        self._pairs = [(s, t) for s in self.sources for t in self.targets if not (several and t.site == s)]
        if len(self._pairs) < len(self.sources) * len(self.targets):
            self.log.add("A site that is in both `source` and `target` is not paired with itself.")
        for site, where in self._pairs:
            check_overlap(fit, [site], where, self.log)
            warn_of_model_fit(fit, site, self.log)
        self.set_options(fit.sample.outcomes, {})

    def pairs(self, fit: Fit) -> list[Pair]:
        return fit.remember(self, None, lambda: [Pair(fit, source, target) for source, target in self._pairs])

    def _within(self, fit: Fit, scale: Scale) -> list[Array]:
        return [self._table] if self._table is not None else [scale.covariance(p.within) for p in self.pairs(fit)]

    def matrices(self, fit: Fit) -> Matrices:
        if self._table is not None:
            return Matrices([self._table], [np.zeros_like(self._table)])
        between = [fit.scale.covariance(np.sum([m.between for m in p.moments], axis=0)) for p in self.pairs(fit)]
        return Matrices(self._within(fit, fit.scale), between)

    def effects(self, fit: Fit) -> Array | None:
        """Effects on the z-scale, pairs by outcomes."""
        raw = [None] if self._table is not None else [pair.effects for pair in self.pairs(fit)]
        return None if any(effect is None for effect in raw) else np.array(raw) * fit.scale.factor

    def required_effects(self, fit: Fit) -> Array:
        effects = self.effects(fit)
        if effects is None and self.has_data and fit.original is not None:
            raise OverlapError("a stratum was emptied")
        if effects is None:
            raise InputError(
                "An effect needs `treatment`, and a `control` arm with rows in every stratum of the target. "
                "Give those, or remove effect() and objective = 'robustness'."
            )
        return effects

    def default_baseline(self, fit: Fit) -> Array:
        return np.full(len(self.options), 1 / len(self.options))

    def _correlation(self, fit: Fit) -> Correlation:
        return Correlation(tuple(square_root(total) for total in self.matrices(fit).totals), self.baseline(fit))

    def _slope_estimates(self, w: Array, fit: Fit, scale: Scale) -> list[SlopeEstimate]:
        index = scale.index(w)
        if self.for_mean:
            return [
                SlopeEstimate(
                    [index.level(m.mean) for m in pair.moments],
                    [index.variance(m.within) for m in pair.moments],
                )
                for pair in self.pairs(fit)
            ]
        return [estimate_slope(self.estimand, pair.laws, index, pair.mix) for pair in self.pairs(fit)]

    def slopes(self, w: Array, fit: Fit, scale: Scale) -> list[float]:
        if self._table is not None:
            return [max(float(w @ self._table @ w), 0.0)]
        if self.for_mean:
            loadings = w * scale.factor
            return [max(float(loadings @ pair.within @ loadings), 0.0) for pair in self.pairs(fit)]
        return [
            slope_estimate.magnitude(self.terms.magnitude) for slope_estimate in self._slope_estimates(w, fit, scale)
        ]

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        return max(self.slopes(choice, fit, scale))

    def _worst(self, w: Array, fit: Fit, scale: Scale) -> int:
        return int(np.argmax(self.slopes(w, fit, scale))) if len(self._pairs) > 1 else 0

    def slope_estimate(self, w: Array, fit: Fit, scale: Scale) -> SlopeEstimate | None:
        return None if self._table is not None else self._slope_estimates(w, fit, scale)[self._worst(w, fit, scale)]

    def objective(self, fit: Fit) -> Objective:
        if not self.for_mean:
            return self._searched(fit)
        within = self._within(fit, None if self._table is not None else fit.scale)  # type: ignore[arg-type]
        if self.goal == "slope" and (len(within) == 1 or self.across == "average"):
            return Quadratic(within[0] if len(within) == 1 else np.mean(within, axis=0))
        parts: list[Objective]
        if self.goal == "slope":
            parts = [*(squares := [Quadratic(matrix) for matrix in within])]
            worst: Objective = MaxOfPieces([square.pieces[0] for square in squares])
        else:
            share = self.goal == "share"
            first, second = (
                (within, self.matrices(fit).between) if share else (list(self.required_effects(fit)), within)
            )
            make = Share if share else Robustness
            parts, worst = [make([a], [b]) for a, b in zip(first, second, strict=True)], make(first, second)
        if self.across == "worst" or len(parts) == 1:
            return worst
        return (
            Regret(parts)
            if self.across == "regret"
            else AverageRatio(parts, -1.0 if self.goal == "robustness" else 1.0)
        )

    def _searched(self, fit: Fit) -> Objective:
        """Any other estimand: a local search, from each outcome and from the mean's own ranking."""
        scale, pairs = fit.scale, self.pairs(fit)
        hints = [scale.covariance(pairs[0].within).sum(axis=0)]
        rough = self.estimand.needs_density and fit.settings.errors != "normal"

        def size(w: Array, pair: Pair) -> float:
            return estimate_slope(self.estimand, pair.laws, scale.index(w), pair.mix).magnitude(self.terms.magnitude)

        if self.across == "regret" and len(pairs) > 1:
            return Regret([BlackBoxObjective(lambda w, pair=pair: size(w, pair), hints, rough) for pair in pairs])  # type: ignore[misc]
        combine = np.mean if self.across == "average" else np.max
        return BlackBoxObjective(
            lambda w: float(combine([size(w, pair) for pair in pairs])),
            hints,
            rough,
            size(self.baseline(fit), pairs[0]),
        )

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        fit, scale = self.main
        matrices, effects = self.matrices(fit), self.effects(fit)
        total = np.mean(matrices.totals, axis=0)
        warn_of_redundancy(np.mean(matrices.within, axis=0), self.options, self.log)
        warn_of_directions(total, self.options, np.inf if fit is None else fit.law(self.sources[0]).rows, self.log)
        correlation = self._correlation(fit)

        def signal(weights: Array) -> dict[str, Any]:
            effect = None if effects is None else float((effects @ weights).min())
            return {"effect": effect, "correlation": float(np.clip(correlation.value(weights), -1, 1))}

        anderson = _anderson(total)
        record: dict[str, Any] = signal(w) | {
            "goal": self.goal,
            "baseline_effect": signal(self.baseline(fit))["effect"],
            "scale": None if fit is None else self.scale_record(),
            "anderson": {"weights": by_name(self.options, anderson), "slope": self._quiet_score(anderson)}
            | signal(anderson),
        }
        if len(w) == 3:
            self.evidence["triangle"] = self._triangle(region)
        return record if fit is None else record | self._pair_details(w, fit, scale)

    def _quiet_score(self, w: Array) -> float | None:
        try:
            return self.score(w, *self.main)
        except InputError:
            return None

    def _pair_details(self, w: Array, fit: Fit, scale: Scale) -> dict[str, Any]:
        records = []
        self.evidence["qq"] = self.qq_evidence(scale.index(w), self.sources)
        if self.effects(fit) is None and fit.sample.arms[CONTROL] is not None:
            self.log.add("The effect is not shown: the control arm lacks overlap with the target.")
        if fit.settings.standardize == "none" and np.ptp(
            np.log(self.pairs(fit)[0].within.diagonal() + 1e-300)
        ) > np.log(100):
            self.log.add(
                "The outcomes' SDs differ more than tenfold, so the weights follow their units. Set `standardize`."
            )
        for pair, slope, slope_estimate in zip(
            self.pairs(fit), self.slopes(w, fit, scale), self._slope_estimates(w, fit, scale), strict=True
        ):
            warn_of_small_cells(fit, {pair.source: pair.mix.shares}, pair.mix.points, self.log)
            if pair.indefinite:
                self.log.add("The EIF estimate of the covariance had a negative eigenvalue, which was set to 0.")
            for law in pair.laws if self.estimand.needs_density else ():
                check_ties(self.estimand, law.population(scale.index(w), pair.mix), self.log)
            record = {"source": self.site_name(pair.source), "target": pair.target.name, "slope": slope}
            record |= {"estimate": slope_estimate.named(slope_estimate.estimate), "trimmed": pair.mix.trimmed}
            record |= {"shrinkage": pair.shrinkage} if fit.shrink else {}
            weighted = fit.settings.estimator != "regression"
            records.append(record | (self.weighting_record(pair.source, pair.target, pair.mix) if weighted else {}))
        return {"pairs": records, "across": self.across}

    def _triangle(self, region: Region) -> dict[str, Any]:
        """SLOPE on a coarse grid of three weights, and feasibility on a fine one."""
        steps = 24 if self.for_mean else 8
        slopes = [self._quiet_score(w) for w in triangle_grid(steps)]
        allowed = region.allows(triangle_grid(96)) if region.constraints else np.ones(1, dtype=bool)
        mask = None if allowed.all() else "".join(np.where(allowed, "1", "0"))
        return {
            "steps": steps,
            "slope": [s and float(f"{s:.5g}") for s in slopes],
            "feasible_steps": 96,
            "feasible": mask,
        }


def triangle_grid(steps: int) -> Array:
    """(i, j, steps - i - j) / steps, with i as the outer loop."""
    i, j = np.nonzero(np.add.outer(np.arange(steps + 1), np.arange(steps + 1)) <= steps)
    return np.column_stack([i, j, steps - i - j]) / steps


def _anderson(total: Array) -> Array:
    """Weights in proportion to the inverse covariance's row sums. Some may be negative."""
    correlation, sd = unit_diagonal(total)
    weights = np.linalg.pinv(correlation, rcond=1e-10, hermitian=True) @ (1 / sd) / sd
    return weights / weights.sum() if weights.sum() > 0 else np.full(len(sd), 1 / len(sd))
