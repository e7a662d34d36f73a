"""Models at the limits of their data: too few rows, thin overlap, and blocks that hold one arm."""

import sys

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study, trial, trial_study, warned
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge

from slopeopt import Expectation, InputError, Study, design_index, design_sources, slope
from slopeopt.study.models import newton

FRAME = trial(rows=600)
PAIR = {"source": "east", "target": "west"}


def with_small_site(rows):
    return pd.concat([FRAME, FRAME[FRAME.treated == 1].head(rows).assign(site="small")], ignore_index=True)


def test_a_site_too_small_for_its_regression():
    study = trial_study(with_small_site(3), covariates=["x"])
    with pytest.raises(InputError, match="'small' has 3 analysed rows, too few for a model with 2 terms"):
        slope(study, source="small", target="west")
    assert warned(
        slope(trial_study(with_small_site(8), covariates=["x"]), source="small", target="west"), "small, 8 rows"
    )


def test_a_site_too_small_for_its_regression_takes_no_part_in_the_violation():
    many = trial(rows=900, sites=["east", "west", *"pqrs"])
    small = many[many.treated == 1].head(3).assign(site="small")
    without, beside = (
        slope(trial_study(frame, covariates=["x"], outcomes="a"), **PAIR).to_dict()["rows"][0]["error"]
        for frame in (many, pd.concat([many, small], ignore_index=True))
    )
    assert beside["total"] == pytest.approx(without["total"]) and beside["violation"] > 0


def test_a_regressor_is_given_the_sampling_weights():
    """One row in two has all but a millionth of the weight, and an outcome near 10."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=100), "w": np.resize([1e6, 1], 100)})
    frame["y"] = 10 * (frame.w > 1) + rng.normal(0, 0.01, 100)
    study = Study(frame, covariates="x", outcomes="y", weight="w", model=DummyRegressor(), variance="constant")
    assert slope(study, target=frame).rows.estimate[0] == pytest.approx(10, abs=0.01)


def test_a_regressor_that_cannot_be_fitted(monkeypatch):
    with pytest.raises(InputError, match="`model` could not be fitted: .*'alpha'"):
        slope(trial_study(FRAME, covariates="x", model=Ridge(alpha=-1)), **PAIR)
    with pytest.raises(InputError, match="Cross-fitting needs 5 or more rows or clusters"):
        slope(
            trial_study(
                FRAME.assign(school=FRAME.site + FRAME.group),
                covariates="x",
                model=LinearRegression(),
                cluster="school",
            ),
            **PAIR,
        )
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    with pytest.raises(InputError, match=r"extra \[sklearn\]"):
        slope(trial_study(FRAME, covariates="x", model=LinearRegression()), **PAIR)


def test_a_shrunk_variance_is_the_one_that_other_estimands_see():
    """The mean as a user's function is read off the whole law, and the plain mean off its moments."""
    estimands = ["mean", Expectation(lambda y, x: y)]
    plain, shrunk = (slope(trial_study(FRAME, shrink=each), **PAIR, estimand=estimands).rows for each in (False, True))
    assert shrunk.slope[1] == pytest.approx(shrunk.slope[0]) and shrunk.slope[0] != pytest.approx(plain.slope[0])


def test_blocks_that_hold_one_arm_are_left_out_and_counted():
    frame = FRAME.assign(village=FRAME.treated.astype(str) + (FRAME.index % 3).astype(str))
    keys = {"adjust": "village", "covariates": [], "outcomes": "a"}
    found = slope(trial_study(frame, **keys), **PAIR)
    east = frame[frame.site == "east"]
    assert warned(found, f"At 'east', {(east.treated == 0).sum()} rows are in blocks of 'village'")
    assert found.rows.estimate[0] == pytest.approx(east.a[east.treated == 1].mean())


def test_blocks_at_a_site_without_controls_give_no_effect():
    frame = FRAME.query("site != 'east' or treated == 1").assign(village=lambda rows: rows.index % 3)
    assert design_index(trial_study(frame, adjust="village"), **PAIR).effect is None


def test_thin_overlap_gives_the_effective_rows():
    study = summary_study(summary(1, 2).assign(n=[990, 10]), estimator="weighting")
    assert warned(slope(study, target=shares(1, 1)), f"1,000 people count as {1 / (0.25 / 990 + 0.25 / 10):.0f}")


def test_the_eif_error_of_a_site_carried_to_itself_is_that_of_a_variance():
    """The source's part and the target's come from the same rows, and add up to each row's squared residual."""
    rng = np.random.default_rng(0)
    group = rng.integers(0, 2, 4000)
    frame = pd.DataFrame({"site": "only", "group": group, "y": rng.normal(size=4000) * (1 + 2 * group)})
    study = Study(frame, site="site", covariates="group", outcomes="y", estimator="eif")
    (row,) = slope(study, source="only", target="only").to_dict()["rows"]
    squares = (frame.y - frame.groupby("group").y.transform("mean")) ** 2
    assert row["analytic_se"] == pytest.approx(squares.std() / np.sqrt(4000), rel=1e-3)


def test_a_pool_under_a_regression_says_which_estimator_it_uses():
    plain, weighted = (
        design_sources(trial_study(FRAME, covariates="x", estimator=each), target="west")
        for each in ("regression", "weighting")
    )
    assert weighted.slope == pytest.approx(plain.slope) and warned(weighted, "uses the regression estimator")


def test_recoding_to_a_truth_value_or_a_blank():
    frame = pd.DataFrame({"died": ["yes", "no", "no", "no", "unsure"] * 4})
    study = Study(frame, outcomes="died", recode={"died": {"yes": True, "no": False, "unsure": None}})
    assert study.rows["used"] == 16 and slope(study, target={"shares": {"all": 1}}).rows.estimate[0] == 0.25


@pytest.mark.parametrize("limit", ["_MOST_NEWTON_STEPS", "_MOST_HALVINGS"])
def test_a_variance_model_that_does_not_converge_gives_no_answer(monkeypatch, limit):
    monkeypatch.setattr(newton, limit, 0)
    with pytest.raises(InputError, match="variance model for 'a' did not converge at 'east'"):
        slope(trial_study(FRAME, covariates="x"), **PAIR)
