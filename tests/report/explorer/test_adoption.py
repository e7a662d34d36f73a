"""The explorer's lines, pasted into a scenario, give their point as the design. The data are simulated."""

import shutil
import tomllib
from pathlib import Path

import pytest

from slopeopt._utils.conditions import fill_blank
from slopeopt.report.explorer.adoption import _in_full, _toml_string
from slopeopt.report.explorer.panels import simplex_panel, study_panel
from slopeopt.report.views.base import answered
from slopeopt.results.registry import all_views
from slopeopt.scenario.scenario import load_scenario

SITES = "site,size,fee\na,1,100\nb,2,170\nc,4,130\nd,7,310\n"
STUDY = """attributes = "sites.csv"
similar = ["size"]
site_cost = "fee"
person_cost = 1.1
max_people = 60
"""
DATA = """[data]
file = "simulated_people.csv"
site = "site"
covariates = ["sex"]
outcomes = ["score", "income"]
missing = [-99]
"""
CASES = {
    "tight end": (
        "index",
        'source = "coast"\ntarget = "town"\nconstraints = ["max() <= 0.9"]',
        "? >= max()",
        ["constraints"],
    ),
    "whole people": ("recruitment", 'source = "coast"\nn = 50', "tv() <= ?", ["constraints"]),
    "sources": ("sources", 'target = "town"\nconstraints = ["max() <= 0.8"]', "kl() + 0.1 <= ?", ["constraints"]),
    "budget": ("new_study", 'budget = 300\nconstraints = ["count() <= 3"]', "cost() <= ?", ["budget"]),
    "scaled cost": ("new_study", "budget = 300", "cost() / 3 <= ?", ["budget", "constraints"]),
    "cost, no budget": ("new_study", "choose = 2", "cost() <= ?", ["constraints"]),
    "choose": ("new_study", "choose = 2\nbudget = 600", "count() <= ?", ["choose"]),
    "some sites": ("new_study", "choose = 2", "count(size > 3) >= ?", ["constraints"]),
    "least cost": ("new_study", 'objective = "cost"\nconstraints = ["mde() <= 1.2"]', "error() <= ?", ["constraints"]),
}


def solve(folder, question, lines):
    opening = f"[new_study]\n{STUDY}" if question == "new_study" else f"{DATA}[{question}]\n"
    (folder / "scenario.toml").write_text(opening + "\n".join(lines), encoding="utf-8")
    ((_, part),) = answered(load_scenario(folder / "scenario.toml").run(), all_views())
    return part


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_pasted_lines_give_the_point(case, tmp_path):
    question, settings, frontier, keys = CASES[case]
    shutil.copy(Path(__file__).parents[2] / "saved" / "simulated_people.csv", tmp_path)
    (tmp_path / "sites.csv").write_text(SITES, encoding="utf-8")
    part = solve(tmp_path, question, [settings, f'frontier = "{frontier}"', "points = 2"])
    assert len(part.answer.frontier) == 2
    for point in part.answer.frontier:
        panel = (study_panel if question == "new_study" else simplex_panel)(part, frontier, point)
        assert list(tomllib.loads("\n".join(panel.lines))) == keys
        kept = [line for line in settings.splitlines() if line.split()[0] not in keys]
        again, design = solve(tmp_path, question, kept + panel.lines).answer, getattr(point, "design", point)
        assert again.solve.objective == pytest.approx(design.solve.objective, rel=1e-4)
        assert again.weights == pytest.approx(design.weights, abs=1e-3)
        assert getattr(again, "people", None) == getattr(point, "people", None)
        assert [each.text for each in again.constraints[: len(part.answer.constraints)]] == [
            each.text for each in part.answer.constraints
        ]


@pytest.mark.parametrize("text", ['a "b" \\n \\', "'''\"\"\"", "\x1b\x7f\n\t\u202e\xa0\U000e0001", "漢字 עברית 🙂"])
def test_any_text_is_one_line_of_toml(text):
    assert _toml_string(text).isprintable() and tomllib.loads(f"text = {_toml_string(text)}") == {"text": text}


def test_a_bound_loses_no_digit_that_matters():
    bounds = [0.1 + 0.2, 1 / 3, 50000.0, -0.0, -2.5e-11, 1e22]
    assert list(map(_in_full, bounds)) == ["0.3", "0.3333333333333333", "50000", "0", "-2.5e-11", "1e+22"]


def test_only_the_blank_is_filled():
    text = """`why?` + share(a == 'who?' or b == “what?”) <=?"""
    assert fill_blank(text, "-1") == text[:-1] + "-1"
    assert fill_blank(" ? >= `it's?`", "2") == " 2 >= `it's?`"
