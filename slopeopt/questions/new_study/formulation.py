"""A new study with its constraints: checking them, solving, and what is learnt by solving again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError, SlopeoptError, SolverError
from slopeopt.expected_error.site_covariance import SiteCovariance
from slopeopt.optimize.constraints.attributes import Attributes
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.answers import ConstraintReport, SolveStatus
from slopeopt.questions.diagnostics import warn_of_unproved
from slopeopt.questions.new_study import constraints as language
from slopeopt.questions.new_study.answer import StudyFrontierPoint
from slopeopt.questions.new_study.clashes import explain_clash
from slopeopt.questions.new_study.constraint_report import binds, report_constraint
from slopeopt.questions.new_study.exact_linear import most_people
from slopeopt.questions.new_study.extremes import any_plan
from slopeopt.questions.new_study.found_plans import FoundPlans
from slopeopt.questions.new_study.frontier import StudySweep
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.replacements import replacements
from slopeopt.questions.new_study.solving import best_plan, is_short, limited_sites
from slopeopt.questions.simplex.constraint_report import LEAST_ANALYSIS_SECONDS
from slopeopt.questions.simplex.space import parse_frontier
from slopeopt.questions.ties import TieFields

_EFFORT_UNDER_ANOTHER_VIOLATION = 0.1  # As a share of the work on the design's own proof.


@dataclass(frozen=True, kw_only=True)
class SolvedStudy(TieFields):
    """The best plan found, how near it is proved to be to the best there is, and each new site's replacements."""

    plan: StudyPlan
    status: SolveStatus
    replacements: dict[int, list[int]]


