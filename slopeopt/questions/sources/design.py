"""Which source sites, in what mixture?"""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError, OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope
from slopeopt.estimands.ties import check_ties
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity, SelectionQuantity
from slopeopt.optimize.constraints.registry import Scope
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.optimize.region import Region, WholeOptions
from slopeopt.questions.simplex.attributes import by_name, named_weights
from slopeopt.questions.simplex.design import SimplexDesign, Terms
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import check_overlap, covered_points, warn_of_model_fit, warn_of_unequal_trims
from slopeopt.study.scale import Index, Scale
from slopeopt.study.study import Study, choose_sources
from slopeopt.study.targets import Mix, read_target, site_target


class SourcesDesign(SimplexDesign):
    """The candidates and their ranking. A subclass says how the sites are combined."""

    def __init__(self, study: Study, terms: Terms, target: Any, candidates: Any, combine: str, **keys: Any) -> None:
        super().__init__(study, terms)
        fit = self.fit
        self.target = read_target(target, fit.sample, fit.settings, self.log)
        self.targets, self.combine, self.whole = [self.target], combine, keys["choose"]
        self.sources = choose_sources(fit, candidates, "candidates", self.log, [self.target.site])
        self.index = named_weights(keys["index"], fit.sample.outcomes, "index")
        self.set_options(fit.sample.sites.subset(self.sources), {}, fit.sample.sites)
        self._forced = {key: self.options.find_all(keys[key], f"`{key}`") for key in ("include", "exclude")}
        if self.whole is not None and self.whole > len(self.sources):
            raise InputError(f"choose = {self.whole}, but there are {len(self.sources)} candidates. Choose fewer.")
        for site in self.sources:
            warn_of_model_fit(fit, site, self.log)

    def sizes(self, fit: Fit) -> Array:
        return np.array([fit.rows(site) for site in self.sources])

    def default_baseline(self, fit: Fit) -> Array:
        sizes = self.sizes(fit)
        return sizes / sizes.sum()

    def lattice(self, fit: Fit) -> WholeOptions | None:
        return None if self.whole is None else WholeOptions(self.whole, np.maximum(self.sizes(fit), 1.0))

    def implied(self, scope: Scope, sweeping: bool) -> list[Constraint]:
        one, names = np.eye(len(self.options)), self.options.labels
        forced = [(f"include {quote(names[i])}", SelectionQuantity(one[i]), ">=", 1.0) for i in self._forced["include"]]
        barred = [(f"exclude {quote(names[i])}", LinearQuantity(one[i]), "<=", 0.0) for i in self._forced["exclude"]]
        return [
            Constraint(text, ((1.0, q),), op, bound, ((1.0, q),), implied=True)
            for text, q, op, bound in [*forced, *barred]
        ]

    def alone(self, site: int, fit: Fit, scale: Scale, log: WarningLog | None = None) -> SlopeEstimate:
        """One site, transported by itself."""
        mix, index = check_overlap(fit, [site], self.target), scale.index(self.index)
        if log is not None and self.estimand.needs_density:
            for law in fit.laws(site):
                check_ties(self.estimand, law.population(index, mix), log)
        return estimate_slope(self.estimand, fit.laws(site), index, mix)

    def ranking(self, fit: Fit, log: WarningLog | None = None) -> Array:
        """Each site's own SLOPE, or NaN where it cannot be transported alone."""
        slopes = np.full(len(self.sources), np.nan)
        for i, site in enumerate(self.sources):
            try:
                slopes[i] = self.alone(site, fit, fit.scale, log).magnitude(self.terms.magnitude)
            except InputError as error:
                if log is not None and not isinstance(error, OverlapError):
                    log.add(f"{quote(self.site_name(site))} has no rank. {error}", "unranked sites")
        return slopes

    def statistics(self, choice: Array, fit: Fit, solve_options: SolveOptions) -> dict[str, Array]:
        slopes = self.ranking(fit)
        best = np.zeros(len(slopes)) if np.isnan(slopes).all() else 1.0 * (slopes == np.nanmin(slopes))
        return super().statistics(choice, fit, solve_options) | {
            "ranking": slopes,
            "best": best / (best.sum() or 1.0),
        }

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        fit, names = self.fit, self.options.labels
        slopes = self.ranking(fit, self.log)
        if np.isnan(slopes).any():
            self.log.add(
                f"{listing(np.array(names)[np.isnan(slopes)], 6)} cannot be transported alone, so the ranking gives "
                "no SLOPE there. Pooled, sites can still cover each other's strata."
            )
        sizes, index = self.sizes(fit), fit.scale.index(self.index)
        cut = [
            None if np.isnan(s) else check_overlap(fit, [site], self.target).trimmed
            for site, s in zip(self.sources, slopes, strict=True)
        ]
        warn_of_unequal_trims(dict(zip(names, cut, strict=True)), self.log)
        order = np.argsort(slopes, kind="stable")
        ranking = [{"site": names[i], "slope": slopes[i], "rows": int(sizes[i]), "trimmed": cut[i]} for i in order]
        self.evidence["qq"] = self.qq_evidence(index, [self.sources[i] for i in np.flatnonzero(w)])
        if fit.sample.stratified:
            self.evidence |= self._strata_evidence(index)
        record = {"ranking": ranking, "combine": self.combine, "target": self.target.name}
        return record | {
            "index": by_name(fit.sample.outcomes, self.index),
            "scale": self.scale_record(),
        }

    def _strata_evidence(self, index: Index) -> dict[str, Any]:
        """The conditional SDs that explain the ranking, and the mean's SLOPE to every other site."""
        fit, mix = self.fit, self.fit.mix(self.target)

        def variances(site: int, at: Mix) -> Array:
            total = np.sum([law.variances(index, at.points) for law in fit.laws(site)], axis=0)
            return np.where(covered_points(fit, [site], at.points), total, np.nan)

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
