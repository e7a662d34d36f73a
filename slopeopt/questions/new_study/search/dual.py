"""The Lagrangian dual of the choice of sites: its exact value, and a smoothed one with its derivatives."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from slopeopt._utils.arrays import Array
from slopeopt.optimize.tolerances import UNDERFLOW_GUARD
from slopeopt.questions.new_study.limits import VARIANCE_TOLERANCE
from slopeopt.questions.new_study.search.space import PlanPrices, PlanSpace

_ROUNDING = 1e-12  # Relative to the size of the dual's terms. It is taken off the bound.
_NEGLIGIBLE_CHANCE = 1e-9  # Relative to the largest. A site with less is left out of the derivatives.
_LEAST_CURVATURE = 0.02  # Relative to a site's sampling variance, while the temperature is high.
_MOST_GROWTH = 100  # Of the prices' effect on any site, in one step.
_SLACK = 1e-4  # Added to each scaled row while smoothing. Without room, the barrier would drive its price to infinity.
_CHUNK = 1000  # The sites whose derivatives are held at once, which then fit in the processor's cache.


@dataclass(frozen=True, eq=False)
class DualPoint:
    """The smoothed dual at some prices, and each site's best response to them."""

    prices: Array
    temperature: float
    value: float
    chances: Array
    weights: Array
    people: Array
    losses: Array
    curvature: Array
    variance: Array


