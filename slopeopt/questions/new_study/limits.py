"""A new study's constraints, in the form that its solvers read."""

import math
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem

WEIGHT_TOLERANCE = 1e-7  # Absolute on a weight, and relative to a row's largest coefficient on the weights.
SUM_TOLERANCE = 1e-11  # Relative to the size of a row's terms: the rounding in a sum over sites or people.
VARIANCE_TOLERANCE = 1e-7  # Relative to a cap on a variance.


@dataclass(frozen=True, eq=False)
class PlanRow:
    """on_weights . w + on_chosen . x + on_people . n <= bound, or == where ``equal``. None stands for zeros.

    w, x and n are a plan's weights, its mask of new sites and its people, each over the whole list.
    """

    bound: float
    on_weights: Array | None = None
    on_chosen: Array | None = None
    on_people: Array | None = None
    equal: bool = False

    def holds(self, plan: StudyPlan) -> bool:
        pairs = (self.on_weights, plan.weights), (self.on_chosen, plan.chosen), (self.on_people, plan.people)
        terms = [row[values != 0] * values[values != 0] for row, values in pairs if row is not None]
        excess = sum(term.sum() for term in terms) - self.bound
        tolerance = SUM_TOLERANCE * sum(np.abs(term).sum() for term in terms)
        if self.on_weights is not None:
            tolerance += WEIGHT_TOLERANCE * np.abs(self.on_weights).max()
        return bool((abs(excess) if self.equal else excess) <= tolerance)


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanLimits:
    """Everything that a plan must meet. `choose`, `budget` and each site of `include` are among the rows."""

    rows: tuple[PlanRow, ...] = ()
    most_weight: float = 1.0
    least_weight: float = 0.0
    """The least weight of each new site, and of each reused site that has any."""
    most_total_variance: float = math.inf
    most_sampling_variance: float = math.inf

    def allows(self, problem: StudyProblem, plan: StudyPlan) -> bool:
        """Return whether a plan is well formed, with whole people at candidates alone, and meets every limit."""
        chosen, weights, people = plan.chosen, plan.weights, plan.people[plan.chosen]
        room = 1 + VARIANCE_TOLERANCE
        return bool(
            problem.candidates[chosen].all()
            and not plan.people[~chosen].any()
            and (people == np.round(people)).all()
            and ((problem.least_people[chosen] <= people) & (people <= problem.most_people[chosen])).all()
            and not weights[~(chosen | problem.reused)].any()
            and abs(weights.sum() - 1) <= WEIGHT_TOLERANCE
            and weights.min() >= 0
            and weights.max() <= self.most_weight + WEIGHT_TOLERANCE
            and weights[chosen | (weights > 0)].min() >= self.least_weight - WEIGHT_TOLERANCE
            and all(row.holds(plan) for row in self.rows)
            and problem.sampling_variance(plan) <= self.most_sampling_variance * room
            and (
                self.most_total_variance == math.inf or problem.total_variance(plan) <= self.most_total_variance * room
            )
        )
