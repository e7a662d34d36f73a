"""A new study's answer, written out so that every number is known."""

import pytest

from slopeopt.report import answer_text
from slopeopt.report.views import NewStudyView


def site(name, people, weight, **attributes):
    arms = {"people": people, "treated": people // 2, "controls": people // 2, "cost": 1000.0 + 10 * people}
    return {"site": name, "reused": False, **arms, "weight": weight, "estimate": None, "attributes": attributes}


@pytest.fixture
def plan():
    """A trial at two of five sites."""
    solved = {"status": "optimal", "gap": 0.0}
    error = {"sampling": 0.12, "violation": 0.05, "total": 0.13, "interval": None}
    point = solved | {"error": error, "cost": 4800.0, "mde": 0.3642, "people": {"a": 180, "b": 100}}
    return solved | {
        "goal": "error",
        "objective": 0.13,
        "weights": {"a": 0.625, "b": 0.375},
        "people": {"a": 180, "b": 100},
        "allocation": {"a": 0.5, "b": 0.5},
        "cost": 4800.0,
        "error": error,
        "mde": 0.364206,
        "estimate_of": "the treatment's effect",
        "violation": {"size": 0.1, "slope_share": 1.0, "similarity": 0.15},
        "baseline": {"error": {"sampling": 0.12, "violation": 0.16, "total": 0.2}, "cost": 5123.0, "sites_to_match": 4},
        "constraints": [],
        "also_binding": ["`budget` = 4800"],
        "frontier": [
            {"bound": 500.0, "status": "infeasible"},
            point | {"bound": 4800.0},
            point | {"bound": 2000.0, "cost": 2000.0, "people": {"a": 100}, "error": error | {"total": 0.3}},
        ],
        "frontier_text": "cost() <= ?",
        "replacements": {"a": ["c", "d", "e"], "b": ["e"]},
        "sites": [site("a", 180, 0.625, size=300.0, kind="urban"), site("b", 100, 0.375, size=100.0, kind="rural")],
        "balance": [
            {"attribute": "size", "level": None, "target": 200.0, "sample": 225.0, "sd": 50.0},
            {"attribute": "kind", "level": "urban", "target": 0.75, "sample": 0.625, "sd": 0.5},
        ],
        "other_violations": [
            {"factor": 0.5, "error": 0.1226, "best_error": 0.1225, "loss": 0.001},
            {"factor": 2.0, "error": 0.1562, "best_error": 0.142, "loss": 0.1},
        ],
        "assumptions": {
            "arms": 2,
            "arms_from_data": False,
            "r_squared": 0.0,
            "design_effect": 1.0,
            "sd": 1.0,
            "sd_from": "default",
            "between_sites_sd": 0.2549,
            "violation_from": "default",
            "similar": ["size", "kind"],
            "listed": 5,
            "candidates": 5,
            "target": "every site on the list, each equally",
            "target_sites": 5,
            "level": 0.95,
        },
        "evidence": {
            "site_map": {
                "x_label": "across",
                "y_label": "up",
                "study": {"b": [1.0, 2.0], "a": [3.0, 4.0]},
                "others": [[0.0, 0.0], [2.0, 1.0], [5.0, 3.0]],
            }
        },
        "warnings": [],
        "inputs": {"files": [], "settings": {"new_study": {"budget": 4800.0}}, "rows": None, "target_rows": {}},
    }


@pytest.fixture
def finished(plan):
    """The same two sites with results, and no new one."""
    blank = dict.fromkeys(["people", "treated", "controls", "cost"])
    plan["assumptions"] |= {"sd_from": "data", "violation_from": "data", "level": 0.9}
    plan["violation"] |= {"fitted": True, "sites": 3}
    plan["inputs"]["settings"] = {"new_study": {"choose": 0}, "data": {"outcomes": ["y"], "standardize": "none"}}
    return plan | {
        "sites": [row | blank | {"reused": True, "estimate": 1234.5} for row in plan["sites"]],
        "people": {},
        "allocation": {},
        "replacements": {},
        "frontier": [],
        "cost": 0.0,
        "estimate": 1234.56789,
        "error": plan["error"] | {"interval": [1234.18829, 1234.94749]},
    }


@pytest.fixture
def lines():
    return lambda answer: answer_text(NewStudyView(), answer).splitlines()[2:]


@pytest.fixture
def read():
    return NewStudyView().read
