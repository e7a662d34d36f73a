"""The constraint language for a new study: binding constraints to plans, and compiling them to `PlanLimits`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.atoms import Largest
from slopeopt.optimize.constraints.attributes import Attributes
from slopeopt.optimize.constraints.constraint import SIGNS, Constraint, Terms
from slopeopt.optimize.constraints.expressions import ONE, Comparison, Term
from slopeopt.optimize.constraints.quantities import (
    ConvexQuantity,
    LinearQuantity,
    Quantity,
    SelectionQuantity,
    SmallestChosen,
)
from slopeopt.optimize.constraints.registry import Scope
from slopeopt.optimize.constraints.resolve import bind_constraint
from slopeopt.questions.new_study.limits import PlanLimits, PlanRow
from slopeopt.questions.new_study.plan_quantities import LargestWeight, PlanError, PlanTotal, SmallestWeight, cost_of
from slopeopt.questions.new_study.problem import PlanGoal, StudyProblem

_NO_BASELINE = "is a distance from a baseline's weights, and a new study's baseline is a random draw of sites"


def bind_to_plans(comparison: Comparison, problem: StudyProblem, attributes: Attributes) -> Constraint:
    """Return a parsed constraint as a `Constraint` on `plan_vector`s."""
    where = f"In the constraint {quote(comparison.text)}:"
    for kind in sorted(comparison.kinds & {"kl", "tv"}):
        raise InputError(f"{where} {kind}() {_NO_BASELINE}. Use share() or mean() to keep it near the target.")
    bound = bind_constraint(comparison, Scope(problem.sites, problem.target, attributes, problem))

    def on_plans(terms: Terms) -> Terms:
        return tuple((factor, _on_plans(quantity, problem, where)) for factor, quantity in terms)

    bound = replace(bound, terms=on_plans(bound.terms), left=on_plans(bound.left))
    if len(bound.terms) > 1 and not is_linear(bound):
        raise InputError(f"{where} a new study cannot combine max() or min() with others. Compare each with a number.")
    return bound


def _on_plans(quantity: Quantity, problem: StudyProblem, where: str) -> Quantity:
    zeros = np.zeros(len(problem.sites))
    match quantity:
        case PlanTotal() | PlanError():
            return quantity
        case LinearQuantity(coefficients):
            return LinearQuantity(np.concatenate([coefficients, zeros, zeros]))
        case SelectionQuantity(coefficients):
            return SelectionQuantity(np.concatenate([zeros, coefficients * problem.candidates, zeros]))
        case SmallestChosen():
            return SmallestWeight(zeros > 0)
        case ConvexQuantity(Largest(sign=sign, matrix=None)):
            return LargestWeight() if sign > 0 else SmallestWeight(problem.reused)
    raise InputError(f"{where} a new study cannot limit this quantity, which is not linear in the weights. Remove it.")


def is_linear(constraint: Constraint) -> bool:
    """Return whether a constraint is linear in the weights, the sites chosen and their people."""
    return all(isinstance(quantity, LinearQuantity | SelectionQuantity) for _, quantity in constraint.terms)


def caps_error(constraint: Constraint) -> bool:
    """Return whether a constraint is on se(), error() or mde()."""
    return isinstance(constraint.terms[0][1], PlanError)


def is_on_cost(constraint: Constraint) -> bool:
    """Return whether a constraint is on the whole cost alone, as `budget` is."""
    quantity = constraint.terms[0][1]
    return len(constraint.terms) == 1 and isinstance(quantity, PlanTotal) and quantity.name == "cost"


def is_on_count(comparison: Comparison) -> bool:
    """Return whether a frontier is on the number of all the new sites alone, as `choose` is."""
    return set(comparison.left) - {ONE} == {Term("count")}


def require_error_caps(constraints: Sequence[Constraint], goal: PlanGoal) -> None:
    """Refuse a cap on an error that is not above 0, and a least cost that has no cap on the total error."""
    for constraint in filter(caps_error, constraints):
        if constraint.bound / constraint.terms[0][0] <= 0:
            raise InputError(
                f"In the constraint {quote(constraint.text)}: no study is free of error. Give a cap above 0."
            )
    if goal == "cost" and compile_limits(constraints).most_total_variance == math.inf:
        raise InputError("objective = 'cost' needs a cap on error() or mde(), as in constraints = [\"mde() <= 0.25\"].")


def _setting(text: str, quantity: Quantity, operator: str, bound: float) -> Constraint:
    return Constraint(text, ((1.0, quantity),), operator, bound, ((1.0, quantity),), implied=True)


def _count(problem: StudyProblem, counted: Sequence[int]) -> SelectionQuantity:
    size = len(problem.sites)
    coefficients = np.zeros(3 * size)
    coefficients[size + np.asarray(counted, dtype=int)] = 1.0
    return SelectionQuantity(coefficients)


def budget_constraint(problem: StudyProblem, budget: float) -> Constraint:
    return _setting(f"`budget` = {budget:.12g}", cost_of(problem), "<=", budget)


def choose_constraint(problem: StudyProblem, choose: int) -> Constraint:
    return _setting(f"`choose` = {choose}", _count(problem, np.flatnonzero(problem.candidates).tolist()), "==", choose)


def include_constraint(problem: StudyProblem, site: int) -> Constraint:
    return _setting(f"`include` has {quote(problem.sites.labels[site])}", _count(problem, [site]), "==", 1)


def plan_row(constraint: Constraint) -> PlanRow:
    """Return a linear constraint as a row with <= or ==."""
    sign = SIGNS[constraint.operator]
    parts = sign * np.sum(constraint.coefficients(LinearQuantity, SelectionQuantity), axis=0).reshape(3, -1)
    weights, chosen, people = (part.copy() if part.any() else None for part in parts)
    if weights is None and chosen is None and people is None:
        chosen = parts[1]
    return PlanRow(sign * constraint.bound, weights, chosen, people, constraint.operator == "==")


def compile_limits(constraints: Iterable[Constraint]) -> PlanLimits:
    """Return what a plan must meet, for the solvers."""
    rows, most, least, variances = [], 1.0, 0.0, {True: math.inf, False: math.inf}
    for constraint in constraints:
        factor, quantity = constraint.terms[0]
        bound = constraint.bound / factor
        if isinstance(quantity, PlanError):
            cap = math.copysign((bound / quantity.multiple) ** 2, bound)
            variances[quantity.sampling_only] = min(variances[quantity.sampling_only], cap)
        elif isinstance(quantity, LargestWeight):
            most = min(most, bound)
        elif isinstance(quantity, SmallestWeight):
            least, sites = max(least, bound), np.arange(len(quantity.also))
            rows += [PlanRow(-bound, -1.0 * (sites == site)) for site in sites[quantity.also]]
        else:
            rows.append(plan_row(constraint))
    return PlanLimits(
        rows=tuple(rows),
        most_weight=most,
        least_weight=least,
        most_total_variance=variances[False],
        most_sampling_variance=variances[True],
    )
