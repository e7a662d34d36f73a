"""A new study's frontier: the best plan at each bound of one constraint."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import SolverError
from slopeopt.expected_error.model import DEFAULT_LEVEL, MDE_FACTOR, ExpectedError
from slopeopt.optimize.analysis.frontier import DEFAULT_POINTS, spaced_bounds
from slopeopt.optimize.constraints.constraint import SIGNS, Constraint
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.questions.new_study.answer import StudyFrontierPoint
from slopeopt.questions.new_study.constraints import caps_error, compile_limits, is_linear, plan_row
from slopeopt.questions.new_study.exact_linear import most_people
from slopeopt.questions.new_study.extremes import any_plan, tightest_level
from slopeopt.questions.new_study.plan_quantities import plan_vector
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.solving import BoundedPlans, best_plan, can_take_every_site
from slopeopt.questions.simplex.frontier import warn_of_one_point, warn_of_points

_REACH = 2.0  # Where nothing else ends a frontier, it runs to this many times the design's size, or its precision.
_SHORT_OF_FLOOR = 0.1  # And it stops this share of the way from an error that only countless people reach.
_SAME_ENDS = 1e-6  # Relative. A narrower frontier is one point.
_PROOFS = 3.0  # All the points together get the work of this many proofs of a design.


@dataclass(frozen=True)
class StudySweep:
    """The constraint whose bound moves, and the ``others``. They lack any setting that it ``sets_aside``."""

    problem: StudyProblem
    goal: PlanGoal
    swept: Constraint
    others: Sequence[Constraint]
    sets_aside: bool

    def points(
        self, design: StudyPlan, at: Sequence[float] | None, count: int | None, options: SolveOptions, log: WarningLog
    ) -> list[StudyFrontierPoint]:
        """Return the best plan at each bound of ``at``, or at ``count`` bounds over the range where they bind."""
        swept, known = self.swept, [design]
        if at is None:
            try:
                low, high = self._ends(known, options.part(0.5))
            except (EmptyRegion, SolverError):
                log.add(f"The range of the frontier {quote(swept.text)} was not found. Give its bounds in `at`.")
                return []
            narrow = high - low <= _SAME_ENDS * max(abs(low), abs(high))
            bounds = spaced_bounds(swept, low, high, count or DEFAULT_POINTS)
            if narrow:
                bounds = [high if swept.operator == "<=" else low]
                warn_of_one_point(swept, log)
            at = [bound + swept.offset for bound in bounds]
        outcomes = self._trace([bound - swept.offset for bound in at], known, options)
        warn_of_points(at, [outcome.status for outcome in outcomes], log)
        return [_point(self.problem, bound, outcome) for bound, outcome in zip(at, outcomes, strict=True)]

    def _trace(self, bounds: Sequence[float], known: list[StudyPlan], options: SolveOptions) -> list[BoundedPlans]:
        """Solve at each bound, sharing the time. Each point then beats or ties every allowed plan that any found."""
        outcomes, effort = [], min(_PROOFS / len(bounds), 1.0)
        for i, bound in enumerate(bounds):
            limits = compile_limits([*self.others, self.swept.at(bound)])
            allowed = [plan for plan in known if limits.allows(self.problem, plan)]
            starts = sorted(allowed, key=lambda plan: self.problem.objective(plan, self.goal))[:1] or known[-1:]
            outcome = best_plan(
                self.problem, limits, self.goal, options.part(1 / (len(bounds) - i)), starts, effort=effort
            )
            outcomes.append(outcome)
            known += filter(None, [outcome.found.best])
        for outcome in outcomes:
            for plan in known:
                outcome.found.offer(plan)
        return outcomes

    def _ends(self, known: list[StudyPlan], options: SolveOptions) -> tuple[float, float]:
        """Return the range in which the constraint binds. ``known`` holds the design, and gains the ends' plans."""
        limits, swept = compile_limits(self.others), self.swept
        endless = can_take_every_site(self.problem, limits) or bool(np.isinf(most_people(self.problem, limits)).any())
        here = float(swept.level(plan_vector(known[0])))
        sides = ("<=", ">=") if swept.operator == "==" else (swept.operator,)
        ends = [self._tight_end(replace(swept, operator=side), here, endless, known, options) for side in sides]
        if swept.operator != "==":
            ends.append(self._loose_end(here, endless, known, options))
        return min(ends), max(ends)

    def _tight_end(
        self, side: Constraint, here: float, endless: bool, known: list[StudyPlan], options: SolveOptions
    ) -> float:
        grows = endless and is_linear(side) and _asks_for_more(side)
        if grows and any_plan(self.problem, [*self.others, side.at(_REACH * here)], options) is not None:
            return _REACH * here
        tightest = tightest_level(self.problem, self.others, side, options)
        if endless and caps_error(side):
            short = tightest.level + _SHORT_OF_FLOOR * (here - tightest.level)
            return max(short, here / _REACH, key=abs)
        known += filter(None, [tightest.plan])
        return tightest.level

    def _loose_end(self, here: float, endless: bool, known: list[StudyPlan], options: SolveOptions) -> float:
        if not self.sets_aside:
            return here
        if endless and self.goal == "error":
            return _REACH * here if SIGNS[self.swept.operator] * here > 0 else here
        best = best_plan(self.problem, compile_limits(self.others), self.goal, options, known[:1]).found.best
        known.append(best or known[0])
        return float(self.swept.level(plan_vector(known[-1])))


def _asks_for_more(constraint: Constraint) -> bool:
    """Return whether a linear constraint is met by adding sites or people, whichever they are."""
    row = plan_row(constraint)
    parts = [part for part in (row.on_chosen, row.on_people) if part is not None]
    return row.on_weights is None and bool(np.max(parts) <= 0)


def _point(problem: StudyProblem, bound: float, outcome: BoundedPlans) -> StudyFrontierPoint:
    plan, labels = outcome.found.best, problem.sites.labels
    if plan is None:
        return StudyFrontierPoint(bound=bound, solve=outcome.status)
    variances = problem.sampling_variance(plan), problem.covariance.violation_variance(plan.weights)
    new, used = np.flatnonzero(plan.chosen), np.flatnonzero(plan.weights)
    slope = float(plan.weights[used] @ problem.slopes[used])
    return StudyFrontierPoint(
        bound=bound,
        solve=outcome.status,
        error=ExpectedError.of(*variances, None, math.inf, DEFAULT_LEVEL),
        cost=problem.cost(plan),
        slope=None if math.isnan(slope) else slope,
        mde=MDE_FACTOR * math.sqrt(sum(variances)),
        weights={labels[site]: float(plan.weights[site]) for site in (*new, *np.flatnonzero(problem.reused))},
        people={labels[site]: int(plan.people[site]) for site in new},
    )
