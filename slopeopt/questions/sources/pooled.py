"""Source sites whose rows are pooled."""

import copy
from dataclasses import replace
from functools import partial

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import AtomError, OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_from_populations
from slopeopt.estimands.ties import check_ties
from slopeopt.estimands.tilting import Tilt
from slopeopt.expected_error.model import ErrorModel
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import Quantity
from slopeopt.optimize.constraints.resolve import bind_constraint
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.optimize.objectives import BlackBoxObjective, Objective, sizes_of
from slopeopt.questions.diagnostics import THIN_OVERLAP
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.questions.simplex.design import DesignAtFit
from slopeopt.questions.sources.answer import Pooling, SourcesDetails, VarianceSplit
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.questions.sources.pooled_covariance import PooledCovariance
from slopeopt.questions.sources.pooled_laws import PooledLaws
from slopeopt.questions.sources.settings import SourcesSettings
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.overlap import check_overlap
from slopeopt.study.study import Study
from slopeopt.study.targets import Mix

OVERLAP_FLOOR = "ess() >= 0.01"
_MOST_HINTS = 20


class PooledSourcesDesign(SourcesDesign):
    def __init__(self, study: Study, settings: SourcesSettings) -> None:
        super().__init__(study, settings)
        fit, log = self.fit, self.posing_log
        check_overlap(fit, self.sources, self.target, log)
        if not fit.sample.stratified and fit.settings.estimator != "regression":
            log.note("A pooled mixture uses the regression estimator. The ranking uses the one that you chose.")
        if (self._laws(fit).variance.mass.max(axis=0) <= 0).any():
            raise OverlapError("No candidate overlaps with the target enough to be reweighted. Choose closer sources.")

    def _laws(self, fit: Fit) -> PooledLaws:
        def make() -> PooledLaws:
            index, whole = fit.scale.index(self.index), self.settings.choose is not None
            return PooledLaws(fit, self.sources, self.covered_mix(fit), index, whole, len(self.planned))

        return fit.remember(self, make)

    def _covariance(self, fit: Fit, tilt: Tilt) -> PooledCovariance:
        def read() -> PooledCovariance:
            laws = self._laws(fit)
            return PooledCovariance.read(fit, self.sources, laws.mix, fit.scale.index(self.index), laws.mass, tilt)

        return fit.remember((self, PooledCovariance), read)

    def answer(self, log: WarningLog) -> SimplexAnswer:
        """Pooling can dilute a site's atom, so such sites are barred only if the best mixture keeps one."""
        attempt = WarningLog()
        try:
            found = super().answer(attempt)
        except AtomError:
            if self.barred or not self.atoms:
                raise
            rest = copy.copy(self)
            rest.bar_atoms(log)
            return rest.answer(log)
        log.extend(attempt)
        return found

    def footprint(self, choice: Array) -> Footprint:
        """For an effect, a site has the weights of its arm in both, wherever its control arm has rows."""
        laws = self._laws(self.fit)
        each = zip(self.sources, laws.portions(choice)[0] * laws.mix.shares, strict=False)
        return Footprint.of(self.fit.scale.index(self.index), {site: Mix(laws.mix.points, load) for site, load in each})

    def error_models(self, fit: Fit) -> list[ErrorModel]:
        return [self.mixture(fit).pooled(self._laws(fit).mass)]

    def estimates_of_mean(self, weights: Array) -> Array:
        return self._laws(self.fit).means(weights)

    def overlap(self, fit: Fit) -> Quantity:
        return self._laws(fit).overlap()

    def _overlap_floor(self, problem: DesignAtFit, sweeping: bool = False) -> Constraint | None:
        """Without a bound on ess(), a vanishing weight could cover a stratum."""
        if self.space.mentions("ess", sweeping):
            return None
        floor = bind_constraint(parse(OVERLAP_FLOOR), problem.scope)
        return replace(floor, text=f"{OVERLAP_FLOOR}, the default overlap floor", implied=True)

    def implied_constraints(self, problem: DesignAtFit, sweeping: bool) -> list[Constraint]:
        floor = self._overlap_floor(problem, sweeping)
        return super().implied_constraints(problem, sweeping) + ([floor] if floor else [])

    def slope_estimate(self, w: Array, fit: Fit) -> SlopeEstimate:
        laws = self._laws(fit)
        if not laws.covers(w):
            raise OverlapError("a stratum was emptied")
        if self.for_mean:
            return laws.mean_estimate(w)
        if self.estimates_mean and self.tilt is not None:
            return replace(laws.mean_estimate(w), slopes=list(self._covariance(fit, self.tilt).slopes(w)))
        return estimate_from_populations(self.estimand, fit.contrast, laws.populations(w, self.coarse), self.tilt)

    def objective(self, fit: Fit) -> Objective:
        variance = self._laws(fit).variance
        if self.for_mean:
            return variance
        if self.estimates_mean and self.tilt is not None:
            return self._covariance(fit, self.tilt)
        slope, hints = partial(self.score, fit=fit), list(variance.directions())[:_MOST_HINTS]
        sizes = sizes_of(slope, self.default_baseline(fit), range(len(self.sources)))
        return BlackBoxObjective(slope, sizes, hints, self.is_rough(fit))

    def _split(self, laws: PooledLaws, w: Array) -> VarianceSplit | None:
        known = laws.covers(w) and not laws.uses_planned(w)
        return VarianceSplit(*laws.variance.split(w[: len(self.sources)])) if known else None

    def details(self, w: Array, log: WarningLog) -> SourcesDetails:
        fit, laws = self.fit, self._laws(self.fit)
        pooling, floor = Pooling(float(laws.overlap().value(w))), self._overlap_floor(self.problem(fit))
        if floor is not None and floor.binds(w):
            log.add(
                f"The default overlap floor {OVERLAP_FLOOR} binds: part of the target rests on a sliver of the "
                "pooled rows. Add a higher bound on ess()."
            )
        elif pooling.ess < THIN_OVERLAP:
            log.add(
                f"Overlap is thin: the pooled rows keep {pooling.ess:.1%} of their effective size. "
                "Consider a bound on ess()."
            )
        loads = {site: load.shares for site, load in self.footprint(w).loads.items()}
        self.warn_of_small_cells(loads, laws.mix.points, log)
        details, baseline = self.ranked_details(laws.mix.trimmed, log), self.baseline(fit)
        if self.for_mean:
            pooling = Pooling(pooling.ess, self._split(laws, w), self._split(laws, baseline))
        for population in laws.populations(w, False) if self.estimand.needs_density else ():
            check_ties(self.estimand, population, [self.site_name(site) for site in loads], log)
        return replace(details, pooling=pooling)
