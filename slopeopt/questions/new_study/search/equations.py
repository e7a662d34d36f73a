"""The fast path at fixed sites: the least error under the bounds and at most one row on people, such as a budget.

It guesses which weights and people are at a bound. The other people then share what is left of the row, R, in
proportion to w sqrt(v / c), and add (sum of w sqrt(v c))^2 / R to the variance. So the weights solve linear equations
whose matrix is a diagonal plus a product of low rank. The answer stands only if it confirms the guess.
The least cost under a cap on the error is the budget at which that error meets the cap.
"""

import math
from contextlib import suppress
from functools import cache

import numpy as np
from scipy.optimize import brentq

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.search.local_model import FixedSites, LocalViolation
from slopeopt.questions.new_study.search.space import PlanPrices

_MOST_GUESSES = 20
_LEAST_DIAGONAL = 1e-6  # Relative to the rest of the matrix. With less, Woodbury's identity loses too many digits.
_SPENDING_TOLERANCE = 1e-9  # Relative to the spending on people.
_AT_BOUND = 1e-10  # In people. A number that is this near to a bound is put on it.
_LEAST_WEIGHT = 1e-9  # Stands for a weight of 0 when people are shared, so that such a site takes what no other can.


class _NotSolved(Exception):
    """The equations are singular, or the guesses do not settle."""


def solve_equations(
    at: FixedSites, violation: LocalViolation, least: Array, most: Array, for_cost: bool
) -> tuple[Array, Array, PlanPrices] | None:
    """Return the weights, people and prices, or None if this path does not apply. It ignores other rows and caps."""
    rows = np.flatnonzero(at.on_people[:, least < most].any(axis=1))
    if len(rows) > 1 or (at.space.equal | at.space.reads_weights)[rows].any() or (at.on_people[rows] < 0).any():
        return None
    with suppress(_NotSolved):
        if for_cost:
            return None if len(rows) else _least_cost(at, violation, least, most)
        weights, people, price = _least_error(
            at, violation, least, most, at.on_people[rows].sum(axis=0), at.sides[rows].sum()
        )
        return weights, people, PlanPrices(price * np.isin(np.arange(len(at.sides)), rows))
    return None


def _least_cost(
    at: FixedSites, violation: LocalViolation, least: Array, most: Array
) -> tuple[Array, Array, PlanPrices]:
    """Find the spending on people whose least error is at the cap. If none reaches it, return the most people."""
    costs, no_rows = at.space.person_cost[at.sites], np.zeros(len(at.sides))

    @cache
    def spending(log_amount: float) -> tuple[float, Array, Array, float]:
        weights, people, price = _least_error(at, violation, least, most, costs, math.exp(log_amount))
        variance = violation(weights) + weights**2 @ (at.fixed_variance + at.person_variance / people)
        return 1 - at.total_cap / variance, weights, people, price

    low, high = (math.log(costs @ people) for people in (least, most))
    if spending(high)[0] > 0:
        return *spending(high)[1:3], PlanPrices(no_rows)
    best = low if spending(low)[0] <= 0 else brentq(lambda x: spending(x)[0], low, high, xtol=_SPENDING_TOLERANCE)
    _, weights, people, price = spending(best)
    if not price:
        raise _NotSolved
    return weights, people, PlanPrices(no_rows, 1 / price, cost=1.0)


def _least_error(
    at: FixedSites, violation: LocalViolation, least: Array, most: Array, costs: Array, side: float
) -> tuple[Array, Array, float]:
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
            break
        weights, gradient = _weights(
            diagonal, factor, pull, np.where(low, at.least_weights, at.most_weights * high), ~(low | high)
        )
        now_low = np.where(low, gradient > 0, weights < at.least_weights) | (at.most_weights == 0)
        now_high = np.where(high, gradient < 0, weights > at.most_weights) & ~now_low
        now_people, price = _share_people(at, weights, costs, side, least, most)
        same_people = np.where(between, (least < now_people) & (now_people < most), now_people == people)
        if (now_low == low).all() and (now_high == high).all() and same_people.all():
            return weights, now_people, price
        low, high, people = now_low, now_high, now_people
    raise _NotSolved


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
