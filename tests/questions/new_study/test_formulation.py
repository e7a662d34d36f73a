"""A new study's constraints, proofs, prices and ties."""

import math
from dataclasses import replace

import numpy as np
import pytest
from random_studies.checks import check_seed
from random_studies.enumeration import MDE, best_by_selection
from random_studies.studies import Rule, simulated_list

import slopeopt
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError, SolverError
from slopeopt.optimize.constraints.atoms import SquaredRatio
from slopeopt.optimize.constraints.attributes import Attributes
from slopeopt.optimize.constraints.quantities import ConvexQuantity, LinearQuantity
from slopeopt.optimize.constraints.registry import QUANTITIES, NamedQuantity, Scope, register_quantity
from slopeopt.optimize.constraints.resolve import bind_constraint
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.new_study import exact_relaxation, found_plans, solving
from slopeopt.questions.new_study.plan_quantities import LargestWeight
from slopeopt.questions.new_study.search.fixed_sites import best_plan_at


def choose(count):
    return Rule("`choose`", "row", "==", count, on_chosen=1.0)


def budget(problem, most):
    return Rule("`budget`", "row", "<=", most, 0.0, problem.site_cost, problem.person_cost)


def least(problem, rules, goal="error"):
    return min(best_by_selection(problem, rules, goal).values())


@pytest.fixture
def no_search(monkeypatch):
    """The search finds nothing, so that branch and bound must do all the work."""
    monkeypatch.setattr(solving, "search_plan", lambda *_: None)
    monkeypatch.setattr(found_plans.FoundPlans, "try_sites", lambda *_: None)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_a_random_study_agrees_with_enumeration(seed):
    assert check_seed(seed).faults == []


@pytest.mark.parametrize("costs", [[10.0] * 4, [10.0, 10.0, 15.0, 35.0], [7.123457, 10.0, math.pi, 35.0], [0.0] * 4])
def test_the_proof_alone_finds_the_best_whole_people(no_search, costs):
    study = simulated_list(
        3, 4, 9, person_cost=np.array(costs), least_people=np.full(4, 4.0), most_people=np.full(4, 12.0)
    )
    most = float(study.problem.site_cost.sum()) + 6.3 * sum(costs)
    status = study.formulation(budget=most).solve().status
    assert status.proved
    assert status.objective == pytest.approx(least(study.problem, [budget(study.problem, most)]), rel=1e-4)


def test_the_proof_alone_finds_the_least_cost(no_search):
    study = simulated_list(2, 5, 6, ["costs by site"])
    cap = Rule("error() <= 0.2", "error", "<=", 0.2)
    status = study.formulation(goal="cost", constraints=[cap.text]).solve().status
    assert status.proved and status.objective == pytest.approx(least(study.problem, [cap], "cost"))


def test_a_relaxation_that_fails_proves_nothing(monkeypatch):
    import clarabel

    class Stalled:
        status = "NumericalError"

        def __init__(self, *_):
            pass

        def solve(self):
            return self

    def stalled(*arguments, minimise=exact_relaxation._minimise):
        with monkeypatch.context() as patch:
            patch.setattr(clarabel, "DefaultSolver", Stalled)
            return minimise(*arguments)

    monkeypatch.setattr(exact_relaxation, "_minimise", stalled)
    monkeypatch.setattr(solving, "lower_bound", lambda *_: 0.0)
    study = simulated_list(1, 2, 2, least_people=np.ones(2), most_people=np.full(2, 2.0))
    status = study.formulation(choose=1).solve().status
    assert (status.status, status.gap) == ("feasible", 1)


def test_a_proof_that_is_cut_short_reports_a_true_gap(monkeypatch):
    monkeypatch.setattr(solving, "_PROOF_WORK", 12)
    study, log = simulated_list(4, 9), WarningLog()
    status = study.formulation(choose=2, log=log).solve().status
    assert status.status == "feasible" and status.objective * (1 - status.gap) <= least(study.problem, [choose(2)])
    assert log.texts()[0].startswith("The search ended with this plan, so the design is feasible but not proved")


def test_with_no_time_a_plan_is_still_given():
    log = WarningLog()
    solved = simulated_list(4, 9).formulation(choose=2, options=SolveOptions.lasting(0), log=log).solve()
    assert solved.plan.chosen.sum() == 2 and log.texts()[0].startswith("The time limit was reached")


