"""Whole people by way of the continuous relaxation: a design near its optimum, then a proof in a small box."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity, SmallestChosen
from slopeopt.optimize.objectives import EmptyRegion, Linear, MaxOfPieces, Solution, Solve, SolveOptions
from slopeopt.optimize.region import Region, WholePeople
from slopeopt.optimize.solvers import scip
from slopeopt.optimize.solvers.branch_and_bound import branch_and_bound
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.cross_check import best_allowed
from slopeopt.optimize.tolerances import MOST_DENSE_OPTIONS

_FEW_COUNTS = 400  # People times options, up to which SCIP needs no help.
_MOST_ENUMERATED = 1100  # Designs in a window. Past this, SCIP is quicker.
_WINDOWS = (2, 10)  # In people: how far from the relaxation's counts a first design is sought, in turn.
_CEILING_MARGIN = 1e-6  # Relative to the incumbent's value. Keeps the incumbent strictly inside the cap on cost.
_BOX_MARGIN = 0.1  # In people. Keeps a solver's error from cutting off a whole count.


def needs_relaxation(objective: MaxOfPieces, region: Region) -> bool:
    """Whether the counts are too many for SCIP alone to be sound, or to be quick."""
    lattice = region.lattice
    if not isinstance(lattice, WholePeople) or lattice.each == 1:
        return False
    slow = isinstance(objective, Linear) and bool(region.nonlinear_rows) and lattice.n * region.size > _FEW_COUNTS
    return not scip.can_prove(region) or (slow and region.size <= MOST_DENSE_OPTIONS and not region.selects)


def solve_integer_counts(objective: MaxOfPieces, region: Region, solve_options: SolveOptions, solve: Solve) -> Solution:
    """Minimise over whole people: find counts near the relaxation's optimum, then, if asked to prove, run SCIP.

    With few possible counts for each option, a separable constraint is exactly piecewise linear, and quick for SCIP.
    ``solve`` handles the relaxation, which keeps any choice of options.
    """
    assert isinstance(region.lattice, WholePeople)
    n, shares = region.lattice.n, replace(region, lattice=None)
    if region.selects:
        shares = shares.with_constraints(Constraint("one person", ((1.0, SmallestChosen()),), ">=", 1 / n))
    try:
        relaxed = solve(objective, shares, replace(solve_options.part(0.5), start=None))
    except SolverError:
        return branch_and_bound(objective, region, solve_options, None)
    known = _near(objective, region, relaxed.weights, n, solve_options)
    if known is not None:
        known_with_bound = known.bounded_below(relaxed.bound)
        # Where SCIP is sound, it goes on past the optimality gap to the very best counts.
        settled = not scip.can_prove(region) and objective.is_proved(known_with_bound)
        if settled or not solve_options.prove or not solve_options.remaining:
            return known_with_bound
        if isinstance(objective, Linear) and region.size <= MOST_DENSE_OPTIONS:
            region = replace(region, box=_tighten_bounds(objective, region, known.value, n))
    best = branch_and_bound(objective, region, solve_options, known)
    return best.bounded_below(max(best.bound, relaxed.bound))


def _near(objective: MaxOfPieces, region: Region, w: Array, n: int, solve_options: SolveOptions) -> Solution | None:
    """The best whole counts within a few people of the shares w, with no lower bound. None if none is found."""
    for people in _WINDOWS:
        with suppress(EmptyRegion, SolverError):
            if (2 * people) ** (region.size - 1) <= _MOST_ENUMERATED:
                return _best_in_window(objective, region, w, n, people)
            window = replace(region, box=(w - people / n, w + people / n))
            return branch_and_bound(objective, window, solve_options.part(0.5), None).bounded_below(-np.inf)
    return None


def _best_in_window(objective: MaxOfPieces, region: Region, w: Array, n: int, people: int) -> Solution:
    """The best counts within ``people`` of the shares w, by enumeration. The largest option takes the remainder."""
    largest, others = int(w.argmax()), region.size - 1
    moves = np.indices((2 * people,) * others).reshape(others, (2 * people) ** others).T - people + 1
    counts = np.floor(np.delete(w, largest) * n) + moves
    counts = np.insert(counts, largest, n - counts.sum(axis=1), axis=1)
    best = best_allowed(objective, region, counts[(counts >= 0).all(axis=1)] / n)
    if best is None:
        raise EmptyRegion
    return best


def _tighten_bounds(objective: Linear, region: Region, ceiling: float, n: int) -> tuple[Array, Array]:
    """The range of each weight among all the continuous designs that are as good as ``ceiling``."""
    costs = LinearQuantity(objective.costs)
    as_good = Constraint("as good", ((1.0, costs),), "<=", ceiling + _CEILING_MARGIN * abs(ceiling))
    better = region.relaxed().with_constraints(as_good)
    ends = np.array([np.zeros(region.size), -np.ones(region.size)])
    for i, one in enumerate(np.eye(region.size)):
        for side, sign in enumerate((1.0, -1.0)):
            with suppress(EmptyRegion, SolverError):
                ends[side, i] = max(ends[side, i], solve_convex(Linear(sign * one), better).bound)
    return ends[0] - _BOX_MARGIN / n, _BOX_MARGIN / n - ends[1]
