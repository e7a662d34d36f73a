"""Which source sites, in what mixture?"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from slopeopt.arrays import Array, divide
from slopeopt.designs.options import named_weights
from slopeopt.designs.pooled import Pooled
from slopeopt.designs.weighting import Terms, Weighting, implied_limit
from slopeopt.errors import InputError, OverlapError
from slopeopt.estimands.identity import Reading, read, read_populations
from slopeopt.estimands.ties import check_ties
from slopeopt.names import listing, quote
from slopeopt.notes import Notes
from slopeopt.optimize.atoms import InverseSum
from slopeopt.optimize.constraints import Limit, Vocabulary
from slopeopt.optimize.objectives import Envelope, Function, Linear, Objective, Piece, Quadratic, Search
from slopeopt.optimize.quantities import Counted, EffectiveShare, Quantity, Weighted
from slopeopt.optimize.region import Region, WholeOptions
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import cover, note_laws, note_small_cells, reached
from slopeopt.study.population import Population, stack
from slopeopt.study.scale import Index, Scale
from slopeopt.study.study import Study, choose_sources
from slopeopt.study.targets import Mix, read_target, site_target

OVERLAP_FLOOR = "ess() >= 0.01"


class SourcesDesign(Weighting):
    """The candidates and their ranking. A subclass says how the sites are combined."""

    def __init__(self, study: Study, terms: Terms, target: Any, candidates: Any, combine: str, **keys: Any) -> None:
        super().__init__(study, terms)
        fit = self.fit
        self.target = read_target(target, fit.sample, fit.settings, self.notes)
        self.targets, self.combine, self.whole = [self.target], combine, keys["choose"]
        self.sources = choose_sources(fit, candidates, "candidates", self.notes, [self.target.site])
        self.index = named_weights(keys["index"], fit.sample.outcomes, "index")
        self.set_options(fit.sample.sites.subset(self.sources), {}, fit.sample.sites)
        self._forced = {key: self.options.find_all(keys[key], f"`{key}`") for key in ("include", "exclude")}
        if self.whole is not None and self.whole > len(self.sources):
            raise InputError(f"choose = {self.whole}, but there are {len(self.sources)} candidates. Choose fewer.")
        for site in self.sources:
            note_laws(fit, site, self.notes)

    def sizes(self, fit: Fit) -> Array:
        return np.array([fit.rows(site) for site in self.sources])

    def usual(self, fit: Fit) -> Array:
        return self.sizes(fit) / self.sizes(fit).sum()

    def lattice(self, fit: Fit) -> WholeOptions | None:
        return None if self.whole is None else WholeOptions(self.whole, np.maximum(self.sizes(fit), 1.0))

    def implied(self, vocabulary: Vocabulary, sweeping: bool) -> list[Limit]:
        one, names = np.eye(len(self.options)), self.options.labels
        forced = [(f"include {quote(names[i])}", Counted(one[i]), ">=", 1.0) for i in self._forced["include"]]
        barred = [(f"exclude {quote(names[i])}", Weighted(one[i]), "<=", 0.0) for i in self._forced["exclude"]]
        return [
            Limit(text, ((1.0, q),), op, bound, ((1.0, q),), implied=True) for text, q, op, bound in [*forced, *barred]
        ]

    def alone(self, site: int, fit: Fit, scale: Scale, notes: Notes | None = None) -> Reading:
        """One site, transported by itself."""
        mix, index = cover(fit, [site], self.target, notes), scale.index(self.index)
        if notes is not None and self.estimand.needs_density:
            for law in fit.laws(site):
                check_ties(self.estimand, law.population(index, mix), notes)
        return read(self.estimand, fit.laws(site), index, mix)

    def ranking(self, fit: Fit, notes: Notes | None = None) -> Array:
        """Each site's own SLOPE, or NaN where it cannot be transported alone."""
        slopes = np.full(len(self.sources), np.nan)
        for i, site in enumerate(self.sources):
            try:
                slopes[i] = self.alone(site, fit, fit.scale, notes).magnitude(self.terms.magnitude)
            except InputError as error:
                if notes is not None and not isinstance(error, OverlapError):
                    notes.add(f"{quote(self.site_name(site))} has no rank. {error}", "unranked sites")
        return slopes

    def statistics(self, choice: Array, fit: Fit, search: Search) -> dict[str, Array]:
        slopes = self.ranking(fit)
        best = np.zeros(len(slopes)) if np.isnan(slopes).all() else 1.0 * (slopes == np.nanmin(slopes))
        return super().statistics(choice, fit, search) | {
            "ranking": slopes,
            "best": best / (best.sum() or 1.0),
        }

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        fit, names = self.fit, self.options.labels
        slopes = self.ranking(fit, self.notes)
        if np.isnan(slopes).any():
            self.notes.add(
                f"{listing(np.array(names)[np.isnan(slopes)], 6)} cannot be transported alone, so the ranking gives "
                "no SLOPE there. Pooled, sites can still cover each other's strata."
            )
        sizes, index = self.sizes(fit), fit.scale.index(self.index)
        ranking = [
            {"site": names[i], "slope": slopes[i], "rows": int(sizes[i])} for i in np.argsort(slopes, kind="stable")
        ]
        evidence = self.frontier_marks() | {"qq": self.qq_evidence(index, [self.sources[i] for i in np.flatnonzero(w)])}
        if fit.sample.stratified:
            evidence |= self._strata_evidence(index)
        record = {"ranking": ranking, "combine": self.combine, "target": self.target.name}
        return record | {
            "index": dict(zip(fit.sample.outcomes.labels, self.index.tolist(), strict=True)),
            "scale": self.scale_record(),
            "evidence": evidence,
        }

    def _strata_evidence(self, index: Index) -> dict[str, Any]:
        """The conditional SDs that explain the ranking, and the mean's SLOPE to every other site."""
        fit, mix = self.fit, self.fit.mix(self.target)

        def variances(site: int, at: Mix) -> Array:
            total = np.sum([law.variances(index, at.points) for law in fit.laws(site)], axis=0)
            return np.where(reached(fit, [site], at.points), total, np.nan)

        def slope(own: Array, at: Mix) -> float:
            return float(at.shares[at.shares > 0] @ own[at.shares > 0])

        shown = np.sort(np.argsort(-mix.shares, kind="stable")[: min(np.count_nonzero(mix.shares), 24)])
        spread = {
            "strata": [mix.points.labels[i] for i in shown],
            "shares": mix.shares[shown],
            "sd": {self.site_name(site): np.sqrt(variances(site, mix)[shown]) for site in self.sources},
        }
        sites = [site for site in range(len(fit.sample.sites)) if site != self.target.site and fit.is_source(site)]
        others = [site_target(fit.sample, site) for site in sites[:100]]
        mixes, rows = [fit.mix(other) for other in others], {}
        for site in self.sources[:100]:
            own = variances(site, mixes[0]) if mixes else np.zeros(0)
            rows[self.site_name(site)] = np.array([slope(variances(site, mix), mix), *(slope(own, at) for at in mixes)])
        return {
            "spread": spread,
            "map": {"targets": [self.target.name, *(t.name for t in others)], "slope": rows},
        }


