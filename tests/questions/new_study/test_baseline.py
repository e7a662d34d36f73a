"""The random baseline against every possible draw, and the design under other violations."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from slopeopt._utils.names import Names
from slopeopt.expected_error.site_covariance import SiteCovariance, SiteKernel
from slopeopt.questions.new_study.baseline import random_baseline
from slopeopt.questions.new_study.other_violations import other_violations
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem

SITES = np.arange(8)


def listed(target=(1,) * 8, reused=(), excluded=(), seed=0):
    rng, reused = np.random.default_rng(seed), np.isin(SITES, reused)
    kernel = SiteKernel(rng.normal(size=(8, 2)), np.divide(target, sum(target)))
    return StudyProblem(
        sites=Names("site", list("abcdefgh")),
        covariance=SiteCovariance(rng.uniform(0.01, 0.05, 8), 0.05, kernel),
        candidates=~reused & ~np.isin(SITES, excluded),
        reused=reused,
        fixed_variance=rng.uniform(0, 0.02, 8),
        person_variance=rng.uniform(1, 4, 8) * ~reused,
        least_people=np.full(8, 20.0),
        most_people=np.full(8, np.inf),
        site_cost=rng.uniform(100, 500, 8),
        person_cost=rng.uniform(1, 5, 8),
        slopes=np.ones(8),
    )


def equal_plan(problem, sites, people):
    chosen = np.isin(SITES, sites)
    used = chosen | problem.reused
    return StudyPlan(chosen, chosen * people, used / used.sum())


def over_every_draw(problem, k, people):
    """The mean sampling variance, total variance and cost, where the sites that can be drawn are equally likely."""
    pool = np.flatnonzero(problem.candidates & (problem.target > 0))
    pool = pool if len(pool) > k else np.flatnonzero(problem.candidates)
    plans = [equal_plan(problem, sites, people) for sites in combinations(pool, k)]
    return np.mean([[problem.sampling_variance(p), problem.total_variance(p), problem.cost(p)] for p in plans], axis=0)


LISTS = [
    {},
    {"reused": [1, 6]},
    {"reused": [0], "excluded": [2, 3, 4, 5]},
    {"target": [1, 1, 1, 1, 0, 0, 0, 0], "excluded": [0]},
    {"target": [1, 0, 0, 0, 0, 0, 0, 0], "excluded": [0], "reused": [7]},
]


@pytest.mark.parametrize("keys", LISTS)
def test_the_baseline_and_the_sites_to_match_against_every_draw(keys):
    problem = listed(**keys)
    candidates, people = np.flatnonzero(problem.candidates), 40.0
    expected = {k: over_every_draw(problem, k, people) for k in range(1, len(candidates) + 1)}
    for k, (sampling, total, cost) in expected.items():
        plan = min((equal_plan(problem, s, people) for s in combinations(candidates, k)), key=problem.total_variance)
        found = random_baseline(problem, plan)
        assert [found.error.sampling**2, found.error.total**2, found.cost] == pytest.approx([sampling, total, cost])
        matching = [j for j, each in expected.items() if each[1] <= problem.total_variance(plan) + 1e-12]
        assert found.sites_to_match == min(matching, default=None)


@pytest.mark.parametrize("reused", [(), (2,)])
def test_unequal_chances_follow_the_target_and_the_people_are_shared_unrounded(reused):
    problem = listed([5, 1, 2, 0, 3, 1, 1, 2], reused)
    plan = replace(equal_plan(problem, [0, 3, 4], 1), people=np.array([30, 0, 0, 50, 21, 0, 0, 0]))
    m = problem.target * problem.candidates / (problem.target @ problem.candidates)
    dense, pool, count = problem.covariance.among(SITES), 7 - len(reused), 3 + len(reused)
    miss = (3 * m + problem.reused) / count - problem.target
    spread = 3 * (pool - 3) / ((pool - 1) * count**2) * (np.diag(m) - np.outer(m, m))
    found = random_baseline(problem, plan)
    assert found.error.violation**2 == pytest.approx(miss @ dense @ miss + np.trace(dense @ spread))
    assert found.cost == pytest.approx(m @ (3 * problem.site_cost + 101 * problem.person_cost))


@pytest.mark.parametrize("reused", [[1, 4], SITES])
def test_with_no_new_site_the_baseline_weights_the_finished_ones_equally(reused):
    problem = listed(reused=reused)
    plan = equal_plan(problem, [], 0)
    found = random_baseline(problem, plan)
    assert found.error.total**2 == pytest.approx(problem.total_variance(plan))
    assert (found.cost, found.sites_to_match) == (0, None)


def test_the_loss_in_error_is_against_the_best_plan_under_each_violation():
    problem = listed()
    plans = [equal_plan(problem, s, 120 / k) for k in (2, 3) for s in combinations(SITES, k)]
    plan = min(plans, key=problem.total_variance)

    def errors(factor):
        violation = [problem.covariance.violation_variance(each.weights) for each in plans]
        return np.sqrt([problem.sampling_variance(each) for each in plans] + factor**2 * np.array(violation))

    def best_under(covariance, start):
        return min(plans, key=replace(problem, covariance=covariance).total_variance)

    cases = other_violations(problem, "error", plan, best_under)
    assert [case.factor for case in cases] == [0.5, 2] and max(case.loss for case in cases) > 0
    for case in cases:
        own, least = errors(case.factor)[plans.index(plan)], errors(case.factor).min()
        assert [case.error, case.best_error, case.loss] == pytest.approx([own, least, own / least - 1])
    worst = max(plans, key=problem.total_variance)
    for case in other_violations(problem, "error", plan, lambda covariance, start: worst):
        assert (case.best_error, case.loss) == (case.error, 0)


def test_a_cheapest_plan_that_misses_its_cap_has_no_loss_in_cost():
    problem = listed()
    plans = [equal_plan(problem, s, n) for k in (2, 4, 7) for s in combinations(SITES, k) for n in (30, 90)]

    def cheapest(covariance, start=None, cap=0.03):
        other = replace(problem, covariance=covariance)
        return min((each for each in plans if other.total_variance(each) <= cap), key=problem.cost, default=None)

    plan = cheapest(problem.covariance)
    half, twice = other_violations(problem, "cost", plan, cheapest)
    least = [problem.cost(cheapest(problem.covariance.scaled(factor))) for factor in (0.5, 2)]
    assert half.loss == pytest.approx(problem.cost(plan) / least[0] - 1) and half.loss > 0
    assert twice.loss is None and twice.best_error**2 <= 0.03 < twice.error**2
    assert [half.best_cost, twice.best_cost] == least
    for case in other_violations(problem, "cost", plan, lambda covariance, start: cheapest(covariance, cap=0)):
        assert (case.best_error, case.best_cost, case.loss) == (None, None, None)


def test_plans_that_cost_nothing_lose_nothing():
    problem = replace(listed(), site_cost=np.zeros(8), person_cost=np.zeros(8))
    cases = other_violations(problem, "cost", equal_plan(problem, [0], 20), lambda covariance, start: start)
    assert [case.loss for case in cases] == [0, 0]
