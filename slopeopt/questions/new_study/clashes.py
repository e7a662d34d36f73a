"""Explaining why a new study has no plan: an irreducible set of its constraints, and the bound that would mend each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slopeopt._utils.names import quote
from slopeopt.errors import InfeasibleError, SlopeoptError, SolverError
from slopeopt.optimize.analysis.conflicts import clash_error, describe_move, irreducible_set, rounded_outwards
from slopeopt.optimize.constraints.constraint import SIGNS, Constraint
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.questions.new_study.constraints import caps_error, is_on_cost
from slopeopt.questions.new_study.extremes import any_plan, tightest_level
from slopeopt.questions.new_study.problem import StudyProblem


def explain_clash(problem: StudyProblem, constraints: Sequence[Constraint], options: SolveOptions) -> SlopeoptError:
    """Return the error to raise for constraints that are proved to allow no plan."""

    def is_infeasible(rest: Sequence[Constraint]) -> bool | None:
        try:
            return any_plan(problem, rest, options.part(0.25)) is None
        except SolverError:
            return None

    # A cap on the error is the slowest to test, so it is the first to be dropped.
    kept, unsettled = irreducible_set(tuple(sorted(constraints, key=lambda each: not caps_error(each))), is_infeasible)
    clashing = [each for each in constraints if any(each is other for other in kept)]
    lines = [_line(problem, clashing, each, options.part(1 / (len(clashing) - i))) for i, each in enumerate(clashing)]
    head = "No study of these sites can meet this:"
    if len(clashing) == 1:
        only = clashing[0]
        if caps_error(only):
            head = "No budget can reach this, even with every candidate and as many people as each can take:"
        elif is_on_cost(only) and only.operator == "<=" and only.terms[0][0] > 0 and not problem.reused.any():
            return _too_small_a_budget(problem, constraints, only, options)
    return clash_error(lines, head, "The search gave up" if unsettled else None)


def _without(constraints: Sequence[Constraint], constraint: Constraint) -> list[Constraint]:
    return [other for other in constraints if other is not constraint]


def _line(problem: StudyProblem, clashing: Sequence[Constraint], constraint: Constraint, options: SolveOptions) -> str:
    """Return a constraint's text, and how far its bound must move for the others to allow a plan."""
    if constraint.text.startswith("`include`"):
        return constraint.text
    sides = ("<=", ">=") if constraint.operator == "==" else (constraint.operator,)
    others = _without(clashing, constraint)
    try:
        ends = [tightest_level(problem, others, replace(constraint, operator=side), options) for side in sides]
    except EmptyRegion:
        return f"{constraint.text}    (no bound would do)"
    except SolverError:
        return f"{constraint.text}    (no bound that works was found)"
    levels = [end.level for end in ends]
    remedy = describe_move(constraint, levels, min(abs(level) for level in levels) or 1.0)
    return f"{constraint.text}    ({remedy}{ends[0].caveat})"


def _too_small_a_budget(
    problem: StudyProblem, constraints: Sequence[Constraint], budget: Constraint, options: SolveOptions
) -> InfeasibleError:
    costs = np.where(problem.candidates, problem.site_cost + problem.person_cost * problem.least_people, np.inf)
    site = int(costs.argmin())
    text = (
        f"{budget.text} is too small for one site. The cheapest, {quote(problem.sites.labels[site])}, "
        f"costs {costs[site]:.12g} with {problem.least_people[site]:,.0f} people"
    )
    try:
        level = tightest_level(problem, _without(constraints, budget), budget, options).level
    except (EmptyRegion, SolverError):
        return InfeasibleError(f"{text}. Raise it to at least that.")
    if np.isclose(level / budget.terms[0][0], costs[site]):
        return InfeasibleError(f"{text}, so that is the least that would do.")
    least = rounded_outwards(level, SIGNS[budget.operator] > 0, level) + budget.offset
    return InfeasibleError(f"{text}. With the other limits, the least that would do is {least:.12g}.")
