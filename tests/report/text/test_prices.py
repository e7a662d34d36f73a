"""The sentences on what binds."""

import pytest

from slopeopt.report import answer_text
from slopeopt.report.views import IndexView


def constraint(text, price, loosening=None):
    return [{"text": text, "value": 0.5, "binding": True, "price": price, "loosening_price": loosening}]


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


def test_a_regret_can_rise_with_its_bound(design, two_pairs):
    fields = {"constraints": constraint("max() <= 0.5", 2.0, 2.0), "across": "regret"}
    text = answer_text(IndexView(), design | two_pairs | fields)
    assert "raising its bound by 0.01 would raise the worst regret in SLOPE" in text
