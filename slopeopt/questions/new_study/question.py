"""Posing ``[new_study]``, and assembling its answer."""

import math
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from slopeopt._utils.warning_log import WarningLog
from slopeopt.expected_error.model import MDE_FACTOR, ExpectedError, RatioEstimate
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.base import Question
from slopeopt.questions.measures import note_unused_slope_share
from slopeopt.questions.new_study.answer import NewStudyAnswer, StudyEvidence, StudySite
from slopeopt.questions.new_study.baseline import random_baseline
from slopeopt.questions.new_study.formulation import StudyFormulation
from slopeopt.questions.new_study.other_violations import other_violations
from slopeopt.questions.new_study.posing import pose_study
from slopeopt.questions.new_study.problem import StudyPlan
from slopeopt.questions.new_study.review import warn_of_plan
from slopeopt.questions.new_study.search.progress import compare_sites
from slopeopt.questions.new_study.settings import NewStudySettings
from slopeopt.questions.ties import TieFields
from slopeopt.study.fit import Fit
from slopeopt.study.study import Study, fit_of
from slopeopt.tables import Table


class NewStudyQuestion(Question[NewStudySettings]):
    """Where a new study should run, and with how many people. It needs no data."""

    name = "new_study"
    settings_type = NewStudySettings

    def __init__(self, study: Study | None, settings: NewStudySettings) -> None:
        super().__init__(settings)
        self._fit = None if study is None else fit_of(study)
        if self._fit is not None:
            self.posing_log = self._fit.sample.notes.copy()
            note_unused_slope_share(self._fit, settings.violation, self.posing_log)
        self.posed = pose_study(study, settings, self.posing_log)
        self.other_tables = [self.posed.listed.table]
        if settings.uncertainty is not None:
            self.posing_log.note(
                "[new_study] makes no draws, since its error comes from a formula. Of [uncertainty] it uses only "
                "`level`, for the interval of a finished study's estimate."
            )
        self._formulation(WarningLog())  # This refuses an unreadable constraint, and a study that nothing limits.

    @classmethod
    def pose(cls, study: Study | None, settings: NewStudySettings) -> "NewStudyQuestion":
        return cls(study, settings)

    @property
    def study_fit(self) -> Fit | None:
        return self._fit

    @property
    def tables(self) -> list[Table]:
        return self.other_tables if self._fit is None else [self._fit.sample.table, *self.other_tables]

    def _formulation(self, log: WarningLog) -> StudyFormulation:
        """Return the problem with its constraints. The `time_limit` runs from this call."""
        settings, posed = self.settings, self.posed
        return StudyFormulation(
            posed.problem,
            posed.listed.attributes,
            goal=settings.objective,
            choose=settings.choose,
            budget=settings.budget,
            include=posed.included,
            constraints=settings.constraints,
            frontier=settings.frontier,
            at=settings.at,
            points=settings.points,
            options=SolveOptions.lasting(settings.time_limit),
            log=log,
        )

    def check(self) -> str:
        self._formulation(WarningLog()).check()
        assumed, reused = self.posed.assumptions, int(self.posed.problem.reused.sum())
        counts = f"{assumed.listed:,} listed, {assumed.target_sites:,} in the target, {assumed.candidates:,} candidates"
        return f"sites: {counts}{f', {reused:,} reused' * bool(reused)}; the limits can all be met"

    def answer(self, log: WarningLog) -> NewStudyAnswer:
        settings, posed, problem = self.settings, self.posed, self.posed.problem
        compare_sites(problem)
        formulation = self._formulation(log)
        solved = formulation.solve()
        plan = solved.plan
        sites, estimate = list(self._sites(plan)), self._estimate(plan)
        variances = problem.sampling_variance(plan), problem.covariance.violation_variance(plan.weights)
        new = {problem.sites.labels[site]: site for site in np.flatnonzero(plan.chosen)}
        error = ExpectedError.of(*variances, estimate, posed.knowledge.freedom_at(plan.weights), settings.level)
        slope = float(plan.weights @ problem.slopes)
        warn_of_plan(settings, posed, plan, sites, log)
        return NewStudyAnswer(
            goal=settings.objective,
            solve=solved.status,
            weights={site.site: site.weight for site in sites},
            people={name: int(plan.people[site]) for name, site in new.items()},
            allocation=None if posed.allocation is None else {name: posed.allocation[at] for name, at in new.items()},
            cost=problem.cost(plan),
            slope=None if math.isnan(slope) else slope,
            error=error,
            mde=MDE_FACTOR * math.sqrt(sum(variances)),
            estimate=estimate,
            ratio=RatioEstimate.from_log(estimate, error.interval) if posed.knowledge.is_ratio else None,
            estimate_of=posed.knowledge.estimate_of,
            violation=posed.knowledge.violation,
            baseline=random_baseline(problem, plan),
            constraints=formulation.constraint_reports(solved),
            also_binding=formulation.also_binding(solved),
            replacements=formulation.replacements(solved),
            other_violations=other_violations(problem, settings.objective, plan, formulation.best_under),
            frontier=formulation.frontier(solved),
            frontier_text=settings.frontier,
            sites=sites,
            balance=posed.similar.balance(problem.target, plan.weights),
            assumptions=posed.assumptions,
            evidence=StudyEvidence(site_map=posed.similar.site_map(plan.chosen | problem.reused)),
            **{field.name: getattr(solved, field.name) for field in fields(TieFields)},
        )

    def _estimate(self, plan: StudyPlan) -> float | None:
        """Return the weighted mean of the reused sites' estimates, or None where a new site has weight."""
        if plan.weights[plan.chosen].any():
            return None
        reused = self.posed.problem.reused
        return float(plan.weights[reused] @ self.posed.knowledge.estimates[reused])

    def _sites(self, plan: StudyPlan) -> Iterator[StudySite]:
        """Yield the new sites and then the reused ones, each in the list's order."""
        posed, problem = self.posed, self.posed.problem
        costs = problem.site_costs(plan)
        positions = np.concatenate([np.flatnonzero(plan.chosen), np.flatnonzero(problem.reused)])
        for site, attributes in zip(positions, posed.listed.described(positions), strict=True):
            is_new, people = bool(plan.chosen[site]), int(plan.people[site])
            treated = self._treated(site, people) if is_new else None
            yield StudySite(
                site=problem.sites.labels[site],
                reused=not is_new,
                people=people if is_new else None,
                treated=treated,
                controls=None if treated is None else people - treated,
                cost=float(costs[site]) if is_new else None,
                weight=float(plan.weights[site]),
                estimate=None if is_new else float(posed.knowledge.estimates[site]),
                attributes=attributes,
            )

    def _treated(self, site: int, people: int) -> int | None:
        """Return the whole number to treat, with someone in each arm, or None where a site has one arm."""
        if self.posed.allocation is None or self.settings.icc is not None:
            return None
        return min(max(round(self.posed.allocation[site] * people), 1), people - 1)
