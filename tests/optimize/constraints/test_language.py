import random

import numpy as np
import pytest
from makers import covariance, labelled

from slopeopt import InfeasibleError, InputError, design_index
from slopeopt.optimize.constraints.syntax import parse

TABLE = labelled(covariance(4))
FACTS = {
    "cost": {"y0": 1, "y1": 2, "y2": 3, "y3": 4},
    "region": {"y0": "Asia", "y1": "Africa", "y2": "Asia", "y3": "NA"},
    "oral": {"y0": True, "y1": False, "y2": False, "y3": True},
}


def design(*constraints, **keys):
    return design_index(covariance=TABLE, constraints=list(constraints), attributes=FACTS, **keys)


@pytest.mark.parametrize(
    "text",
    [
        "y0 + y2 >= 90%",
        "y0+y2 ≥ .9",
        "0.9 <= `Y0` + y2",
        "2 * (y0 + y2) / 4 - 0.05 >= 0.4",
        "-y0 - y2 <= -9e-1",
        "y0 + y2 >= 9 * (y1 + y3)",
        "share(region == 'asia') >= 0.9",
        "share(region == “Asia”) >= 0.9",
        "share(region in ['Africa', 'NA']) <= 0.1",
        "share(not (cost == 2 or cost > 3)) >= 0.9",
        "share(region not in ('Africa') and cost < 4) = 0.9",
        "share(outcome != 'y1' and not (oral and cost >= 2)) >= 0.9",
    ],
)
def test_spellings_of_one_constraint_agree(text):
    expected = design("y0 + y2 >= 0.9")
    assert expected.constraints.binding[0]
    np.testing.assert_allclose(design(text).weights, expected.weights, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("y1 >= __import__('os')", "__import__"),
        ("y1O >= 0.1", "Did you mean 'y1'"),
        ("0.1 <= y1 <= 0.5", "more than one comparison"),
        ("y1 > 0.1", "Use <=, >= or =="),
        ("y1 * y2 <= 0.1", "linear"),
        ("y1 / 0 <= 1", "divides by zero"),
        ("y1 >= 0,3", "decimal point"),
        ("y1 >= 1e999", "too large"),
        ("y1 >= ?", "frontier"),
        ("1 >= 0.5", "backticks"),
        ("y1 - y1 >= 0.5", "cancel"),
        ("kl() >= 0.1", "distance from the baseline"),
        ("0.5 - max() <= 0", "caps every weight"),
        ("min() == 0.1", "floor"),
        ("correlation() + y0 >= 1", "cannot be combined"),
        ("ess() >= 0.5", "recruitment and pooled"),
        ("effect() >= 0.5", "treatment"),
        ("count() >= 2", "min_chosen"),
        ("total(cost) == 5", "min_chosen"),
        ("mean(price) <= 2", "Unknown attribute"),
        ("mean(region) <= 2", "Asia"),
        ("share(region == 'Asai') <= 0.5", "Did you mean 'Asia'"),
        ("(" * 31 + "y0" + ")" * 31 + " <= 1", "limit is 30"),
        ("y0 + " * 2001 + "y0 <= 1", "limit is 10,000"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_give_the_reason(text, said):
    with pytest.raises(InputError, match=said):
        design(text)


def test_a_gap_in_an_attribute_is_not_read_as_zero():
    with pytest.raises(InputError, match="no value for 'y3'"):
        design_index(covariance=TABLE, constraints="mean(c) <= 2", attributes={"c": {"y0": 1, "y1": 2, "y2": 3}})


PIECES = [
    *["y0", "y1", "`y2`", "cost", "region", "oral", "'Asia'", "max()", "min()", "kl()", "tv()", "correlation()"],
    *["mean(", "share(", "mean(cost)", "(", ")", "[", "]", ",", "+", "-", "*", "/", "<=", ">=", "==", "<", "not"],
    *["and", "in", "0", "0.3", "30%", "1e308", "1e-320", "?", "`", "'", "“", "≥", "\x00", "\\", "%", "٣", "²", "."],
]


@pytest.mark.slow
def test_any_text_raises_only_our_errors():
    rng, parsed = random.Random(0), []
    for _ in range(20_000):
        sides = [rng.choice(["", " "]).join(rng.choices(PIECES, k=rng.choice([1, 1, 3, 6]))) for _ in range(2)]
        text = rng.choice([" <= ", " >= ", " == ", " "]).join(sides)
        try:
            parsed.append(parse(text).text)
        except InputError as error:
            assert "constraint" in str(error)
    solved = 0
    for text in parsed[:250]:
        try:
            solved += abs(design(text).weights.sum() - 1) < 1e-9
        except (InputError, InfeasibleError):
            continue
    assert solved > 10
