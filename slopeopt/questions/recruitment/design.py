"""A recruitment mix: weights on strata or on the rows of a frame, for one source."""

import math
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError, OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_from_populations
from slopeopt.estimands.quantiles import Quantile
from slopeopt.estimands.ties import check_ties
from slopeopt.estimands.tilting import TiltMoments
from slopeopt.expected_error.learning import OtherSites
from slopeopt.expected_error.model import ErrorModel
from slopeopt.expected_error.single_source import mix_error
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.constraints.atoms import KLDivergence, SquaredRatio, TotalVariation
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import EffectiveShare, LinearQuantity
from slopeopt.optimize.objectives import BlackBoxObjective, Linear, Objective, absolute_sum, sizes_of
from slopeopt.optimize.region import WholePeople
from slopeopt.questions.diagnostics import qq_plots
from slopeopt.questions.measures import require_difference
from slopeopt.questions.named_values import by_name, named_numbers, named_weights
from slopeopt.questions.outcome import outcome_scales
from slopeopt.questions.recruitment.answer import (
    RecruitmentAnswer,
    RecruitmentDetails,
    RecruitmentEvidence,
    StrataShares,
    VarianceBands,
)
from slopeopt.questions.recruitment.detectable_effect import PlannedTrial
from slopeopt.questions.recruitment.options import FrameOptions, RecruitmentOptions, StrataOptions
from slopeopt.questions.recruitment.quantile import QuantileSlope
from slopeopt.questions.settings import RecruitmentSettings
from slopeopt.questions.simplex.design import SimplexDesign
from slopeopt.questions.simplex.formulation import DesignAtFit
from slopeopt.questions.simplex.space import read_space
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.given_targets import read_target
from slopeopt.study.models.population import Population
from slopeopt.study.overlap import check_overlap, require_in_resample, warn_of_model_fit, warn_of_small_cells
from slopeopt.study.sites import choose_named_sources
from slopeopt.study.study import Study
from slopeopt.study.targets import Mix, site_target

_FAR_MOVE = 0.5  # A total variation from the reference past which the study speaks for another population.


