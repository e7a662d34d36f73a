"""Checking a solver's answer and its bound against other designs that are known."""

import math
from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import Objective, Solution
from slopeopt.optimize.region import Region

# Relative to the objective.
_LEAST_IMPROVEMENT = 1e-6  # A design that is better by less may owe that to a constraint's tolerance.
_BOUND_TOLERANCE = 1e-5  # How far a sound bound may lie above an allowed design.


def best_allowed(objective: Objective, region: Region, designs: Sequence[Array]) -> Solution | None:
    """The best of the designs that the region allows, with no bound."""
    allowed = np.array(designs)[region.allows(np.array(designs))] if designs else ()
    return min((Solution(w, objective.value(w)) for w in allowed), key=lambda each: each.value, default=None)


def cross_check(objective: Objective, region: Region, solution: Solution, designs: Sequence[Array]) -> Solution:
    """The solution, or an allowed design that beats it. A bound above that design was wrong, and is dropped."""
    other = best_allowed(objective, region, designs)
    if other is None or other.value >= solution.value - _LEAST_IMPROVEMENT * abs(other.value) - objective.negligible:
        return solution
    sound = solution.bound <= other.value + _BOUND_TOLERANCE * abs(other.value) + objective.negligible
    return Solution(other.weights, other.value, min(solution.bound, other.value) if sound else -math.inf)
