"""One source site, an index and a recruitment mix, chosen together."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InfeasibleError, InputError
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.analysis.conflicts import explain_conflict
from slopeopt.optimize.analysis.extremes import any_design
from slopeopt.optimize.objectives import OPTIMALITY_GAP, EmptyRegion, Solution, SolveOptions
from slopeopt.questions.answers import ConstraintReport, SolveStatus, comes_from_scale, fitted_gain
from slopeopt.questions.base import StudyQuestion
from slopeopt.questions.data_checks import ChoiceReview
from slopeopt.questions.diagnostics import warn_of_unproved
from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.index.within_sites import gain_within_sites, solved_gain
from slopeopt.questions.joint.answer import ChoiceUncertainty, JointAnswer, JointBaseline, Lever
from slopeopt.questions.joint.bilinear import IndexAndMix
from slopeopt.questions.joint.candidate import Candidate, JointChoice, joint_error
from slopeopt.questions.measures import require_difference
from slopeopt.questions.named_values import by_name
from slopeopt.questions.outcome import describe_estimate, outcome_scales
from slopeopt.questions.recruitment.design import RecruitmentDesign
from slopeopt.questions.settings import IndexSettings, JointSettings, RecruitmentSettings
from slopeopt.questions.simplex.attributes import split_attributes
from slopeopt.questions.simplex.constraint_report import LEAST_ANALYSIS_SECONDS, report_constraints
from slopeopt.questions.ties import TieFields
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.given_targets import read_target
from slopeopt.study.overlap import check_each_source, warn_of_small_cells, warn_of_unequal_trims
from slopeopt.study.sites import choose_sources
from slopeopt.study.study import Study
from slopeopt.study.targets import Mix
from slopeopt.uncertainty.design_draws import DesignDraws

_MOST_CLASHES = 4  # The number of distinct clashes that an error message explains.


class JointDesign(StudyQuestion[JointSettings]):
    """The joint design. Its baseline is equal weights and the reference mix, at a site drawn in proportion to rows."""

    name = "joint"
    settings_type = JointSettings
    estimand_is_mean = judged_by_slope = True

    def __init__(self, study: Study, settings: JointSettings) -> None:
        super().__init__(study, settings)
        fit, log, self.time_limit = self.fit, self.posing_log, settings.time_limit
        require_difference(fit, self.name)
        self.slope_is_variance = settings.tilt is None
        given = None
        if settings.reference is not None:
            given = read_target(settings.reference, fit.sample, fit.settings, log, "reference")
        self.sources = choose_sources(fit, settings.candidates, "candidates", log, [given.site] if given else [])
        self.leave_unread([given] if given else [])
        of_outcomes, of_strata, self.other_tables = split_attributes(settings.attributes, fit.sample.outcomes)
        self.other_tables += [given.table] if given and given.table else []

        def candidate_at(site: int) -> Candidate:
            source = self.site_name(site)
            recruitment = RecruitmentDesign(
                study,
                RecruitmentSettings.parse(
                    source=source,
                    reference=given,
                    constraints=settings.recruitment_constraints,
                    attributes=of_strata,
                    violation=settings.violation,
                    tilt=settings.tilt,
                ),
            )
            index_settings = IndexSettings.parse(
                source=source,
                target=recruitment.reference,
                constraints=settings.index_constraints,
                attributes=of_outcomes,
            )
            log.extend(recruitment.posing_log)
            return Candidate(site, IndexDesign(study, index_settings), recruitment)

        self._candidates = list(check_each_source(fit, self.sources, candidate_at).values())
        mixes = [candidate.recruitment for candidate in self._candidates]
        self.targets = list({target.name: target for mix in mixes for target in mix.targets}.values())
        self._strata = Names("stratum", list(dict.fromkeys(name for mix in mixes for name in mix.space.options.labels)))
        for mix in mixes:
            mix.space = replace(mix.space, absent=self._strata)
        warn_of_unequal_trims({self.site_name(mix.source): mix.trimmed for mix in mixes}, log)
        first = self._candidates[0]
        if any(half.space.mentions(name) for half in (first.index, first.recruitment) for name in ("se", "error")):
            raise InputError(
                "se() and error() depend on the index and the mix at once, so they cannot limit either alone. "
                "Remove them, or use [index] or [recruitment]."
            )
        if any(map(first.index.space.mentions, ("effect", "correlation"))):
            log.note(
                "In `index_constraints`, effect() and correlation() are those of the reference mix, "
                "not the recruited one."
            )

    def _search(self, fit: Fit, solve_options: SolveOptions, screens: bool) -> dict[Candidate, IndexAndMix]:
        """Return a local optimum at each candidate where the constraints can hold.

        With ``screens``, candidates are searched in order of their lower bounds, until none can beat the best plan.
        Otherwise every one is searched, and half the time is kept for the proof.
        """
        queue, plans, share_of_time = [], dict[Candidate, IndexAndMix](), 1.0 if screens else 0.5
        for candidate in self._candidates:
            with suppress(EmptyRegion):
                problem = candidate.problem(fit)
                floor = problem.floor(solve_options) if screens and self._candidates[1:] else -np.inf
                queue.append((floor, candidate, problem))
        for done, (floor, candidate, problem) in enumerate(sorted(queue, key=lambda each: each[0])):
            if any(plan.value <= floor for plan in plans.values()):
                break
            with suppress(EmptyRegion):
                reference = candidate.recruitment.default_baseline(fit)
                plans[candidate] = problem.search(reference, solve_options.part(share_of_time / (len(queue) - done)))
        if not plans:
            raise EmptyRegion
        return plans

    @property
    def discrete(self) -> bool:
        return self._candidates[0].index.discrete or self._candidates[0].recruitment.discrete

    def choose(self, fit: Fit, solve_options: SolveOptions) -> list[JointChoice]:
        plans = self._search(fit.for_choosing_index(), solve_options, screens=True)
        candidate, plan = min(plans.items(), key=lambda item: item[1].value)
        return [JointChoice(candidate, plan.index, plan.mix)]

    def baseline(self, fit: Fit) -> list[JointChoice]:
        rows = np.array([fit.rows(site) for site in self.sources])
        return [
            JointChoice(each, each.index.default_baseline(fit), each.recruitment.default_baseline(fit), share)
            for each, share in zip(self._candidates, rows / rows.sum(), strict=True)
        ]

    def score(self, choice: list[JointChoice], fit: Fit) -> float:
        return sum(each.share * each.slope(fit) for each in choice)

    def footprint(self, choice: list[JointChoice]) -> Footprint:
        """Return the rows on which a choice rests. A choice of several sites has the same index at each."""
        loads = {each.candidate.site: Mix(each.target.points, each.share * each.mix) for each in choice}
        return Footprint(self.fit.scale.index(choice[0].index), loads)

    def sources_used(self, choice: list[JointChoice]) -> list[int]:
        return [each.candidate.site for each in choice]

    def _over_all_strata(self, candidate: Candidate, mix: Array) -> Array:
        """Return a candidate's mix, with a 0 for each stratum that only other candidates have."""
        weights = np.zeros(len(self._strata))
        weights[self._strata.find_all(candidate.recruitment.space.options.labels, "")] = mix
        return weights

    def _conflict(self) -> Exception:
        """Return the error that explains why no plan is allowed. Each site can have a clash of its own."""
        solve_options = SolveOptions.lasting(max(self.time_limit, LEAST_ANALYSIS_SECONDS))
        sites: dict[str, list[str]] = {}
        for candidate in self._candidates:
            if len(sites) == _MOST_CLASHES or (sites and not solve_options.remaining):
                break
            indices, mixes = candidate.checked_regions()
            error = explain_conflict(indices if any_design(indices, solve_options) is None else mixes, solve_options)
            if not isinstance(error, InfeasibleError):
                return error
            sites.setdefault(str(error), []).append(self.site_name(candidate.site))
        unexplained = len(self._candidates) - sum(map(len, sites.values()))
        if len(sites) == 1 and not unexplained:
            return InfeasibleError(*sites)
        clashes = [f"At {listing(names)}: {message}" for message, names in sites.items()]
        rest = [f"At the {unexplained} other candidates, too, the constraints cannot hold."] if unexplained else []
        return InfeasibleError("\n".join([*clashes, *rest]))

    def check(self) -> str:
        solve_options = SolveOptions.lasting(self.time_limit)
        count = sum(
            all(any_design(region, solve_options) is not None for region in candidate.checked_regions())
            for candidate in self._candidates
        )
        if not count:
            raise self._conflict()
        return f"the constraints can all hold at {count} of {len(self.sources)} candidates"

    def _solve(self, log: WarningLog) -> dict[Candidate, IndexAndMix]:
        """Return the best plan at each candidate where the constraints can hold, with a proved bound."""
        solve_options = SolveOptions.lasting(self.time_limit)
        for candidate in self._candidates:
            candidate.checked_regions()
        try:
            plans = self._search(self.fit, solve_options, screens=False)
        except EmptyRegion:
            raise self._conflict() from None
        if barred := [self.site_name(each.site) for each in self._candidates if each not in plans]:
            log.add(f"The constraints cannot hold at {listing(barred)}, so no such site can be chosen.")
        for done, candidate in enumerate(sorted(plans, key=lambda each: plans[each].value)):
            ceiling = min(plan.value for plan in plans.values())
            share_of_time = solve_options.part(max(0.5, 1 / (len(plans) - done)))
            plans[candidate] = candidate.problem(self.fit).prove(plans[candidate], ceiling, share_of_time)
        return plans

    def answer(self, log: WarningLog) -> JointAnswer:
        fit, plans = self.fit, self._solve(log)
        candidate, plan = min(plans.items(), key=lambda item: item[1].value)
        gap = max(1 - min(each.bound for each in plans.values()) / plan.value, 0.0) if plan.value > 0 else 0.0
        status = SolveStatus.at_gap(gap if np.isfinite(gap) else None, plan.value)
        if not status.proved:
            warn_of_unproved("This design", status, timed_out=False, log=log)
        choice, recruitment = JointChoice(candidate, plan.index, plan.mix), candidate.recruitment
        warn_of_small_cells(fit, {candidate.site: plan.mix}, recruitment.points, log)
        backwards = candidate.index.check_directions(plan.index, log)
        recruitment.warn_of_distance(plan.mix, log)
        (violation,) = recruitment.violations
        review = ChoiceReview(self, [choice], [self.footprint([choice]), self.footprint(self.baseline(fit))], True, log)
        review.check_rows([violation])
        baseline = self._score_baseline(candidate, violation)
        answer = JointAnswer(
            solve=status,
            **vars(self._ties(plans, plan.value)),
            slope=plan.value,
            estimate=choice.estimate(fit),
            estimate_of=describe_estimate(fit),
            source=self.site_name(candidate.site),
            reference=recruitment.reference.name,
            candidates=[self.site_name(site) for site in self.sources],
            index=by_name(fit.sample.outcomes, plan.index),
            recruitment=by_name(self._strata, self._over_all_strata(candidate, plan.mix)),
            trimmed=recruitment.trimmed,
            tv=recruitment.distance_moved(plan.mix),
            ess=recruitment.effective_share(plan.mix, log),
            baseline=baseline,
            error=joint_error([choice], fit, violation, self.settings.level),
            violation=None if violation is None else violation.with_sd(choice.variance(fit)),
            backwards=backwards,
            gain_within_sites=self._check_scale(candidate, fitted_gain(plan.value, baseline.slope), log),
            levers=self._levers([each for each in self.baseline(fit) if each.candidate in plans], baseline.slope),
            constraints=self._report_constraints(candidate, plan, log),
            scale=outcome_scales(fit),
            recruits=recruitment.options.recruits(plan.mix, whole=False),
        )
        settings, weights = self.settings.uncertainty, ["index", "recruitment"]
        return review.with_uncertainty(answer, settings, self._draw_statistics, weights, self._with_intervals)

    def _check_scale(self, chosen: Candidate, gain: float | None, log: WarningLog) -> float | None:
        """Return the gain within sites. A real gain from the source or the mix can hide a false one from the index."""
        within = gain_within_sites(self, gain, "The joint design's fitted gain", log)
        if within is not None and np.isfinite(within) and not comes_from_scale(gain, within):
            subject = f"At {quote(self.site_name(chosen.site))}, the index's own fitted gain"
            own_gain = solved_gain(chosen.index, chosen.index.fit, SolveOptions.lasting(self.time_limit))
            gain_within_sites(chosen.index, own_gain, subject, log)
        return within

    def _ties(self, plans: dict[Candidate, IndexAndMix], best: float) -> TieFields:
        """Return the tie between the sites whose plans are as good as the best, if there is one."""
        ceiling = best * (1 + OPTIMALITY_GAP)
        tied = [JointChoice(each, plan.index, plan.mix) for each, plan in plans.items() if plan.value <= ceiling]
        if len(tied) == 1:
            return TieFields()
        estimates = [each.estimate(self.fit) for each in tied]
        ends = [min(estimates), max(estimates)]
        return TieFields(tied=True, tied_count=len(tied), tied_count_exact=False, tied_estimates=ends)

    def _score_baseline(self, chosen: Candidate, violation: Violation | None) -> JointBaseline:
        fit, choices = self.fit, self.baseline(self.fit)
        indices, mixes = chosen.index.problem(fit), chosen.recruitment.problem(fit)
        return JointBaseline(
            slope=self.score(choices, fit),
            estimate=sum(each.share * each.estimate(fit) for each in choices),
            error=joint_error(choices, fit, violation, self.settings.level),
            breaks=indices.broken_by_baseline() + mixes.broken_by_baseline(),
            index=by_name(fit.sample.outcomes, indices.baseline),
            recruitment=by_name(self._strata, self._over_all_strata(chosen, mixes.baseline)),
        )

    def _levers(self, baselines: list[JointChoice], baseline_slope: float | None) -> list[Lever]:
        fit, solve_options = self.fit, SolveOptions.lasting(self.time_limit)
        problems, shares = [each.candidate.problem(fit) for each in baselines], [each.share for each in baselines]
        both = list(zip(baselines, problems, strict=True))
        by_index = [problem.best_index(each.mix, solve_options).value for each, problem in both]
        by_mix = [problem.best_mix(each.index, solve_options).value for each, problem in both]
        slopes = {
            "index": float(np.average(by_index, weights=shares)),
            "source": min(each.slope(fit) for each in baselines),
            "recruitment": float(np.average(by_mix, weights=shares)),
        }
        return [Lever(lever, slope, fitted_gain(slope, baseline_slope)) for lever, slope in slopes.items()]

    def _report_constraints(self, candidate: Candidate, plan: IndexAndMix, log: WarningLog) -> list[ConstraintReport]:
        """Price the index's constraints at a fixed mix, and the mix's at a fixed index, by the envelope theorem."""
        problem = candidate.problem(self.fit)
        halves = [
            (problem.of_index(plan.mix), problem.indices, plan.index),
            (problem.of_mix(plan.index), problem.mixes, plan.mix),
        ]
        return [
            report
            for objective, region, w in halves
            for report in report_constraints(objective, region, Solution(w, plan.value), self.time_limit, log)
        ]

    def _draw_statistics(self, choices: list[JointChoice], fit: Fit) -> dict[str, Array]:
        (choice,) = choices
        return {
            "index": choice.index,
            "recruitment": self._over_all_strata(choice.candidate, choice.mix),
            "best": 1.0 * (np.array(self.sources) == choice.candidate.site),
            "estimate": np.array([choice.estimate(fit)]),
        }

    def _with_intervals(self, answer: JointAnswer, resampled: DesignDraws, log: WarningLog) -> JointAnswer:
        index = resampled.weights("index", list(answer.index))
        mix = resampled.weights("recruitment", list(answer.recruitment))
        if index is None or mix is None:
            return answer
        spread = ChoiceUncertainty(
            index_se=index.se,
            index_intervals=index.intervals,
            recruitment_se=mix.se,
            recruitment_intervals=mix.intervals,
            best_probability=dict(zip(answer.candidates, resampled.draws.moments["best"].mean.tolist(), strict=True)),
        )
        return replace(answer, choice_uncertainty=spread)
