"""Rows and summary tables that cannot be analysed as given."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study, trial, trial_study, warned

from slopeopt import InputError, Study, slope

FRAME = trial(rows=300)
TABLE = summary(2)
THREE = pd.DataFrame({"n": [50]} | {f"{what}_{name}": 1.0 for what in ("mean", "sd") for name in "abc"})


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"group": None}, {}, "covariate 'group' is empty"),
        ({"site": None}, {}, "site column 'site' is empty"),
        ({"w": 0.0}, {"weight": "w"}, "weight 'w' has no value above 0"),
        ({"x": FRAME.x > 1}, {"covariates": "x", "bins": {"x": 4}}, "too many ties for 4 equal groups"),
        ({"a": FRAME.a.mask(FRAME.index == 7, 1e200)}, {}, r"'a' is 1e\+200 in .*too large"),
        ({"a": FRAME.a.mask(FRAME.treated == 1)}, {}, "No row .* is left to analyse .*the outcome a"),
        ({}, {"outcomes": []}, "needs `outcomes`"),
        ({}, {"covariates": "x", "adjust": "group"}, "`adjust` needs the strata model"),
        ({}, {"arm": 1, "control": 1}, "`arm` and `control` are both '1'"),
        ({}, {"treatment": "group", "covariates": [], "arm": "g0", "contrast": True}, "`contrast` needs `control`"),
    ],
)
def test_rows_that_cannot_be_used(columns, keys, message):
    with pytest.raises(InputError, match=message):
        trial_study(FRAME.assign(**columns), **keys)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (TABLE, {"weight": "n"}, "`weight` needs one row per person"),
        (TABLE, {"errors": "empirical"}, "only the strata model with normal errors"),
        (TABLE.assign(n=1), {}, "has an n of 2 or more"),
        (TABLE.assign(n=TABLE.n + 0.5), {}, "'n' must be a whole number of people"),
        (TABLE.assign(sd=0.0), {}, "'sd' is never above 0"),
        (TABLE.drop(columns=["mean", "sd"]), {}, "needs the columns n, mean and sd"),
    ],
)
def test_summaries_that_cannot_be_used(table, keys, message):
    with pytest.raises(InputError, match=message):
        summary_study(table, **keys)


def test_each_outcome_may_repeat_its_n_but_not_differ():
    table = THREE.drop(columns=["n", "mean_c", "sd_c"]).assign(cor_a_b=0.5, n_a=50)
    assert Study(summary=table.assign(n_b=50)).rows["used"] == 50
    with pytest.raises(InputError, match="'n_b' differs from 'n_a'"):
        Study(summary=table.assign(n_b=48))


def test_correlations_that_rounding_made_inconsistent_are_mended():
    """Three correlations of -0.5 make the sum constant, so -0.501 would give it a negative variance."""
    study = Study(summary=THREE.assign(cor_a_b=-0.501, cor_a_c=-0.501, cor_b_c=-0.501), standardize="none")
    assert warned(study, "slightly inconsistent (eigenvalue -0.002)")
    assert slope(study, target={"shares": {"all": 1}}).rows.slope[0] == pytest.approx(0, abs=1e-12)


def test_of_two_arms_the_control_alone_names_both():
    frame = FRAME.assign(treated=np.where(FRAME.treated, "drug", "placebo"))
    keys = {"source": "east", "target": shares(1, 1, 1)}
    found = slope(trial_study(frame, control="placebo", contrast=True), **keys).rows
    assert found.estimate[0] == pytest.approx(slope(trial_study(FRAME, contrast=True), **keys).rows.estimate[0])


def test_rows_with_no_cluster_are_each_their_own():
    alone, keys = FRAME.index >= 280, {"source": "east", "target": shares(1, 1, 1)}
    blank, named = (
        slope(trial_study(FRAME.assign(school=np.where(alone, other, FRAME.index // 4)), cluster="school"), **keys)
        for other in (np.nan, FRAME.index)
    )
    assert warned(blank, "20 rows have no 'school'")
    assert blank.rows.error[0]["sampling"] == pytest.approx(named.rows.error[0]["sampling"])
