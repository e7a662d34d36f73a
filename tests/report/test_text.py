"""The terminal summary."""

import subprocess
import sys

import pytest

from slopeopt.report import answer_text, summary_text
from slopeopt.report.formats import number, percent, weight
from slopeopt.report.parts import answers


@pytest.fixture
def say(result):
    """The text of the composite index, with some fields replaced."""
    return lambda **fields: answer_text("index", answers(result("composite"))["index"] | fields)


def constraint(text, price, loosening=None):
    return [{"text": text, "value": 0.5, "binding": True, "price": price, "loosening_price": loosening}]


def test_only_a_proved_design_is_called_optimal(say):
    assert "The design is optimal" in say()
    for gap, words in ((0.032, "at most 3.2%"), (None, "unknown")):
        text = say(status="feasible", gap=gap, frontier=[])
        assert "feasible" in text and words in text and "optimal" not in text


@pytest.mark.parametrize("gain", [0.1, None])
def test_an_unproved_gain_is_said_plainly(say, gain):
    held = {"slope": None, "baseline_slope": None, "gain": gain, "interval": None, "beats_baseline": False}
    assert "not shown to beat the baseline" in say(held_out=held)


def test_a_design_worse_than_a_forbidden_baseline_says_why(result, say):
    text = say(gain=-0.25, baseline=result("composite")["index"]["baseline"] | {"breaks": ["income >= 0.5"]})
    assert "a fitted loss of 25.0%" in text and "The baseline breaks income >= 0.5." in text


@pytest.mark.parametrize(
    ("constraints", "goal", "words"),
    [
        (constraint("max() <= 0.5", -2.0, -2.0), "slope", "relaxing it by 0.01 would lower the SLOPE by about 0.02"),
        (constraint("0.5 <= income", 2.0, 2.0), "slope", "relaxing it by 0.01 would lower the SLOPE"),
        (constraint("max() <= 0.5", -2.0, -2.0), "share", "would lower the unexplained share of variance"),
        (constraint("max() <= 0.5", 2.0, 2.0), "robustness", "would raise the robustness"),
        (constraint("income == 0.5", 2.0), "slope", "raising its bound by 0.01 would raise the SLOPE"),
        (constraint("max() <= 0.5", None, -3.0), "slope", "by about 0.03 (tightening"),
        (constraint("max() <= 0.5", None, 0.0), "slope", "relaxing it alone would buy nothing"),
        (constraint("count() <= 2", None), "slope", "No marginal price"),
    ],
)
def test_a_price_is_told_in_the_objective_and_in_the_right_direction(say, constraints, goal, words):
    assert words in say(constraints=constraints, goal=goal)


def test_a_regret_can_rise_with_its_bound(result, say):
    pairs = result("composite")["index"]["pairs"] * 2
    text = say(constraints=constraint("max() <= 0.5", 2.0, 2.0), pairs=pairs, across="regret")
    assert "raising its bound by 0.01 would raise the worst regret in SLOPE" in text


def test_the_summary_labels_the_estimate_and_gives_every_warning(result):
    text = summary_text(result("star") | {"warnings": ["First.", "Second."]})
    assert text.count("(the level in the arm 'small', not an effect)") == 3
    assert text.endswith("Warning: First.\nWarning: Second.")
    assert text.isascii()


def test_names_stay_whole_in_a_narrow_colour_terminal(result, hostile_names, monkeypatch):
    wide = summary_text(result("hostile"))
    monkeypatch.setenv("COLUMNS", "20")
    monkeypatch.setenv("FORCE_COLOR", "1")
    text = summary_text(result("hostile"))
    assert text == wide and "\x1b" not in text
    cells = {line.strip().split("  ")[0] for line in text.splitlines() if line.startswith("  ")}
    assert cells >= set(hostile_names)


def test_very_many_options_are_cut_with_a_count(result):
    part = answers(result("continuous"))["recruitment"]
    weights = {str(row): 1e-5 for row in range(100_000)} | {"77777": 2e-5}
    text = answer_text("recruitment", part | {"weights": weights, "baseline": part["baseline"] | {"weights": weights}})
    assert "The largest 20 of 100,000 rows are shown." in text and "77777" in text
    assert len(text.splitlines()) < 60


def test_numbers_keep_their_size_and_only_zero_reads_as_zero():
    values = [1.23456e-11, 0.5, 999.99, 1234567.8, 1.5e10, None]
    assert list(map(number, values)) == ["1.235e-11", "0.5", "1,000", "1,234,568", "1.5e+10", "n/a"]
    assert [weight(0.0), weight(2e-5), percent(2e-4)] == ["0", "2.0e-05", "0.02%"]


def test_the_summary_needs_no_heavy_library():
    code = "import sys, slopeopt.report.terminal; print({'matplotlib', 'jinja2', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