class RecruitmentDesign(SimplexDesign[RecruitmentSettings]):
    name = "recruitment"
    settings_type = RecruitmentSettings

    def __init__(self, study: Study, settings: RecruitmentSettings) -> None:
        super().__init__(study, settings)
        fit, log = self.fit, self.posing_log
        require_difference(fit, self.name)
        self.sources = choose_named_sources(fit, None if settings.source is None else [settings.source], log)
        (self.source,) = self.sources
        self.index = named_weights(settings.index, fit.sample.outcomes, "index")
        if settings.reference is None:
            self.reference = site_target(fit.sample, self.source)
        else:
            self.reference = read_target(settings.reference, fit.sample, fit.settings, log, "reference")
        self.leave_unread([self.reference])
        fit = self.fit
        mix = check_overlap(fit, self.sources, self.reference, log)
        self.trimmed = mix.trimmed
        warn_of_model_fit(fit, self.source, log)
        self.other_tables = [] if self.reference.table is None else [self.reference.table]
        self.options: RecruitmentOptions
        if fit.sample.stratified:
            self.options, self.targets = StrataOptions(fit, self.source, self.reference, log), [self.reference]
        else:
            self.options = FrameOptions(fit, self.reference, mix)
            if fit.settings.estimator != "regression":
                log.note("Recruitment needs the variance at each row, so it uses the regression estimator.")
        self.points = self.options.points
        self.space = read_space(settings, self.options.names, self.options.attributes, self.options.others)
        self._availability = self._read_availability()

    def _read_availability(self) -> list[Constraint]:
        n, options = self.settings.n, self.space.options
        if self.settings.available is None:
            return []
        if n is None:
            raise InputError("`available` counts people, so it needs `n`, the number to recruit.")
        available = named_numbers(self.settings.available, options, "available", np.inf)
        if (available[np.isfinite(available)] % 1).any():
            raise InputError("`available` must give whole numbers of people.")
        constraints = []
        for i in np.flatnonzero(available < n):
            people = ((float(n), LinearQuantity(1.0 * (np.arange(len(options)) == i))),)
            text = f"available: {options.labels[i]} <= {available[i]:.0f} people"
            constraints.append(Constraint(text, people, "<=", float(available[i]), people, implied=True))
        return constraints

    def default_baseline(self, fit: Fit) -> Array:
        return self.options.reference_shares(fit)

    def lattice(self, fit: Fit) -> WholePeople | None:
        n, one_each = self.settings.n, self.options.one_each and self.settings.available is None
        return None if n is None else WholePeople(n, 1 if one_each else n)

    def implied_constraints(self, problem: DesignAtFit, sweeping: bool) -> list[Constraint]:
        return self._availability

    def source_shares(self, fit: Fit) -> list[Array]:
        mix = Mix(self.points, self.default_baseline(fit))
        return [law.source_shares(mix) for law in fit.laws(self.source)]

    def overlap(self, fit: Fit) -> EffectiveShare:
        return EffectiveShare(tuple(SquaredRatio(shares) for shares in self.source_shares(fit)))

    def require_rows(self, fit: Fit, w: Array) -> None:
        """Raise OverlapError if a resample has emptied options on which a mix rests."""
        if fit.original is not None:
            require_in_resample(fit, self.sources, Mix(self.points, w))

    def footprint(self, choice: Array) -> Footprint:
        return Footprint(self.fit.scale.index(self.index), {self.source: Mix(self.points, choice)})

    def means_and_variances(self, fit: Fit) -> tuple[Array, Array]:
        """Return the index's conditional mean and variance, arms by options."""
        index, laws = fit.scale.index(self.index), fit.laws(self.source)
        means = np.array([index.level(law.means(self.points)) for law in laws])
        return means, np.array([law.variances(index, self.points) for law in laws])

    def _populations(self, shares: Array, fit: Fit) -> list[Population]:
        index, mix = fit.scale.index(self.index), Mix(self.points, shares)
        return [law.population(index, mix, self.coarse) for law in fit.laws(self.source)]

    def slope_estimate(self, w: Array, fit: Fit) -> SlopeEstimate:
        self.require_rows(fit, w)
        if not self.slope_is_variance:
            return estimate_from_populations(self.estimand, fit.contrast, self._populations(w, fit), self.tilt)
        means, variances = self.means_and_variances(fit)
        return SlopeEstimate(fit.contrast, list(means @ w), list(variances @ w))

    def objective(self, fit: Fit) -> Objective:
        means, variances = self.means_and_variances(fit)
        if self.slope_is_variance:
            return Linear(fit.contrast.summed(variances))
        populations = self._populations(np.full(self.points.size, 1 / self.points.size), fit)
        by_option = variances
        if self.tilt is not None:
            by_option = np.array([TiltMoments.of(self.tilt, population).covariance for population in populations])
        if self.estimand_is_mean:
            return absolute_sum(by_option)

        def slope(w: Array) -> float:
            mixed = [population.with_shares(w) for population in populations]
            found = estimate_from_populations(self.estimand, fit.contrast, mixed, self.tilt)
            return float(found.magnitude(self.settings.magnitude))

        reference = self.default_baseline(fit)
        squared_deviations = (means[0] - reference @ means[0]) ** 2
        hints = [sign * costs for costs in (by_option.sum(axis=0), means[0], squared_deviations) for sign in (1, -1)]
        sizes = sizes_of(slope, reference, [int(np.argmin(costs)) for costs in hints[:2]])
        if isinstance(self.estimand, Quantile) and len(populations) == 1:
            return QuantileSlope(slope, sizes, hints, populations[0], self.estimand.level, self.tilt)
        return BlackBoxObjective(slope, sizes, hints, self.is_rough(fit))

    def learn_violations(self) -> list[Violation | None]:
        fit = self.fit
        others = OtherSites(fit, fit.scale.index(self.index), self.settings.violation)
        target_site = None if self.settings.reference is None else self.reference.site
        return [others.violation(Mix(self.points, self.baseline(fit)), target_site)]

    def error_models(self, fit: Fit) -> list[ErrorModel]:
        return [mix_error(fit, self.source, fit.scale.index(self.index), self.points, self.violations[0])]

    def answer(self, log: WarningLog) -> RecruitmentAnswer:
        answer, fit, n = super().answer(log), self.fit, self.settings.n
        if n is None or fit.sample.arms[0] is None:
            return answer
        trial = PlannedTrial.of(fit, self.source, fit.scale.index(self.index), n)
        own, of_baseline = (
            trial.detectable_effect(Mix(self.points, np.array(list(each.weights.values()))))
            for each in (answer, answer.baseline)
        )
        details = replace(answer.details, mde=own)
        if math.isnan(own):
            log.add("There is no `mde`: it needs a `control` arm with rows of every kind that the plan recruits.")
        elif math.isnan(of_baseline):
            log.add("The baseline has no `mde`: that needs `control` rows of every kind in the baseline's mix.")
        if fit.settings.cluster is not None and not (math.isnan(own) and math.isnan(of_baseline)):
            trial.warn_of_clusters(log)
            details = replace(details, design_effect=trial.design_effect)
        return replace(answer, details=details, baseline=replace(answer.baseline, mde=of_baseline))

    def details(self, w: Array, log: WarningLog) -> RecruitmentDetails:
        fit, reference, n = self.fit, self.default_baseline(self.fit), self.settings.n
        warn_of_small_cells(fit, {self.source: w}, self.points, log)
        for population in self._populations(w, fit) if self.estimand.needs_density else ():
            check_ties(self.estimand, population, [self.site_name(self.source)], log)
        labels = self.space.options.labels
        details = RecruitmentDetails(
            source=self.site_name(self.source),
            reference=self.reference.name,
            trimmed=self.trimmed,
            kl=max(float(KLDivergence(reference).value(w)), 0.0),
            tv=self.distance_moved(w),
            ess=self.effective_share(w, log),
            index=by_name(fit.sample.outcomes, self.index),
            scale=outcome_scales(fit),
            counts=None if n is None else dict(zip(labels, np.round(w * n).astype(int).tolist(), strict=True)),
            recruits=self.options.recruits(w, n is not None),
        )
        self.warn_of_distance(w, log)
        return details

    def evidence(self, w: Array) -> RecruitmentEvidence:
        fit, options, reference = self.fit, self.space.options, self.default_baseline(self.fit)
        qq = qq_plots(fit, fit.scale.index(self.index), self.sources)
        if fit.sample.stratified:
            shares = StrataShares(by_name(options, self.source_shares(fit)[0]), by_name(options, reference))
            return RecruitmentEvidence(qq, shares=shares)
        variances = self.means_and_variances(fit)[1].sum(axis=0)
        return RecruitmentEvidence(qq, variance=VarianceBands.of(variances, reference, w))

    def distance_moved(self, w: Array) -> float:
        """Return a mix's total variation from the reference mix."""
        return float(TotalVariation(self.default_baseline(self.fit)).value(w))

    def effective_share(self, w: Array, log: WarningLog) -> float | None:
        try:
            return float(self.overlap(self.fit).value(w))
        except OverlapError as error:
            log.add(f"The overlap with the source cannot be measured. {error}")
            return None

    def warn_of_distance(self, w: Array, log: WarningLog) -> None:
        moved = self.distance_moved(w)
        if self.settings.n is not None and not self.fit.sample.stratified:
            log.add(
                "Each option is one row, so kl(), tv() and ess() measure how few rows are taken, not how far the "
                "covariates move. Use mean() and share() to keep the mix near the reference."
            )
        elif moved > _FAR_MOVE or (len(w) > 1 and w.max() == 1):
            log.add(
                f"This mix moves {moved:.0%} of the reference population, so the study would speak for a "
                "different one. Limit the move with kl(), tv() or min()."
            )
