"""Checking a solver's answer and its bound against other designs that are known."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import Objective, Solution
from slopeopt.optimize.region import Region
from slopeopt.optimize.tolerances import BOUND_EXCESS

_LEAST_IMPROVEMENT = 1e-6  # Relative to the objective. A smaller one may come from a constraint's tolerance.


def best_allowed(objective: Objective, region: Region, designs: Sequence[Array] | Array) -> Solution | None:
    """The best of the designs that the region allows, with no bound."""
    stack = np.asarray(designs)
    allowed = stack[region.allows(stack)] if len(stack) else ()
    return min((Solution(w, objective.value(w)) for w in allowed), key=lambda each: each.value, default=None)


def cross_check(objective: Objective, region: Region, solution: Solution, designs: Sequence[Array] | Array) -> Solution:
    """The solution, or an allowed design that beats it. A bound above that design was wrong, and is dropped."""
    other = best_allowed(objective, region, designs)
    if other is None or other.value >= solution.value - _LEAST_IMPROVEMENT * abs(other.value) - objective.negligible:
        return solution
    sound = solution.bound <= other.value + BOUND_EXCESS * abs(other.value) + objective.negligible
    return other.bounded_below(solution.bound) if sound else other
