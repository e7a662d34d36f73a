"""The table of key figures has what applies to each question, and nothing empty."""

import json
from pathlib import Path

import pandas as pd
import pytest

import slopeopt
from slopeopt.report.tables.key_figures import key_figures
from slopeopt.report.views import QuestionView, SimplexView
from slopeopt.report.views.base import answered
from slopeopt.results.registry import all_views, view_of

SAVED = Path(__file__).parents[2] / "saved"
TRIALS = pd.DataFrame({"trial": list("abcde"), "estimate": [-0.9, -0.2, -0.5, 0.1, -0.6], "se": [0.2] * 5, "n": 400})


def shown(name, data):
    view = SimplexView("plan", "Plan") if name == "plan" else view_of(name)
    table = key_figures(view.read(data))
    return table.formatted(table.terminal_rows)


def lines(name, data):
    return {row[0]: row[1:] for row in shown(name, data).rows}


def saved(file, name):
    document = json.loads((SAVED / f"{file}.json").read_text(encoding="utf-8"))
    return document[name] | {"inputs": document["inputs"]}


def test_a_design_stands_beside_its_baseline(judged):
    judged["constraints"].append({"text": "total(cost) <= 1e5", "value": 98765.4, "binding": False})
    table = shown("plan", judged)
    assert table.title == "Key figures. Errors are in the outcome's units"
    assert table.headings == ["Figure", "Design", "Baseline"]
    assert table.rows == [
        ["SLOPE", "1.50", "2.00"],
        ["Fitted gain in SLOPE", "25%", ""],
        ["Expected error", "0.500", "1.30"],
        ["Estimate", "0.20", "0.3"],
        ["  Target's 95% interval", "-0.80 to 1.20", "-2.2 to 2.8"],
        ["Total cost", "98,765", ""],
    ]


def test_the_goal_comes_first_and_another_objective_is_named(judged):
    assert list(lines("plan", judged | {"goal": "error"}))[:2] == ["Expected error", "SLOPE"]
    assert lines("plan", judged | {"goal": "robustness", "objective": 0.4})["Robustness"] == ["0.400", "2.00"]


def test_a_sampling_error_is_not_called_an_expected_error(judged):
    judged["error"], judged["baseline"]["error"] = {"sampling": 0.03}, None
    found = lines("plan", judged)
    assert found["Sampling error"] == ["0.0300", ""] and found["Estimate"] == ["0.200", "0.300"]
    assert "Expected error" not in found


def test_a_vector_has_a_line_for_each_term(design):
    design["baseline"] |= {"estimate": None, "slope": None}
    found = lines("plan", design | {"estimand": "ols(x)", "estimate": {"intercept": 1.25, "x": -0.5}, "gain": None})
    assert found == {"SLOPE of 'ols(x)'": ["1.50"], "Estimate: intercept": ["1.250"], "Estimate: x": ["-0.5000"]}


def test_an_unknown_answer_has_no_key_figures(design):
    assert not len(key_figures(QuestionView("other", "Other").read(design)))


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.json")), ids=lambda path: path.stem)
def test_every_saved_answer_has_key_figures_and_no_empty_line(path):
    for _, part in answered(json.loads(path.read_text(encoding="utf-8")), all_views()):
        rows = key_figures(part).formatted(40).rows
        assert rows and all(set(row[1:]) - {"", "n/a"} for row in rows)


def test_held_out_gains_and_backtests_have_their_intervals():
    assert shown("index", saved("format-1", "index")).rows[3:7] == [
        ["Held-out gain in SLOPE", "-11%", ""],
        ["  95% interval", "-17% to -4.8%", ""],
        ["Estimate", "-0.068", "-0.085"],
        ["  95% sampling interval", "-0.160 to 0.023", ""],
    ]
    assert shown("sources", saved("format-1-strata", "sources")).rows[1:4] == [
        ["Backtest error, 4 sites", "0.204", "0.173"],
        ["Backtest error / baseline's", "1.18", ""],
        ["  95% interval", "0.92 to 1.54", ""],
    ]


def test_an_index_says_which_pair_and_gives_its_effect_once():
    data = saved("format-1-strata", "index")
    assert shown("index", data).title.endswith("most sensitive pair, and the error is the largest")
    assert lines("index", data)["Least effect over the pairs"] == ["0.0816", "0.0504"]
    found = lines("index", data | {"pairs": data["pairs"][:1]})
    assert [name for name in found if "ffect" in name] == ["Estimated effect"]


def test_slope_puts_what_its_lines_share_in_the_title():
    table = shown("slope", saved("format-1-strata", "slope"))
    assert table.title.startswith("Key figures for source 'coast' and estimand 'mean'.")
    assert table.headings == ["Target", "SLOPE", "Estimate", "Target's 95% interval", "Expected error"]
    assert table.rows[0] == ["town", "0.628", "0.24", "-0.47 to 0.94", "0.222"]


def test_a_planned_study_has_what_it_detects_and_takes():
    data = saved("format-1-new-study", "new_study")
    assert lines("new_study", data) == {
        "Expected error": ["0.822", "0.935"],
        "Detectable effect, 80% power": ["2.30", ""],
        "New sites": ["1", "1"],
        "People": ["80", "80"],
        "Cost": ["580", "580"],
    }
    data["inputs"]["settings"]["data"]["measure"] = "risk_ratio"
    found = lines("new_study", data | {"mde": 0.693, "cost": 80, "frontier": []})
    assert found["Detectable risk ratio, 80% power"] == ["0.50 or 2.00", ""] and "Cost" not in found


def test_a_finished_study_has_its_estimate_against_equal_weights():
    data = saved("format-1-new-study", "new_study")
    error = {"sampling": 0.3, "violation": 0.4, "total": 0.5, "interval": [0.2345, 2.2345]}
    table = shown("new_study", data | {"people": {}, "estimate": 1.2345, "error": error})
    assert table.headings[1:] == ["This analysis", "Equal weights"]
    assert [row[1] for row in table.rows] == ["1.23", "0.23 to 2.23", "0.500"]


def test_ratios_are_shown_as_ratios_with_the_average_beside_the_prediction():
    study = slopeopt.Study(effects=TRIALS, site="trial", measure="risk_ratio")
    result = slopeopt.design_sources(study, objective="error")
    found = lines("sources", result.to_dict())
    # With equal variances, both are the exponential of the plain mean, -0.42.
    assert found["Estimated risk ratio"] == ["0.66", "0.66"] and found["Trials' average"] == ["0.66", ""]
    assert found["  95% prediction interval"][0] == "{:.2f} to {:.2f}".format(*result.ratio.interval)
    assert not any("SLOPE" in name for name in found)
