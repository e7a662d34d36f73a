"""Posing ``[sources]``, and answering it with the design that suits the way the sites will be combined."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import AtomError, InputError
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.estimands.named import as_estimand
from slopeopt.estimands.ties import check_ties
from slopeopt.expected_error.model import ExpectedError, RatioEstimate
from slopeopt.questions.base import StudyQuestion
from slopeopt.questions.named_values import named_weights
from slopeopt.questions.settings import SourcesSettings
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.questions.simplex.reporting import SimplexReport
from slopeopt.questions.simplex.space import read_space
from slopeopt.questions.sources.backtest import run_backtest
from slopeopt.questions.sources.candidates import Candidates, large_enough, read_planned, read_similar
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.questions.sources.estimates import with_estimates
from slopeopt.questions.sources.new_site import like_candidates, new_site_name
from slopeopt.questions.sources.pooled import PooledSourcesDesign
from slopeopt.questions.sources.published import check_published, with_default_combine
from slopeopt.questions.sources.ranking import ranking_evidence, ranking_statistics, ranking_with_intervals
from slopeopt.questions.sources.separate import SeparateSourcesDesign
from slopeopt.study.fit import Fit
from slopeopt.study.given_targets import read_target
from slopeopt.study.overlap import check_overlap, warn_of_model_fit
from slopeopt.study.sites import choose_sources
from slopeopt.study.study import Study
from slopeopt.study.targets import Target
from slopeopt.uncertainty.design_draws import DesignDraws


class SourcesQuestion(StudyQuestion[SourcesSettings]):
    name = SourcesDesign.name
    settings_type = SourcesSettings
    design: SourcesDesign

    def __init__(self, study: Study, settings: SourcesSettings) -> None:
        super().__init__(study, settings)
        self.settings = settings = with_default_combine(settings, self.fit)
        log = self.posing_log
        check_published(settings, self.fit, log)
        settings.check_estimand(log)
        candidates = self._read_candidates(log)
        if settings.combine == "pooled":
            self.design = PooledSourcesDesign(candidates, settings)
        else:
            self.design = SeparateSourcesDesign(candidates.barring_atoms(log), settings)
        self.design.require_overlap(log)

    def _read_candidates(self, log: WarningLog) -> Candidates:
        fit, settings, sites = self.fit, self.settings, self.fit.sample.sites
        new_name = new_site_name(settings, fit)
        planned, too_small = self._read_sites(new_name, log)
        (target,), index = self.targets, named_weights(settings.index, fit.sample.outcomes, "index")
        options = sites.subset(self.sources).extended(planned)
        space = read_space(settings, options, others=sites.extended([target.name]), name_column=fit.settings.site)
        self.other_tables = space.tables
        included = options.find_all(settings.include, "`include`")
        excluded = options.find_all([s for s in settings.exclude if sites.get(s) not in too_small], "`exclude`")
        target_name = Names("site", [target.name]) if target.site is None else sites.subset([target.site])
        is_named = settings.target is not None
        similar = read_similar(settings.similar, space.tables, options, target_name if is_named else None, log)
        self._check_settings(len(options), log)
        for site in self.sources:
            warn_of_model_fit(self.fit, site, log)
        rows, atoms = np.array(list(planned.values())), self._find_atoms(index, log)
        candidates = Candidates(
            self.fit, self.sources, target, index, space, rows, included, excluded, similar, too_small, atoms
        )
        return candidates if new_name is None else replace(candidates, new_site="named" if is_named else "unnamed")

    def _read_sites(self, new_name: str | None, log: WarningLog) -> tuple[dict[str, float], list[int]]:
        """Set ``sources`` and ``targets``, and return the planned sites and those that `min_rows` leaves out.

        ``new_name`` is the name of a target that has no data.
        """
        fit, settings, sites = self.fit, self.settings, self.fit.sample.sites
        if new_name is None:
            target = read_target(settings.target, fit.sample, fit.settings, log)
        else:
            target = Target(new_name, None if settings.target is None else sites.get(new_name))
        planned = read_planned(settings, fit, target.name)
        named = choose_sources(fit, settings.candidates, "candidates", log, [target.site, *map(sites.get, planned)])
        self.sources = large_enough(named, settings, fit, log)
        self.targets = [target if new_name is None else like_candidates(new_name, fit, self.sources)]
        self.leave_unread(self.targets)
        return planned, [site for site in named if site not in self.sources]

    def _check_settings(self, count: int, log: WarningLog) -> None:
        """Refuse the settings that ``count`` options, or the estimand, cannot meet."""
        settings = self.settings
        if settings.choose is not None and settings.choose > count:
            raise InputError(f"choose = {settings.choose}, but there are {count} candidates. Choose fewer.")
        if (settings.backtest or settings.similar) and not settings.estimand_is_mean:
            raise InputError("`backtest` and `similar` are defined for the mean. Remove them, or `estimand`.")
        if settings.backtest and len(self.sources) <= (settings.choose or 1):
            raise InputError(
                f"`backtest` leaves out one candidate at a time, so it needs over {settings.choose or 1} with "
                f"outcomes, and there are {len(self.sources)}. Remove `backtest`."
            )
        if settings.violation and settings.violation.similarity and not settings.similar:
            log.note("In `violation`, `similarity` is not used, since `similar` names no attribute.")

    def _find_atoms(self, index: Array, log: WarningLog) -> dict[int, str]:
        """Return the sites whose outcome has an atom at the estimand's quantile, each with the refusal's text."""
        atoms, fit, estimand = {}, self.fit, as_estimand(self.settings.estimand)
        for site in self.sources if estimand.needs_density else ():
            try:
                mix = check_overlap(fit, [site], self.targets[0])
                for law in fit.laws(site):
                    check_ties(estimand, law.population(fit.scale.index(index), mix), [self.site_name(site)], log)
            except AtomError as error:
                atoms[site] = str(error)
            except InputError:
                continue
        return atoms

    def check(self) -> str:
        return self.design.problem(self.fit).check(self.settings.time_limit)

    def answer(self, log: WarningLog) -> SimplexAnswer:
        """Return the answer. Pooling can dilute an atom, so sites with one are barred only if the optimum keeps it."""

        def answer_of(design: SourcesDesign, log: WarningLog) -> SimplexAnswer:
            return SourcesReport(design).answer(design.details, partial(ranking_evidence, design), log)

        attempt, candidates = WarningLog(), self.design.candidates
        try:
            found = answer_of(self.design, attempt)
        except AtomError:
            if candidates.barred or not candidates.atoms:
                raise
            return answer_of(self.design.posed_on(candidates.barring_atoms(log)), log)
        log.extend(attempt)
        return found


def _as_ratio(estimate: NumberOrTerms | None, error: ExpectedError | None) -> RatioEstimate:
    assert not isinstance(estimate, dict)
    return RatioEstimate.from_log(estimate, None if error is None else error.interval)


class SourcesReport(SimplexReport[SourcesDesign]):
    """The steps of answering a design, with the backtest and the ranking's intervals."""

    def with_own_checks(self, answer: SimplexAnswer, log: WarningLog) -> SimplexAnswer:
        design = self.design
        if design.estimand_is_mean:
            answer = replace(answer, details=with_estimates(design, answer.details))
        if design.fit.is_ratio:
            baseline = replace(answer.baseline, ratio=_as_ratio(answer.baseline.estimate, answer.baseline.error))
            answer = replace(answer, ratio=_as_ratio(answer.estimate, answer.error), baseline=baseline)
        if design.settings.backtest:
            answer = replace(answer, backtest=run_backtest(design, log))
        if answer.violation is not None:
            design.mixture(design.fit).warn_of_unlike_sds(log)
        if answer.goal == "slope" and {"error", "backtest"} & set(answer.evidence_against):
            remedy = 'Set objective = "error"' + ("" if design.tilt is None else ", without `tilt`")
            log.add(
                "These sites have the least SLOPE, but a larger error than the baseline: SLOPE ignores sampling "
                f"noise, and the safety in using many sites. {remedy}.",
                gravity=Gravity.SUSPECT,
                check="error" if "error" in answer.evidence_against else "backtest",
            )
        return answer

    def statistics(self, frontier: Sequence[Array | None], w: Array, fit: Fit) -> dict[str, Array]:
        if fit.from_effects:  # Its variances are taken as known, so no SLOPE varies between draws.
            return super().statistics((), w, fit)
        return super().statistics(frontier, w, fit) | ranking_statistics(self.design, fit)

    def with_intervals(
        self, frontier: Sequence[Array | None], answer: SimplexAnswer, resampled: DesignDraws, log: WarningLog
    ) -> SimplexAnswer:
        answer = super().with_intervals(frontier, answer, resampled, log)
        return replace(answer, details=ranking_with_intervals(self.design, answer.details, resampled, log))
