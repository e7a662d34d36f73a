"""Local search on a discrete region: swap an option, or move people, while that helps."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InfeasibleError, SolverError
from slopeopt.optimize.objectives import EmptyRegion, Objective, Solution, Solve, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions, WholePeople

_MOST_MOVES = 20_000
_LEAST_IMPROVEMENT = 1e-9  # Relative to the objective.
_TRANSFER_SIZES = (64, 8, 1)  # People moved from one option to another, tried in turn.


def improve(
    objective: Objective, region: Region, best: Solution, solve_options: SolveOptions, solve: Solve
) -> Solution:
    """Take improving moves from ``best`` until none is left. ``solve`` finds the weights for a set of options."""
    tried: set[bytes] = set()
    lattice = region.lattice
    while True:
        moves = _transfers(best.weights, lattice) if isinstance(lattice, WholePeople) else _swaps(best.weights > 0)
        for move in moves:
            if not solve_options.remaining or len(tried) >= _MOST_MOVES:
                return best
            if move.tobytes() in tried:
                continue
            tried.add(move.tobytes())
            found = _evaluate(objective, region, move, solve_options, solve)
            if found is not None and found.value < best.value - _LEAST_IMPROVEMENT * abs(best.value):
                best = Solution(found.weights, found.value)
                break
        else:
            return best


def reweigh(objective: Objective, region: Region, chosen: Array, solve_options: SolveOptions, solve: Solve) -> Solution:
    """The best weights on the chosen options, by a local search from equal weights where they are not convex."""
    nearby = replace(solve_options, start=chosen / chosen.sum(), nearby=True, prove=False)
    return solve(objective, region.with_support(chosen), nearby)


def _evaluate(
    objective: Objective, region: Region, move: Array, solve_options: SolveOptions, solve: Solve
) -> Solution | None:
    if region.lattice is not None:
        w = region.lattice.weights(move) if isinstance(region.lattice, WholeOptions) else move
        return Solution(w, objective.value(w)) if region.allows(w) else None
    try:
        return reweigh(objective, region, move, solve_options, solve) if region.allows_selection(move) else None
    except (EmptyRegion, InfeasibleError, SolverError):
        return None


def _swaps(chosen: Array) -> Iterator[Array]:
    inside, outside = np.flatnonzero(chosen).tolist(), np.flatnonzero(~chosen).tolist()
    drops = [(i,) for i in inside] if len(inside) > 1 else []
    for flipped in (*((j,) for j in outside), *product(inside, outside), *drops):
        move = chosen.copy()
        move[list(flipped)] ^= True
        yield move


def _transfers(w: Array, lattice: WholePeople) -> Iterator[Array]:
    if len(w) ** 2 > _MOST_MOVES:
        return
    counts = np.round(w * lattice.n)
    for people, (giver, taker) in product(_TRANSFER_SIZES, permutations(range(len(w)), 2)):
        if counts[giver] >= people:
            moved = counts.copy()
            moved[giver] -= people
            moved[taker] += people
            yield moved / lattice.n
