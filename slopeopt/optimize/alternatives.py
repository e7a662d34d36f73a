"""The next-best selections, for when a chosen option falls through."""

import numpy as np

from slopeopt.errors import SlopeoptError
from slopeopt.optimize.constraints import Limit
from slopeopt.optimize.objectives import NoDesign, Objective, Search, Solution
from slopeopt.optimize.quantities import Counted
from slopeopt.optimize.region import Region
from slopeopt.optimize.solve import settle, solve

HOW_MANY = 3


def next_best(objective: Objective, region: Region, best: Solution, search: Search) -> list[Solution]:
    """Each is the best design that lacks at least one option of every design before it."""
    objective = settle(objective, region, search)
    found = [best]
    for i in range(HOW_MANY):
        chosen = (found[-1].weights > 0).astype(float)
        cut = Limit("another selection", ((1.0, Counted(chosen)),), "<=", float(np.sum(chosen)) - 1, implied=True)
        region = region.plus(cut)
        try:
            found.append(solve(objective, region, search.part(1 / (HOW_MANY - i))))
        except (NoDesign, SlopeoptError):
            break
    return sorted(found[1:], key=lambda solution: solution.value)
