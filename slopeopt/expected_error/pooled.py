"""The squared error when sites' rows are stacked. It is convex in the cells' weights, but not in the sites'."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.expected_error.cells import CellNoise
from slopeopt.expected_error.departures import Departures
from slopeopt.optimize.objectives import Objective, Quadratic
from slopeopt.optimize.solvers.compiled import HAS_POINT, solve_by_cvxpy

_MOST_ENUMERATED_CELLS = 40  # Cells a site, for enumerating subsets: the sums kept grow with the square of this.
_MOST_RELAXED_CELLS = 20_000  # Over all sites, for the convex relaxation.
_RELAXED_TOLERANCE = 1e-8  # Clarabel's, on the relaxation in units of the value at equal weights.
_ROUNDING = 1e-12  # Relative to the value at equal weights.
_UNCOVERED = 1e6  # The value where a cell of the target has no rows, relative to that at equal weights.


class PooledError(Objective):
    """sampling^2 + violation^2 at the cell weights a_sx = q_x w_s m_sx / sum_r w_r m_rx.

    ``mass`` is m, sites by arms by points, and ``shares`` is q. Inside, the arms' points stand side by side.
    """

    rooted = True
    has_gradient = True
    has_convex_model = True

    def __init__(self, shares: Array, mass: Array, noise: CellNoise, departures: Departures) -> None:
        held, (sites, self._arms, _) = shares > 0, mass.shape
        self._shares, self._departures = np.tile(shares[held], self._arms), departures
        self._mass, self._diagonal = (each[:, :, held].reshape(sites, -1) for each in (mass, noise.diagonal))
        roots = [root[:, :, held].reshape(len(root), -1) for root in noise.roots.values()]
        self._root = np.concatenate([np.zeros((0, len(self._shares))), *roots])
        self._root_site = np.repeat(np.array(list(noise.roots), dtype=int), [len(root) for root in roots])
        self._typical = self._at_loads(self._loads(np.ones(sites)))
        self.negligible = _ROUNDING * self._typical

    def _loads(self, w: Array) -> Array:
        return w[:, None] * self._mass * divide(self._shares, w @ self._mass)

    def _omega(self, loads: Array) -> Array:
        return loads.sum(axis=1) / self._arms

    def _at_loads(self, loads: Array) -> float:
        sandwich = np.sum(self._root * loads[self._root_site], axis=1)
        sampling = float(np.sum(self._diagonal * loads**2) + sandwich @ sandwich)
        return sampling + self._departures.value(self._omega(loads))

    def _gradient_in_loads(self, loads: Array) -> Array:
        gradient = 2 * self._diagonal * loads + self._departures.gradient(self._omega(loads))[:, None] / self._arms
        sandwich = np.sum(self._root * loads[self._root_site], axis=1)
        np.add.at(gradient, self._root_site, 2 * sandwich[:, None] * self._root)
        return gradient

    def value(self, w: Array) -> float:
        return self._at_loads(self._loads(w)) if (w @ self._mass).min() > 0 else _UNCOVERED * self._typical

    def _jacobian_parts(self, w: Array) -> tuple[Array, Array]:
        """g and h in d a_sx / d w_r = g_sx [s = r] - h_sx m_rx."""
        total = w @ self._mass
        return self._mass * divide(self._shares, total), divide(self._loads(w), total)

    def gradient(self, w: Array) -> Array:
        (direct, diluted), outer = self._jacobian_parts(w), self._gradient_in_loads(self._loads(w))
        return np.sum(outer * direct, axis=1) - self._mass @ np.sum(outer * diluted, axis=0)

    def convex_model(self, w: Array) -> Quadratic:
        """The error with the cell weights linearised in w. They do not change along w itself, so it is a pure form."""
        (direct, diluted), mass, departures = self._jacobian_parts(w), self._mass, self._departures
        cross = (self._diagonal * direct * diluted) @ mass.T
        gram = np.diag(np.sum(self._diagonal * direct**2, axis=1)) - cross - cross.T
        gram += (mass * np.sum(self._diagonal * diluted**2, axis=0)) @ mass.T
        of_omega = (np.diag(direct.sum(axis=1)) - diluted @ mass.T) / self._arms
        of_roots = -(self._root * diluted[self._root_site]) @ mass.T
        of_roots[np.arange(len(of_roots)), self._root_site] += np.sum(self._root * direct[self._root_site], axis=1)
        rows = np.concatenate(
            [np.sqrt(departures.own)[:, None] * of_omega, departures.distances.T @ of_omega, of_roots]
        )
        half_gradient = self.gradient(w) / 2
        matrix = gram + rows.T @ rows + half_gradient + half_gradient[:, None] + self._at_loads(self._loads(w))
        return Quadratic(matrix)

    def floor(self) -> float:
        return self._relaxed_minimum

    @cached_property
    def _relaxed_minimum(self) -> float:
        """A lower bound, from letting each cell of the target take its own mixture of the sites."""
        import cvxpy as cp

        if self._mass.size > _MOST_RELAXED_CELLS or not self._typical > 0:
            return self._departures.target
        portions, departures = cp.Variable(self._mass.shape, nonneg=True), self._departures
        loads = cp.multiply(portions, np.broadcast_to(self._shares, self._mass.shape))
        omega = cp.sum(loads, axis=1) / self._arms
        parts = [cp.multiply(np.sqrt(self._diagonal), loads), cp.multiply(np.sqrt(departures.own), omega)]
        if departures.distances.size:
            parts.append(departures.distances.T @ omega)
        if self._root.size:
            parts.append(cp.sum(cp.multiply(self._root, loads[self._root_site]), axis=1))
        goal = cp.Minimize(sum(cp.sum_squares(part / math.sqrt(self._typical)) for part in parts))
        problem = cp.Problem(goal, [cp.sum(portions, axis=0) == 1, portions <= (self._mass > 0)])
        if solve_by_cvxpy(problem, _RELAXED_TOLERANCE) not in HAS_POINT:
            return departures.target
        # By convexity, the tangent plane at any point gives a bound, however inexact the solver was.
        found = np.asarray(portions.value) * self._shares
        gradient = self._gradient_in_loads(found)
        descent = self._shares @ np.where(self._mass > 0, gradient, np.inf).min(axis=0) - np.sum(gradient * found)
        return max(self._at_loads(found) + float(descent), departures.target)

    def additive(self, sizes: Array) -> tuple[Array, Callable[[Array], Array]] | None:
        """With u_x = q_x / sum_s n_s m_sx, the value is a quadratic form in u whose matrix is a sum over the sites."""
        cells, departures = len(self._shares), self._departures
        if cells > _MOST_ENUMERATED_CELLS:
            return None
        mass, (first, second) = sizes[:, None] * self._mass, np.triu_indices(cells)
        covariances = departures.own[:, None] / self._arms**2 + self._diagonal[:, first] * (first == second)
        np.add.at(covariances, self._root_site, self._root[:, first] * self._root[:, second])
        products = covariances * mass[:, first] * mass[:, second] * np.where(first == second, 1.0, 2.0)
        distances = (departures.distances[:, :, None] * mass[:, None, :] / self._arms).reshape(len(mass), -1)

        def finish(sums: Array) -> Array:
            with np.errstate(divide="ignore", invalid="ignore"):
                u, of_distances = self._shares[:, None] / sums[:cells], sums[cells + len(first) :]
                spread = np.sum(sums[cells : cells + len(first)] * u[first] * u[second], axis=0)
                gaps = np.sum(of_distances.reshape(-1, cells, sums.shape[1]) * u, axis=1)
                return spread + np.sum(gaps**2, axis=0) + departures.target

        return np.concatenate([mass, products, distances], axis=1).T, finish
