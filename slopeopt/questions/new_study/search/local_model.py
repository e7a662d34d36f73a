"""What the solvers at fixed sites read: the sites' numbers, and the violation there as a quadratic in the weights."""

import math
from typing import Protocol

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.search.space import PlanSpace


class FixedSites(Protocol):
    space: PlanSpace
    sites: Array
    least_weights: Array
    most_weights: Array
    on_weights: Array
    on_people: Array
    sides: Array
    fixed_variance: Array
    person_variance: Array
    total_cap: float
    sampling_cap: float


class LocalViolation:
    """The violation's variance about the weights ``anchor``, where its value and gradient are exact.

    Its curvature takes the kernel as FF' + diag(residual), so it is exact everywhere if the residual is 0.
    """

    def __init__(self, at: FixedSites, anchor: Array, factor: Array, residual: Array) -> None:
        covariance = at.space.covariance
        self.anchor = anchor
        self.at_anchor, self.gradient = covariance.violation_at(at.sites, anchor)
        self.factor = math.sqrt(covariance.shared) * factor
        self.own = covariance.own[at.sites] + covariance.shared * residual

    def __call__(self, weights: Array) -> float:
        step = weights - self.anchor
        return float(self.at_anchor + self.gradient @ step) + self.curvature(step)

    def curvature(self, step: Array) -> float:
        return float(self.own @ step**2 + np.sum((step @ self.factor) ** 2))
