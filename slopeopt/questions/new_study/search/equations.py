"""The fast path at fixed sites: the least error under the bounds and at most one row on people, such as a budget.

It guesses which weights and people are at a bound. The other people then share what is left of the row, R, in
proportion to w sqrt(v / c), and add (sum of w sqrt(v c))^2 / R to the variance. So the weights solve linear equations
whose matrix is a diagonal plus a product of low rank. The answer stands only if it confirms the guess.
"""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.search.local_model import FixedSites, LocalViolation
from slopeopt.questions.new_study.search.space import PlanPrices

_MOST_GUESSES = 20
_LEAST_DIAGONAL = 1e-6  # Relative to the rest of the matrix. With less, Woodbury's identity loses too many digits.
_AT_BOUND = 1e-10  # In people. A number that is this near to a bound is put on it.
_LEAST_WEIGHT = 1e-9  # Stands for a weight of 0 when people are shared, so that such a site takes what no other can.


def solve_equations(
    at: FixedSites, violation: LocalViolation, least: Array, most: Array
) -> tuple[Array, Array, PlanPrices] | None:
    """Return the weights, people and prices, or None if this path does not apply. It ignores other rows and caps."""
    rows = np.flatnonzero(at.on_people[:, least < most].any(axis=1))
    if len(rows) > 1 or (at.space.equal | at.space.reads_weights)[rows].any() or (at.on_people[rows] < 0).any():
        return None
    costs, side = at.on_people[rows].sum(axis=0), at.sides[rows].sum()
    pull = violation.own * violation.anchor + violation.factor @ (violation.anchor @ violation.factor)
    pull -= violation.gradient / 2
    low = high = np.zeros(len(least), dtype=bool)
    people, price = _share_people(at, violation.anchor, costs, side, least, most)
    for _ in range(_MOST_GUESSES):
        between = (least < people) & (people < most)
        diagonal = violation.own + at.fixed_variance + at.person_variance / people * ~between
        shared = np.sqrt(at.person_variance * costs * between / (costs @ (people * between) or 1.0))
        factor = np.column_stack([violation.factor, shared])
        if (low | high).all() or (diagonal <= _LEAST_DIAGONAL * (factor**2).sum(axis=1)).any():
            return None
        weights, gradient = _weights(
            diagonal, factor, pull, np.where(low, at.least_weights, at.most_weights * high), ~(low | high)
        )
        now_low = np.where(low, gradient > 0, weights < at.least_weights) | (at.most_weights == 0)
        now_high = np.where(high, gradient < 0, weights > at.most_weights) & ~now_low
        now_people, price = _share_people(at, weights, costs, side, least, most)
        same_people = np.where(between, (least < now_people) & (now_people < most), now_people == people)
        if (now_low == low).all() and (now_high == high).all() and same_people.all():
            return weights, now_people, PlanPrices(price * np.isin(np.arange(len(at.sides)), rows))
        low, high, people = now_low, now_high, now_people
    return None


def _weights(diagonal: Array, factor: Array, pull: Array, held: Array, free: Array) -> tuple[Array, Array]:
    """Minimise w'(diag + FF')w - 2 pull'w over the free weights, with a sum of 1. Return w and the reduced gradient."""
    sides = np.column_stack([pull - factor @ (held @ factor), np.ones(len(pull))])[free] / diagonal[free, None]
    part = factor[free]
    scaled = part / diagonal[free, None]
    base, per_level = (sides - scaled @ np.linalg.solve(np.eye(part.shape[1]) + part.T @ scaled, part.T @ sides)).T
    level = (1 - held.sum() - base.sum()) / per_level.sum()
    weights = held.copy()
    weights[free] = base + level * per_level
    return weights, diagonal * weights + factor @ (weights @ factor) - pull - level


def _share_people(
    at: FixedSites, weights: Array, costs: Array, side: float, least: Array, most: Array
) -> tuple[Array, float]:
    """Return the people of least variance at these weights, with costs @ people <= side, and that row's price."""
    free = least < most
    if not free.any() or costs @ most <= side:
        return most, 0.0
    cost, people = costs[free], least.copy()
    rates = np.maximum(weights[free] * np.sqrt(at.person_variance[free] / cost), _LEAST_WEIGHT)
    # People are clip(scale * rates), so what they cost is piecewise linear in the scale.
    corners = np.concatenate([least[free], most[free]]) / np.tile(rates, 2)
    order = np.argsort(corners, kind="stable")
    slopes = np.maximum(np.cumsum(np.concatenate([cost * rates, -cost * rates])[order]), 0.0)
    spent = costs @ least + np.append(0.0, np.cumsum(slopes[:-1] * np.diff(corners[order])))
    scale = np.interp(side, spent, corners[order])
    wanted = scale * rates
    people[free] = np.where(wanted < least[free] + _AT_BOUND, least[free], np.minimum(wanted, most[free]))
    people = np.where(people > most - _AT_BOUND, most, people)
    return people, float(scale**-2)
