"""The sentences that designs share."""

import pytest


def test_only_a_proved_design_is_called_optimal(say):
    assert "The design is optimal" in say()
    for gap, words in ((0.032, "at most 3.2%"), (None, "unknown")):
        text = say(status="feasible", gap=gap, frontier=[])
        assert "feasible" in text and words in text and "optimal" not in text


@pytest.mark.parametrize("gain", [0.1, None])
def test_an_unproved_gain_is_said_plainly(say, gain):
    held = {"slope": None, "baseline_slope": None, "gain": gain, "interval": None, "beats_baseline": False}
    assert "not shown to beat the baseline" in say(held_out=held)


def test_a_design_worse_than_a_forbidden_baseline_says_why(design, say):
    text = say(gain=-0.25, baseline=design["baseline"] | {"breaks": ["income >= 0.5"]})
    assert "a fitted loss of 25.0%" in text and "The baseline breaks income >= 0.5." in text