class Separate(SourcesDesign):
    """Each site is transported alone, and the estimates are averaged."""

    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        for site in self.sources:
            try:
                self.alone(site, self.fit, self.fit.scale, self.notes)
            except OverlapError as error:
                raise OverlapError(f"{error} Or leave it out of `candidates`, or use combine = 'pooled'.") from None

    def _readings(self, fit: Fit, scale: Scale) -> list[Reading]:
        return fit.remember(self, scale, lambda: [self.alone(site, fit, scale) for site in self.sources])

    def reading(self, w: Array, fit: Fit, scale: Scale) -> Reading:
        readings = self._readings(fit, scale)
        values, slopes = (np.tensordot(w, [getattr(r, part) for r in readings], 1) for part in ("values", "slopes"))
        return replace(readings[0], values=list(values), slopes=list(slopes))

    def _sizes(self, fit: Fit, scale: Scale) -> Array:
        return np.array([reading.magnitude(self.terms.magnitude) for reading in self._readings(fit, scale)])

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        if self.combine == "independent":
            return float(np.linalg.norm(choice * self._sizes(fit, scale)))
        return float(self.reading(choice, fit, scale).magnitude(self.terms.magnitude))

    def objective(self, fit: Fit) -> Objective:
        sizes, readings = self._sizes(fit, fit.scale), self._readings(fit, fit.scale)
        if self.combine == "independent":
            return Quadratic(np.diag(sizes**2), rooted=True)
        slopes = np.array([reading.slopes for reading in readings])
        if readings[0].terms is None:
            if ((slopes >= 0).all(axis=0) | (slopes <= 0).all(axis=0)).all():
                return Linear(sizes)
            return Envelope([Piece(linear=slopes @ signs) for signs in product((1.0, -1.0), repeat=slopes.shape[1])])
        if slopes.shape[1] > 1:
            return Function(lambda w: self.score(w, fit, fit.scale), [sizes])
        plain = self.terms.magnitude == "l2"
        metric = np.eye(slopes.shape[2]) if plain else readings[0].metric
        return Quadratic(slopes[:, 0] @ metric @ slopes[:, 0].T, rooted=plain)

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        mixes = [cover(self.fit, [site], self.target) for site in self.sources]
        loads = {site: weight * mix.shares for site, weight, mix in zip(self.sources, w, mixes, strict=True)}
        note_small_cells(self.fit, loads, mixes[0].points, self.notes)
        if self.combine == "independent":
            self.notes.add(
                "combine = 'independent' assumes that the sites' violations are unrelated. Its SLOPE is lower by that "
                "assumption alone: do not rank it against a pooled or averaged one."
            )
        return super().details(w, region) | {"trimmed": float(w @ [mix.trimmed for mix in mixes])}


