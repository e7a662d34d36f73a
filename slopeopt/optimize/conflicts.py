"""Explaining an empty region: a minimal set of clashing constraints, and what would mend it."""

import math
from dataclasses import replace

from slopeopt.errors import InfeasibleError, SlopeoptError, SolverError
from slopeopt.optimize.constraints import Limit
from slopeopt.optimize.extremes import any_design, furthest
from slopeopt.optimize.objectives import NoDesign, Search
from slopeopt.optimize.quantities import Solitary
from slopeopt.optimize.region import Region


def explain(region: Region, search: Search) -> SlopeoptError:
    """The error for a region that a solver found empty."""
    if not _empty(region, search, unsure=True):
        return SolverError("The solver found no design, yet the constraints can hold. Loosen one a little.")
    # Drop each limit in turn, and leave it out if the rest still clash.
    for limit in region.limits:
        rest = _without(region, limit)
        if _empty(rest, search):
            region = rest
    if region.lattice is not None and _empty(replace(region, lattice=None), search):
        region = replace(region, lattice=None)
    settled = region.continuous or search.remaining > 0
    lines = [f"{limit.text}    ({_remedy(region, limit, search)})" for limit in region.limits]
    if region.lattice is not None:
        lines.append(region.lattice.text)
    if len(lines) == 1:
        head = "This cannot hold for weights that are non-negative and sum to 1:"
    else:
        head = "These constraints cannot all hold. Removing or moving any one of them ends this clash:"
    if not settled:
        head = "These constraints cannot all hold. Time ran out before it was shown that each one is needed:"
    return InfeasibleError("\n  ".join([head, *lines]))


def _without(region: Region, limit: Limit) -> Region:
    return replace(region, limits=tuple(other for other in region.limits if other is not limit))


def _empty(region: Region, search: Search, unsure: bool = False) -> bool:
    try:
        return any_design(region, search) is None
    except SolverError:
        return unsure


def _remedy(region: Region, limit: Limit, search: Search) -> str:
    others = _without(region, limit)
    sides = ("<=", ">=") if limit.operator == "==" else (limit.operator,)
    try:
        reached = [float(limit.level(furthest(others, replace(limit, operator=s), search))) for s in sides]
    except (NoDesign, SolverError):
        return "no bound would do" if search.remaining else "time ran out before a bound that works was found"
    level = min(reached, key=lambda value: abs(value - limit.bound))
    if not search.remaining and not others.plus(limit).continuous:
        return "time ran out before the nearest bound that works was found"
    if not math.isfinite(level) or (isinstance(limit.terms[0][1], Solitary) and abs(level) < 1e-5):
        return "no bound would do"
    if limit.operator == "==" and min(reached) < limit.bound < max(reached):
        return "it falls between the values that can be reached"
    rising = level > limit.bound
    # Round away from the clash, so that the number shown works when it is typed in.
    digit = 10.0 ** (math.floor(math.log10(max(abs(level), limit.reach * 1e-3))) - 5)
    level = digit * (math.ceil(level / digit - 1e-3) if rising else math.floor(level / digit + 1e-3))
    move = f"{'rise' if rising else 'fall'} by {abs(level - limit.bound):.6g}"
    if len(limit.left) != len(limit.terms):
        return f"its right side would have to {move}"
    return f"its bound would have to {move}, to {level + limit.offset:.6g}"
