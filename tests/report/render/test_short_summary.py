"""The short summary keeps whatever could change a decision."""

import pandas as pd
import pytest
from makers import trial, trial_study

import slopeopt
from slopeopt.report import short_answer_text, short_summary_text
from slopeopt.report.views import QuestionView, SimplexView
from slopeopt.results.registry import all_views, view_of

pytestmark = pytest.mark.filterwarnings("ignore::slopeopt.SlopeoptWarning")


def flat(text):
    return " ".join(text.split())


@pytest.fixture
def short(judged):
    """The short text of a design with an expected error, with some fields replaced."""
    return lambda **fields: flat(short_answer_text(SimplexView("plan", "Plan"), judged | fields))


def test_a_design_is_set_against_its_baseline(short):
    text = short()
    assert "Weight the options 'a' 0.600 and 'b' 0.400" in text
    assert "Against the baseline (equal weights), its SLOPE is 25% lower and its expected error is 62% lower." in text
    assert "only fitted" in text and "a <= 0.6 binds" in text and "fitted on 7 sites" in text
    assert "Estimate 0.20 0.3 Target's 95% interval -0.80 to 1.20 -2.2 to 2.8" in text
    assert "proved" not in text and "Frontier" not in text


def test_a_missing_proof_is_said(short):
    assert "not proved best: the gap to the best is at most 3.0%" in short(status="feasible", gap=0.03)


def test_a_tie_comes_before_the_selection(short):
    text = short(tied=True, tied_count=4, tied_count_exact=True)
    assert 0 < text.index("one of 4 selections that tie") < text.index("Weight the options")


def test_the_evidence_against_a_design_is_given_whether_or_not_the_baseline_can_be_kept(short, judged):
    worse = {"error": judged["error"] | {"total": 1.95}, "evidence_against": ["error"]}
    reason = "the optimised design's expected error is 50% higher."
    assert f"Keep the baseline (equal weights): {reason}" in short(**worse, recommended="baseline")
    text = short(**worse, baseline=judged["baseline"] | {"breaks": ["c <= 0.1"]})
    assert f"The baseline breaks c <= 0.1, so it is no option, but {reason}" in text and "Keep" not in text


@pytest.mark.parametrize(
    ("interval", "said"),
    [
        ([0.5, 0.9], "On left-out sites, it beats the baseline."),
        ([0.5, 1.1], "On left-out sites, it is not shown to beat the baseline."),
        ([1.1, 1.5], "Keep the baseline (equal weights): the optimised design's real error on 9 left-out sites is"),
    ],
)
def test_the_backtest_gets_a_verdict(short, interval, said):
    figures = {"sites": 9, "error": 1.0, "baseline_error": 1.0, "ratio": sum(interval) / 2, "coverage": None}
    verdict = {"recommended": "baseline", "evidence_against": ["backtest"]} if interval[0] > 1 else {}
    assert said in short(backtest=figures | {"interval": interval, "rows": [], "failed": {}}, **verdict)


def test_a_single_outcome_is_given_its_label(short, judged):
    assert "The outcome is y (Reading score)." in short(inputs=judged["inputs"] | {"labels": {"y": "Reading score"}})


def of_effects(estimates, **settings):
    table = pd.DataFrame({"site": list("abc"), "estimate": estimates, "se": 0.1})
    found = slopeopt.design_sources(slopeopt.Study(effects=table, site="site"), objective="error", **settings)
    return flat(short_answer_text(view_of("sources"), found.to_dict()))


def test_an_interval_for_a_site_with_no_data_is_said_to_predict_one_site():
    assert "The prediction interval is for the effect in one trial, not for their average." in of_effects([0, 1, 2])


@pytest.mark.parametrize("observed", [0.1, 2.0])
def test_a_target_that_lies_outside_its_interval_is_said_to(observed):
    text = of_effects([0, 0, observed], target="c", violation=0.1)
    assert f"Observed in the target {observed:.2f}" in text and "prediction interval" not in text
    assert ("The effect observed in the target lies outside the predicted interval" in text) == (observed == 2)


def test_the_pair_behind_an_index_is_named():
    found = slopeopt.design_index(trial_study(trial(rows=300)), source=["east", "north"], target="west").to_dict()
    worst = max(found["pairs"], key=lambda pair: pair["slope"])["source"]
    assert f"Of 2 pairs, the most sensitive is from '{worst}'" in flat(short_answer_text(view_of("index"), found))


@pytest.mark.slow
def test_a_held_out_gain_that_shares_a_fault_is_not_offered_as_support():
    study, few = trial_study(trial(rows=900), reverse=["b"]), slopeopt.Uncertainty(draws=20, folds=2, jobs=1)
    found = slopeopt.design_index(study, source="east", target="west", uncertainty=few).to_dict()
    text = flat(short_answer_text(view_of("index"), found | {"evidence_against": ["direction"]}))
    assert "points the wrong way" in text and "Held-out rows share the fault" in text and "holds" not in text


def test_any_other_answer_gives_its_recommendation(design):
    assert "The answer has status = 'optimal'" in short_answer_text(QuestionView("other", "Other"), design)


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("sites", ["Keep the baseline", 'set objective = "error"', "The target is 'care homes'"]),
        ("site-budget", ["The baseline breaks total(setup_cost) <= 120000", "The gain in SLOPE holds on held-out"]),
        ("joint", ["Take the evidence from 'valley'", "tv() <= 0.15 binds"]),
        ("mean-median", ["The smallest tilt", "observed bias", "Only sampling error is known"]),
        ("whole-people", ["Recruit 240 people", "People Design Baseline"]),
        ("eighty", ["The largest 10 of 80 sites"]),
    ],
)
@pytest.mark.slow
def test_what_each_question_must_say(result, name, phrases):
    text = flat(short_summary_text(result(name), all_views()))
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.slow
def test_names_stay_whole_and_cannot_drive_the_terminal(result, hostile_names):
    text = short_summary_text(result("hostile"), all_views())
    assert "\x1b" not in text and [name for name in hostile_names if name not in text] == []