class StudyFormulation:
    """A `StudyProblem` with its goal and constraints. ``include`` holds positions on the list.

    The design, the frontier and each other solve get the time that ``options`` had left at the start.
    """

    def __init__(
        self,
        problem: StudyProblem,
        attributes: Attributes,
        *,
        goal: PlanGoal = "error",
        choose: int | None = None,
        budget: float | None = None,
        include: Sequence[int] = (),
        constraints: Sequence[str] = (),
        frontier: str | None = None,
        at: Sequence[float] | None = None,
        points: int | None = None,
        options: SolveOptions,
        log: WarningLog | None = None,
    ) -> None:
        self._problem, self._goal, self._at, self._points = problem, goal, at, points
        self._seconds, self._log = options.remaining, WarningLog() if log is None else log
        self._given = [language.bind_to_plans(parse(text), problem, attributes) for text in constraints]
        self._budget = [] if budget is None else [language.budget_constraint(problem, budget)]
        chosen = [] if choose is None else [language.choose_constraint(problem, choose)]
        included = [language.include_constraint(problem, site) for site in include]
        self._constraints = [*self._budget, *chosen, *included, *self._given]
        self._limits = language.compile_limits(self._constraints)
        language.require_error_caps(self._given, goal)
        if goal == "error" and budget is None and choose is None:
            self._require_a_limit()
        self._require_an_end(self._constraints, "")
        self._sweep = None
        if (comparison := parse_frontier(frontier, at, points)) is not None:
            swept = language.bind_to_plans(comparison, problem, attributes)
            aside = self._budget if language.is_on_cost(swept) else []
            aside = chosen if language.is_on_count(comparison) else aside
            others = [each for each in self._constraints if not any(each is setting for setting in aside)]
            self._require_an_end([*others, swept], f" on the frontier {quote(swept.text)}", swept)
            self._sweep = StudySweep(problem, goal, swept, others, bool(aside))

    def _require_a_limit(self) -> None:
        """Refuse to seek the least error where no constraint does the work of `budget` or `choose`."""
        if not limited_sites(self._problem, language.compile_limits(self._given)).any():
            raise InputError(
                "Nothing limits the study's size, so the least error would take everyone. "
                "Give a `budget`, or `choose` with `people` or `max_people`."
            )

    def _require_an_end(self, constraints: Sequence[Constraint], where: str, swept: Constraint | None = None) -> None:
        """Refuse constraints under which more people would always be better, so that no plan is the best."""
        problem = self._problem
        loosest = [each.at(np.copysign(1e100, each.terms[0][0])) if each is swept else each for each in constraints]
        endless = np.isinf(most_people(problem, language.compile_limits(loosest)))
        if (endless := endless & ((problem.person_cost == 0) | (self._goal == "error"))).any():
            sites = listing((problem.sites.labels[site] for site in np.flatnonzero(endless)), 3)
            raise InputError(
                f"Nothing limits the people at {sites}{where}, so the study would take everyone. Give `people` or "
                "`max_people`, a cap on people(), or a `budget` with a `person_cost` above 0."
            )

    def _options(self, least_seconds: float = 0.0) -> SolveOptions:
        return SolveOptions.lasting(max(self._seconds, least_seconds))

    def check(self) -> None:
        """Raise InfeasibleError if the constraints clash."""
        if any_plan(self._problem, self._constraints, self._options(LEAST_ANALYSIS_SECONDS)) is None:
            raise explain_clash(self._problem, self._constraints, self._options(LEAST_ANALYSIS_SECONDS))

    def solve(self) -> SolvedStudy:
        """Return the best plan. Raises InfeasibleError for a clash, and SolverError if there may be a plan or none."""
        options = self._options()
        outcome = best_plan(self._problem, self._limits, self._goal, options, ties=True)
        if outcome.found.best is None:
            raise self._failure(proved=outcome.status.status == "infeasible")
        timed_out = not options.remaining
        cause = "The time limit was reached" if timed_out else "The search ended with this plan"
        plan, substitutes = self._settle(outcome.found)
        if not (status := outcome.status).proved:
            warn_of_unproved(f"{cause}, so the design", status, timed_out, self._log)
        solved, ties = SolvedStudy(plan=plan, status=status, replacements=substitutes), len(outcome.found.ties())
        return replace(solved, tied=True, tied_count=ties, tied_count_exact=False) if ties > 1 else solved

    def _failure(self, proved: bool) -> SlopeoptError:
        options = self._options(LEAST_ANALYSIS_SECONDS)
        if proved or any_plan(self._problem, self._constraints, options) is None:
            return explain_clash(self._problem, self._constraints, options)
        return SolverError("The search found no plan, yet the constraints can hold. Raise `time_limit`, or loosen one.")

    def _settle(self, found: FoundPlans) -> tuple[StudyPlan, dict[int, list[int]]]:
        """Return the best plan and its replacements, after trying the first for each site, which may tie or win."""
        options = self._options()
        while True:
            plan = found.best
            assert plan is not None
            substitutes = replacements(self._problem, self._limits, self._goal, plan)
            for site, others in substitutes.items():
                chosen = plan.chosen.copy()
                chosen[site], chosen[others[:1]] = False, True
                if options.remaining and (others or not plan.weights[site]):
                    found.try_sites(chosen)
            if found.best is plan:
                return plan, substitutes

    def constraint_reports(self, solved: SolvedStudy) -> list[ConstraintReport]:
        """Return the value, binding and price of each of the user's own constraints, in the order given."""
        problem, plan = self._problem, solved.plan
        return [report_constraint(problem, self._constraints, each, self._goal, plan) for each in self._given]

    def also_binding(self, solved: SolvedStudy) -> list[str]:
        """Return the `budget`, if it binds. `choose` and `include` always do."""
        return [each.text for each in self._budget if binds(self._problem, each, self._goal, solved.plan)]

    def frontier(self, solved: SolvedStudy) -> list[StudyFrontierPoint]:
        """Return the frontier's points, or none without a `frontier`."""
        if self._sweep is None:
            return []
        return self._sweep.points(solved.plan, self._at, self._points, self._options(), self._log)

    def replacements(self, solved: SolvedStudy) -> dict[str, list[str]]:
        """Return, for each new site, the candidates that give the least error in its place, best first."""
        labels = self._problem.sites.labels
        return {labels[site]: [labels[other] for other in others] for site, others in solved.replacements.items()}

    def best_under(self, covariance: SiteCovariance, start: StudyPlan) -> StudyPlan | None:
        """Return the best plan found within the same limits if the sites' values had another covariance."""
        problem, effort = replace(self._problem, covariance=covariance), _EFFORT_UNDER_ANOTHER_VIOLATION
        options = replace(self._options(), prove=is_short(problem))
        return best_plan(problem, self._limits, self._goal, options, [start], effort=effort).found.best
