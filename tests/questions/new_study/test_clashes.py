"""What a new study says when its constraints cannot hold."""

import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from random_studies.enumeration import MDE, best_by_selection, covariance_matrix
from random_studies.studies import Rule, simulated_list

from slopeopt.errors import InfeasibleError, SolverError
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.questions.new_study import clashes, exact_feasibility, extremes, solving
from slopeopt.questions.new_study.extremes import tightest_level


def clash(study, action="solve", **keys):
    with pytest.raises(InfeasibleError) as caught:
        getattr(study.formulation(**keys), action)()
    return str(caught.value)


def offered(message):
    return [float(number) for number in re.findall(r", to ([-\d.e+]+)", message)]


@pytest.mark.parametrize("action", ["check", "solve"])
def test_a_clash_names_the_settings_that_take_part_and_no_others(action):
    texts = ["count(north) <= 1", "max() <= 0.9"]
    message = clash(simulated_list(0, 6), action, choose=3, budget=1e6, include=[0, 1, 2], constraints=texts)
    assert message.splitlines()[1:] == [
        "  `include` has 's0'",
        "  `include` has 's2'",
        "  count(north) <= 1    (its bound would have to rise by 1, to 2)",
    ]


@pytest.mark.parametrize(("text", "bounds"), [("max() <= 0.2", [5, 0.333334]), ("min() >= 0.5", [2, 0.333333])])
def test_limits_on_the_weights_clash_with_choose(text, bounds):
    assert offered(clash(simulated_list(0, 6), choose=3, constraints=[text])) == bounds


def test_a_count_of_sites_that_are_not_candidates():
    message = clash(simulated_list(0, 6, features=["reuse"]), choose=2, constraints=["count(setup < 0) >= 1"])
    assert message.startswith("No study of these sites can meet this:") and offered(message) == [0]


def test_a_budget_too_small_for_one_site_gives_the_least_that_would_do():
    study = simulated_list(1, 6, 50)
    costs = np.sort(study.problem.site_cost + study.problem.person_cost * study.problem.least_people)
    assert re.fullmatch(
        rf"`budget` = 10 is too small for one site.* costs {costs[0]:g} .*so that is.*", clash(study, budget=10)
    )
    assert clash(study, budget=10, choose=3).endswith(f"the least that would do is {costs[:3].sum():g}.")
    assert clash(study, constraints=["count() >= 9", "cost() <= 10"]).endswith("Raise it to at least that.")


@pytest.mark.parametrize("short_list", [0, 60])
def test_an_effect_that_no_budget_can_detect_gives_the_least_there_is(monkeypatch, short_list):
    monkeypatch.setattr(solving, "_SHORT_LIST", short_list)
    study = simulated_list(2, 5, math.inf, ["icc"])
    problem, matrix = study.problem, covariance_matrix(study.problem)
    # With countless people at every site, only the variance between sites is left.
    square, towards = matrix + np.diag(problem.fixed_variance), matrix @ problem.target
    w = np.linalg.solve(np.block([[square, np.ones((5, 1))], [np.ones(5), 0]]), np.append(towards, 1))[:5]
    least = MDE * math.sqrt(w @ square @ w - 2 * towards @ w + towards @ problem.target)
    message = clash(study, goal="cost", budget=1e5, constraints=["mde() <= 0.01"])
    assert message.startswith("No budget can reach this") and "`budget`" not in message
    assert offered(message) == [pytest.approx(least, rel=1e-3)]


@pytest.mark.parametrize("short_list", [0, 60])
@pytest.mark.parametrize("kind", ["error", "se"])
def test_a_budget_and_a_cap_each_get_the_bound_that_would_do(monkeypatch, kind, short_list):
    monkeypatch.setattr(solving, "_SHORT_LIST", short_list)
    study, cap = simulated_list(3, 4, 3), Rule(f"{kind}() <= 0.15", kind, "<=", 0.15)
    budget = Rule("", "row", "<=", 1000, 0.0, study.problem.site_cost, study.problem.person_cost)
    most, loosest = offered(clash(study, budget=1000, constraints=[cap.text]))
    assert most == min(best_by_selection(study.problem, [cap], "cost").values())
    study.formulation(budget=1000, constraints=[f"{kind}() <= {loosest}"]).check()
    assert not best_by_selection(study.problem, [budget, replace(cap, bound=0.999 * loosest)], "error")


