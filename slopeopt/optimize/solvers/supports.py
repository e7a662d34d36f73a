"""A convex problem with a small selection, solved on each set of options that could be chosen."""

from contextlib import suppress
from functools import cache

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import EmptyRegion, MaxOfPieces, Solution, best_of
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.convex import solve_convex

_MOST_OPTIONS = 10  # Up to this many options, every subset is screened.
_MOST_SUPPORTS = 20  # If more subsets pass the screen, branch and bound is quicker.


def best_support(objective: MaxOfPieces, region: Region) -> Solution | None:
    """The optimum over every allowed set of options. None if the sets are too many, or a solve on one fails."""
    if (parts := region.remember(_parts)) is None:
        return None
    found = []
    try:
        for part in parts:
            with suppress(EmptyRegion):
                found.append(solve_convex(objective, part))
    except SolverError:
        return None
    if not found:
        raise EmptyRegion
    return best_of(*found).bounded_below(min(solution.bound for solution in found))


def _parts(region: Region) -> list[Region] | None:
    """The region on each set of options that could be chosen, or None if the sets are too many."""
    supports = allowed_supports(region)
    if supports is None or len(supports) > _MOST_SUPPORTS:
        return None
    return [region.with_support(chosen) for chosen in supports]


def allowed_supports(region: Region) -> Array | None:
    """Masks of the sets of options on which an optimum could lie, or None if the options are too many to screen."""
    if region.size > _MOST_OPTIONS:
        return None
    subsets, compiled = _subsets(region.size), region.compiled
    passes: Array = (subsets.sum(axis=1) > 0) & (subsets @ (compiled.lower > 0) == np.sum(compiled.lower > 0))
    passes &= region.allows_selection(subsets)
    charges_weights = any(row.z is not None and (row.w is not None or row.atoms) for row in compiled.rows)
    if compiled.floor <= 0 and not charges_weights:
        # A chosen option may then have weight 0, so drop any set that lies inside a larger allowed one.
        with_one_more = np.arange(len(subsets))[:, None] | (1 << np.arange(region.size))
        passes &= ~(passes[with_one_more] & (subsets == 0)).any(axis=1)
    return subsets[passes]


@cache
def _subsets(size: int) -> Array:
    """Every subset of ``size`` options as a row of 0s and 1s: row i holds the binary digits of i."""
    return ((np.arange(2**size)[:, None] >> np.arange(size)) & 1).astype(float)
