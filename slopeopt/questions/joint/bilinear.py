"""Minimising sum_x q(x) a'S(x)a over an index a and a mix q: convex in each, but not in both."""

from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array, square_root
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import EmptyRegion, Linear, Objective, Quadratic, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers import scip
from slopeopt.optimize.solvers.dispatch import solve
from slopeopt.optimize.tolerances import BOUND_EXCESS, POLISH_SECONDS, SCIP_GAP

_MOST_OPTIONS = 200  # Past this there is no proof, and only one extra start.
_MOST_SCREENED_OPTIONS = 24  # Past this, a floor costs more than the search that it might save.
_STARTS, _QUICK_STARTS = 12, 4  # Options from which to start, with and without a proof to follow.
_MOST_ALTERNATIONS = 50
_SAME_MIX = 1e-9  # Absolute, on shares.
_LEAST_IMPROVEMENT = 1e-10  # Relative to the objective. A smaller one ends the alternation.


@dataclass(frozen=True)
class IndexAndMix:
    index: Array
    mix: Array
    value: float
    bound: float = 0.0


def _least_variances(covariances: Array, solve_options: SolveOptions) -> Array:
    """Return, for each option, a lower bound on the variance of any index."""
    free = Region(covariances.shape[1])
    return np.array([max(solve(Quadratic(each), free, solve_options).bound, 0.0) for each in covariances])


@dataclass(frozen=True)
class Bilinear:
    """The joint problem at one site. ``covariances`` holds S(x): options by outcomes by outcomes."""

    covariances: Array
    indices: Region
    mixes: Region

    def of_index(self, mix: Array) -> Objective:
        return Quadratic(np.tensordot(mix, self.covariances, 1))

    def of_mix(self, index: Array) -> Objective:
        return Linear(np.maximum(self.covariances @ index @ index, 0.0))

    def best_index(self, mix: Array, solve_options: SolveOptions) -> IndexAndMix:
        found = solve(self.of_index(mix), self.indices, solve_options)
        return IndexAndMix(found.weights, mix, found.value)

    def best_mix(self, index: Array, solve_options: SolveOptions) -> IndexAndMix:
        found = solve(self.of_mix(index), self.mixes, solve_options)
        return IndexAndMix(index, found.weights, found.value)

    def improved_index(self, plan: IndexAndMix, solve_options: SolveOptions) -> Array:
        return self.best_index(plan.mix, solve_options).index

    def alternate(self, index: Array, solve_options: SolveOptions, followed: list[Array] | None = None) -> IndexAndMix:
        """Improve the mix and the index in turn, from an allowed index.

        ``followed`` gathers the mixes whose best index has been found. The alternation stops on reaching one again.
        """
        best = self.best_mix(index, solve_options)
        for _ in range(_MOST_ALTERNATIONS):
            if not solve_options.remaining or any(np.abs(best.mix - mix).max() <= _SAME_MIX for mix in followed or ()):
                break
            if followed is not None:
                followed.append(best.mix)
            after = self.best_mix(self.improved_index(best, solve_options), solve_options)
            if after.value >= best.value * (1 - _LEAST_IMPROVEMENT):
                break
            best = after
        return best

    def search(self, reference: Array, solve_options: SolveOptions) -> IndexAndMix:
        """Alternating minimisation from the best index for the reference, and for the options of least variance."""
        followed: list[Array] = []
        best = self.alternate(self.best_index(reference, solve_options).index, solve_options, followed)
        by_variance = np.argsort(self.covariances.sum(axis=(1, 2)), kind="stable")
        starts = _STARTS if solve_options.prove else _QUICK_STARTS
        for option in by_variance[: starts if len(reference) <= _MOST_OPTIONS else 1]:
            if solve_options.remaining:
                start = self.best_index(1.0 * (np.arange(len(reference)) == option), solve_options).index
                best = min(best, self.alternate(start, solve_options, followed), key=lambda plan: plan.value)
        return best

    def floor(self, solve_options: SolveOptions) -> float:
        """Return a quick lower bound on the SLOPE, for deciding whether a search is needed."""
        if len(self.covariances) > _MOST_SCREENED_OPTIONS:
            return 0.0
        return self._floor(_least_variances(self.covariances, solve_options), solve_options)

    def _floor(self, least_variances: Array, solve_options: SolveOptions) -> float:
        """Return the best mix's SLOPE if each option had an index of its own, which is a lower bound."""
        return solve(Linear(least_variances), self.mixes.relaxed(), solve_options).bound

    def prove(self, known: IndexAndMix, ceiling: float, solve_options: SolveOptions) -> IndexAndMix:
        """Return the best plan with a proved lower bound. Only plans under ``ceiling``, any site's best, are sought."""
        if ceiling <= 0 or len(self.covariances) > _MOST_OPTIONS or not solve_options.remaining:
            return known
        scaled = self.covariances / ceiling
        lows = _least_variances(scaled, solve_options)
        floor = self._floor(lows, solve_options)
        if floor >= 1 - SCIP_GAP:
            return replace(known, bound=min(floor * ceiling, known.value))
        model = scip.new_model()
        index, mix = scip.state_region(model, self.indices), scip.state_region(model, self.mixes)
        terms = []
        for weight, covariance, low in zip(mix.w, scaled, lows, strict=True):
            high = max(float(covariance.diagonal().max()), low)
            unit = min(high, 1.0) or 1.0  # SCIP cannot branch on a variance that is as small as its tolerances.
            variance = model.addVar(lb=low / unit, ub=high / unit)
            model.addCons(index.squares(square_root(covariance / unit)) <= variance)
            terms.append(unit * weight * variance)
        model.setObjective(index.epigraph([index.total(terms)]))
        outcome = scip.run(model, solve_options, 1 - SCIP_GAP / 2)
        best = known
        if outcome.found:
            try:
                polish = SolveOptions.lasting(max(solve_options.remaining, POLISH_SECONDS))
                found = self.alternate(self.best_index(scip.read_design(mix, self.mixes)[0], polish).index, polish)
                best = min(known, found, key=lambda plan: plan.value)
            except (EmptyRegion, SolverError):
                return known
        # A bound above a checked plan shows numerical trouble, and proves nothing.
        sound = outcome.bound * ceiling <= best.value * (1 + BOUND_EXCESS)
        return replace(best, bound=min(max(outcome.bound if sound else 0.0, floor, 0.0) * ceiling, best.value))
