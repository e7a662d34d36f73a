"""A new study as numbers: the sites on the list, a plan, and the plan's error and cost."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names
from slopeopt.expected_error.site_covariance import SiteCovariance

PlanGoal = Literal["error", "cost"]


@dataclass(frozen=True, eq=False)
class StudyPlan:
    """A design. Each array has an entry for every site on the list."""

    chosen: Array
    """A mask of the new sites. They are paid for, whatever their weights."""
    people: Array
    """The people at each new site, in both arms together, and 0 elsewhere."""
    weights: Array
    """The weights of the analysis. They sum to 1, and are 0 except at new and reused sites."""


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyProblem:
    """What is known of the sites before any is chosen. Each array has an entry for every site on the list.

    With n people, a site's estimate has the sampling variance ``fixed_variance + person_variance / n``.
    """

    sites: Names
    covariance: SiteCovariance
    candidates: Array
    """A mask of the sites that can be new sites."""
    reused: Array
    """A mask of the sites whose results are in hand. They are free, may have weight, and are not candidates."""
    fixed_variance: Array
    """u icc at a candidate, and the estimate's whole sampling variance at a reused site."""
    person_variance: Array
    """u (1 - icc) at a candidate, and 0 at a reused site."""
    least_people: Array
    most_people: Array
    """Equal to ``least_people`` where the people are given, and infinite where there is no cap."""
    site_cost: Array
    person_cost: Array
    """The mean cost of a person, over both arms."""
    slopes: Array
    """Each site's SLOPE. NaN where the data give none."""

    @property
    def target(self) -> Array:
        """t: each site's share of the population that the study speaks for."""
        return self.covariance.kernel.target

    def sampling_variance(self, plan: StudyPlan) -> float:
        sites = np.flatnonzero(plan.weights)
        variances = self.fixed_variance[sites] + self.person_variance[sites] / np.maximum(plan.people[sites], 1)
        return float(plan.weights[sites] ** 2 @ variances)

    def total_variance(self, plan: StudyPlan) -> float:
        return self.sampling_variance(plan) + self.covariance.violation_variance(plan.weights)

    def site_costs(self, plan: StudyPlan) -> Array:
        """Return what the plan spends at each site."""
        return np.where(plan.chosen, self.site_cost + self.person_cost * plan.people, 0.0)

    def cost(self, plan: StudyPlan) -> float:
        return float(self.site_costs(plan).sum())

    def objective(self, plan: StudyPlan, goal: PlanGoal) -> float:
        """Return what is minimised: the total error, as an SD, or the cost."""
        return self.cost(plan) if goal == "cost" else self.total_variance(plan) ** 0.5
