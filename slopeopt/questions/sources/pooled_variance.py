"""The SLOPE of the mean when sites' rows are pooled. The variance between sites makes it non-convex."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.optimize.constraints.atoms import InverseSum, InverseSumPerspective
from slopeopt.optimize.objectives import Objective
from slopeopt.optimize.region import Region
from slopeopt.optimize.scip_model import ScipModel
from slopeopt.optimize.solvers.convex import solve_linear
from slopeopt.optimize.solvers.scip import prove_only

_MOST_STRATA = 120  # Past this SCIP cannot finish even its first relaxation, as with a frame's rows.
_NEGLIGIBLE = 1e-12  # Relative to the objective's floor, or else its upper bound. A smaller difference is rounding.
_MOST_DINKELBACH_STEPS = 30

# Absolute, in the scaled model, where a typical mass and the incumbent's value are 1.
_LEAST_DENOMINATOR = 1e-12  # A ratio with a smaller denominator is undefined.
_LEAST_IMPROVEMENT = 1e-12  # A smaller improvement ends Dinkelbach's method.
_BOUND_MARGIN = 1e-7  # Widens a bound to cover the linear programme's error.


class PooledVariance(Objective):
    """sum_x q(x) sum_s pi_s(x) [var_s(x) + (mean_s(x) - mean_w(x))^2], with pi_s(x) in proportion to w_s p_s(x).

    ``mass``, ``mean`` and ``variance`` are sites by strata. For an effect, the two arms' strata
    stand side by side. ``points`` is the number of strata before equal ones were merged.
    """

    has_gradient = True

    def __init__(self, shares: Array, mass: Array, mean: Array, variance: Array, points: int | None = None) -> None:
        self.shares, self.mass, self.variance = shares, mass, variance
        # Centred on each stratum's steadiest site, a far worse site costs the best designs no digits.
        steadiest = np.where(mass > 0, variance, np.inf).argmin(axis=0)
        self.centre = np.where(mass > 0, mean, 0.0)[steadiest, np.arange(len(shares))]
        self.mean = np.where(mass > 0, mean - self.centre, 0.0)
        self._first, self._second = mass * self.mean, mass * (variance + self.mean**2)
        self.has_scip_form = (points or len(shares)) <= _MOST_STRATA
        self._variance_bound = (variance + 4 * self.mean**2).max(axis=0)
        self.negligible = _NEGLIGIBLE * min(self.floor() or np.inf, float(shares @ self._variance_bound))

    def _strata(self, w: Array) -> tuple[Array, Array, Array]:
        """Return each stratum's mass, mean and variance. A stratum with no mass gets an upper bound as its variance."""
        total = w @ self.mass
        if total.min() > 0:
            mean = w @ self._first / total
            return total, mean, w @ self._second / total - mean**2
        mean = divide(w @ self._first, total)
        return total, mean, np.where(total > 0, divide(w @ self._second, total) - mean**2, self._variance_bound)

    def value(self, w: Array) -> float:
        return max(float(self.shares @ self._strata(w)[2]), 0.0)

    def gradient(self, w: Array) -> Array:
        total, mean, variance = self._strata(w)
        density_ratio = divide(self.shares, total)
        through_moments = self._second @ density_ratio - self._first @ (2 * mean * density_ratio)
        return through_moments + self.mass @ ((mean**2 - variance) * density_ratio)

    def portions(self, w: Array) -> Array:
        """Return pi_s(x), each site's share of the pooled rows in each stratum."""
        return divide(w[:, None] * self.mass, w @ self.mass)

    def means(self, w: Array) -> Array:
        return self.centre + self._strata(w)[1]

    def split(self, w: Array) -> tuple[float, float]:
        """Return the SLOPE's two parts: the variance within sites, and that between them."""
        within = float((self.portions(w) * self.variance).sum(axis=0) @ self.shares)
        return within, max(self.value(w) - within, 0.0)

    def directions(self) -> Iterator[Array]:
        """Yield linear costs to start a search, which favour a low variance and means near each site's in turn."""
        weight = np.where(self.mass > 0, self.shares, 0.0)
        penalty = (self.shares - weight) @ self._variance_bound / 4
        own = (weight * self.variance).sum(axis=1) + penalty
        yield own
        for site in np.argsort(own, kind="stable"):
            yield own + (weight * (self.mean - self.mean[site]) ** 2).sum(axis=1)

    def floor(self) -> float:
        return float(self.shares @ np.where(self.mass > 0, self.variance, np.inf).min(axis=0))

    def additive(self, sizes: Array) -> tuple[Array, Callable[[Array], Array]]:
        count = len(self.shares)

        def value_of_sums(sums: Array) -> Array:
            with np.errstate(divide="ignore", invalid="ignore"):
                inverse, first = 1 / sums[:count], sums[count : 2 * count]
                return self.shares @ ((sums[2 * count :] - first * first * inverse) * inverse)

        return np.concatenate([self.mass, self._first, self._second], axis=1).T * sizes, value_of_sums

    def to_scip(self, program: ScipModel, region: Region, unit: float) -> Any:
        """State each stratum's mean m and variance v by A = m P and B <= v P + m A, for its mass P and moments A, B.

        Only m, v, P and A enter products, so SCIP branches on a few variables however many sites
        there are. Their bounds come from linear programmes.
        """
        model, relaxed, terms = program.model, region.relaxed(), []
        # Presolving would put the weights back into the products.
        model.setParams({"presolving/donotaggr": True, "presolving/donotmultaggr": True})
        if region.continuous:
            prove_only(model)
        floors = _mass_floors(region, self.mass)
        for x, share in enumerate(self.shares.tolist()):
            typical = self.mass[:, x].mean()
            mass, mean, own = self.mass[:, x] / typical, self.mean[:, x] / np.sqrt(unit), self.variance[:, x] / unit
            low, high = _ratio_range(mass, np.ones(len(mass)), relaxed)
            total = program.auxiliary(program.dot(mass), min(max(low, floors[x] / typical), high), high)
            first_range = _ratio_range(mass * mean, np.ones(len(mass)), relaxed)
            first = program.auxiliary(program.dot(mass * mean), *first_range)
            lowest, highest = _ratio_range(mass * mean, mass, relaxed)
            centre = model.addVar(lb=lowest, ub=highest)
            least = _ratio_range(mass * own, mass, relaxed)[0]
            variance = model.addVar(lb=least, ub=max(min(1 / share, self._variance_bound[x] / unit), least))
            model.addCons(first == centre * total)
            second = program.auxiliary(program.dot(mass * (own + mean**2)))
            model.addCons(second <= variance * total + centre * first)
            terms.append(share * variance)
        return program.total(terms)