@pytest.mark.slow
def test_the_sites_that_a_cap_needs():
    study, cap = simulated_list(3, 4), Rule("error() <= 0.15", "error", "<=", 0.15)
    fewest = next(
        count
        for count in range(1, 5)
        if best_by_selection(study.problem, [cap, Rule("", "row", "==", count, on_chosen=1.0)], "error")
    )
    assert offered(clash(study, choose=1, constraints=[cap.text]))[0] == fewest > 1


@pytest.mark.slow
def test_bisection_finds_the_least_se_that_countless_people_allow(monkeypatch):
    monkeypatch.setattr(extremes, "_RESOLUTION", 0.01)
    study = simulated_list(3, 2, math.inf, ["icc"])
    formulation = study.formulation(budget=1e4, constraints=["error() <= 9", "se() <= 0.01"])
    problem, (loose, swept) = study.problem, formulation._given
    found = tightest_level(problem, [loose], swept, SolveOptions.lasting(60))
    assert found.level == pytest.approx((1 / problem.fixed_variance).sum() ** -0.5, rel=0.02)
    assert "best plan that was found" in tightest_level(problem, [loose], swept, SolveOptions.lasting(0)).caveat


def test_a_probe_that_fails_leaves_a_bound_that_works(monkeypatch):
    def only_without_the_probe(problem, constraints, options, any_plan=extremes.any_plan):
        if len(constraints) > 1:
            raise SolverError
        return any_plan(problem, constraints, options)

    monkeypatch.setattr(extremes, "any_plan", only_without_the_probe)
    formulation = simulated_list(3, 4).formulation(choose=2, constraints=["max() <= 0.1"])
    choose, cap = formulation._constraints
    found = tightest_level(formulation._problem, [choose], cap, SolveOptions.lasting(60))
    assert found.level == found.plan.weights.max() and "best plan that was found" in found.caveat


def test_a_constraint_whose_partners_clash_has_no_tightest_level():
    formulation = simulated_list(3, 4).formulation(choose=9, constraints=["error() <= 9", "s0 >= 0.5"])
    for constraint in formulation._given:
        with pytest.raises(EmptyRegion):
            tightest_level(formulation._problem, formulation._constraints[:1], constraint, SolveOptions.lasting(60))
        line = clashes._line(formulation._problem, formulation._constraints, constraint, SolveOptions.lasting(60))
        assert line.endswith("(no bound would do)")


def test_equalities_that_cannot_hold():
    message = clash(simulated_list(3, 4), choose=1, constraints=["share(north) == 0.5", "max() <= 1"])
    assert "share(north) == 0.5    (it falls between the values that can be reached)" in message
    message = clash(simulated_list(3, 4), choose=4, constraints=["s0 == 0.5", "s1 == 0.6"])
    assert offered(message) == [0.4, 0.5]


def test_a_long_list_is_settled_on_a_sample_where_it_can_be(monkeypatch):
    monkeypatch.setattr(exact_feasibility, "_SAMPLE", 1)
    study = simulated_list(4, 70)
    study.formulation(choose=3, constraints=["mean(income) >= 50"]).check()
    study.formulation(choose=40, constraints=["mean(income) >= 50"]).check()
    assert offered(clash(study, "check", choose=3, constraints=["mean(income) >= 95"])) == [
        study.columns["income"].max()
    ]


def test_a_solver_that_fails_is_not_taken_for_a_clash(
    monkeypatch,
):
    monkeypatch.setattr(exact_feasibility, "milp", lambda *_, **__: SimpleNamespace(status=1))
    study, keys = simulated_list(0, 6), {"choose": 2, "constraints": ["count(north) >= 3"]}
    with pytest.raises(SolverError, match="could not tell"):
        study.formulation(**keys).check()
    monkeypatch.setattr(solving, "search_plan", lambda *_: None)
    with pytest.raises(SolverError, match="could not tell"):
        study.formulation(**keys).solve()
    monkeypatch.setattr(solving, "_SHORT_LIST", 0)  # Now the search's own relaxation proves the clash.
    message = clash(study, **keys)
    assert "before it was shown that each one is needed" in message and "no bound that works was found" in message
