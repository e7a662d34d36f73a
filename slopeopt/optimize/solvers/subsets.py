"""Choosing k whole options by trying every subset."""

import math
from collections.abc import Iterator
from itertools import chain, combinations

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import EmptyRegion, Objective, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions

_MOST_ADDITIVE = 2e9  # The most subsets times features to enumerate, which takes some tens of seconds.
_MOST_ONE_BY_ONE = 5_000  # Subsets, where each needs its own call of the objective.
_MOST_TAILS = 100_000  # Partial subsets whose sums are held in memory.
_CACHE_RUN = 4096  # Subsets valued at once: few enough to stay in the processor's cache.
_CHECK_BATCH = 256  # Subsets checked against the constraints at once.
_SCREEN_BOUNDS = 1e-7  # Absolute, on weights: the violation that the first screen lets through.
_SCREEN_ROWS = 1e-6  # Relative to a linear row's scale: the violation that the first screen lets through.


def can_enumerate(objective: Objective, lattice: WholeOptions) -> bool:
    count = math.comb(len(lattice.sizes), lattice.k)
    additive = objective.additive(lattice.sizes)
    return count <= _MOST_ONE_BY_ONE or (additive is not None and count * len(additive[0]) <= _MOST_ADDITIVE)


def best_subset(
    objective: Objective, region: Region, lattice: WholeOptions, solve_options: SolveOptions
) -> Solution | None:
    """The best allowed subset, proved unless time ran out. None if it ran out before any was found."""
    if region.bounds_are_infeasible:
        raise EmptyRegion
    best = None
    for head, tails, values in _blocks(objective, lattice):
        better = np.flatnonzero(values < (math.inf if best is None else best.value))
        if len(better):
            better = better[np.argsort(values[better], kind="stable")]
            members = _members(head, tails[better])
            best = _first_allowed(objective, region, lattice, members, np.isneginf(values[0]), best)
        if not solve_options.remaining and len(head):
            return best
    if best is None:
        raise EmptyRegion
    return Solution(best.weights, best.value, best.value)


def subsets_under(objective: Objective, region: Region, lattice: WholeOptions, ceiling: float) -> Iterator[Array]:
    """Yield stacks of weights, some empty, that include every allowed subset whose value is at most ``ceiling``."""
    for head, tails, values in _blocks(objective, lattice):
        members = _members(head, tails[values <= ceiling])
        members = members[_passes_linear(region, lattice, members)]
        for at in range(0, max(len(members), 1), _CHECK_BATCH):
            yield lattice.weights_of_members(members[at : at + _CHECK_BATCH])


def _members(head: tuple[int, ...], tails: Array) -> Array:
    return np.column_stack([np.tile(head, (len(tails), 1)), tails]).astype(int)


def _blocks(objective: Objective, lattice: WholeOptions) -> Iterator[tuple[tuple[int, ...], Array, Array]]:
    """Yield subsets in blocks: the members that all share, each one's other members, and values (-inf if unknown)."""
    size, depth = len(lattice.sizes), lattice.k
    additive = objective.additive(lattice.sizes)
    while additive is not None and depth > 1 and math.comb(size, depth) > _MOST_TAILS:
        depth -= 1
    tails = np.fromiter(chain.from_iterable(combinations(range(size), depth)), int).reshape(-1, depth)
    if additive is None:
        yield (), tails, np.full(len(tails), -math.inf)
        return
    features, value_of_sums = additive
    sums = np.ascontiguousarray(sum(features[:, column] for column in tails.T))
    for head in combinations(range(size - depth), lattice.k - depth):
        first = int(np.searchsorted(tails[:, 0], head[-1] + 1)) if head else 0
        shared = features[:, list(head)].sum(axis=1, keepdims=True)
        parts = [value_of_sums(sums[:, at : at + _CACHE_RUN] + shared) for at in range(first, len(tails), _CACHE_RUN)]
        yield head, tails[first:], np.concatenate(parts)


def _first_allowed(
    objective: Objective, region: Region, lattice: WholeOptions, members: Array, unsorted: bool, best: Solution | None
) -> Solution | None:
    members = members[_passes_linear(region, lattice, members)]
    for at in range(0, len(members), _CHECK_BATCH):
        designs = lattice.weights_of_members(members[at : at + _CHECK_BATCH])
        for w in designs[region.allows(designs)]:
            value = objective.value(w)
            if best is None or value < best.value:
                best = Solution(w, value)
            if not unsorted:
                return best
    return best


def _passes_linear(region: Region, lattice: WholeOptions, members: Array) -> Array:
    """A mask of the subsets that meet the bounds and the linear rows: a cheap screen before `Region.allows`."""
    compiled = region.compiled
    w = lattice.sizes[members] / lattice.sizes[members].sum(axis=1, keepdims=True)
    least = np.maximum(compiled.lower, compiled.floor)
    within = (w <= compiled.upper[members] + _SCREEN_BOUNDS) & (w >= least[members] - _SCREEN_BOUNDS)
    passes = within.all(axis=1)
    passes &= (compiled.lower[members] > 0).sum(axis=1) == (compiled.lower > 0).sum()
    for row in compiled.rows:
        if not row.atoms:
            level = 0.0 if row.w is None else (row.w[members] * w).sum(axis=1)
            level = level + (0.0 if row.z is None else row.z[members].sum(axis=1))
            passes &= (np.abs(level - row.rhs) if row.equal else level - row.rhs) <= _SCREEN_ROWS
    return passes
