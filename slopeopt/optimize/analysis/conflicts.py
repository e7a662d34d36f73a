"""Explaining an empty region: a minimal set of clashing constraints, and what would mend it."""

import math
from dataclasses import replace

from slopeopt.errors import InfeasibleError, SlopeoptError, SolverError
from slopeopt.optimize.analysis.extremes import any_design, most_extreme_design
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import StandaloneQuantity
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.optimize.region import Region


def explain_conflict(region: Region, solve_options: SolveOptions) -> SlopeoptError:
    """The error for a region that a solver found empty."""
    if not _empty(region, solve_options, unsure=True):
        return SolverError("The solver found no design, yet the constraints can hold. Loosen one a little.")
    # Drop each limit in turn, and leave it out if the rest still clash.
    for constraint in region.constraints:
        rest = _without(region, constraint)
        if _empty(rest, solve_options):
            region = rest
    if region.lattice is not None and _empty(replace(region, lattice=None), solve_options):
        region = replace(region, lattice=None)
    settled = region.continuous or solve_options.remaining > 0
    lines = [
        f"{constraint.text}    ({_remedy(region, constraint, solve_options)})" for constraint in region.constraints
    ]
    if region.lattice is not None:
        lines.append(region.lattice.text)
    if len(lines) == 1:
        head = "This cannot hold for weights that are non-negative and sum to 1:"
    else:
        head = "These constraints cannot all hold. Removing or moving any one of them ends this clash:"
    if not settled:
        head = "These constraints cannot all hold. Time ran out before it was shown that each one is needed:"
    return InfeasibleError("\n  ".join([head, *lines]))


def _without(region: Region, constraint: Constraint) -> Region:
    return replace(region, constraints=tuple(other for other in region.constraints if other is not constraint))


def _empty(region: Region, solve_options: SolveOptions, unsure: bool = False) -> bool:
    try:
        return any_design(region, solve_options) is None
    except SolverError:
        return unsure


def _remedy(region: Region, constraint: Constraint, solve_options: SolveOptions) -> str:
    others = _without(region, constraint)
    sides = ("<=", ">=") if constraint.operator == "==" else (constraint.operator,)
    try:
        reached = [
            float(constraint.level(most_extreme_design(others, replace(constraint, operator=s), solve_options)))
            for s in sides
        ]
    except (EmptyRegion, SolverError):
        return "no bound would do" if solve_options.remaining else "time ran out before a bound that works was found"
    level = min(reached, key=lambda value: abs(value - constraint.bound))
    if not solve_options.remaining and not others.with_constraints(constraint).continuous:
        return "time ran out before the nearest bound that works was found"
    if not math.isfinite(level) or (isinstance(constraint.terms[0][1], StandaloneQuantity) and abs(level) < 1e-5):
        return "no bound would do"
    if constraint.operator == "==" and min(reached) < constraint.bound < max(reached):
        return "it falls between the values that can be reached"
    rising = level > constraint.bound
    # Round away from the clash, so that the number shown works when it is typed in.
    digit = 10.0 ** (math.floor(math.log10(max(abs(level), constraint.value_range * 1e-3))) - 5)
    level = digit * (math.ceil(level / digit - 1e-3) if rising else math.floor(level / digit + 1e-3))
    move = f"{'rise' if rising else 'fall'} by {abs(level - constraint.bound):.6g}"
    if len(constraint.left) != len(constraint.terms):
        return f"its right side would have to {move}"
    return f"its bound would have to {move}, to {level + constraint.offset:.6g}"