class PlanDual:
    """The dual. Its prices are y, then those of the weights' sum, the rows, and the sampling and total variances.

    Each matrix has a row for each site that can have weight, and a column for each price after y.
    """

    def __init__(self, space: PlanSpace) -> None:
        covariance, limits, target = space.covariance, space.limits, space.problem.target
        self.space, self.sites = space, np.flatnonzero(space.open | space.problem.reused)
        sites, self.for_cost = self.sites, space.goal == "cost"
        self.always = (space.required | space.problem.reused)[sites]
        has_total = not self.for_cost or limits.most_total_variance < math.inf
        has_sampling = limits.most_sampling_variance < math.inf
        factor = (
            math.sqrt(covariance.shared)
            * covariance.kernel.list_factor[:, : None if has_total and covariance.shared else 0]
        )
        self.factor, self.rank = np.ascontiguousarray(factor[sites]), factor.shape[1]
        own, fixed, zeros = covariance.own[sites], space.fixed_variance[sites], np.zeros(len(sites))
        self.on_weights = np.column_stack([zeros + 1, *space.on_weights[:, sites], zeros, -2 * own * target[sites]])
        self.on_chosen = np.column_stack([zeros, *space.on_chosen[:, sites], zeros, zeros])
        self.on_people = np.column_stack([zeros, *space.on_people[:, sites], zeros, zeros])
        self.on_squares, self.on_ratios = np.zeros((2, *self.on_weights.shape))
        self.on_squares[:, -2:] = np.column_stack([fixed, fixed + own])
        self.on_ratios[:, -2:] = space.person_variance[sites, None]
        self.caps = (1 + VARIANCE_TOLERANCE) * np.array([
            limits.most_sampling_variance if has_sampling else 0.0,
            limits.most_total_variance if has_total and self.for_cost else 0.0,
        ])  # fmt: skip
        in_caps = np.array([0.0, covariance.own @ target**2]) - self.caps
        self.constant = np.concatenate([-2 * target @ factor, [-1.0], -space.bounds, in_caps])
        on_caps = [has_sampling, has_total and self.for_cost]
        self.moves = np.concatenate([np.ones(self.rank + 1 + len(space.bounds), dtype=bool), on_caps])
        self.positive = np.concatenate([np.zeros(self.rank + 1, dtype=bool), ~space.equal, on_caps])
        self.slack = np.concatenate([np.zeros(self.rank + 1), _SLACK * ~space.equal, np.zeros(2)])
        self.least_curvature = zeros

    def first_temperature(self) -> float:
        """Return the size of the objective with one site."""
        space, sites = self.space, self.sites
        people = space.least_people[sites]
        if self.for_cost:
            return float(np.mean(space.site_cost[sites] + space.person_cost[sites] * people)) or 1.0
        return float(
            np.mean(space.covariance.diagonal[sites] + self.on_squares[:, -2] + self.on_ratios[:, -1] / people)
        )

    def first_prices(self, temperature: float) -> Array:
        sizes = np.concatenate([np.ones(self.rank + 1), np.maximum(np.abs(self.space.bounds), 1), self.caps])
        prices = np.divide(temperature, sizes, out=np.zeros(len(sizes)), where=self.positive)
        prices[self.rank] = -temperature
        prices[-1] += not self.for_cost
        return prices

    def plan_prices(self, prices: Array) -> PlanPrices:
        return PlanPrices(prices[self.rank + 1 : -2], prices[-1], prices[-2], float(self.for_cost))

    def soften(self, point: DualPoint, temperature: float) -> None:
        """Give some curvature to sites that have almost none, as without a violation, whose weights would jump."""
        most = _LEAST_CURVATURE * point.variance / point.people
        self.least_curvature = np.minimum(temperature * point.chances.sum() ** 2, most)

    def _respond(self, prices: Array, on_cost: float, least_curvature: Array | float) -> tuple[Array, ...]:
        space, sites, y, rest = self.space, self.sites, prices[: self.rank], prices[self.rank :]
        curvature, variance = np.maximum(self.on_squares @ rest, least_curvature), self.on_ratios @ rest
        slope = self.factor @ (2 * y) + self.on_weights @ rest
        price = self.on_people @ rest + on_cost * space.person_cost[sites]
        weights, people, values = space.best_at_site(sites, curvature, slope, variance, price)
        return weights, people, values + self.on_chosen @ rest + on_cost * space.site_cost[sites], curvature, variance

    def _shared_terms(self, prices: Array) -> Array:
        y = prices[: self.rank]
        return np.append(self.constant * prices, -(y @ y) / max(prices[-1], UNDERFLOW_GUARD))

    def bound(self, prices: Array, with_objective: bool = True) -> float:
        """Return the exact dual. Without the objective, a value above 0 proves that no plan meets the limits."""
        if not with_objective and not self.for_cost:
            prices = np.concatenate([np.zeros(self.rank), prices[self.rank : -1], [0.0]])
        losses = self._respond(prices, self.for_cost and with_objective, 0.0)[2]
        terms = np.concatenate([self._shared_terms(prices), losses[self.always | (losses < 0)]])
        leeway = np.abs(prices[self.rank + 1 : -2]) @ self.space.tolerances
        return float(terms.sum() - _ROUNDING * np.abs(terms).sum() - leeway)

    def at(self, prices: Array, temperature: float) -> DualPoint:
        """Return the smoothed dual, with a logarithmic barrier on the prices that must be positive."""
        weights, people, losses, curvature, variance = self._respond(prices, self.for_cost, self.least_curvature)
        smoothed = np.where(self.always, losses, -temperature * np.logaddexp(0, -losses / temperature))
        value = self._shared_terms(prices).sum() + smoothed.sum() + temperature * np.log(prices[self.positive]).sum()
        value -= self.slack @ prices
        chances = np.where(self.always, 1.0, expit(-losses / temperature))
        return DualPoint(prices, temperature, value, chances, weights, people, losses, curvature, variance)

    def longest_step(self, point: DualPoint, step: Array) -> float:
        """Return the share of a step that keeps the prices in range, where the dual is flat along it."""
        size = np.abs(point.losses).max() + np.abs(self._shared_terms(point.prices)).sum() + point.temperature
        return float(
            _MOST_GROWTH * size / max(np.abs(step) @ (np.abs(self.constant) + ~self.positive), UNDERFLOW_GUARD)
        )

    def derivatives(self, point: DualPoint) -> tuple[Array, Array]:
        """Return the smoothed dual's gradient, and minus its Hessian. A fixed price has a gradient of 0."""
        prices, rank = point.prices, self.rank
        gradient, curvature = self.constant - self.slack, np.zeros((len(prices), len(prices)))
        live = np.flatnonzero(
            point.chances >= _NEGLIGIBLE_CHANCE * min(point.chances.max(), 1 / len(self.sites) ** 0.5)
        )
        for first in range(0, len(live), _CHUNK):
            self._add_sites(point, live[first : first + _CHUNK], gradient, curvature)
        total = max(prices[-1], UNDERFLOW_GUARD)
        y = prices[:rank] / total
        gradient[:rank] -= 2 * y
        gradient[-1] += y @ y
        of_y = np.column_stack([np.eye(rank), np.zeros((rank, len(prices) - rank - 1)), -y])
        curvature += 2 / total * (of_y.T @ of_y)
        gradient[self.positive] += point.temperature / prices[self.positive]
        curvature[self.positive, self.positive] += point.temperature / prices[self.positive] ** 2
        # A price on which no site's response depends still needs a finite step.
        flat = np.flatnonzero(curvature.diagonal() * point.temperature < _NEGLIGIBLE_CHANCE * ~self.positive)
        curvature[flat[flat >= rank], flat[flat >= rank]] = _NEGLIGIBLE_CHANCE / point.temperature
        return gradient * self.moves, curvature * np.outer(self.moves, self.moves) + np.diag(~self.moves)

    def _add_sites(self, point: DualPoint, part: Array, gradient: Array, curvature: Array) -> None:
        space, sites, rank = self.space, self.sites[part], self.rank
        x, w, n = point.chances[part, None], point.weights[part, None], point.people[part, None]
        variance, on_ratios, factor = point.variance[part, None], self.on_ratios[part], 2 * self.factor[part]
        on_squares = self.on_squares[part] + on_ratios / n
        used = (self.on_weights[part] + on_squares * w) * w + self.on_chosen[part] + self.on_people[part] * n
        gradient += np.append((x * w)[:, 0] @ factor, x[:, 0] @ used)
        # The Hessian has a part for each response: the chance, the weight, and the people at a given weight.
        w_moves = (space.least_weights[sites, None] < w) & (w < space.most_weight)
        n_moves = (space.least_people[sites, None] < n) & (n < space.most_people[sites, None])
        by_people = (self.on_people[part] - on_ratios * (w / n) ** 2) * n_moves
        per_weight = n / np.where(n_moves, w, 1.0)
        by_weight = self.on_weights[part] + 2 * w * on_squares + per_weight * by_people
        stiffness = point.curvature[part, None] + variance / n * np.where(n_moves, _NEGLIGIBLE_CHANCE, 1.0)
        of_chance = x * (1 - x) / point.temperature
        of_weight = x * w_moves / np.where(w_moves, 2 * stiffness, 1.0)
        of_people = x * n * per_weight**2 / np.where(n_moves, 2 * variance, 1.0)
        weighted = factor * np.sqrt(of_chance * w**2 + of_weight)
        across = factor.T @ (of_chance * w * used + of_weight * by_weight)
        curvature[:rank, :rank] += weighted.T @ weighted
        curvature[:rank, rank:] += across
        curvature[rank:, :rank] += across.T
        for share, terms in (of_chance, used), (of_weight, by_weight), (of_people, by_people):
            curvature[rank:, rank:] += terms.T @ (share * terms)
