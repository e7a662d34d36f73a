"""The expected error, the violation and the backtest in sentences."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import slopeopt
from slopeopt._utils.records import from_json
from slopeopt.questions.answers import DesignAnswer
from slopeopt.report import answer_text
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import objective_name
from slopeopt.report.recorded import RecordedQuestion
from slopeopt.report.text import backtest, violation
from slopeopt.report.views import IndexView, SimplexView
from slopeopt.study.settings import DataSettings

ROWS = ShownMeasure(DataSettings.model_construct())
PLAN = SimplexView("plan", "Plan")


def given(**parameters):
    return from_json(RecordedQuestion, {"violation": parameters})


def backtested(test):
    return from_json(DesignAnswer, {"backtest": test})


def test_the_parts_and_the_interval_stand_beside_the_baselines(judged):
    text = answer_text(PLAN, judged)
    assert "0.3 from sampling and 0.4 from the violation (baseline: 0.5 and 1.2)" in text
    assert "own value is -0.8 to 1.2 (baseline: -2.2 to 2.8)" in text
    assert "0.25 conditional SDs, fitted on 7 sites" in text and "floor" not in text


@pytest.mark.parametrize(
    ("outcomes", "standardize", "units"),
    [("y", "none", "the outcome's units"), ("y", "all", "z-score units"), ("yz", "all", "index units")],
)
def test_the_units_are_named(judged, outcomes, standardize, units):
    judged["inputs"]["settings"]["data"] = {"outcomes": list(outcomes), "standardize": standardize}
    assert f"In {units}" in answer_text(PLAN, judged)


def test_without_a_violation_only_sampling_error_is_known(judged):
    error = {"sampling": 0.3, "violation": None, "total": None, "interval": None}
    text = answer_text(PLAN, judged | {"error": error, "violation": None})
    assert "sampling error is 0.3, against 0.5" in text and "`violation` gives the rest" in text
    assert "expected error" not in text and "n/a" not in text


def test_a_size_is_given_or_fitted_or_at_its_floor(judged):
    found = PLAN.read(judged).answer.violation
    assert violation.size([found], given(size=0.25), ROWS)[0].endswith("as given.")
    assert "at its floor" in violation.size([replace(found, floored=True)], given(), ROWS)[1]
    several = " ".join(violation.size([found, replace(found, size=0.1, floored=True)], given(), ROWS))
    assert "0.1 to 0.25" in several and "1 of 2 targets" in several


@pytest.mark.parametrize(
    ("share", "sites", "words"),
    [(0.1, 7, "does little to predict"), (0.5, 19, "partly predicts"), (0.9, 20, "SLOPE predicts")],
)
def test_a_fitted_share_says_whether_slope_predicts(judged, share, sites, words):
    found = replace(PLAN.read(judged).answer.violation, slope_share=share, sites=sites)
    (line,) = violation.among_sources(found, given(), ROWS)
    assert words in line and ("poorly determined" in line) == (sites < 20)
    assert not violation.among_sources(found, given(slope_share=share), ROWS)


@pytest.mark.parametrize(
    ("across", "name"), [("worst", "worst-case"), ("regret", "worst regret in"), ("average", "root-mean-square")]
)
def test_the_error_over_several_pairs_is_named_in_prices(judged, two_pairs, across, name):
    judged |= two_pairs | {"goal": "error", "across": across}
    assert objective_name(IndexView().read(judged).answer) == f"{name} expected error"
    assert f"the {name} expected error by about" in answer_text(IndexView(), judged)


def test_a_backtest_gives_the_ratio_and_its_interval():
    test = {"sites": 7, "error": 0.3, "baseline_error": 0.4, "ratio": 0.75, "interval": [0.6, 0.9]}
    assert backtest.against_baseline(backtested(test), ROWS) == [
        "On 7 left-out sites, its real error is 0.3, against 0.4 for the baseline: a ratio of 0.75 "
        "(95% interval 0.6 to 0.9)."
    ]


def test_failed_rounds_are_counted():
    test = dict.fromkeys(["error", "baseline_error", "ratio", "interval", "coverage"]) | {"failed": {"infeasible": 3}}
    assert "No round" in backtest.against_baseline(backtested(test | {"sites": 0}), ROWS)[0]
    assert "3 of its 5 rounds" in backtest.context(backtested(test | {"sites": 2}), "site")[0]


@pytest.mark.slow
def test_planned_sites_similarity_and_the_backtest_are_told_and_in_the_methods(result, page):
    test, html = result("planned")["sources"]["backtest"], page("planned")
    text, _, methods = html.text.rpartition("Methods")
    for words in (
        "'<b>new</b>' and '$next$' are planned",
        "Differences in '<i>' shift a site's mean by a further 1 conditional SDs (similarity, as given)",
        f"real error is {test['error']:.4g}, against {test['baseline_error']:.4g}",
        f"at random have a real error of {test['random_error']:.4g}",
        f"covered {test['coverage']:.1%}",
        "rounds share sites",
    ):
        assert words in text
    for words in ("random tilt", "restricted maximum likelihood", "was set to 1.", "'$next$' 300", "In a backtest"):
        assert words in methods
    assert not html.tags & {"b", "i"}


def test_the_detectable_effect_comes_with_its_assumptions():
    frame = pd.DataFrame({"x": [0, 0, 1, 1] * 50, "t": [0, 1] * 100, "y": np.random.default_rng(0).normal(size=200)})
    plan = slopeopt.design_recruitment(slopeopt.Study(frame, covariates=["x"], outcomes=["y"], treatment="t"), n=100)
    assert f"effect of {plan.mde:.4g} in the outcome's units, with 80% power, a two-sided 5% test" in repr(plan)
