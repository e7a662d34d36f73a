"""A new study's frontier."""

import math

import numpy as np
import pytest
from random_studies.enumeration import best_by_selection
from random_studies.studies import Rule, simulated_list

from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import SolverError
from slopeopt.questions.new_study import frontier


def trace(study, **keys):
    formulation = study.formulation(**keys)
    solved = formulation.solve()
    return solved, formulation.frontier(solved)


def least(problem, *rules, goal="error"):
    return min(best_by_selection(problem, rules, goal).values())


@pytest.mark.slow
def test_a_frontier_over_cost_sets_the_budget_aside():
    study = simulated_list(0, 4, 4)
    problem = study.problem
    solved, points = trace(study, budget=1500, frontier="cost() <= ?", points=3)
    ends = [problem.site_cost + problem.person_cost * people for people in (problem.least_people, problem.most_people)]
    assert [point.bound for point in points] == pytest.approx(np.linspace(ends[0].min(), ends[1].sum(), 3))
    for point in points:
        rule = Rule("", "row", "<=", point.bound, 0.0, problem.site_cost, problem.person_cost)
        assert point.solve.proved and point.error.total == pytest.approx(least(problem, rule), rel=1e-4)
        assert point.cost <= point.bound and point.weights.keys() == point.people.keys()
    assert problem.cost(solved.plan) <= 1500 < points[-1].cost


@pytest.mark.parametrize("operator", ["<=", "=="])
def test_a_frontier_over_the_count_sets_choose_aside(operator):
    study = simulated_list(1, 4)
    _, points = trace(study, choose=2, frontier=f"count() {operator} ?")
    assert [(point.bound, len(point.people)) for point in points] == [(1, 1), (2, 2), (3, 3), (4, 4)]
    expected = [least(study.problem, Rule("", "row", "==", count, on_chosen=1.0)) for count in range(1, 5)]
    assert [point.error.total for point in points] == pytest.approx(expected)


def test_a_frontier_over_some_sites_keeps_choose_and_an_impossible_point_is_null():
    _, points = trace(simulated_list(1, 6), choose=2, frontier="count(north) + 1 >= ?", at=[3, 4])
    assert set(points[0].people) < {"s0", "s2", "s4"} and len(points[0].people) == 2
    assert (points[1].bound, points[1].solve.status, points[1].error, points[1].cost) == (4, "infeasible", None, None)


def test_a_frontier_over_a_weight_runs_from_equal_weights_to_the_design():
    solved, points = trace(simulated_list(1, 4), choose=3, frontier="max() <= ?", points=2)
    assert [point.bound for point in points] == pytest.approx([1 / 3, solved.plan.weights.max()])
    assert points[0].error.total > points[1].error.total == pytest.approx(solved.status.objective)


@pytest.mark.parametrize("operator", ["<=", "=="])
def test_with_no_cap_on_people_the_frontier_ends_at_twice_the_design(operator):
    solved, points = trace(simulated_list(2, 3, math.inf), budget=3000, frontier=f"cost() {operator} ?", points=2)
    assert points[-1].bound == points[-1].cost == 6000 and points[-1].error.total < solved.status.objective


@pytest.mark.slow
def test_the_least_cost_for_each_cap_ends_at_half_the_error():
    study = simulated_list(2, 3, math.inf)
    solved, points = trace(study, goal="cost", constraints=["error() <= 0.2"], frontier="error() <= ?", points=2)
    error = study.problem.objective(solved.plan, "error")
    assert [point.bound for point in points] == pytest.approx([error / 2, error])
    assert points[0].cost > points[1].cost == solved.status.objective
    _, (point,) = trace(study, goal="cost", constraints=["error() <= 0.2"], frontier="se() <= ?", at=[0])
    assert point.solve.status == "infeasible"


def test_a_frontier_that_never_binds_has_one_point():
    log = WarningLog()
    _, points = trace(simulated_list(1, 4), choose=2, frontier="error() <= ?", log=log)
    assert len(points) == 1 and points[0].solve.proved and "has one point" in log.texts()[0]


def test_a_range_that_is_not_found_leaves_the_frontier_out(monkeypatch):
    def fail(*_):
        raise SolverError

    monkeypatch.setattr(frontier, "tightest_level", fail)
    log = WarningLog()
    assert trace(simulated_list(1, 4), choose=2, frontier="s0 >= ?", log=log)[1] == []
    assert "Give its bounds in `at`" in log.texts()[0]
