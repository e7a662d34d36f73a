"""Whether a new study's constraints can hold, and the tightest bound that one can have given the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.constraint import SIGNS, Constraint
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.questions.new_study.constraints import compile_limits, is_linear, is_on_cost, plan_row
from slopeopt.questions.new_study.exact_feasibility import linear_plan
from slopeopt.questions.new_study.plan_quantities import PlanError, plan_vector
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.fixed_sites import best_plan_at
from slopeopt.questions.new_study.solving import (
    BoundedPlans,
    best_plan,
    can_take_every_site,
    error_floor,
    has_error_cap,
    with_countless_people,
)

_RESOLUTION = 1e-5  # Relative to the level: the least improvement that bisection asks for.
_LEAST_LEVEL = 0.1  # Relative to the ends of the first bracket. A smaller level is resolved as if this large.
_TRIAL_SIZES = (16, 64, 256)  # The sites in studies that are tried, to show without a search that a cap can be met.
_UNPROVED = ", for the best plan that was found"


@dataclass(frozen=True)
class TightestLevel:
    """The tightest left side found for a constraint, and any plan that has it.

    ``caveat`` qualifies a level that is only a bound which no plan can pass, or is not proved to be the tightest.
    """

    level: float
    plan: StudyPlan | None = None
    caveat: str = ""


def any_plan(problem: StudyProblem, constraints: Sequence[Constraint], options: SolveOptions) -> StudyPlan | None:
    """Return a plan that shows that the constraints can hold, or None if they cannot. Raises SolverError if unsure.

    Where a site can take any number of people, the plan may need more there than it has to meet a cap on the error.
    """
    limits, quick = compile_limits(constraints), replace(options, prove=False)
    plan = linear_plan(problem, limits, options)
    if plan is None or not has_error_cap(limits):
        return plan
    ample = with_countless_people(problem, limits)
    if not can_take_every_site(problem, limits):
        return _settled(best_plan(ample, limits, "error", quick))
    candidates = np.flatnonzero(problem.candidates)
    for size in _TRIAL_SIZES:
        chosen = plan.chosen.copy()
        chosen[candidates[:: max(len(candidates) // size, 1)]] = True
        if (trial := best_plan_at(ample, limits, "error", chosen)) is not None:
            return trial
    return _settled(best_plan(problem, limits, "cost", quick))


def _settled(outcome: BoundedPlans) -> StudyPlan | None:
    if outcome.status.status == "failed":
        raise SolverError(
            "The search found no plan within the constraints, but could not prove that there is none. "
            "Loosen the cap on the error, or raise `budget` or `time_limit`."
        )
    return outcome.found.best


def tightest_level(
    problem: StudyProblem, others: Sequence[Constraint], constraint: Constraint, options: SolveOptions
) -> TightestLevel:
    """Return the least left side of a <= constraint, or the greatest of a >= one, that the ``others`` allow.

    Raises EmptyRegion if they allow no plan, and SolverError if that is unknown.
    """
    limits, (factor, quantity) = compile_limits(others), constraint.terms[0]
    if isinstance(quantity, PlanError) and not (quantity.sampling_only and has_error_cap(limits)):
        if quantity.sampling_only:
            problem = replace(problem, covariance=problem.covariance.scaled(0.0))
        if can_take_every_site(problem, limits):
            return TightestLevel(
                factor * quantity.multiple * error_floor(problem, limits, options), None, ", at the least"
            )
        outcome = best_plan(with_countless_people(problem, limits), limits, "error", options)
        return _least_objective(outcome, factor * quantity.multiple)
    if is_on_cost(constraint) and has_error_cap(limits) and SIGNS[constraint.operator] * factor > 0:
        return _least_objective(best_plan(problem, limits, "cost", options), factor)
    if is_linear(constraint) and not has_error_cap(limits):
        return _level_at(constraint, linear_plan(problem, limits, options, plan_row(constraint)))
    return _bisected(problem, others, constraint, options)


def _level_at(constraint: Constraint, plan: StudyPlan | None) -> TightestLevel:
    if plan is None:
        raise EmptyRegion
    return TightestLevel(float(constraint.level(plan_vector(plan))), plan)


def _least_objective(outcome: BoundedPlans, factor: float) -> TightestLevel:
    if (plan := _settled(outcome)) is None:
        raise EmptyRegion
    return TightestLevel(factor * outcome.found.value, plan, "" if outcome.status.proved else _UNPROVED)


def _bisected(
    problem: StudyProblem, others: Sequence[Constraint], constraint: Constraint, options: SolveOptions
) -> TightestLevel:
    """Return the tightest level, by bisection. Every other probe asks only for the least improvement."""
    best, sign = _level_at(constraint, any_plan(problem, others, options)), SIGNS[constraint.operator]
    if is_linear(constraint):
        end = _level_at(constraint, linear_plan(problem, compile_limits(others), options, plan_row(constraint))).level
    else:
        end = 0.0 if sign * constraint.terms[0][0] > 0 else constraint.terms[0][0]
    least_step, probe, caveat = _RESOLUTION * _LEAST_LEVEL * max(abs(best.level), abs(end)), 0, ""
    while sign * (best.level - end) > (step := max(_RESOLUTION * abs(best.level), least_step)) * 2:
        if not options.remaining:
            return replace(best, caveat=_UNPROVED)
        bound = best.level - sign * step if probe % 2 else _midway(constraint, best.level, end)
        try:
            plan = any_plan(problem, [*others, constraint.at(bound)], options)
        except SolverError:
            plan, caveat = None, _UNPROVED
        if plan is None:
            end = bound
        else:  # The plan shows that the bound can hold, though it may take more people than the plan has.
            best = TightestLevel(sign * min(sign * bound, sign * _level_at(constraint, plan).level), plan)
        probe += 1
    return replace(best, caveat=caveat)


def _midway(constraint: Constraint, level: float, end: float) -> float:
    """Return a bound between two. A limit on the weights most often ends where they are equal, at 1 / sites."""
    middle, factor = (level + end) / 2, constraint.terms[0][0]
    equal = math.nan if is_linear(constraint) else factor / max(float(np.round(factor / middle)), 1.0)
    return equal if min(level, end) < equal < max(level, end) else middle
