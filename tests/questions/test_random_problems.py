"""Random problems that combine features, against enumeration. benchmarks/random_problems.py runs more of them."""

from dataclasses import replace
from itertools import combinations

import pytest
from random_designs.asking import ask
from random_designs.checks import answer_faults, check_seed, invariance_faults
from random_designs.generator import draw_problem
from random_designs.problem import Constraint, Term

QUICK_SEEDS = [1, 2, 3, 4]
SLOW_SEEDS = range(11, 47)
MAIN_FEATURES = [
    "sampling weights",
    "contrast",
    "missing strata",
    "selection",
    "own baseline",
    "extreme outcome units",
    "prohibitive cost",
    "frontier",
    "poor options",
]


@pytest.mark.parametrize("seed", [*QUICK_SEEDS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW_SEEDS)])
def test_the_answer_agrees_with_enumeration_in_any_units_names_and_order(seed):
    verdict = check_seed(seed)
    assert verdict.faults == []
    assert verdict.status in ("optimal", "clash")


@pytest.mark.slow
def test_the_seeds_combine_every_two_of_the_main_features():
    drawn = [draw_problem(seed).features for seed in (*QUICK_SEEDS, *SLOW_SEEDS)]
    assert [pair for pair in combinations(MAIN_FEATURES, 2) if not any(set(pair) <= each for each in drawn)] == []


def limit(quantity, operator, bound, option=None):
    return Constraint((Term(quantity, 1, option),), operator, bound)


@pytest.fixture(scope="module")
def problem():
    """Ten people from strata that cost 1, 2, 3 and so on, but for a prohibitive last one."""
    drawn = draw_problem(4)
    costs = {name: i + 1.0 for i, name in enumerate(drawn.strata)} | {drawn.strata[-1]: 1e12}
    plain = {"available": {}, "baseline": None, "violation": None, "frontier": None, "at": None}
    return replace(drawn, people=10, costs=costs, constraints=(limit("max", "<=", 0.6),), **plain)


@pytest.fixture(scope="module")
def answer(problem):
    answer = ask(problem)
    assert list(answer_faults(problem, answer)) == []
    return answer


def finds(words, problem, answer):
    return any(words in fault for fault in answer_faults(problem, answer))


def test_the_checks_catch_a_wrong_number(problem, answer):
    assert finds("reports the SLOPE", problem, answer | {"slope": answer["slope"] * 1.000001})
    assert finds("reports the objective", problem, answer | {"objective": answer["objective"] * 1.000001})
    assert finds("reports max()", problem, answer | {"constraints": [answer["constraints"][0] | {"value": 0.59}]})
    assert finds("SolverError", problem, {"status": "error", "message": "SolverError: no design"})


def test_the_checks_catch_a_design_that_was_not_asked_for(problem, answer):
    assert finds("breaks max()", replace(problem, constraints=(limit("max", "<=", 0.59),)), answer)
    assert finds("is not a design", replace(problem, people=7), answer)


def test_a_prohibitive_cost_does_not_loosen_the_checks(problem):
    within_budget = ask(replace(problem, constraints=(limit("weight", "==", 1.0, problem.strata[1]),)))
    assert finds("breaks mean(cost)", replace(problem, constraints=(limit("mean", "<=", 1.999),)), within_budget)


def test_the_checks_catch_a_false_optimum(problem):
    worse = ask(replace(problem, constraints=(limit("max", "<=", 0.5),)))
    assert finds("is optimal at", problem, worse)
    assert not finds("is feasible at", problem, worse | {"status": "feasible", "gap": 0.9})


def test_the_checks_catch_a_wrong_clash(problem):
    def clash(*lines):
        return {"status": "clash", "message": "\n  ".join(["These cannot all hold:", *lines, "n = 10 whole people"])}

    assert finds("a false clash", problem, clash("max() <= 0.6"))
    clashing = replace(problem, constraints=(*problem.constraints, limit("min", ">=", 0.4)))
    assert list(answer_faults(clashing, clash("min() >= 0.4"))) == []
    assert finds("do not clash", clashing, clash("max() <= 0.6"))
    assert finds("does not need max()", clashing, clash("max() <= 0.6", "min() >= 0.4"))
    assert finds("does not name what was asked", clashing, clash("min() >= 0.4", "kl() <= 0.1"))


def test_the_checks_catch_a_wrong_frontier(problem):
    swept = replace(problem, frontier=limit("max", "<=", None), at=[0.5, 0.6])
    answer = ask(swept)
    tight, loose = answer["frontier"]
    repeated = tight | {"bound": 0.6, "status": "feasible", "gap": None}
    missed = loose | {"status": "infeasible", "slope": None}
    assert list(answer_faults(swept, answer)) == []
    assert finds("another returned design", swept, answer | {"frontier": [tight, repeated]})
    assert finds("a false clash", swept, answer | {"frontier": [tight, missed]})
    assert finds("lacks points", swept, answer | {"frontier": [tight]})


@pytest.mark.parametrize("change", [{"status": "feasible"}, {"objective": 0.0}])
def test_the_checks_catch_an_answer_that_restating_changes(problem, answer, change):
    assert list(invariance_faults(problem, answer, problem, answer)) == []
    assert len(list(invariance_faults(problem, answer, problem, answer | change))) == 1
