"""The headline follows the evidence."""

import json
from pathlib import Path

import pytest
from makers import part_of

from slopeopt.report import answer_html, answer_text, summary_text
from slopeopt.report.views import SimplexView, SourcesView
from slopeopt.results.registry import all_views

PLAN = SimplexView("plan", "Plan")
SAVED = Path(__file__).parents[2] / "saved" / "format-1.json"
HELD_OUT = {"slope": 1.9, "baseline_slope": 2.0, "gain": 0.05, "interval": [-0.1, 0.2], "beats_baseline": False}
BACKTEST = {"sites": 7, "error": 0.6, "baseline_error": 0.4, "ratio": 1.5, "interval": [1.1, 1.9], "failed": {}}


def advice(part, view=PLAN, **fields):
    return view.recommendation(view.read(part | fields))


def test_the_first_sentence_keeps_the_baseline_and_gives_every_reason(judged):
    judged |= {"error": judged["error"] | {"total": 2.6}, "held_out": HELD_OUT, "backtest": BACKTEST}
    first, second, *rest = advice(judged, recommended="baseline", evidence_against=["error", "backtest", "held_out"])
    assert first == (
        "Keep the baseline (equal weights): the optimum's expected error is 2.6, against 1.3 for the baseline; its "
        "real error on 7 left-out sites is 1.5 times the baseline's (95% interval 1.1 to 1.9); its held-out gain is "
        "5.0% (95% interval -10.0% to 20.0%), so it is not shown to beat the baseline."
    )
    assert second.startswith("The optimum asked for would weight the options 'a' 0.600")
    assert not any(words in line for line in rest for words in ("held-out", "real error", "expected error"))


def test_an_unproved_design_is_not_called_the_optimum(judged):
    lines = advice(judged, recommended="baseline", evidence_against=["error"], status="feasible")
    assert lines[1].startswith("The best design found would") and "optim" not in " ".join(lines)


@pytest.mark.parametrize(("breaks", "words"), [(["a >= 0.5"], "breaks a >= 0.5"), ([], "cannot be transported")])
def test_evidence_and_a_baseline_that_is_no_option_are_both_told(judged, breaks, words):
    judged["baseline"]["breaks"] = breaks
    first, second, *_ = advice(judged, evidence_against=["held_out"], held_out=HELD_OUT)
    assert first.startswith("Weight") and words in second and "evidence against this design: its held-out" in second


@pytest.mark.slow
def test_nothing_calls_a_rejected_optimum_recommended(parse):
    for view in all_views():
        if view.name not in ("slope", "new_study"):  # Neither has a `recommended`.
            part = part_of(json.loads(SAVED.read_text()), view.name)
            part |= {"recommended": "baseline", "evidence_against": ["held_out"], "held_out": HELD_OUT}
            first, second, *_ = advice(part, view)
            assert first.startswith("Keep the baseline") and " would " in second
            shown = parse(answer_html(view, part)).text + " ".join(
                chart.caption for chart in view.charts(view.read(part))
            )
            assert "recommend" not in shown and "to recruit" not in shown


def test_a_result_without_errors_is_shown_without_them():
    text = summary_text(json.loads(SAVED.read_text()), all_views())
    assert text.count("Its SLOPE") == 4 and "error" not in text and "Keep the baseline" not in text


def test_a_saved_verdict_is_not_judged_again():
    """The first format has no verdict, though its held-out gain would count against the design."""
    part = part_of(json.loads(SAVED.read_text()), "sources") | {"held_out": HELD_OUT}
    assert "Keep the baseline" not in answer_text(SourcesView(), part)


def test_a_gain_with_no_test_is_called_only_fitted(judged):
    assert "[uncertainty] tests it" in answer_text(PLAN, judged)
    for fields in ({"held_out": HELD_OUT}, {"goal": "error"}, {"gain": -0.1}):
        assert "only fitted" not in answer_text(PLAN, judged | fields)


@pytest.mark.parametrize(
    ("goal", "slope", "total", "backtest", "little"),
    [
        ("slope", 1.96, 1.29, None, True),
        ("slope", 1.5, 1.29, None, False),
        ("slope", 1.96, 1.0, None, False),
        ("error", 1.5, 1.29, None, True),
        ("error", 1.96, 1.0, None, False),
        ("error", 1.96, 1.29, BACKTEST | {"ratio": 0.7, "interval": [0.6, 0.8]}, False),
    ],
)
def test_little_is_to_be_gained_only_where_every_change_is_small(judged, goal, slope, total, backtest, little):
    lines = advice(judged, goal=goal, slope=slope, error=judged["error"] | {"total": total}, backtest=backtest)
    assert any(line.startswith("Little is to be gained") for line in lines) == little


def test_an_error_design_leads_with_its_error_and_is_not_judged_by_slope(judged):
    lines = advice(judged, goal="error", held_out=HELD_OUT)
    assert lines[1:3] == [
        "Its expected error is 0.5, against 1.3 for the baseline (equal weights): 61.5% less.",
        "Its SLOPE is 1.5, against 2 for the baseline.",
    ]
    assert "does not minimise" in lines[3] and "beat" not in " ".join(lines)


@pytest.mark.parametrize(
    ("goal", "check", "points"), [("slope", "error", True), ("slope", "held_out", False), ("error", "error", False)]
)
def test_least_slope_sources_that_lose_on_error_point_to_that_objective(judged, goal, check, points):
    judged |= {"target": "t", "combine": "pooled", "held_out": HELD_OUT, "recommended": "baseline"}
    lines = advice(judged, SourcesView(), goal=goal, evidence_against=[check])
    assert any('objective = "error"' in line for line in lines) == points


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([0.01] * 100, "average 100 sites, each with a weight of 0.010."),
        ([0.015] * 50 + [0.005] * 50, "100 sites, with weights from 0.005 to 0.015 (the largest on '0', '1' and '2')."),
        ([1.0, 0.0], "use '0' alone, leaving out 1 site."),
    ],
)
def test_a_mixture_of_many_sites_or_one_reads_as_a_sentence(judged, weights, words):
    named = {str(i): weight for i, weight in enumerate(weights)}
    assert advice(judged, SourcesView(), target="t", combine="averaged", weights=named)[0].endswith(words)