class Stacked(SourcesDesign):
    """The sites' rows are pooled."""

    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        fit = self.fit
        cover(fit, self.sources, self.target, self.notes)
        if not fit.sample.stratified and fit.settings.estimator != "regression":
            self.notes.add("A pooled mixture uses the regression estimator. The ranking uses the one that you chose.")
        self._pool(fit, fit.scale)

    def _pool(self, fit: Fit, scale: Scale) -> "_Pool":
        def make() -> _Pool:
            mix = cover(fit, self.sources, self.target)
            return _Pool(fit, self.sources, mix, scale.index(self.index), self.whole is not None)

        return fit.remember(self, scale, make)

    def extras(self, fit: Fit) -> dict[str, Callable[[str], Quantity]]:
        return {"ess": lambda _: self._pool(fit, fit.scale).overlap()}

    def _floored(self, sweeping: bool) -> bool:
        given = [*self.comparisons, *([self.swept] if sweeping and self.swept else [])]
        return not any("ess" in comparison.kinds for comparison in given)

    def implied(self, vocabulary: Vocabulary, sweeping: bool) -> list[Limit]:
        floor = [implied_limit(OVERLAP_FLOOR, f"{OVERLAP_FLOOR}, the default overlap floor", vocabulary)]
        return super().implied(vocabulary, sweeping) + (floor if self._floored(sweeping) else [])

    def reading(self, w: Array, fit: Fit, scale: Scale) -> Reading:
        pool = self._pool(fit, scale)
        if (w @ pool.mean.mass).min() <= 0:
            raise OverlapError("a stratum was emptied")
        return (
            pool.mean_reading(w)
            if self.for_mean
            else read_populations(self.estimand, pool.populations(w, self.estimand.polynomial))
        )

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        return float(self.reading(choice, fit, scale).magnitude(self.terms.magnitude))

    def objective(self, fit: Fit) -> Objective:
        pooled = self._pool(fit, fit.scale).mean
        if self.for_mean:
            return pooled
        rough = self.estimand.needs_density and fit.settings.errors != "normal"
        typical = self.score(self.usual(fit), fit, fit.scale)
        return Function(lambda w: self.score(w, fit, fit.scale), list(pooled.directions())[:20], rough, typical)

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        fit, pool = self.fit, self._pool(self.fit, self.fit.scale)
        ess = float(pool.overlap().value(w))
        if self._floored(False) and region.limits[-1].binds(w):
            self.notes.add(
                f"The default overlap floor {OVERLAP_FLOOR} binds: part of the target rests on a sliver of the "
                "pooled rows. Add a higher bound on ess()."
            )
        elif ess < 0.1:
            self.notes.add(
                f"Overlap is thin: the pooled rows keep {ess:.1%} of their effective size. Consider a bound on ess()."
            )
        loads = dict(zip(self.sources, pool.portions(w)[0] * pool.mix.shares, strict=True))
        note_small_cells(fit, loads, pool.mix.points, self.notes)
        record = super().details(w, region) | {"ess": ess, "trimmed": pool.mix.trimmed}
        if self.for_mean:
            record["split"] = dict(zip(("within", "between"), pool.mean.split(w), strict=True))
            if (self.baseline(fit) @ pool.mean.mass).min() > 0:
                record["baseline_split"] = dict(
                    zip(("within", "between"), pool.mean.split(self.baseline(fit)), strict=True)
                )
        for population in pool.populations(w, False) if self.estimand.needs_density else ():
            check_ties(self.estimand, population, self.notes)
        return record


class _Pool:
    """The sites' laws of one index at a target's points, ready to be mixed."""

    def __init__(self, fit: Fit, sites: list[int], mix: Mix, index: Index, whole: bool) -> None:
        self.mix, self._index, self._held = mix, index, mix.shares > 0
        self._laws = [[fit.law(site, role) for site in sites] for role in fit.roles]
        self._unbiased, self._parts = fit.unbiased and fit.sample.stratified, {}  # type: ignore[var-annotated]
        self._mass = np.array([[law.source_shares(mix) * law.reaches(mix.points) for law in arm] for arm in self._laws])
        self._stacking = self._mass
        if whole and len(self._laws) > 1:
            # Whole sites bring each arm's rows as they are, whatever share of the site that arm is.
            rows = np.array([[law.rows for law in arm] for arm in self._laws])
            part = divide(rows, rows.sum(axis=0))
            self._stacking = self._mass * (part / part.mean(axis=1, keepdims=True))[:, :, None]
        self.mean = Pooled(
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

    def mean_reading(self, w: Array) -> Reading:
        pooled, arms = self.mean, len(self._laws)
        portions, means = pooled.portions(w), pooled.means(w)
        spread = pooled.variance + (pooled.mean + pooled.centre - means) ** 2
        if self._unbiased:
            # Noise in a fold's cell means looks like variance between sites, and would flatter small mixtures.
            rows = self._side_by_side([[law.cell_rows(self.mix.points) for law in arm] for arm in self._laws])
            spread = spread - (1 - portions) * divide(pooled.variance, rows)
        slopes = (pooled.shares * (portions * spread).sum(axis=0)).reshape(arms, -1).sum(axis=1)
        return Reading(list((pooled.shares * means).reshape(arms, -1).sum(axis=1)), list(slopes))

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
