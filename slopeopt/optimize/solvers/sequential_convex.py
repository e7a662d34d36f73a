"""Local search for an objective that has a convex model at each design, as in the Gauss-Newton method."""

from contextlib import suppress

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import Objective, Solution, SolveOptions, best_of
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.convex import solve_convex

_RANDOM_STARTS = 8
_MOST_STEPS = 100
_MOST_HALVINGS = 20
_CONVERGED = 1e-10  # Relative to the objective: a smaller predicted gain ends the descent.
_ROUNDING = 1e-9  # Relative to the objective: the loss allowed for a last full step, which has exact zeros.


def search_by_models(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """The best local optimum from equal weights and, in a thorough search, from seeded random ones."""
    best = descend_by_models(objective, region, np.full(region.size, 1 / region.size), solve_options)
    for start in np.random.default_rng(0).dirichlet(np.ones(region.size), _RANDOM_STARTS if solve_options.prove else 0):
        if not solve_options.remaining:
            break
        with suppress(SolverError):
            best = best_of(best, descend_by_models(objective, region, start, solve_options))
    return best


def descend_by_models(objective: Objective, region: Region, start: Array, solve_options: SolveOptions) -> Solution:
    """Step towards the minimum of the model, with backtracking. ``start`` may lie outside the region."""
    w = solve_convex(objective.convex_model(start), region).weights
    value = objective.value(w)
    if region.allows(start) and objective.value(start) < value:
        w, value = start, objective.value(start)
    for _ in range(_MOST_STEPS):
        try:
            aim = solve_convex(objective.convex_model(w), region, w)
        except SolverError:
            break
        if value - aim.value <= _CONVERGED * value or not solve_options.remaining:
            last = objective.value(aim.weights)
            return Solution(aim.weights, last) if last <= value * (1 + _ROUNDING) else Solution(w, value)
        for halvings in range(_MOST_HALVINGS):
            trial = aim.weights if halvings == 0 else w + (aim.weights - w) / 2**halvings
            if (lower := objective.value(trial)) < value and region.allows(trial):
                w, value = trial, lower
                break
        else:
            break
    return Solution(w, value)
