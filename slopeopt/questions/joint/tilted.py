"""The joint problem under a user's tilt: each arm's SLOPE is linear in the mix, but of no known form in the index."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import BlackBoxObjective, Linear, Objective, SolveOptions, absolute_sum, sizes_of
from slopeopt.optimize.solvers.dispatch import solve
from slopeopt.questions.joint.bilinear import Bilinear, IndexAndMix

_MOST_OUTCOME_STARTS = 12


@dataclass(frozen=True)
class TiltedProblem(Bilinear):
    """``slopes(index, mix)`` is arms by options: the mean's SLOPE at each option that the mix holds."""

    slopes: Callable[[Array, Array], Array]

    def _slope(self, index: Array, mix: Array) -> float:
        return float(np.abs(self.slopes(index, mix) @ mix).sum())

    def of_index(self, mix: Array) -> Objective:
        slope, equal = partial(self._slope, mix=mix), np.full(self.indices.size, 1 / self.indices.size)
        hints = [np.tensordot(mix, self.covariances, 1) @ equal]
        return BlackBoxObjective(slope, sizes_of(slope, equal, range(len(equal))), hints)

    def of_mix(self, index: Array) -> Objective:
        return absolute_sum(self.slopes(index, np.full(self.mixes.size, 1 / self.mixes.size)))

    def best_index(self, mix: Array, solve_options: SolveOptions) -> IndexAndMix:
        if self.indices.size > 1:
            return super().best_index(mix, solve_options)
        only = solve(Linear(np.ones(1)), self.indices, solve_options).weights
        return IndexAndMix(only, mix, self._slope(only, mix))

    def improved_index(self, plan: IndexAndMix, solve_options: SolveOptions) -> Array:
        return self.best_index(plan.mix, replace(solve_options, start=plan.index, nearby=True)).index

    def search(self, reference: Array, solve_options: SolveOptions) -> IndexAndMix:
        """Alternating minimisation from the best index for the reference, and from the most of each outcome."""
        best = self.alternate(self.best_index(reference, solve_options).index, solve_options)
        for outcome in np.eye(self.indices.size)[: _MOST_OUTCOME_STARTS if solve_options.prove else 0]:
            if solve_options.remaining:
                start = solve(Linear(-outcome), self.indices, solve_options).weights
                best = min(best, self.alternate(start, solve_options), key=lambda plan: plan.value)
        return best

    def floor(self, solve_options: SolveOptions) -> float:
        return 0.0

    def prove(self, known: IndexAndMix, ceiling: float, solve_options: SolveOptions) -> IndexAndMix:
        """Return the plan with a lower bound, which exists only if some site reaches 0 or there is one outcome."""
        of_mix = self.of_mix(known.index)
        if ceiling <= max(self.of_index(known.mix).negligible, of_mix.negligible):
            return replace(known, bound=ceiling)
        if self.indices.size == 1:
            return replace(known, bound=solve(of_mix, self.mixes, solve_options).bound)
        return replace(known, bound=-math.inf)