def test_a_search_that_finds_nothing_is_not_a_clash(monkeypatch):
    monkeypatch.setattr(found_plans.FoundPlans, "offer", lambda *_: None)
    monkeypatch.setattr(solving, "_SHORT_LIST", 0)
    study = simulated_list(4, 5)
    with pytest.raises(SolverError, match="yet the constraints can hold"):
        study.formulation(choose=2).solve()
    with pytest.raises(SolverError, match="could not prove that there is none"):
        study.formulation(choose=2, constraints=["error() <= 5"]).solve()


@pytest.mark.parametrize("short_list", [0, 60])
def test_twin_sites_tie(monkeypatch, short_list):
    monkeypatch.setattr(solving, "_SHORT_LIST", short_list)
    formulation = simulated_list(0, 5, features=["twins"]).formulation(
        choose=2, constraints=["count(north) == 1", "s2 <= 0"]
    )
    solved = formulation.solve()
    assert (solved.tied, solved.tied_count) == (True, 2)
    mine, twin = ("s0", "s4") if solved.plan.chosen[0] else ("s4", "s0")
    assert formulation.replacements(solved)[mine][0] == twin


def test_each_quantity_has_its_value():
    study = simulated_list(5, 6, 5, ["reuse", "costs by site"])
    texts = ["cost() <= 1e6", "people() >= 1", "slope() >= 0", "mde() <= 9", "2 * se() + 1 <= 9", "count() >= 1"]
    texts += [
        "total(setup) >= 1",
        "min() >= 0.01",
        "min_chosen() >= 0",
        "max() <= 1",
        "s1 >= 0",
        "cost() / 2 >= people()",
    ]
    formulation, problem = study.formulation(choose=2, constraints=texts), study.problem
    solved = formulation.solve()
    plan, reports = solved.plan, formulation.constraint_reports(solved)
    w, n, cost = plan.weights, plan.people, plan.chosen @ problem.site_cost + plan.people @ problem.person_cost
    se, smallest = math.sqrt(problem.sampling_variance(plan)), w[w > 0].min()
    expected = [cost, n.sum(), w @ problem.slopes, MDE * solved.status.objective, 2 * se + 1, 2]
    expected += [plan.chosen @ problem.site_cost, smallest, smallest, w.max(), w[1], cost / 2]
    assert [report.value for report in reports] == pytest.approx(expected)
    assert not any(report.binding for report in reports)
    assert [report.price for report in reports] == [None, None, 0, 0, 0, None, None, 0, 0, 0, 0, None]


def test_a_price_is_the_derivative_of_the_least_error():
    study = simulated_list(6, 5)

    def least_at(bound):
        return least(study.problem, [choose(3), Rule("", "row", ">=", bound, np.eye(5)[0])])

    formulation = study.formulation(choose=3, constraints=["s0 >= 0.6"])
    (report,) = formulation.constraint_reports(formulation.solve())
    assert report.binding and report.price == pytest.approx((least_at(0.601) - least_at(0.599)) / 0.002, rel=1e-3)


def test_a_cap_that_cannot_be_tightened_has_only_a_loosening_price():
    formulation = simulated_list(6, 5).formulation(choose=4, constraints=["max() <= 0.25"])
    (report,) = formulation.constraint_reports(formulation.solve())
    assert report.price is None and report.loosening_price < 0


@pytest.mark.parametrize(("values", "most", "binds"), [(500, 4005, True), (1, 2500, True), (1, 1e6, False)])
def test_a_budget_binds_if_it_cannot_buy_the_next_person_or_site(values, most, binds):
    formulation = simulated_list(7, 4, values).formulation(budget=most)
    assert formulation.also_binding(formulation.solve()) == [f"`budget` = {most:.0f}"] * binds


@pytest.mark.parametrize(("values", "cap", "binds"), [(500, 0.17, True), (1, 0.2, True), (1, 9, False)])
def test_a_cap_on_the_error_binds_if_a_smaller_study_breaks_it(values, cap, binds):
    formulation = simulated_list(7, 4, values).formulation(goal="cost", constraints=[f"error() <= {cap}"])
    (report,) = formulation.constraint_reports(formulation.solve())
    assert (report.binding, report.price) == (binds, None)


