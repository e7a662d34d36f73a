"""A censored time draws a warning, and an ordinary outcome does not."""

import numpy as np
import pytest
from makers import trial, trial_study, warned

from slopeopt import slope

FRAME = trial(rows=300)
FLAG = np.resize([0, 1, 1], 300)


def warns(outcome, column, values, **keys):
    frame = FRAME.assign(**{outcome: np.abs(FRAME.a), column: values})
    found = slope(trial_study(frame, **{"outcomes": [outcome]} | keys), source="east", target="west")
    return bool(warned(found, f"'{outcome}' looks like a time that '{column}' marks as censored"))


@pytest.mark.parametrize(
    ("outcome", "column", "values"),
    [
        ("AVAL", "CNSR", FLAG),
        ("AVAL", "CNSR", np.resize([0, 1, 2, 3], 300)),
        ("time", "status", FLAG + 1),
        ("futime", "fustat", FLAG),
        ("OS_MONTHS", "OS_STATUS", np.where(FLAG, "deceased", "living")),
        ("days_to_relapse", "censored", FLAG),
    ],
)
def test_a_time_beside_its_status(outcome, column, values):
    assert warns(outcome, column, values)


@pytest.mark.parametrize(
    ("outcome", "column", "values", "keys"),
    [
        ("AVAL", "CNSR", 0, {}),
        ("AVAL", "CNSR", FLAG, {"where": "CNSR == 0", "covariates": []}),
        ("income", "status", FLAG, {}),
        ("reaction_time", "marital_status", FLAG, {}),
        ("time", "status", np.arange(300) % 5, {}),
        ("time", "status", FLAG, {"covariates": ["status"]}),
    ],
)
def test_nothing_is_said_where_no_time_is_censored(outcome, column, values, keys):
    assert not warns(outcome, column, values, **keys)
