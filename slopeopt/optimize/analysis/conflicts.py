"""Explaining infeasibility: an irreducible infeasible set of constraints, and the bound that would mend each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from slopeopt.errors import InfeasibleError, SlopeoptError, SolverError
from slopeopt.optimize.analysis.extremes import any_design, most_extreme_design
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import StandaloneQuantity
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.optimize.region import Region

_VANISHING_LEVEL = 1e-5  # Absolute. An ess(), correlation() or min_chosen() that can rise no higher is 0.
_LEAST_MAGNITUDE = 1e-3  # Relative to the constraint's scale. A smaller bound is rounded as if this large.
_DIGIT_ROUNDING = 1e-3  # Relative to the last digit shown. A smaller excess is not rounded outwards.


def explain_conflict(region: Region, solve_options: SolveOptions) -> SlopeoptError:
    """The error to raise for a region that a solver found empty, listing an irreducible infeasible set."""
    if _is_infeasible(region, solve_options) is False:
        return SolverError("The solver found no design, yet the constraints can hold. Loosen one a little.")
    clashing, unsettled = irreducible_set(
        region.constraints, lambda rest: _is_infeasible(replace(region, constraints=rest), solve_options)
    )
    region = replace(region, constraints=clashing)
    if region.lattice is not None and _is_infeasible(replace(region, lattice=None), solve_options):
        region = replace(region, lattice=None)
    timed_out = not region.continuous and not solve_options.remaining
    lines = [f"{each.text}    ({_remedy(region, each, solve_options)})" for each in region.constraints]
    if region.lattice is not None:
        lines.append(region.lattice.text)
    cause = "Time ran out" if timed_out else "The solver failed" if unsettled else None
    return clash_error(lines, "This cannot hold for weights that are non-negative and sum to 1:", cause)


def irreducible_set(
    constraints: tuple[Constraint, ...], is_infeasible: Callable[[tuple[Constraint, ...]], bool | None]
) -> tuple[tuple[Constraint, ...], bool]:
    """A subset of clashing constraints in which each is needed, and whether some test of that was left unsettled.

    A deletion filter: drop each constraint in turn, and leave it out if the rest are still infeasible.
    """
    kept, unsettled = constraints, False
    for constraint in constraints:
        rest = tuple(other for other in kept if other is not constraint)
        spare = is_infeasible(rest)
        unsettled |= spare is None
        if spare:
            kept = rest
    return kept, unsettled


def clash_error(lines: Sequence[str], alone: str, cut_short_by: str | None) -> InfeasibleError:
    """The error that lists a clash, a line for each constraint. ``alone`` heads a clash of one."""
    if cut_short_by:
        head = f"These constraints cannot all hold. {cut_short_by} before it was shown that each one is needed:"
    elif len(lines) == 1:
        head = alone
    else:
        head = "These constraints cannot all hold. Removing or moving any one of them ends this clash:"
    return InfeasibleError("\n  ".join([head, *lines]))


def _without(region: Region, constraint: Constraint) -> Region:
    return replace(region, constraints=tuple(other for other in region.constraints if other is not constraint))


def _is_infeasible(region: Region, solve_options: SolveOptions) -> bool | None:
    """Whether the region is empty, or None if the solver fails."""
    try:
        return any_design(region, solve_options) is None
    except SolverError:
        return None


def _remedy(region: Region, constraint: Constraint, solve_options: SolveOptions) -> str:
    """A phrase saying how far one constraint's bound must move for the region to hold a design."""
    others = _without(region, constraint)
    sides = ("<=", ">=") if constraint.operator == "==" else (constraint.operator,)
    try:
        extremes = [most_extreme_design(others, replace(constraint, operator=s), solve_options) for s in sides]
    except EmptyRegion:
        return "no bound would do"
    except SolverError:
        cause = "the solver failed" if solve_options.remaining else "time ran out"
        return f"{cause} before a bound that works was found"
    if not solve_options.remaining and not others.with_constraints(constraint).continuous:
        return "time ran out before the nearest bound that works was found"
    reached = [float(constraint.level(w)) for w in extremes]
    nearest = min(extremes, key=lambda w: abs(float(constraint.level(w)) - constraint.bound))
    return describe_move(constraint, reached, float(constraint.scale_at(nearest)))


def describe_move(constraint: Constraint, reached: Sequence[float], scale: float) -> str:
    """A phrase saying how far a constraint's bound must move to the nearest of the levels that can be ``reached``."""
    level = min(reached, key=lambda each: abs(each - constraint.bound))
    first = constraint.terms[0][1]
    vanishes = isinstance(first, StandaloneQuantity) and first.allowed == ">=" and abs(level) < _VANISHING_LEVEL
    if not math.isfinite(level) or vanishes:
        return "no bound would do"
    if constraint.operator == "==" and min(reached) < constraint.bound < max(reached):
        return "it falls between the values that can be reached"
    rising = level > constraint.bound
    level = rounded_outwards(level, rising, scale)
    move = f"{'rise' if rising else 'fall'} by {abs(level - constraint.bound):.6g}"
    if len(constraint.left) != len(constraint.terms):
        return f"its right side would have to {move}"
    return f"its bound would have to {move}, to {level + constraint.offset:.6g}"


def rounded_outwards(level: float, rising: bool, scale: float) -> float:
    """A bound rounded to six digits, away from the clash, so that the number shown works when it is typed in."""
    digit = 10.0 ** (math.floor(math.log10(max(abs(level), scale * _LEAST_MAGNITUDE))) - 5)
    return digit * (
        math.ceil(level / digit - _DIGIT_ROUNDING) if rising else math.floor(level / digit + _DIGIT_ROUNDING)
    )
