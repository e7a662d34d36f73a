"""An index chosen from a study, for one or several source-target pairs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any, cast

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError, OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope
from slopeopt.estimands.ties import check_ties
from slopeopt.expected_error.learning import OtherSites
from slopeopt.expected_error.model import ErrorModel, largest_variance
from slopeopt.expected_error.single_source import index_error
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.objectives import (
    BlackBoxObjective,
    MaxOfPieces,
    Objective,
    Quadratic,
    Regret,
    SolveOptions,
    sizes_of,
)
from slopeopt.questions.answers import PairName, PairsBehind
from slopeopt.questions.base import Question
from slopeopt.questions.diagnostics import check_reweighting, qq_plots
from slopeopt.questions.index.answer import (
    IndexAlternative,
    IndexDetails,
    IndexEvidence,
    IndexFrontierPoint,
    PairReport,
)
from slopeopt.questions.index.comparisons import compare_index, triangle
from slopeopt.questions.index.directions import (
    backwards_components,
    correlation_freedom,
    runs_against,
    warn_of_directions,
)
from slopeopt.questions.index.from_covariance import CovarianceIndex
from slopeopt.questions.index.pairs import IndexMoments, Pair
from slopeopt.questions.index.ratios import AverageRatio, Robustness, Share
from slopeopt.questions.index.within_sites import gain_within_sites
from slopeopt.questions.measures import require_difference
from slopeopt.questions.outcome import outcome_scales
from slopeopt.questions.settings import IndexSettings
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.questions.simplex.design import SimplexDesign
from slopeopt.questions.simplex.space import read_space
from slopeopt.study.data.cells import CONTROL
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.given_targets import read_targets
from slopeopt.study.overlap import check_each_source, check_overlap, warn_of_model_fit, warn_of_small_cells
from slopeopt.study.scale import Scale
from slopeopt.study.sites import choose_named_sources
from slopeopt.study.study import Study

_UNLIKE_VARIANCES = 100.0  # A ratio of variances past which unstandardised outcomes draw a warning.


class IndexDesign(SimplexDesign[IndexSettings]):
    name = "index"
    settings_type = IndexSettings

    @classmethod
    def pose(cls, study: Study | None, settings: IndexSettings) -> Question[Any]:
        if settings.needs_study:
            if study is None or settings.target is None:
                raise InputError("[index] needs [data] and a `target`, or else a `covariance` table.")
            return cls(study, settings)
        given = (study, settings.source, settings.target, settings.violation)
        if settings.tilt is not None:
            raise InputError(
                "A `tilt` needs the outcomes' whole law, which a `covariance` table does not give. "
                "Remove `tilt`, or give the data in place of the table."
            )
        if any(each is not None for each in given) or settings.objective != "slope" or not settings.estimand_is_mean:
            raise InputError(
                "A `covariance` table stands alone: it takes no [data], `source`, `target`, `objective`, "
                "`violation` or `estimand`. Remove those, or give the data in its place."
            )
        return CovarianceIndex(settings)

    def __init__(self, study: Study, settings: IndexSettings) -> None:
        super().__init__(study, settings)
        fit, log = self.fit, self.posing_log
        require_difference(fit, self.name)
        self.sources = choose_named_sources(fit, settings.source, log)
        self.targets = read_targets(settings.target, fit.sample, fit.settings, log)
        self.leave_unread(self.targets)
        check_limit("source-target pairs", len(self.sources) * len(self.targets), "Name fewer in `source` or `target`.")
        several = len(self.sources) > 1 and len(self.targets) > 1
        self._ends = [(s, t) for s in self.sources for t in self.targets if not (several and t.site == s)]
        if len(self._ends) < len(self.sources) * len(self.targets):
            log.note("A site that is in both `source` and `target` is not paired with itself.")

        def check(source: int) -> None:
            for target in self.targets:
                if not (several and target.site == source):
                    check_overlap(self.fit, [source], target, log)
                    warn_of_model_fit(self.fit, source, log)

        check_each_source(self.fit, self.sources, check)
        self.space = read_space(settings, fit.sample.outcomes)

    def pairs(self, fit: Fit) -> list[Pair]:
        """Return the source-target pairs. They are in raw units, and shrunk on the z-scores that choose the index."""
        only_scores = fit.shrink != fit.settings.shrink  # A `Fit.unshrunk` needs no z-scores of its own.
        own = fit if only_scores else fit.on_own_scale()
        return own.remember(self, lambda: [Pair(own, source, target) for source, target in self._ends])

    def moments(self, fit: Fit) -> IndexMoments:
        pairs = self.pairs(fit)
        between = [fit.scale.covariance(np.sum([arm.between for arm in pair.moments], axis=0)) for pair in pairs]
        raw = [pair.effects for pair in pairs]
        effects = None if any(effect is None for effect in raw) else np.array(raw) * fit.scale.factor
        return IndexMoments(self._within(fit), between, effects)

    def _within(self, fit: Fit) -> list[Array]:
        return [fit.scale.covariance(pair.within) for pair in self.pairs(fit)]

    def required_effects(self, fit: Fit) -> Array:
        moments = self.moments(fit)
        if moments.effects is None and fit.original is not None:
            raise OverlapError("a stratum was emptied")
        return moments.required_effects()

    def default_baseline(self, fit: Fit) -> Array:
        return np.full(len(self.space.options), 1 / len(self.space.options))

    def _pair_estimate(self, pair: Pair, scale: Scale, w: Array) -> SlopeEstimate:
        index = scale.index(w)
        if not self.slope_is_variance:
            return estimate_slope(self.estimand, pair.laws, index, pair.mix, self.tilt)
        means = [index.level(arm.mean) for arm in pair.moments]
        return SlopeEstimate(pair.fit.contrast, means, [index.variance(arm.within) for arm in pair.moments])

    def _pair_slope(self, pair: Pair, scale: Scale, w: Array) -> float:
        if not self.slope_is_variance:
            return self._pair_estimate(pair, scale, w).magnitude(self.settings.magnitude)
        loadings = w * scale.factor
        return max(float(loadings @ pair.within @ loadings), 0.0)

    def choose(self, fit: Fit, solve_options: SolveOptions) -> Array:
        return super().choose(fit.for_choosing_index(), solve_options)

    def score(self, choice: Array, fit: Fit) -> float:
        return max(self._pair_slope(pair, fit.scale, choice) for pair in self.pairs(fit))

    def reported_pair(self, w: Array, fit: Fit) -> int:
        pairs = self.pairs(fit)
        return 0 if len(pairs) == 1 else int(np.argmax([self._pair_slope(pair, fit.scale, w) for pair in pairs]))

    def most_sensitive_pair(self, w: Array, fit: Fit) -> Pair:
        return self.pairs(fit)[self.reported_pair(w, fit)]

    def estimate_in_pair(self, pair: int, w: Array, fit: Fit) -> SlopeEstimate:
        return self._pair_estimate(self.pairs(fit)[pair], fit.scale, w)

    def footprint(self, choice: Array) -> Footprint:
        pair = self.most_sensitive_pair(choice, self.fit)
        return Footprint(self.fit.scale.index(choice), {pair.source: pair.mix})

    def checked_footprints(self, choice: Array) -> list[Footprint]:
        loads = {pair.source: pair.mix for pair in self.pairs(self.fit)} | dict(self.footprint(choice).loads)
        return [Footprint(self.fit.scale.index(each), loads) for each in (choice, self.default_baseline(self.fit))]

    def slope_estimate(self, w: Array, fit: Fit) -> SlopeEstimate:
        return self.estimate_in_pair(self.reported_pair(w, fit), w, fit)

    def objective(self, fit: Fit) -> Objective:
        if not self.slope_is_variance:
            return self._black_box(fit)
        within, goal, across = self._within(fit), self.settings.objective, self.settings.across
        if goal == "slope" and (len(within) == 1 or across == "average"):
            return Quadratic(within[0] if len(within) == 1 else np.mean(within, axis=0))
        if goal == "slope":
            parts = [Quadratic(matrix) for matrix in within]
            return Regret(parts) if across == "regret" else MaxOfPieces([part.pieces[0] for part in parts])
        ratio = Share if goal == "share" else Robustness
        tops = within if goal == "share" else list(self.required_effects(fit))
        bottoms = self.moments(fit).between if goal == "share" else within
        if across == "worst" or len(within) == 1:
            return ratio(tops, bottoms)
        ratios: list[Objective] = [ratio([top], [bottom]) for top, bottom in zip(tops, bottoms, strict=True)]
        return Regret(ratios) if across == "regret" else AverageRatio(ratios, 1.0 if goal == "share" else -1.0)

    def learn_violations(self) -> list[Violation | None]:
        fit = self.fit
        others = OtherSites(fit, fit.scale.index(self.baseline(fit)), self.settings.violation)
        by_target = {target: others.violation(fit.mix(target), target.site) for target in self.targets}
        return [by_target[target] for _, target in self._ends]

    def error_models(self, fit: Fit) -> list[ErrorModel]:
        each = zip(self.pairs(fit), self._within(fit), self.violations, strict=True)
        return [index_error(fit, pair.source, pair.mix, within, violation) for pair, within, violation in each]

    def error_objective(self, models: Sequence[ErrorModel]) -> Objective:
        totals = [cast(Quadratic, model.required_total()) for model in models]
        if len(totals) == 1 or self.settings.across == "worst":
            return largest_variance(totals)
        if self.settings.across == "regret":
            return Regret(totals)
        return Quadratic(np.mean([total.matrix for total in totals], axis=0), rooted=True)

    def estimates_by_model(self, w: Array, fit: Fit) -> list[float]:
        return [float(self._pair_estimate(pair, fit.scale, w).estimate) for pair in self.pairs(fit)]

    def _black_box(self, fit: Fit) -> Objective:
        """Return the objective for a SLOPE that is no variance, with the mean's covariances as a hint to the search."""
        pairs, baseline, rough = self.pairs(fit), self.baseline(fit), self.is_rough(fit)
        hints = [fit.scale.covariance(pairs[0].within).sum(axis=0)]
        slopes = [partial(self._pair_slope, pair, fit.scale) for pair in pairs]

        def black_box(slope: Callable[[Array], float]) -> BlackBoxObjective:
            return BlackBoxObjective(slope, sizes_of(slope, baseline, range(len(baseline))), hints, rough)

        if self.settings.across == "regret" and len(pairs) > 1:
            return Regret([black_box(slope) for slope in slopes])
        combine = np.mean if self.settings.across == "average" else np.max
        return black_box(lambda w: float(combine([slope(w) for slope in slopes])))

    def answer(self, log: WarningLog) -> SimplexAnswer:
        answer = super().answer(log)
        backwards = self.check_directions(np.array(list(answer.weights.values())), log)
        within = gain_within_sites(self, answer.gain, "The index's fitted gain", log)
        answer = replace(answer, backwards=backwards, gain_within_sites=within)
        return self._naming_pairs(answer) if len(self._ends) > 1 else answer

    def check_directions(self, w: Array, log: WarningLog) -> list[str]:
        """Warn of the outcomes that run against the rest, and return those that have weight."""
        fit, outcomes = self.fit, self.space.options
        against = runs_against(np.mean(self.moments(fit).totals, axis=0), correlation_freedom(self.pairs(fit)))
        warn_of_directions(against, outcomes, log)
        return backwards_components(against, outcomes, w)

    def _naming_pairs(self, answer: SimplexAnswer) -> SimplexAnswer:
        """Return the answer with the pair behind each figure of the design, the baseline and the other designs."""
        problem = self.problem(self.fit)
        names = [PairName(self.site_name(source), target.name) for source, target in self._ends]

        def behind(weights: Mapping[str, float] | None) -> PairsBehind | None:
            if weights is None:
                return None
            w = np.array(list(weights.values()))
            sensitive = names[self.reported_pair(w, self.fit)]
            return PairsBehind(sensitive, sensitive, names[problem.worst_pair(w)] if problem.error_models else None)

        return replace(
            answer,
            pair_of=behind(answer.weights),
            baseline=replace(answer.baseline, pair_of=behind(answer.baseline.weights)),
            frontier=[
                IndexFrontierPoint(**vars(each), pair_of=behind(each.design.weights)) for each in answer.frontier
            ],
            alternatives=answer.alternatives
            and [IndexAlternative(**vars(each), pair_of=behind(each.design.weights)) for each in answer.alternatives],
        )

    def details(self, w: Array, log: WarningLog) -> IndexDetails:
        fit, moments = self.fit, self.moments(self.fit)
        problem = self.problem(fit)
        details = compare_index(problem, moments, w, log)
        if moments.effects is None and fit.sample.arms[CONTROL] is not None:
            log.add("The effect is not shown: the control arm lacks overlap with the target.")
        variances = self.pairs(fit)[0].within.diagonal()
        if fit.settings.standardize == "none" and variances.max() > _UNLIKE_VARIANCES * variances.min():
            log.add("The outcomes' SDs differ more than tenfold, so the weights follow their units. Set `standardize`.")
        pairs = [self._report_pair(*each, w, log) for each in zip_longest(self.pairs(fit), problem.error_models)]
        return replace(details, scale=outcome_scales(fit), pairs=pairs, across=self.settings.across)

    def _report_pair(self, pair: Pair, model: ErrorModel | None, w: Array, log: WarningLog) -> PairReport:
        fit, found = self.fit, self._pair_estimate(pair, self.fit.scale, w)
        warn_of_small_cells(fit, {pair.source: pair.mix.shares}, pair.mix.points, log)
        if pair.indefinite:
            log.add("The EIF estimate of the covariance had a negative eigenvalue, which was set to 0.")
        for law in pair.laws if self.estimand.needs_density else ():
            check_ties(self.estimand, law.population(fit.scale.index(w), pair.mix), [self.site_name(pair.source)], log)
        weighted = fit.settings.estimator != "regression"
        return PairReport(
            source=self.site_name(pair.source),
            target=pair.target.name,
            slope=self._pair_slope(pair, fit.scale, w),
            estimate=found.named(found.estimate),
            trimmed=pair.mix.trimmed,
            shrinkage=pair.shrinkage if fit.shrink else None,
            reweighting=check_reweighting(fit, pair.source, pair.target, pair.mix, log) if weighted else None,
            error=None if model is None else model.at(w, float(found.estimate), self.settings.level),
        )

    def evidence(self, w: Array) -> IndexEvidence:
        fit, steps = self.fit, 24 if self.slope_is_variance else 8
        return IndexEvidence(triangle(self.problem(fit), steps), qq_plots(fit, fit.scale.index(w), self.sources))
