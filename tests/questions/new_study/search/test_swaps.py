"""The search, its bound and the replacements, against enumeration."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from simulated_plans import budget, choose, enumerated, include, mask, mixed_case, simulated_problem

from slopeopt.expected_error.site_covariance import SiteCovariance, SiteKernel
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.new_study.limits import PlanLimits, PlanRow
from slopeopt.questions.new_study.search import descent, first_choice, progress, relaxation
from slopeopt.questions.new_study.search import replacements as ranking
from slopeopt.questions.new_study.search.bound import lower_bound
from slopeopt.questions.new_study.search.dual import PlanDual
from slopeopt.questions.new_study.search.fixed_sites import best_plan_at
from slopeopt.questions.new_study.search.space import PlanSpace
from slopeopt.questions.new_study.search.swaps import search_plan

NO_DEADLINE, NO_TIME = SolveOptions(), SolveOptions(deadline=0.0)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_optimum_and_the_bound_is_under_it_at_any_prices(seed):
    problem, limits, goal = mixed_case(seed, 5)
    best, plan = enumerated(problem, limits, goal), search_plan(problem, limits, goal, NO_DEADLINE)
    assert (np.inf if plan is None else problem.objective(plan, goal)) == pytest.approx(best, rel=1e-4)
    assert lower_bound(problem, limits, goal, None, NO_DEADLINE) <= best
    assert lower_bound(problem, replace(limits), goal, None, NO_TIME) <= best
    dual, rng = PlanDual(PlanSpace(problem, limits, goal)), np.random.default_rng(seed)
    temperature = dual.first_temperature() / 30
    near = relaxation._maximise(dual, dual.at(dual.first_prices(temperature), temperature), NO_DEADLINE).prices
    for _ in range(10):
        prices = near * np.exp(rng.normal(0, 0.1, len(near)) * dual.moves)
        assert dual.bound(prices) <= best ** (1 if goal == "cost" else 2)


def test_the_bound_is_the_perspective_relaxation():
    """Without attributes or rows on people, the relaxation of alike sites has a closed form."""
    problem = simulated_problem(0, 30, people=(50, 50), attributes=0, own=0.0, person_variance=np.full(30, 2.0))
    bound = lower_bound(problem, PlanLimits(rows=(choose(problem, 4),)), "error", None, NO_DEADLINE)
    assert 0.1 * (1 - 1e-4) < bound <= 0.1


@pytest.mark.parametrize("goal", ["error", "cost"])
def test_the_duals_derivatives_match_finite_differences(goal):
    problem = simulated_problem(1, 6, icc=0.02, reused=1)
    rows = (budget(problem, 15_000), PlanRow(2.0, on_weights=np.arange(6.0), equal=True))
    dual = PlanDual(
        PlanSpace(problem, PlanLimits(rows=rows, most_total_variance=0.06, most_sampling_variance=0.05), goal)
    )
    temperature = dual.first_temperature() / 30
    point = relaxation._maximise(dual, dual.at(dual.first_prices(temperature), temperature), NO_DEADLINE)
    gradient, curvature = dual.derivatives(point)
    step = 1e-6 * point.prices * dual.moves * np.random.default_rng(0).normal(size=len(gradient))
    up, down = (dual.at(point.prices + sign * step, temperature) for sign in (1, -1))
    assert (up.value - down.value) / 2 == pytest.approx(gradient @ step, rel=1e-3)
    assert (dual.derivatives(down)[0] - dual.derivatives(up)[0]) / 2 == pytest.approx(curvature @ step, rel=1e-3)


def test_the_relaxation_proves_that_there_is_no_plan():
    problem = simulated_problem(0)
    each = [
        (problem, PlanLimits(rows=(choose(problem, 9),)), "error"),
        (problem, PlanLimits(rows=(choose(problem, 4), budget(problem, 3000))), "error"),
        (problem, PlanLimits(most_total_variance=1e-3), "error"),
        (problem, PlanLimits(most_total_variance=1e-3), "cost"),
        (replace(problem, candidates=mask(problem, [])), PlanLimits(), "error"),
    ]
    for case in each:
        assert lower_bound(*case, None, NO_DEADLINE) == np.inf and search_plan(*case, NO_DEADLINE) is None


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["error", "cost"])
def test_a_longer_list_has_a_small_gap_within_its_rows(goal):
    problem, group = simulated_problem(0, 300, people=(20, 300 if goal == "error" else 20)), np.arange(300) % 7 == 0
    rows = (PlanRow(-4, on_chosen=-1.0 * group), include(problem, 1), budget(problem, 60_000))
    limits = PlanLimits(rows=rows, most_total_variance=0.01)
    plan = search_plan(problem, limits, goal, NO_DEADLINE)
    assert plan.chosen[group].sum() >= 4 and plan.chosen[1] and problem.total_variance(plan) <= 0.01
    assert 1 < problem.objective(plan, goal) / lower_bound(problem, limits, goal, plan, NO_DEADLINE) < 1.03


def test_sites_that_cost_nothing_are_all_taken():
    problem = simulated_problem(0, 120, people=(30, 30), site_cost=np.zeros(120), person_cost=np.zeros(120))
    limits = PlanLimits(rows=(budget(problem, 100),))
    plan = search_plan(problem, limits, "error", NO_DEADLINE)
    assert plan.chosen.all() and not any(ranking.replacements(problem, limits, "error", plan).values())


def test_with_many_sites_the_search_still_reaches_a_cap(monkeypatch):
    monkeypatch.setattr(descent, "MOST_REWEIGHTED", 0)
    problem, limits = simulated_problem(1, 40, people=(60, 60), own=0.1), PlanLimits(most_total_variance=0.015)
    plan = search_plan(problem, limits, "cost", NO_DEADLINE)
    assert problem.cost(plan) < 1.25 * lower_bound(problem, limits, "cost", plan, NO_DEADLINE)
    space = PlanSpace(problem, limits, "cost")
    search = descent.Descent(space, relaxation.relax(space, NO_DEADLINE), NO_DEADLINE)
    too_few = search.solve(np.arange(2))
    assert too_few.excess > 1 and search.improve(too_few).excess == 0


@pytest.mark.parametrize("pool", [1, 40])
def test_an_exact_total_is_met_by_mending_the_first_choice(pool, monkeypatch):
    monkeypatch.setattr(first_choice, "_POOL", pool)
    problem = simulated_problem(0, 12, people=(60, 60))
    limits = PlanLimits(rows=(PlanRow(2**3 + 2**6 + 2**7, on_chosen=2.0 ** np.arange(12), equal=True),))
    assert list(np.flatnonzero(search_plan(problem, limits, "error", NO_DEADLINE).chosen)) == [3, 6, 7]


def test_without_time_the_plan_is_allowed_and_no_worse_than_its_start():
    problem = simulated_problem(0, 9)
    limits = PlanLimits(rows=(budget(problem, 20_000),))
    best = search_plan(problem, replace(limits), "error", NO_DEADLINE)
    assert limits.allows(problem, search_plan(problem, limits, "error", NO_TIME))
    assert problem.total_variance(search_plan(problem, limits, "error", NO_TIME, [best])) <= problem.total_variance(
        best
    )


def test_a_long_list_shows_its_progress(monkeypatch):
    steps = []
    monkeypatch.setattr(progress, "show_progress", lambda label, total: nullcontext(steps.append))
    progress.compare_sites(simulated_problem(0, 999))
    assert not steps
    progress.compare_sites(simulated_problem(0, 1000))
    assert len(steps) == 3 and sum(steps) == 100


def test_a_row_that_no_choice_changes_and_a_floor_on_people_are_met():
    problem = simulated_problem(0, 4)
    rows = (PlanRow(1, on_chosen=1.0 * mask(problem, [0])), PlanRow(-700, on_people=-np.ones(4)))
    plan = search_plan(problem, PlanLimits(rows=rows), "cost", NO_DEADLINE)
    assert plan.people.sum() == 700
    assert problem.cost(plan) == enumerated(problem, PlanLimits(rows=rows), "cost")


def test_a_cap_at_the_plans_own_error_leaves_no_replacement():
    problem = simulated_problem(0, 6, people=(60, 60))
    limits = PlanLimits(rows=(choose(problem, 2),))
    plan = search_plan(problem, limits, "error", NO_DEADLINE)
    capped = replace(limits, most_total_variance=problem.total_variance(plan))
    assert list(ranking.replacements(problem, capped, "error", plan).values()) == [[], []]


def test_among_identical_sites_the_choice_does_not_follow_the_lists_order():
    size = 200
    kernel = SiteKernel(np.resize([[-1.0], [1.0]], (size, 1)), np.full(size, 1 / size))
    alike = {"covariance": SiteCovariance(np.full(size, 0.02), 0.02, kernel), "person_variance": np.full(size, 4.0)}
    problem = simulated_problem(0, size, people=(60, 60), **alike)
    sites = np.flatnonzero(search_plan(problem, PlanLimits(rows=(choose(problem, 8),)), "error", NO_DEADLINE).chosen)
    assert (sites % 2).sum() == 4 and np.ptp(sites) > size / 2


def swapped_objectives(problem, limits, goal, plan, site):
    others = np.flatnonzero(problem.candidates & ~plan.chosen)
    plans = {other: best_plan_at(problem, limits, goal, plan.chosen ^ mask(problem, [site, other])) for other in others}
    return {other: problem.objective(found, goal) for other, found in plans.items() if found is not None}


@pytest.mark.slow
@pytest.mark.parametrize(("people", "goal"), [(60, "error"), (60, "cost"), (200, "error"), (200, "cost")])
def test_replacements_are_the_best_allowed_swaps(people, goal):
    problem = simulated_problem(2, 7, people=(60, people))
    limits = PlanLimits(rows=(budget(problem, 17_000), include(problem, 0)), most_total_variance=0.045)
    plan = search_plan(problem, limits, goal, NO_DEADLINE)
    found = ranking.replacements(problem, limits, goal, plan)
    assert list(found) == list(np.flatnonzero(plan.chosen)) and found[0] == [] and any(found.values())
    for site, best in found.items():
        values = swapped_objectives(problem, limits, "error" if people == 60 else goal, plan, site)
        assert best == sorted(values, key=values.get)[:3]


@pytest.mark.parametrize("limit", ["_MOST_ROUNDED", "_MOST_SOLVED"])
def test_replacements_among_many_sites_are_allowed_and_best(limit, monkeypatch):
    monkeypatch.setattr(ranking, limit, 0)
    problem = simulated_problem(3, 35, people=(60, 60))
    limits = PlanLimits(rows=(choose(problem, 4), budget(problem, 17_000)))
    plan = search_plan(problem, limits, "error", NO_DEADLINE)
    monkeypatch.setattr(ranking, "_EFFORT", 20)
    for site, best in ranking.replacements(problem, limits, "error", plan).items():
        values = swapped_objectives(problem, limits, "error", plan, site)
        assert [values[other] for other in best] == pytest.approx(sorted(values.values())[:3], rel=1e-9)


def test_among_the_most_sites_a_replacement_takes_over_the_weight(monkeypatch):
    monkeypatch.setattr(ranking, "MOST_REWEIGHTED", 0)
    monkeypatch.setattr(ranking, "_MOST_SOLVED", 0)
    problem = simulated_problem(3, 20, people=(60, 60))
    limits = PlanLimits(rows=(budget(problem, 17_000),))
    plan = search_plan(problem, limits, "error", NO_DEADLINE)
    for site, best in ranking.replacements(problem, limits, "error", plan).items():
        variances = {}
        for other in np.flatnonzero(~plan.chosen):
            order = np.arange(20)
            order[[site, other]] = other, site
            swapped = type(plan)(plan.chosen[order], plan.people[order], plan.weights[order])
            if limits.allows(problem, swapped):
                variances[other] = problem.total_variance(swapped)
        assert best == sorted(variances, key=variances.get)[:3]