def _mass_floors(region: Region, mass: Array) -> Array:
    """Return the least mass that the overlap constraint leaves in each stratum."""
    floors = np.zeros(mass.shape[1])
    for row in region.nonlinear_rows:
        factor, atom = row.atoms[0]
        if isinstance(atom, InverseSumPerspective):
            factor, atom = factor * float(atom.total.min()), atom.inner
        if isinstance(atom, InverseSum):
            for top, column in zip(atom.top, atom.matrix, strict=True):
                same = (mass == column[:, None]).all(axis=0)
                floors[same] = np.maximum(floors[same], factor * top)
    return floors


def _ratio_range(top: Array, bottom: Array, region: Region) -> tuple[float, float]:
    """Return bounds on top'w / bottom'w under the region's linear constraints, by Dinkelbach's method."""
    ratios = top[bottom > 0] / bottom[bottom > 0]
    ends = []
    for sign in (1.0, -1.0):
        level, safe = float((sign * ratios).max()), float((sign * ratios).min())
        for _ in range(_MOST_DINKELBACH_STEPS):
            w = solve_linear(sign * top - level * bottom, region)
            if w is None or bottom @ w <= _LEAST_DENOMINATOR:
                break
            found = float(sign * top @ w / (bottom @ w))
            if found >= level - _LEAST_IMPROVEMENT:
                safe = max(safe, level - _BOUND_MARGIN)
                break
            level = found
        ends.append(sign * safe)
    return ends[0], ends[1]
