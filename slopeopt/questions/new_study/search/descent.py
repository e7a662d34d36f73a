"""Local search over the choice of sites. Forecasts propose the moves, and a solve at the new sites judges each."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.new_study.search.moves import Handovers, Reweightings
from slopeopt.questions.new_study.search.relaxation import RelaxedPlan
from slopeopt.questions.new_study.search.site_set import SiteSolution, solve_sites
from slopeopt.questions.new_study.search.space import PlanPrices, PlanSpace

FEW_SITES = 60  # With more new sites than this, no one of them matters much, and each solve is dear.
MOST_REWEIGHTED = 500  # With more sites than this, a swap only hands the leaving site's weight over.
_LEAST_PROGRESS = 1e-4  # Relative to the objective. A round of moves that gains less is the last.
_LEAST_ROUGH_PROGRESS = 2e-3  # The same, in a search that is not asked for a proof.
_NEAR_BOUND = 4e-3  # Relative to the bound. With more than `FEW_SITES`, a solution this near to it ends the search.
_EFFORT = 300  # The moves in a row that may fail in one round, times the sites.
_FEWEST_FAILURES = 2
_ENTRIES_TRIED = 3  # For each place.
_MOST_PRICED_SWEEPS = 6

Move = tuple[int | None, int | None]
"""The site that leaves and the site that enters. Either may be missing."""


class Descent:
    """The search's state: every choice of sites that has been solved."""

    def __init__(self, space: PlanSpace, relaxed: RelaxedPlan, options: SolveOptions) -> None:
        self.space, self.relaxed, self.options = space, relaxed, options
        self.solved: dict[bytes, SiteSolution] = {}
        self._ruled_out: set[bytes] = set()

    def solve(self, new_sites: Array, near: Array | None = None) -> SiteSolution | None:
        sites = np.sort(new_sites).astype(int)
        key = sites.tobytes()
        if key not in self.solved and key not in self._ruled_out:
            has_required = self.space.required[sites].sum() == self.space.required.sum()
            found = solve_sites(self.space, sites, near) if has_required else None
            if found is None:
                self._ruled_out.add(key)
            else:
                self.solved[key] = found
        return self.solved.get(key)

    def ranked(self) -> list[SiteSolution]:
        return sorted(self.solved.values(), key=lambda solution: solution.rank(self.space))

    def after(self, solution: SiteSolution, moves: Sequence[Move]) -> SiteSolution | None:
        """Return the solution after these moves, or None if the rows rule them out."""
        chosen, near = np.zeros(self.space.size, dtype=bool), np.zeros(self.space.size)
        chosen[solution.new_sites], near[solution.sites] = True, solution.weights
        for leaving, entering in moves:
            if entering is not None:
                chosen[entering], near[entering] = True, 0.0 if leaving is None else near[leaving]
            if leaving is not None:
                chosen[leaving], near[leaving] = False, 0.0
        return self.solve(np.flatnonzero(chosen), near)

    def _is_better(self, found: SiteSolution | None, than: SiteSolution) -> bool:
        return found is not None and found.rank(self.space) < than.rank(self.space)

    def _is_progress(self, found: SiteSolution, than: SiteSolution) -> bool:
        pairs = zip(found.rank(self.space), than.rank(self.space), strict=True)
        least = _LEAST_PROGRESS if self.options.prove else _LEAST_ROUGH_PROGRESS
        return any(new < old * (1 - least) for new, old in pairs)

    def _goes_on(self, solution: SiteSolution) -> bool:
        """Return whether there is time left, and enough to gain between this solution and the bound."""
        enough = self.relaxed.bound * (1 + _NEAR_BOUND * (solution.count > FEW_SITES))
        return self.options.remaining > 0 and (solution.excess > 0 or solution.value(self.space) > enough)

    def sweep_at(self, solution: SiteSolution, prices: PlanPrices) -> SiteSolution:
        """Swap for as long as that pays at these prices, even if the objective rises. It frees a budget for adds."""
        for _ in range(_MOST_PRICED_SWEEPS if len(solution.sites) <= MOST_REWEIGHTED else 1):
            if not self._goes_on(solution):
                break
            found = self.after(solution, Handovers(self.space, solution, prices).sweep(self.options))
            if found is None or found is solution:
                break
            solution = found
        return solution

    def improve(self, solution: SiteSolution, keep_count: bool = False) -> SiteSolution:
        """Make moves until a round of them gains next to nothing, or time runs out."""
        while self._goes_on(solution):
            start = solution
            solution = self._hand_over(solution)
            if self._is_progress(solution, start) and not solution.excess:
                continue
            if len(solution.sites) <= MOST_REWEIGHTED:
                # Where whole sites fill a budget, its price at fixed sites is 0, and only the relaxation's is a guide.
                if not solution.prices.is_near(self.relaxed.prices):
                    solution = self._try_each(solution, self._moves(solution, self.relaxed.prices, keep_count))
                solution = self._try_each(solution, self._moves(solution, solution.prices, keep_count))
            elif solution.excess:
                solution = self._grow(solution)
            if not self._is_progress(solution, start):
                break
        return solution

    def _hand_over(self, solution: SiteSolution) -> SiteSolution:
        """Take a sweep of swaps, or as long a first part of it as helps."""
        swaps = Handovers(self.space, solution, solution.prices).sweep(self.options)
        while swaps:
            found = self.after(solution, swaps)
            if found is not None and self._is_better(found, solution):
                return found
            swaps = swaps[: len(swaps) // 4] if self.options.remaining else []
        return solution

    def _grow(self, solution: SiteSolution) -> SiteSolution:
        """Add as many of the relaxation's next sites as a variance that falls as 1 / sites needs to meet its cap."""
        outside = np.setdiff1d(np.flatnonzero(self.space.open), solution.sites)
        needed = int(np.ceil(solution.excess * solution.count))
        added = outside[np.argsort(self.relaxed.losses[outside], kind="stable")[:needed]]
        found = self.after(solution, [(None, site) for site in added])
        return found if found is not None and self._is_better(found, solution) else solution

    def _moves(self, solution: SiteSolution, prices: PlanPrices, keep_count: bool) -> list[Move]:
        """Return the most promising moves, best first. The best add and the best drop are always near the front."""
        swaps, adds, drops = self._forecast(solution, prices)
        if keep_count:
            return [move for _, move in swaps]
        rest = [move for _, move in sorted(swaps + adds[1:] + drops[1:], key=lambda pair: pair[0])]
        leading = [move for _, move in adds[:1] + drops[:1]]
        return rest[:1] + leading + rest[1:]

    def _forecast(self, solution: SiteSolution, prices: PlanPrices) -> list[list[tuple[float, Move]]]:
        """Return the swaps, the adds and the drops, each with its forecast change, best first."""
        forecasts = Reweightings(self.space, solution, prices)
        entering, changes = forecasts.best_entries(max(_ENTRIES_TRIED, _EFFORT // 10 // len(solution.sites)))
        places = solution.new_sites
        swaps = [(changes[i, j], (places[i], entering[i, j])) for i, j in np.ndindex(changes[:-1].shape)]
        adds = [(change, (None, site)) for change, site in zip(changes[-1], entering[-1], strict=True)]
        drops = [(change, (site, None)) for change, site in zip(forecasts.drops(), places, strict=True)]
        kinds: list[list] = [swaps, adds, drops]
        return [sorted((pair for pair in kind if pair[0] < np.inf), key=lambda pair: pair[0]) for kind in kinds]

    def _try_each(self, solution: SiteSolution, moves: list[Move]) -> SiteSolution:
        patience, failures = max(_EFFORT // len(solution.sites), _FEWEST_FAILURES) + 2, 0
        touched: set[int | None] = set()
        for move in moves:
            if failures >= patience or not self.options.remaining:
                break
            if touched.isdisjoint(move):
                found = self.after(solution, [move])
                if found is not None and self._is_better(found, solution):
                    solution = found
                    touched |= set(move) - {None}
                else:
                    failures += 1
        return solution

    def vary_count(self) -> None:
        """Search again with one site more, and with one fewer, since an add or a drop may pay only after swaps."""
        best = self.ranked()[0]
        for kind in (1, 2):
            while self.options.remaining:
                moves = self._forecast(best, self.relaxed.prices)[kind]
                found = next((found for _, move in moves if (found := self.after(best, [move])) is not None), None)
                if found is None:
                    break
                found = self.improve(self.sweep_at(found, self.relaxed.prices), keep_count=True)
                if not self._is_better(found, best):
                    break
                best = self.improve(found)
