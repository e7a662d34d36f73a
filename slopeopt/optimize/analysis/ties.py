"""Other selections that are as good as the best one, and how far a quantity that is not optimised ranges over them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import OPTIMALITY_GAP, EmptyRegion, MaxOfPieces, Objective, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.subsets import can_enumerate, subsets_under
from slopeopt.optimize.solvers.supports import allowed_supports

_MOST_DESIGNS = 5_000  # Tied designs that are listed, before the search turns to the ends of the range.
_MOST_EXCHANGES = 5_000  # Tried from one design.
_LEAST_MOVE = 1e-3  # Absolute, on weights.
_SCREEN = 3 * OPTIMALITY_GAP  # Relative to the value, whose root may be what users see. No tie is further off.


@dataclass(frozen=True)
class TiedSelections:
    """How many selections tie, the best one included, and whether that is all of them.

    ``ends`` are the least and the greatest measure among them, or None if none has one.
    """

    count: int
    complete: bool
    ends: tuple[float, float] | None


def find_ties(
    objective: Objective,
    region: Region,
    best: Solution,
    others: Sequence[Array],
    measure: Callable[[Array], float],
    solve_options: SolveOptions,
) -> TiedSelections | None:
    """The selections that tie with ``best``, or None if none is found. ``others`` are the runners-up.

    Once a tie is known, every selection is tried where they are few enough. Otherwise weights are exchanged between
    options, in the direction of each end of ``measure``, which is NaN where a design has none.
    """
    search = _TieSearch(objective, region, best, measure, solve_options)
    for w in others:
        search.offer(w)
    search.offer_exchanges(best.weights)
    if len(search.selections) == 1:
        return None
    complete = search.offer_every_selection()
    if not complete:
        search.walk_to_end(1.0)
        search.walk_to_end(-1.0)
    measures = [value for value, _ in search.measured()]
    return TiedSelections(len(search.selections), complete, (min(measures), max(measures)) if measures else None)


class _TieSearch:
    def __init__(
        self,
        objective: Objective,
        region: Region,
        best: Solution,
        measure: Callable[[Array], float],
        solve_options: SolveOptions,
    ) -> None:
        self._objective, self._region, self._best = objective, region, best
        self._measure, self._solve_options = measure, solve_options
        self._designs = {best.weights.tobytes(): best.weights}
        self._measures: dict[bytes, float] = {}
        self.selections = {self._selection(best.weights)}
        self._equal = np.zeros((region.size, region.size), dtype=bool)  # Which options are equally good alone.
        if region.lattice is None and objective.has_scip_form:
            own = np.array([objective.value(vertex) for vertex in np.eye(region.size)])
            self._equal = np.abs(own[:, None] - own) <= OPTIMALITY_GAP * np.abs(own)

    def _selection(self, w: Array) -> bytes:
        """A key for the options chosen, or for the weights themselves where nothing is selected."""
        return (w > 0 if self._region.selects else w).tobytes()

    def offer(self, w: Array) -> None:
        """Keep a design if it ties and is allowed."""
        key, objective = w.tobytes(), self._objective
        if key not in self._designs and objective.ties(objective.value(w), self._best.value) and self._region.allows(w):
            self._designs[key] = w
            self.selections.add(self._selection(w))

    def measured(self) -> list[tuple[float, Array]]:
        """Each tied design that has a measure, after that measure."""
        for key in self._designs.keys() - self._measures.keys():
            self._measures[key] = self._measure(self._designs[key])
        return [(self._measures[key], w) for key, w in self._designs.items() if math.isfinite(self._measures[key])]

    def offer_exchanges(self, w: Array) -> None:
        for moved in islice(self._exchanges(w), _MOST_EXCHANGES):
            if not self._solve_options.remaining:
                break
            self.offer(moved)

    def _exchanges(self, w: Array) -> Iterator[Array]:
        """Yield each design in which two options change places, or one cedes the least weight to an equal one."""
        lattice, floor = self._region.lattice, self._region.compiled.floor
        places = w > 0 if isinstance(lattice, WholeOptions) else w
        for i, j in np.argwhere((places[:, None] > places) & (self._equal | self._region.selects)):
            if not self._region.selects and not self._are_substitutes(i, j, w):
                continue
            moved = places.copy()
            moved[[i, j]] = places[[j, i]]
            yield lattice.weights(moved) if isinstance(lattice, WholeOptions) else moved
            if floor > 0 and self._equal[i, j] and not w[j]:
                shared = w.copy()
                shared[[i, j]] = w[i] - floor, floor
                yield shared

    def _are_substitutes(self, i: int, j: int, w: Array) -> bool:
        """Whether two equal options gain nothing from being mixed, and differ in weight by more than a solver's error.

        Where nothing is selected, any small move is nearly free, and only a move between substitutes shows a tie.
        """
        mixed, alone = np.zeros((2, len(w)))
        mixed[[i, j]], alone[i] = 0.5, 1.0
        together, apart = self._objective.value(mixed), self._objective.value(alone)
        return w[i] - w[j] > _LEAST_MOVE and (together > apart or self._objective.ties(together, apart))

    def walk_to_end(self, sign: float) -> None:
        """Make exchanges from the design of greatest sign * measure, until they find no greater."""
        last = None
        while self._solve_options.remaining and (measured := self.measured()):
            end = max(measured, key=lambda each: sign * each[0])[1]
            if end is last:
                break
            self.offer_exchanges(last := end)

    def offer_every_selection(self) -> bool:
        """Offer the best design on each selection that could tie, and return whether that was done to the end."""
        objective, region, value = self._objective, self._region, self._best.value
        if isinstance(region.lattice, WholeOptions) and can_enumerate(objective, region.lattice):
            ceiling = value + _SCREEN * abs(value) + objective.negligible
            batches = subsets_under(objective, region, region.lattice, ceiling)
        elif (supports := self._few_supports()) is not None:
            batches = self._best_on_each(supports)
        else:
            return False
        try:
            for designs in batches:
                if not self._solve_options.remaining or len(self._designs) > _MOST_DESIGNS:
                    return False
                for w in designs:
                    self.offer(w)
        except SolverError:
            return False
        # With no floor under a chosen weight, one set of options can hold many selections that tie.
        return region.lattice is not None or region.compiled.floor > 0

    def _few_supports(self) -> Array | None:
        objective, region = self._objective, self._region
        convex = isinstance(objective, MaxOfPieces) and objective.convex and region.convex
        return allowed_supports(region) if convex and region.selects and not region.lattice else None

    def _best_on_each(self, supports: Array) -> Iterator[Array]:
        assert isinstance(self._objective, MaxOfPieces)
        for chosen in supports:
            try:
                yield solve_convex(self._objective, self._region.with_support(chosen)).weights[None]
            except EmptyRegion:
                continue
