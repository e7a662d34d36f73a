"""Optima and prices where most options are many orders of magnitude worse than the best."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import Study, design_sources
from slopeopt.optimize.analysis import prices
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity
from slopeopt.optimize.objectives import Linear, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers import dispatch, linear
from slopeopt.optimize.solvers.convex import solve_convex, solve_linear

NAMES = [f"s{i}" for i in range(9)]
POOR = NAMES[4:]
RULES = {
    "linear": ["mean(cost) <= 1.9", "max() <= 0.6"],
    "lifted": ["mean(cost) <= 1.9", "tv() <= 0.65"],
    "tilt": ["kl() <= 1"],
    "conic": ["mean(cost) <= 1.9", "kl() <= 1.1", "max() <= 0.4", "tv() <= 0.6"],
    "selection": ["mean(cost) <= 1.9", "max() <= 0.45", "count() <= 3"],
    "selected tilt": ["kl() <= 1", "count() <= 4"],
}


def design(seed, factor, rules, combine="averaged"):
    """The last five sites' SDs are multiplied by ``factor``. Among the first four, the steadier cost more."""
    rng = np.random.default_rng(seed)
    sd, cost = rng.uniform(1, 2, 9), rng.uniform(1, 3, 9)
    cost[np.argsort(sd[:4])] = [2.5, 1.9, 1.5, 1.2] + rng.uniform(0, 0.1, 4)
    sd[4:] *= factor
    return design_sources(
        Study(summary=pd.DataFrame({"site": NAMES, "n": 100, "mean": 0.0, "sd": sd}), site="site"),
        target={"shares": {"all": 1}},
        combine=combine,
        constraints=rules,
        attributes={"cost": dict(zip(NAMES, cost, strict=True))},
    )


@pytest.mark.parametrize(("seed", "factor"), [(1, 1e4), (2, 1e5), (3, 1e7)])
@pytest.mark.parametrize(
    "kind",
    ["linear", "lifted", "tilt", "conic", *(pytest.param(kind, marks=pytest.mark.slow) for kind in list(RULES)[4:])],
)
def test_hopeless_options_change_nothing(kind, seed, factor):
    """The answer is that of a well-scaled problem in which those options are ruled out."""
    rules = RULES[kind]
    found, expected = design(seed, factor, rules), design(seed, 1, rules + [f"{name} <= 0" for name in POOR])
    assert (found.status, found.slope) == ("optimal", pytest.approx(expected.slope, rel=1e-6))
    assert found.constraints.price.to_numpy(float) == pytest.approx(
        expected.constraints.price.to_numpy(float)[: len(rules)], rel=1e-2, abs=1e-4, nan_ok=True
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_forced_poor_option_does_not_blur_the_choice_among_the_rest(seed):
    rules = [*RULES["linear"], "s8 == 0.1"]
    expected = design(seed, 1, rules + [f"{name} <= 0" for name in POOR[:-1]])
    assert design(seed, 1e5, rules).weights.to_numpy() == pytest.approx(expected.weights.to_numpy(), abs=1e-9)


def test_a_price_that_rounding_would_spoil_is_null():
    found = design(3, 1e7, [*RULES["linear"], "s8 >= 0.1"]).constraints
    assert found.binding.all() and found.price.isna().tolist() == [True, True, False]


def test_pooled_sites_have_the_prices_of_averaged_ones_where_means_are_equal():
    pooled, averaged = (design(1, 1e4, RULES["linear"], combine) for combine in ("pooled", "averaged"))
    assert (pooled.status, pooled.slope) == ("optimal", pytest.approx(averaged.slope, rel=1e-6))
    assert pooled.constraints.price.tolist() == pytest.approx(averaged.constraints.price.tolist(), rel=1e-3)


def floor_on(coefficients, bound):
    return Region(3, (Constraint("floor", ((1.0, LinearQuantity(np.array(coefficients))),), ">=", bound),))


@pytest.mark.parametrize("power", range(9, 16))
def test_a_tiny_weight_meets_a_floor_with_a_huge_coefficient(power):
    objective = Linear(np.array([1.0, 2.0, 3.0]))
    found = dispatch.solve(objective, floor_on([1, 2, 10.0**power], 3.0), SolveOptions())
    assert objective.is_proved(found)
    assert found.weights == pytest.approx([1, 0, 2 / (10.0**power - 1)], rel=1e-6, abs=0)


def test_a_wrong_vertex_from_highs_is_not_believed(monkeypatch):
    monkeypatch.setattr(linear, "solve_by_highs", lambda *_: (np.array([0.0, 0.0, 1.0]), np.zeros(1)))
    costs, region = np.array([1.0, 2.0, 5.0]), floor_on([1.0, 2.0, 3.0], 1.5)
    assert linear.minimise_linear(costs, region).bound == 1 and solve_linear(costs, region) is None
    found = solve_convex(Linear(costs), region)
    assert (found.value, found.bound) == pytest.approx((1.5, 1.5), rel=1e-6)


def test_no_price_comes_from_a_solve_that_missed_its_bound(monkeypatch):
    objective, region = Linear(np.array([1.0, 2.0, 5.0])), floor_on([1.0, 2.0, 3.0], 1.5)
    best = solve_convex(objective, region)
    assert prices.price(objective, region, best, 0, SolveOptions()).derivative == pytest.approx(1)
    monkeypatch.setattr(prices, "solve", lambda *_: Solution(best.weights, 1.6, 1.4))
    assert prices.price(objective, region, best, 0, SolveOptions()) == prices.Price()
