"""Source sites whose rows are pooled."""

from dataclasses import replace
from functools import partial

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_from_populations
from slopeopt.estimands.ties import check_ties
from slopeopt.expected_error.model import ErrorModel
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import Quantity
from slopeopt.optimize.constraints.resolve import bind_constraint
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.optimize.objectives import BlackBoxObjective, Objective, sizes_of
from slopeopt.questions.diagnostics import THIN_OVERLAP
from slopeopt.questions.simplex.formulation import DesignAtFit
from slopeopt.questions.sources.answer import Pooling, SourcesDetails, VarianceSplit
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.questions.sources.pooled_covariance import PooledCovariance
from slopeopt.questions.sources.pooled_laws import PooledLaws
from slopeopt.questions.sources.ranking import ranked_details
from slopeopt.study.fit import Fit, once_per_fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.overlap import check_overlap
from slopeopt.study.targets import Mix

OVERLAP_FLOOR = "ess() >= 0.01"
_MOST_HINTS = 20


class PooledSourcesDesign(SourcesDesign):
    def require_overlap(self, log: WarningLog) -> None:
        fit = self.fit
        check_overlap(fit, self.sources, self.target, log)
        if not fit.sample.stratified and fit.settings.estimator != "regression":
            log.note("A pooled mixture uses the regression estimator. The ranking uses the one that you chose.")
        if (self._laws(fit).variance.mass.max(axis=0) <= 0).any():
            raise OverlapError("No candidate overlaps with the target enough to be reweighted. Choose closer sources.")

    @once_per_fit
    def _laws(self, fit: Fit) -> PooledLaws:
        index, whole = fit.scale.index(self.index), self.settings.choose is not None
        return PooledLaws(fit, self.sources, self.covered_mix(fit), index, whole, len(self.candidates.planned))

    @once_per_fit
    def _covariance(self, fit: Fit) -> PooledCovariance:
        assert self.tilt is not None
        laws = self._laws(fit)
        return PooledCovariance.read(fit, self.sources, laws.mix, fit.scale.index(self.index), laws.mass, self.tilt)

    def footprint(self, choice: Array) -> Footprint:
        """Return each site's weight at each point. For an effect, the treated arm's weights stand for both arms."""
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
        """Return a bound on ess() unless the user gave one, so that a vanishing weight cannot cover a stratum."""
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
        if self.slope_is_variance:
            return laws.mean_estimate(w)
        if self.estimand_is_mean:
            return replace(laws.mean_estimate(w), slopes=list(self._covariance(fit).slopes(w)))
        return estimate_from_populations(self.estimand, fit.contrast, laws.populations(w, self.coarse), self.tilt)

    def objective(self, fit: Fit) -> Objective:
        variance = self._laws(fit).variance
        if self.slope_is_variance:
            return variance
        if self.estimand_is_mean:
            return self._covariance(fit)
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
        self.warn_of_small_cells(w, log)
        details, baseline = ranked_details(self, laws.mix.trimmed, log), self.baseline(fit)
        if self.slope_is_variance:
            pooling = Pooling(pooling.ess, self._split(laws, w), self._split(laws, baseline))
        for population in laws.populations(w, False) if self.estimand.needs_density else ():
            names = [fit.sample.sites.labels[site] for site in self.footprint(w).loads]
            check_ties(self.estimand, population, names, log)
        return replace(details, pooling=pooling)
