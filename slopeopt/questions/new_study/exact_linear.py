"""The linear part of a new study's limits, as a mixed-integer programme."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.limits import PlanLimits, PlanRow
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem

_ROUNDING = 1e-9  # Relative to a row's bound: the excess that is allowed where people are counted from it.
_ZERO_WEIGHT = 1e-8  # Absolute. A solver's weight under this is 0.


def row_parts(row: PlanRow, size: int) -> Array:
    """Return a row's coefficients on the weights, the sites chosen and the people, as three rows of a matrix."""
    return np.array(
        [np.zeros(size) if part is None else part for part in (row.on_weights, row.on_chosen, row.on_people)]
    )


def most_people(problem: StudyProblem, limits: PlanLimits) -> Array:
    """Return the most people that each candidate can have under its own cap and any one row. It may be infinite.

    A number under the site's least, or -1, shows that the site cannot be chosen.
    """
    most = np.where(problem.candidates, problem.most_people, -1.0)
    for row in limits.rows:
        for sign in (1.0, -1.0) if row.equal else (1.0,):
            weights, chosen, people = sign * row_parts(row, len(most))
            if (people < 0).any():
                continue
            gains = np.where(problem.candidates, np.minimum(chosen, 0.0), 0.0)
            room = sign * row.bound + _ROUNDING * abs(row.bound) - weights.min() - gains.sum() + gains - chosen
            fitting = np.divide(room, people, out=np.where(room < 0, -1.0, np.inf), where=people > 0)
            most = np.minimum(most, np.floor(fitting))
    return most


def enough_people(problem: StudyProblem, limits: PlanLimits) -> Array:
    """Return `most_people`, and where that is infinite, a number past which more people help to meet no row."""
    most, extra = most_people(problem, limits), np.zeros(len(problem.sites))
    for row in limits.rows:
        if row.on_people is not None and (row.equal or (row.on_people < 0).any()):
            weights, chosen, people = np.abs(row_parts(row, len(most)))
            reach = abs(row.bound) + weights.max() + chosen.sum()
            extra = np.maximum(extra, np.divide(reach, people, out=np.zeros(len(most)), where=people > 0))
    return np.where(np.isfinite(most), most, problem.least_people + np.ceil(extra))


@dataclass(frozen=True, eq=False)
class LinearPlans:
    """Plans as vectors v = (w, x, n) over ``sites``, with low <= matrix v <= high and lower <= v <= upper.

    ``sites`` are the reused sites and the candidates that can be chosen. At a reused site, x is whether it may have
    weight. ``site_of_row`` is the position in ``sites`` of the one site that a row is about, or -1.
    """

    problem: StudyProblem
    sites: Array
    matrix: sparse.csr_array
    low: Array
    high: Array
    site_of_row: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, problem: StudyProblem, limits: PlanLimits, most: Array) -> "LinearPlans":
        """State the limits, with at most ``most`` people at each site of the list."""
        sites = np.flatnonzero(problem.reused | (problem.candidates & (most >= problem.least_people)))
        size, new = len(sites), problem.candidates[sites]
        least, most = np.where(new, problem.least_people[sites], 0.0), np.where(new, most[sites], 0.0)
        shared = [np.repeat([1.0, 0.0, 0.0], size), *(restricted_row(row, problem, sites) for row in limits.rows)]
        bounds = np.array([1.0, *(row.bound for row in limits.rows)])
        equal = np.array([True, *(row.equal for row in limits.rows)])
        scales = np.array([np.abs(row).max(initial=0.0) or 1.0 for row in shared])
        one, diagonal, capped = sparse.eye_array(size), sparse.diags_array, np.isfinite(most)
        links = sparse.block_array(
            [
                [one, -limits.most_weight * one, None],
                [-one, limits.least_weight * one, None],
                [None, diagonal(least), -one],
                [None, diagonal(-np.where(capped, most, 0.0)), diagonal(1.0 * capped)],
            ],
            format="csr",
        )
        needed = np.concatenate([np.ones(2 * size, dtype=bool), new, new & capped & (least < most)])
        link_low = np.concatenate([np.full(2 * size, -np.inf), np.where(least < most, -np.inf, 0.0), -np.inf + least])
        return cls(
            problem,
            sites,
            sparse.vstack([sparse.csr_array(np.array(shared) / scales[:, None]), links[needed]], format="csr"),
            np.concatenate([np.where(equal, bounds, -np.inf) / scales, link_low[needed]]),
            np.concatenate([bounds / scales, np.zeros(needed.sum())]),
            np.concatenate([np.full(len(shared), -1), np.tile(np.arange(size), 4)[needed]]),
            np.concatenate([np.zeros(size), ~new & (limits.least_weight <= 0), np.zeros(size)]),
            np.concatenate([np.ones(2 * size), most]),
        )

    def plan(self, vector: Array) -> StudyPlan:
        """Return a solver's vector as a plan over the whole list, with x and n rounded."""
        whole = np.zeros((3, len(self.problem.sites)))
        whole[:, self.sites] = vector.reshape(3, -1)
        return rounded_plan(self.problem, whole)


def rounded_plan(problem: StudyProblem, parts: Array) -> StudyPlan:
    """Return the plan nearest to a solver's w, x and n over the whole list, which are the rows of ``parts``."""
    used = parts[1] > 0.5
    chosen, weights = used & problem.candidates, np.where(used & (parts[0] > _ZERO_WEIGHT), parts[0], 0.0)
    return StudyPlan(chosen, np.where(chosen, np.round(parts[2]), 0.0), weights / weights.sum())


def restricted_row(row: PlanRow, problem: StudyProblem, sites: Array) -> Array:
    """Return a row's coefficients on the vector (w, x, n) over some sites."""
    parts = row_parts(row, len(problem.sites))[:, sites]
    parts[1:] *= problem.candidates[sites]
    return parts.ravel()
