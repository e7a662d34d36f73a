"""A limit's message names the key that was typed, and the true limit."""

import pandas as pd
import pytest
from makers import trial, trial_study

from slopeopt import InputError, Study, design_index, design_joint, design_sources, slope

STUDY, PAIR = trial_study(), {"source": "east", "target": "west"}
LONG, DEEP = "a" + " " * 10_000, "(" * 31 + "a" + ")" * 31
FRONTIER = PAIR | {"frontier": "kl() <= ?"}


@pytest.mark.parametrize(
    ("ask", "keys", "message"),
    [
        (slope, {"gamma": [0.1] * 1001}, "`gamma` has 1,001 values, and the limit is 1,000"),
        (design_index, FRONTIER | {"points": 1001}, "1,001 points, and the limit is 1,000.*`points`"),
        (design_index, FRONTIER | {"points": 10**10}, "10,000,000,000 points, and the limit is 1,000. .*`points`"),
        (design_index, FRONTIER | {"at": [0.1] * 1001}, "`at` has 1,001 bounds, and the limit is 1,000"),
        (design_index, PAIR | {"frontier": f"{LONG}<= ?"}, "`frontier` has 10,005 characters, and the limit is 10,000"),
        (design_index, PAIR | {"frontier": f"{DEEP} <= ?"}, "In `frontier`.*levels of brackets.*the limit is 30"),
        (design_index, PAIR | {"constraints": f"{DEEP} <= 1"}, "In the constraint.*the limit is 30"),
        (design_index, PAIR | {"constraints": f"{LONG}<= 1"}, "`constraints` has 10,005 characters"),
        (design_index, PAIR | {"constraints": ["a <= 1"] * 1001}, "`constraints` has 1,001"),
        (design_joint, {"index_constraints": ["a <= 1"] * 1001}, "`index_constraints` has 1,001"),
        (design_joint, {"recruitment_constraints": f"{LONG}<= 1"}, "`recruitment_constraints` has 10,005 characters"),
        (design_sources, {"target": "west", "choose": 10**10}, "choose = 10000000000, but there are 2 candidates"),
    ],
)
def test_questions(ask, keys, message):
    with pytest.raises(InputError, match=message):
        ask(STUDY, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": f"{LONG}> 1"}, "`where` has 10,004 characters, and the limit is 10,000"),
        ({"where": "(" * 31 + "a > 1" + ")" * 31}, "In `where`.*the limit is 30"),
        ({"outcomes": [f"y{i}" for i in range(501)]}, "`outcomes` has 501 outcomes, and the limit is 500"),
    ],
)
def test_data(keys, message):
    with pytest.raises(InputError, match=message) as error:
        trial_study(trial(rows=50), **keys)
    assert "constraint" not in str(error.value)


def test_strata():
    rows = pd.DataFrame({"one": [*range(2001), None], "two": [i % 50 for i in range(2002)], "y": range(2002)})
    rows = rows.assign(three=rows.index // 50)
    for covariates, count in ((["one"], "2,001"), (["two", "three"], "2,002")):
        with pytest.raises(InputError, match=f"{count} strata, and the limit is 2,000.*`covariates`"):
            Study(rows, covariates=covariates, outcomes="y", model="strata")
