"""Multistart local search on a continuous region."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import Linear, Objective, Quadratic, Solution, SolveOptions, best_of
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.convex import solve_convex, solve_linear
from slopeopt.optimize.solvers.sequential_convex import descend_by_models, search_by_models
from slopeopt.optimize.solvers.slsqp import slsqp
from slopeopt.optimize.tolerances import ZERO_WEIGHT

_MOST_FOR_SLSQP = 60  # SLSQP's work grows with the cube of the number of options.
_MOST_DIFFERENCED = 300  # Past this, a gradient by differences costs too much.
_MOST_PROJECTED = 1000  # Past this, a Euclidean projection onto the region costs too much.
_MOST_VERTICES, _MOST_QUICK_VERTICES = 400, 8  # Linear programmes solved to find starts.
_HULL_VERTICES = 20  # The best vertices that are mixed where a gradient costs too much.
_MOST_DECOMPOSITION_STEPS = 60
_MOST_JUMPS = 4
_MOST_HULL_POINTS = 30  # Kept from one step of simplicial decomposition to the next.

_VERTEX_DECIMALS = 9  # Vertices whose weights agree to so many decimals are one.
_FRANK_WOLFE_GAP = 1e-9  # Relative to the objective. A smaller first-order gain ends the descent.
_VALUE_ROUNDING = 1e-12  # Relative to the objective. A smaller change is none.
_ZERO_COEFFICIENT = 1e-10  # Absolute, in a convex combination. A smaller coefficient is 0.
_ZERO_SHARE = 1e-7  # Relative to an equal weight. A smaller weight becomes 0 if that does no harm.


def search_locally(objective: Objective, region: Region, solve_options: SolveOptions) -> Solution:
    """The best of several local optima, with no lower bound."""
    if solve_options.nearby and solve_options.start is not None:
        return descend(objective, region, solve_options.start, solve_options)
    if objective.has_convex_model:
        return search_by_models(objective, region, solve_options)
    vertices = _vertices(objective, region, solve_options)
    centre, ranked = np.mean(vertices, axis=0), sorted(vertices, key=objective.value)
    if region.size > _MOST_DIFFERENCED and not objective.has_gradient:
        return _search_in_hull(objective, region, [centre, *ranked[:_HULL_VERTICES]], solve_options)
    first, *others = _starts(objective, region, centre, ranked, solve_options)
    best = descend(objective, region, first, solve_options)
    for start in others:
        if not solve_options.remaining or objective.gap(best) == 0:
            break
        best = best_of(best, descend(objective, region, start, solve_options))
    return best


def _vertices(objective: Objective, region: Region, solve_options: SolveOptions) -> list[Array]:
    """Distinct extreme points of the region, each the minimiser of one of the linear costs in `_directions`."""
    vertices: dict[bytes, Array] = {}
    most = _MOST_VERTICES if solve_options.prove else _MOST_QUICK_VERTICES
    for costs in islice(_directions(objective, region.size, solve_options.prove), most):
        if vertices and not solve_options.remaining:
            break
        with suppress(SolverError):
            vertex = solve_convex(Linear(costs), region).weights
            vertices.setdefault(vertex.round(_VERTEX_DECIMALS).tobytes(), vertex)
    if not vertices:
        raise SolverError("No design to start a search from passed the checks. Loosen a constraint a little.")
    return list(vertices.values())


def _starts(
    objective: Objective, region: Region, centre: Array, ranked: list[Array], solve_options: SolveOptions
) -> list[Array]:
    """Designs to descend from: the warm start, the objective's own, the best vertices, their centre, and midpoints."""
    warm, thorough = solve_options.start, solve_options.prove
    many = (min(100, region.size) if objective.has_gradient else 6) if thorough else 2
    starts = [*objective.starts(region, solve_options), ranked[0], centre, *ranked[1 : many + 1]]
    if thorough:
        starts += [(vertex + centre) / 2 for vertex in ranked[: many // 2]]
    return [warm, *starts] if warm is not None and region.allows(warm) else starts


def _search_in_hull(objective: Objective, region: Region, points: list[Array], solve_options: SolveOptions) -> Solution:
    """The best mixture of some points, the warm start and the objective's own starts. It needs no full gradient."""
    warm = solve_options.start
    given = [] if warm is None else [warm if region.allows(warm) else nearest(warm, region)]
    hull = np.array(sorted([*objective.starts(region, solve_options), *given, *points], key=objective.value))
    return accept_or_fall_back(objective, region, _best_in_hull(objective, hull) @ hull, hull[0])


def descend(objective: Objective, region: Region, start: Array, solve_options: SolveOptions) -> Solution:
    """The local optimum near ``start``, which may lie just outside the region."""
    if objective.has_convex_model:
        return descend_by_models(objective, region, start, solve_options)
    if not region.allows(start):
        start = nearest(start, region)
    quick = objective.has_gradient and not solve_options.prove and not solve_options.nearby
    if quick and (vertex := _stationary_vertex(objective, region, start)) is not None:
        return vertex
    if region.size <= _MOST_FOR_SLSQP:
        found = accept_or_fall_back(objective, region, slsqp(objective, region, start, solve_options), start)
        if found.weights is not start:
            return found
    if region.size > _MOST_DIFFERENCED and not objective.has_gradient:
        return Solution(start, objective.value(start))
    w = _simplicial_decomposition(objective, region, start, solve_options)
    return accept_or_fall_back(objective, region, w, start)


def _stationary_vertex(objective: Objective, region: Region, w: Array) -> Solution | None:
    """Take full Frank-Wolfe steps while they lower the objective. None unless they end at a stationary point."""
    value = objective.value(w)
    for _ in range(_MOST_JUMPS):
        gradient = objective.gradient(w)
        vertex = solve_linear(gradient, region)  # Omitting nonlinear rows only makes the test below stricter.
        if vertex is None:
            return None
        if gradient @ (w - vertex) <= _FRANK_WOLFE_GAP * abs(value):
            return Solution(w, value)
        w = region.snap_to_bounds(vertex, 0.0)
        value, before = objective.value(w), value
        if value >= before or not region.allows(w):
            return None
    return None


def nearest(w: Array, region: Region) -> Array:
    """A design in the region that is close to w."""
    if region.size > _MOST_PROJECTED:
        return solve_convex(Linear(-w), region).weights
    # On the simplex, |v - w|^2 + 1 is this positive definite form in v.
    shift = np.eye(region.size) - w[:, None]
    return solve_convex(Quadratic(shift.T @ shift + 1.0), region).weights


def _directions(objective: Objective, size: int, thorough: bool) -> Iterator[Array]:
    """Linear costs: the objective's hints, then costs that favour one option each, then seeded random ones."""
    hints = list(objective.directions())
    yield from hints
    if size <= 12 or not hints:
        yield from -np.eye(min(size, 24), size)
    yield from np.random.default_rng(0).normal(size=(10 if thorough else 0, size))


def _simplicial_decomposition(objective: Objective, region: Region, w: Array, solve_options: SolveOptions) -> Array:
    """Add the vertex that minimises the linearised objective, minimise over the convex hull, and repeat."""
    hull, value = w[None], objective.value(w)
    for _ in range(_MOST_DECOMPOSITION_STEPS):
        gradient = objective.gradient(w)
        try:
            vertex = solve_convex(Linear(gradient), region).weights
        except SolverError:
            break
        if gradient @ (w - vertex) <= _FRANK_WOLFE_GAP * abs(value) or not solve_options.remaining:
            break
        hull = np.vstack([w, vertex, hull[1:]])
        mix = _best_in_hull(objective, hull)
        moved = mix @ hull
        lower = objective.value(moved)
        if lower >= value - _VALUE_ROUNDING * abs(value):
            break
        w, value, hull = moved, lower, np.vstack([moved, hull[mix > 0]])[:_MOST_HULL_POINTS]
    return w


class _OnConvexHull(Objective):
    """An objective as a function of the coefficients of a convex combination of designs."""

    def __init__(self, inner: Objective, hull: Array) -> None:
        self._inner, self._hull, self.step = inner, hull, inner.step

    def value(self, w: Array) -> float:
        return self._inner.value(w @ self._hull)

    def gradient(self, w: Array) -> Array:
        if self._inner.has_gradient:
            return self._hull @ self._inner.gradient(w @ self._hull)
        return super().gradient(w)


def _best_in_hull(objective: Objective, hull: Array) -> Array:
    """The best convex combination of some designs, starting from the first."""
    mix = slsqp(_OnConvexHull(objective, hull), Region(len(hull)), np.eye(len(hull))[0], SolveOptions())
    mix = np.where(mix > _ZERO_COEFFICIENT, mix, 0.0)
    return mix / mix.sum()


def accept_or_fall_back(objective: Objective, region: Region, w: Array, fallback: Array) -> Solution:
    """The design w, snapped to its bounds, if that is allowed and no worse than ``fallback``; else ``fallback``."""
    known = objective.value(fallback)
    for zero in (_ZERO_SHARE / region.size, ZERO_WEIGHT):
        snapped = region.snap_to_bounds(w, zero)
        if region.allows(snapped) and (value := objective.value(snapped)) <= known + _VALUE_ROUNDING * abs(known):
            return Solution(snapped, value)
    return Solution(fallback, known)
