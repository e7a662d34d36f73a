"""The best plan at fixed sites, against enumerated people and a general-purpose solver."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from simulated_plans import budget, dense_covariance, include, mask, simulated_problem

from slopeopt.questions.new_study.limits import PlanLimits, PlanRow
from slopeopt.questions.new_study.search import site_set
from slopeopt.questions.new_study.search.fixed_sites import best_plan_at
from slopeopt.questions.new_study.search.space import PlanSpace

SITES = [0, 2, 3]


def every_plan(problem):
    """Return each choice of people at the sites, with its cost and its least variance, by the normal equations."""
    dense, target = dense_covariance(problem.covariance), problem.target
    people = np.array(list(product(range(20, 46), repeat=3)), dtype=float)
    matrices = dense[np.ix_(SITES, SITES)] + np.eye(3) * (problem.person_variance[SITES] / people)[:, None]
    pull = (dense @ target)[SITES]
    base, level = np.moveaxis(np.linalg.solve(matrices, np.column_stack([pull, np.ones(3)])), 2, 0)
    w = base + level * ((1 - base.sum(axis=1)) / level.sum(axis=1))[:, None]
    assert w.min() > 0
    variances = np.einsum("pi,pij,pj->p", w, matrices, w) - 2 * w @ pull + target @ dense @ target
    return people, problem.site_cost[SITES].sum() + people @ problem.person_cost[SITES], variances


@pytest.mark.parametrize("seed", range(6))
def test_whole_people_match_enumeration(seed):
    problem = simulated_problem(seed, people=(20, 45))
    (people, costs, variances), chosen = every_plan(problem), mask(problem, SITES)
    amount, cap = np.quantile(costs, 0.4), np.quantile(variances, 0.4)
    plan = best_plan_at(problem, PlanLimits(rows=(budget(problem, amount),)), "error", chosen)
    assert problem.total_variance(plan) == pytest.approx(variances[costs <= amount].min(), rel=2e-5)
    plan = best_plan_at(problem, PlanLimits(most_total_variance=cap), "cost", chosen)
    assert problem.cost(plan) == pytest.approx(costs[variances <= cap].min(), rel=2e-5)
    plan = best_plan_at(problem, PlanLimits(rows=(PlanRow(99, on_people=np.ones(8), equal=True),)), "error", chosen)
    assert problem.total_variance(plan) == pytest.approx(variances[people.sum(axis=1) == 99].min(), rel=2e-5)


def by_slsqp(problem, limits, sites, bounds):
    """Return the least variance with 60 people a site, or infinity."""
    dense = dense_covariance(problem.covariance)
    noise, spread = (problem.fixed_variance + problem.person_variance / 60)[sites], np.eye(len(dense))[:, sites]
    constraints = [
        {"type": "eq", "fun": lambda w: w.sum() - 1},
        {"type": "ineq", "fun": lambda w: min(limits.most_sampling_variance, 1) - noise @ w**2},
    ] + [
        {"type": "eq" if row.equal else "ineq", "fun": lambda w, row=row: row.bound - row.on_weights[sites] @ w}
        for row in limits.rows
    ]

    def variance(w):
        gap = spread @ w - problem.target
        return gap @ dense @ gap + noise @ w**2

    found = minimize(variance, np.ones(len(sites)) / len(sites), bounds=bounds, constraints=constraints, tol=1e-13)
    return found.fun if found.success else np.inf


@pytest.mark.parametrize(
    "limits",
    [
        PlanLimits(most_weight=0.22),
        PlanLimits(most_weight=0.2),
        PlanLimits(least_weight=0.19),
        PlanLimits(rows=(PlanRow(1.0, on_weights=np.arange(8.0)),)),
        PlanLimits(rows=(PlanRow(3.0, on_weights=np.arange(8.0), equal=True),)),
        PlanLimits(most_sampling_variance=0.015),
    ],
)
def test_limits_on_the_weights_match_a_general_solver(limits):
    problem, sites = simulated_problem(1, people=(60, 60), own=0.3), list(range(5))
    free, plan = (best_plan_at(problem, each, "error", mask(problem, sites)) for each in (PlanLimits(), limits))
    expected = by_slsqp(problem, limits, sites, [(limits.least_weight, limits.most_weight)] * 5)
    assert not limits.allows(problem, free)
    assert problem.total_variance(plan) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("least", [0.15, 0.24, 0.3])
def test_a_reused_site_has_no_weight_or_at_least_the_least(least):
    problem, limits = simulated_problem(2, people=(60, 60), reused=3), PlanLimits(least_weight=least)
    ways = product([(0, 0), (least, 1)], repeat=3)
    expected = min(by_slsqp(problem, limits, [0, 1, 5, 6, 7], [(least, 1), (least, 1), *way]) for way in ways)
    plan = best_plan_at(problem, limits, "error", mask(problem, [0, 1]))
    assert problem.total_variance(plan) == pytest.approx(expected, rel=1e-6)


def test_people_follow_the_square_root_rule():
    problem = simulated_problem(3, people=(1, np.inf))
    plan = best_plan_at(problem, PlanLimits(rows=(budget(problem, 1e7),)), "error", mask(problem, SITES))
    ratios = (plan.people * np.sqrt(problem.person_cost / problem.person_variance))[SITES] / plan.weights[SITES]
    assert ratios == pytest.approx(ratios.mean(), rel=2e-3) and 1e7 - 40 < problem.cost(plan) <= 1e7


def test_people_who_cost_nothing_are_all_taken():
    problem = simulated_problem(3, person_cost=np.zeros(8))
    plan = best_plan_at(problem, PlanLimits(most_total_variance=1.0), "cost", mask(problem, SITES))
    assert list(plan.people[SITES]) == [300] * 3


def test_sites_that_the_limits_rule_out_have_no_plan():
    problem = simulated_problem(3)
    each = [
        PlanLimits(rows=(budget(problem, 100),)),
        PlanLimits(rows=(include(problem, 1),)),
        PlanLimits(rows=(PlanRow(0, on_chosen=1.0 * mask(problem, [0])),)),
        PlanLimits(rows=(PlanRow(4.0, on_weights=np.arange(8.0), equal=True),)),
        PlanLimits(rows=(PlanRow(100.5, on_people=np.ones(8), equal=True),)),
        PlanLimits(most_weight=0.3),
        PlanLimits(most_total_variance=1e-3),
        PlanLimits(most_sampling_variance=1e-3),
    ]
    for limits, goal in product(each, ["error", "cost"]):
        assert best_plan_at(problem, limits, goal, mask(problem, SITES)) is None
    assert best_plan_at(problem, PlanLimits(), "error", mask(problem, [])) is None


@pytest.mark.parametrize("people", [(20, 300), (60, 60)])
def test_a_factor_of_low_rank_reaches_the_exact_answer(people, monkeypatch):
    problem = simulated_problem(4, 40, people=people)
    limits, chosen = PlanLimits(rows=(budget(problem, 160_000),)), mask(problem, range(30))
    exact = best_plan_at(problem, limits, "error", chosen)
    monkeypatch.setattr(site_set, "_MOST_RANK", 10)
    plan = best_plan_at(problem, limits, "error", chosen)
    assert problem.total_variance(plan) == pytest.approx(problem.total_variance(exact), rel=5e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_fast_path_agrees_with_the_cone_programme(seed, monkeypatch):
    problem = simulated_problem(seed, 25, people=(20, 70), reused=2, own=0.3 / 2**seed)
    amount = problem.site_cost[:15].sum() + (21 + 6 * seed) * problem.person_cost[:15].sum()
    space = PlanSpace(problem, PlanLimits(rows=(budget(problem, amount),), most_weight=0.1), "error")
    quick = site_set.solve_sites(space, np.arange(15))
    monkeypatch.setattr(site_set, "solve_equations", lambda *_: None)
    slow = site_set.solve_sites(space, np.arange(15))
    assert quick.variance == pytest.approx(slow.variance, rel=1e-7)
    assert quick.prices.rows == pytest.approx(slow.prices.rows, rel=1e-2)


@pytest.mark.parametrize("people", [10, 40, 100])
def test_the_fast_path_finds_the_least_cost_at_many_sites(people, monkeypatch):
    problem, sites = simulated_problem(0, 120, people=(20, 70), own=0.01), np.arange(105)
    space = PlanSpace(problem, PlanLimits(most_total_variance=5 / 105 / people + 4e-5), "cost")
    quick = site_set.solve_sites(space, sites)
    monkeypatch.setattr(site_set, "solve_equations", lambda *_: None)
    slow = site_set.solve_sites(space, sites)
    assert (quick.excess > 0) == (people == 100) and quick.excess == pytest.approx(slow.excess, rel=1e-4)
    assert quick.cost == pytest.approx(slow.cost, rel=1e-5)


def test_prices_are_the_derivatives_of_the_optimum():
    problem = simulated_problem(5)

    def solved(goal, limits):
        return site_set.solve_sites(PlanSpace(problem, limits, goal), np.array(SITES))

    low, high = (solved("error", PlanLimits(rows=(PlanRow(n, on_people=np.ones(8)),))) for n in (300, 300.3))
    assert low.prices.rows[0] == pytest.approx((low.variance - high.variance) / 0.3, rel=5e-3)
    limits = PlanLimits(most_total_variance=low.variance)
    low, high = (solved("cost", each) for each in (limits, replace(limits, most_total_variance=low.variance + 1e-5)))
    assert low.prices.total == pytest.approx((low.cost - high.cost) / 1e-5, rel=5e-3)
