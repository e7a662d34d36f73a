"""The quantities of a new study, as functions of a plan's vector: its weights, its mask of new sites, its people."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.quantities import CompiledConstraints, LinearQuantity, StandaloneQuantity
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem

_LEAST_MAGNITUDE = 1e-100  # So that the tolerance on an error is relative to its bound alone.


def plan_vector(plan: StudyPlan) -> Array:
    """Return a plan as one vector, three times as long as the list, at which a `Constraint` can be evaluated."""
    return np.concatenate([plan.weights, plan.chosen, plan.people])


def _as_plan(vector: Array) -> StudyPlan:
    weights, chosen, people = vector.reshape(3, -1)
    return StudyPlan(chosen > 0, people, weights)


@dataclass
class PlanTotal(LinearQuantity):
    """cost() or people(): a sum over the new sites and their people, which moves in steps and has no upper end."""

    name: str

    def __post_init__(self) -> None:
        self.value_range = float(self.coefficients.sum()) * 1e9 or 1.0  # As if each site had a billion people.


def cost_of(problem: StudyProblem) -> PlanTotal:
    costs = (np.where(problem.candidates, each, 0.0) for each in (problem.site_cost, problem.person_cost))
    return PlanTotal(np.concatenate([np.zeros(len(problem.sites)), *costs]), "cost")


def people_of(problem: StudyProblem) -> PlanTotal:
    return PlanTotal(np.concatenate([np.zeros(2 * len(problem.sites)), problem.candidates]), "people")


def slope_of(problem: StudyProblem) -> LinearQuantity:
    slopes = np.where(problem.candidates | problem.reused, problem.slopes, 0.0)
    if np.isnan(slopes).any():
        raise InputError("slope() needs each site's SLOPE, and these data give none. Remove it.")
    return LinearQuantity(slopes)


class _PlanLimit(StandaloneQuantity):
    def hold_to(self, bound: float, /, compiled: CompiledConstraints) -> None:
        raise TypeError("A new study's constraints compile to PlanLimits")


@dataclass
class PlanError(_PlanLimit):
    """se(), error() or mde(): a ``multiple`` of the sampling error, or of the total error."""

    problem: StudyProblem
    sampling_only: bool = False
    multiple: float = 1.0
    allowed = "<="
    value_range = np.inf

    def value(self, w: Array) -> Array:
        variance = self.problem.sampling_variance if self.sampling_only else self.problem.total_variance
        return np.array(self.multiple * variance(_as_plan(w)) ** 0.5)

    def magnitude(self, w: Array) -> float:
        return _LEAST_MAGNITUDE


class LargestWeight(_PlanLimit):
    """max()."""

    allowed = "<="

    def value(self, w: Array) -> Array:
        return np.array(_as_plan(w).weights.max())


@dataclass
class SmallestWeight(_PlanLimit):
    """The least weight among the new sites, the sites in the mask ``also``, and any other site that has weight.

    That is min() where ``also`` holds the reused sites, and min_chosen() where it holds none.
    """

    also: Array

    def value(self, w: Array) -> Array:
        plan = _as_plan(w)
        return np.array(plan.weights[plan.chosen | self.also | (plan.weights > 0)].min())
