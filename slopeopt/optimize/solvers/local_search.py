"""Local search on a continuous region, from many starts."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import Linear, Objective, Quadratic, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.slsqp import slsqp

_DENSE = 60  # SLSQP's work grows with the cube of the number of options.
_DIFFERENCED = 300  # Past this, a gradient by differences costs too much.


def search_locally(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """The best of several local optima. It carries no bound."""
    if solve_options.nearby and solve_options.start is not None:
        return descend(objective, region, solve_options.start, solve_options)
    thorough = solve_options.prove
    corners: dict[bytes, Array] = {}
    for costs in islice(_directions(objective, region.size, thorough), 400 if thorough else 8):
        if corners and not solve_options.remaining:
            break
        try:
            corner = solve_convex(Linear(costs), region).weights
        except SolverError:
            continue
        corners.setdefault(corner.round(9).tobytes(), corner)
    if not corners:
        raise SolverError("No design to start a search from passed the checks. Loosen a constraint a little.")
    points = list(corners.values())
    ranked = sorted(points, key=objective.value)
    if region.size > _DIFFERENCED and not objective.has_gradient:
        given = (
            []
            if solve_options.start is None
            else [solve_options.start if region.allows(solve_options.start) else nearest(solve_options.start, region)]
        )
        hull = np.array(
            sorted(
                [*objective.starts(region, solve_options), *given, np.mean(points, axis=0), *ranked[:20]],
                key=objective.value,
            )
        )
        return _checked(objective, region, _best_in_hull(objective, hull) @ hull, hull[0])
    centre = np.mean(points, axis=0)
    many = (min(100, region.size) if objective.has_gradient else 6) if thorough else 2
    starts = [*objective.starts(region, solve_options), ranked[0], centre, *ranked[1 : many + 1]]
    if thorough:
        starts += [(corner + centre) / 2 for corner in ranked[: many // 2]]
    if solve_options.start is not None and region.allows(solve_options.start):
        starts.insert(0, solve_options.start)
    best = descend(objective, region, starts[0], solve_options)
    for start in starts[1:]:
        if not solve_options.remaining or objective.gap(best) == 0:
            break
        best = min(best, descend(objective, region, start, solve_options), key=lambda solution: solution.value)
    return best


def descend(objective: Objective, region: Region, start: Array, solve_options: SolveOptions) -> Solution:
    """The local optimum near ``start``, which may lie just outside the region."""
    if not region.allows(start):
        start = nearest(start, region)
    if region.size <= _DENSE:
        found = _checked(objective, region, slsqp(objective, region, start, solve_options), start)
        if found.weights is not start:
            return found
    if region.size > _DIFFERENCED and not objective.has_gradient:
        return Solution(start, objective.value(start))
    return _checked(objective, region, _by_corners(objective, region, start, solve_options), start)


def nearest(w: Array, region: Region) -> Array:
    """A design in the region that is close to w."""
    if region.size > 1000:
        return solve_convex(Linear(-w), region).weights
    # On the simplex, |v - w|^2 + 1 is this positive definite form in v.
    shift = np.eye(region.size) - w[:, None]
    return solve_convex(Quadratic(shift.T @ shift + 1.0), region).weights


def _directions(objective: Objective, size: int, thorough: bool) -> Iterator[Array]:
    hints = list(objective.directions())
    yield from hints
    if size <= 12 or not hints:
        yield from -np.eye(min(size, 24), size)
    generator = np.random.default_rng(0)
    yield from generator.normal(size=(10 if thorough else 0, size))


def _by_corners(objective: Objective, region: Region, w: Array, solve_options: SolveOptions) -> Array:
    """Simplicial decomposition: add the corner that the gradient points to, and re-mix."""
    hull, value = w[None], objective.value(w)
    for _ in range(60):
        gradient = objective.gradient(w)
        try:
            corner = solve_convex(Linear(gradient), region).weights
        except SolverError:
            break
        if gradient @ (w - corner) <= 1e-9 * abs(value) or not solve_options.remaining:
            break
        hull = np.vstack([w, corner, hull[1:]])
        mix = _best_in_hull(objective, hull)
        moved = mix @ hull
        lower = objective.value(moved)
        if lower >= value - 1e-12 * abs(value):
            break
        w, value, hull = moved, lower, np.vstack([moved, hull[mix > 0]])[:30]
    return w


class _Mixed(Objective):
    """An objective as a function of the mix of some designs."""

    def __init__(self, inner: Objective, hull: Array) -> None:
        self._inner, self._hull, self.step = inner, hull, inner.step

    def value(self, w: Array) -> float:
        return self._inner.value(w @ self._hull)

    def gradient(self, w: Array) -> Array:
        if self._inner.has_gradient:
            return self._hull @ self._inner.gradient(w @ self._hull)
        return super().gradient(w)


def _best_in_hull(objective: Objective, hull: Array) -> Array:
    """The best mix of some designs, starting from the first."""
    mix = slsqp(_Mixed(objective, hull), Region(len(hull)), np.eye(len(hull))[0], SolveOptions())
    mix = np.where(mix > 1e-10, mix, 0.0)
    return mix / mix.sum()


def _checked(objective: Objective, region: Region, w: Array, fallback: Array) -> Solution:
    """w, tidied, if it is allowed and no worse than the fallback."""
    known = objective.value(fallback)
    for zero in (1e-7 / region.size, 1e-12):
        tidy = region.snap_to_bounds(w, zero)
        if region.allows(tidy) and (value := objective.value(tidy)) <= known + 1e-12 * abs(known):
            return Solution(tidy, value)
    return Solution(fallback, known)
