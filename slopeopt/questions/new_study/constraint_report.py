"""Each of a new study's constraints at its plan: the value, whether it binds, and its price."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from slopeopt.optimize.analysis.prices import Price, price_by_differences
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.questions.answers import ConstraintReport
from slopeopt.questions.new_study.constraints import caps_error, compile_limits, is_linear, plan_row
from slopeopt.questions.new_study.found_plans import reweighted
from slopeopt.questions.new_study.plan_quantities import PlanTotal, plan_vector
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem


def report_constraint(
    problem: StudyProblem, constraints: Sequence[Constraint], constraint: Constraint, goal: PlanGoal, plan: StudyPlan
) -> ConstraintReport:
    """Return the report on one of the ``constraints``."""
    price, value = _price(problem, constraints, constraint, goal, plan), constraint.written_value(plan_vector(plan))
    binding = binds(problem, constraint, goal, plan)
    return ConstraintReport(constraint.text, value, binding, price.derivative, price.loosening)


def binds(problem: StudyProblem, constraint: Constraint, goal: PlanGoal, plan: StudyPlan) -> bool:
    """Return whether a constraint binds. One on cost, people or error does if the smallest step would break it."""
    if constraint.binds(plan_vector(plan)):
        return True
    if not caps_error(constraint) and not any(isinstance(quantity, PlanTotal) for _, quantity in constraint.terms):
        return False
    steps = _larger_plans(problem, plan) if goal == "error" else _smaller_plans(problem, plan)
    breaks = [not constraint.holds(plan_vector(step)) for step in steps]
    return any(breaks)


def _with_people(plan: StudyPlan, site: int, people: float) -> StudyPlan:
    changed = plan.people.copy()
    changed[site] = people
    return replace(plan, chosen=changed > 0, people=changed)


def _larger_plans(problem: StudyProblem, plan: StudyPlan) -> Iterator[StudyPlan]:
    """Yield the plan with one more person where that costs most, or if every site is full, with the cheapest other."""
    if (room := plan.chosen & (plan.people < problem.most_people)).any():
        site = int(np.where(room, problem.person_cost, -1.0).argmax())
        yield _with_people(plan, site, plan.people[site] + 1)
    elif (others := problem.candidates & ~plan.chosen).any():
        site = int(np.where(others, problem.site_cost + problem.person_cost * problem.least_people, np.inf).argmin())
        yield _with_people(plan, site, problem.least_people[site])


def _smaller_plans(problem: StudyProblem, plan: StudyPlan) -> Iterator[StudyPlan]:
    """Yield the plan with one person fewer at each site, or if none can spare one, without its site of least weight."""
    spare = np.flatnonzero(plan.chosen & (plan.people > problem.least_people))
    for site in spare.tolist():
        yield _with_people(plan, site, plan.people[site] - 1)
    if not len(spare) and plan.chosen.any() and np.count_nonzero(plan.weights) > 1:
        site = int(np.where(plan.chosen, plan.weights, np.inf).argmin())
        weights = np.where(np.arange(len(plan.weights)) == site, 0.0, plan.weights)
        yield replace(_with_people(plan, site, 0), weights=weights / weights.sum())


def _price(
    problem: StudyProblem, constraints: Sequence[Constraint], constraint: Constraint, goal: PlanGoal, plan: StudyPlan
) -> Price:
    """Return the derivative of the least error in a bound on the weights, which moves no site and no whole person.

    Cost moves in steps, and so does the error under a bound on sites or people, so those have no price.
    """
    if goal == "cost" or (is_linear(constraint) and plan_row(constraint).on_weights is None):
        return Price()
    vector = plan_vector(plan)
    if not constraint.binds(vector):
        return Price(0.0, 0.0)

    def optimum(shift: float) -> float | None:
        moved = [each.at(each.bound + shift) if each is constraint else each for each in constraints]
        best = reweighted(problem, compile_limits(moved), plan)
        return None if best is None else problem.objective(best, goal)

    return price_by_differences(constraint, vector, problem.objective(plan, goal), optimum)