def test_the_best_plan_under_another_violation():
    study = simulated_list(8, 6)
    formulation, covariance = study.formulation(choose=2), study.problem.covariance.scaled(4.0)
    other = replace(study.problem, covariance=covariance)
    plan = formulation.best_under(covariance, formulation.solve().plan)
    assert other.objective(plan, "error") == pytest.approx(least(other, [choose(2)]))


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"constraints": ["kl() <= 1"]}, "baseline is a random draw"),
        ({"constraints": ["tv() <= 1"]}, "baseline is a random draw"),
        ({"constraints": ["ess() >= 0.5"]}, "reweight a sample"),
        ({"constraints": ["effect() >= 0"]}, "is for an index"),
        ({"constraints": ["correlation() >= 0.5"]}, "is for an index"),
        ({"constraints": ["mde() >= 0.5"]}, "a limit keeps it small"),
        ({"constraints": ["error() <= 0"]}, "Give a cap above 0"),
        ({"constraints": ["max() - min() <= 0.5"]}, "cannot combine"),
        ({"constraints": ["slope() <= 1"]}, "these data give none"),
        ({"goal": "cost", "constraints": ["se() <= 1"]}, r"needs a cap on error\(\) or mde\(\)"),
        ({"budget": None, "constraints": ["max() <= 0.5"]}, "Nothing limits the study's size"),
        ({"budget": None, "choose": 2, "constraints": ["people() >= 9"]}, "Nothing limits the people at 's0'"),
        ({"frontier": "cost() >= ?"}, "on the frontier"),
        ({"points": 3}, "belong to a `frontier`"),
    ],
)
def test_refusals_give_their_reason(keys, reason):
    study = simulated_list(0, 4, math.inf, slopes=np.full(4, np.nan))
    with pytest.raises(InputError, match=reason):
        study.formulation(**({"budget": 5000.0} | keys))


def test_a_registered_quantity_that_is_not_linear_is_refused():
    @register_quantity
    class SumOfSquares(NamedQuantity):
        name = "squares"

        def build(self, term, scope, direction):
            return ConvexQuantity(SquaredRatio(np.ones(len(scope.options))))

    with pytest.raises(slopeopt.InputError, match="not linear in the weights"):
        simulated_list(0, 4).formulation(choose=2, constraints=["squares() <= 0.6"])


@pytest.mark.parametrize("name", ["cost", "people", "slope", "mde"])
def test_other_designs_refuse_a_new_study_s_quantities(name):
    sites = simulated_list(0, 4).problem.sites
    with pytest.raises(InputError, match=rf"{name}\(\) is for \[new_study\]. This design"):
        bind_constraint(parse(f"{name}() <= 1"), Scope(sites, np.full(4, 0.25), Attributes(sites, {})))


def test_a_limit_on_plans_cannot_be_compiled_for_a_simplex():
    with pytest.raises(TypeError, match="PlanLimits"):
        LargestWeight().hold_to(0.5, None)


def test_a_program_keeps_its_own_quantity_named_cost(monkeypatch):
    monkeypatch.setitem(QUANTITIES, "cost", QUANTITIES["cost"])

    @register_quantity
    class OwnCost(NamedQuantity):
        name = "cost"

        def build(self, term, scope, direction):
            return LinearQuantity(np.arange(4.0))

    sites, equal = simulated_list(0, 4).problem.sites, np.full(4, 0.25)
    assert bind_constraint(parse("cost() <= 1"), Scope(sites, equal, Attributes(sites, {}))).level(equal) == 1.5


def test_a_replacement_that_does_better_is_taken(monkeypatch):
    monkeypatch.setattr(solving, "_SHORT_LIST", 0)
    study = simulated_list(4, 4)
    values = best_by_selection(study.problem, [choose(1), Rule("", "row", "==", 1, on_chosen=np.eye(4)[3])], "error")
    monkeypatch.setattr(
        solving, "search_plan", lambda problem, limits, goal, *_: best_plan_at(problem, limits, goal, np.arange(4) == 3)
    )
    formulation = study.formulation(choose=1)
    solved = formulation.solve()
    assert values[(3,)] > solved.status.objective == pytest.approx(least(study.problem, [choose(1)]))
    assert formulation.frontier(solved) == []


def test_a_whole_plan_that_misses_a_limit_by_rounding_is_branched_past(no_search):
    study = simulated_list(2, 1, 6)
    problem = study.problem
    people = problem.least_people[0] + 2
    cap = math.sqrt(problem.person_variance[0] / people) * (1 - 6e-8)
    assert study.formulation(goal="cost", constraints=[f"error() <= {cap!r}"]).solve().plan.people[0] == people + 1
