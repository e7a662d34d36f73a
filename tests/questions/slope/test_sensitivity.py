import numpy as np
import pandas as pd
import pytest
from makers import by_hand, shares, summary, summary_study, trial, trial_study, warned
from scipy.optimize import brentq
from scipy.special import softmax

from slopeopt import Expectation, InputError, Study, Tilt, ZEstimand, slope

FRAME = trial(2)
PAIR = {"source": "east", "target": "west"}


def first_row(study, **keys):
    return slope(study, **keys).to_dict()["rows"][0]


def tilted_by_hand(frame, source, target, gamma):
    """The tilted mean of outcome a in the treated arm, and the KL distance."""
    cells = frame[(frame.site == source) & (frame.treated == 1)].groupby("group").a
    q = frame[frame.site == target].group.value_counts(normalize=True)
    mean = sum(q[g] * softmax(gamma * y) @ y for g, y in cells)
    return mean, sum(q[g] * softmax(gamma * y) @ np.log(softmax(gamma * y) * len(y)) for g, y in cells)


def test_tipping_point_and_its_distance():
    row = first_row(trial_study(FRAME, outcomes=["a"]), **PAIR, threshold=0)
    assert tilted_by_hand(FRAME, "east", "west", row["tipping"]["gamma"]) == pytest.approx(
        (0, row["tipping"]["kl"]), abs=1e-9
    )
    beyond = first_row(trial_study(FRAME, outcomes=["a"]), **PAIR, threshold=FRAME.a.max() + 1, gamma=[1e4])
    assert beyond["tipping"] is None
    assert beyond["curve"][0]["estimate"] <= FRAME.a.max()
    assert "No tilt" in repr(slope(trial_study(FRAME, outcomes=["a"]), **PAIR, threshold=99))


def test_normal_errors_move_linearly():
    table = summary(1, 2)
    row = first_row(summary_study(table), target=shares(1, 1), threshold=5)
    gamma = (5 - table["mean"].mean()) / np.mean(table.sd**2)
    assert row["tipping"] == pytest.approx({"gamma": gamma, "kl": gamma**2 * np.mean(table.sd**2) / 2})


@pytest.mark.parametrize("sites", [3, 9])
@pytest.mark.slow
def test_calibration_matches_the_observed_mean(sites):
    frame = trial(5, 500 * sites, [f"s{i}" for i in range(sites)])
    rows = slope(trial_study(frame, outcomes=["a"]), source="s1", estimand=["mean", "median"]).to_dict()["rows"]
    for mean, median in zip(rows[::2], rows[1::2], strict=True):
        own = frame[(frame.site == mean["target"]) & (frame.treated == 1)].a
        gamma = brentq(lambda g, t=mean["target"], y=own: tilted_by_hand(frame, "s1", t, g)[0] - y.mean(), -9, 9)
        for row, observed in ((mean, own.mean()), (median, own.median())):
            expected = {"gamma": gamma, "bias": observed - row["estimate"], "predicted_bias": gamma * row["slope"]}
            assert row["calibration"] == pytest.approx(expected, rel=1e-5)


def test_an_effect_has_both_arms_and_the_worst_case_curve():
    row = first_row(trial_study(FRAME, contrast=True), **PAIR, gamma=[-1e-3, 1e-3])
    (arm_mean, arm, _), (control_mean, control, _) = (by_hand(FRAME, "east", "west", a) for a in (1, 0))
    assert row["arms"] == pytest.approx({"arm": arm.mean(), "control": control.mean()})
    assert [row["estimate"], row["slope"]] == pytest.approx(
        [np.mean(arm_mean - control_mean), arm.mean() + control.mean()]
    )
    assert np.mean(row["bounds"]) == pytest.approx(row["slope"])
    assert 0 <= row["bounds"][0] < 0.1 * row["slope"]
    assert (row["curve"][1]["estimate"] - row["curve"][0]["estimate"]) / 2e-3 == pytest.approx(row["slope"], rel=0.03)


def test_ols_magnitudes_and_ancova():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"dose": rng.integers(0, 2, 900), "age": rng.integers(0, 3, 900)})
    frame["y"] = frame.dose + (1 + frame.dose + frame.age) * rng.normal(size=900)
    row = first_row(Study(frame, covariates=["dose", "age"], outcomes=["y"]), target=frame, estimand="ols(dose, age)")
    x = np.column_stack([np.ones(900), frame.dose, frame.age])
    expected = np.linalg.lstsq(x, frame.groupby(["dose", "age"]).y.transform("var"), rcond=None)[0]
    assert row["slope"] == pytest.approx(dict(zip(["intercept", "dose", "age"], expected, strict=True)))
    assert row["magnitude"] == pytest.approx(
        {"l2": np.linalg.norm(expected), "mahalanobis": np.mean((x @ expected) ** 2)}
    )


@pytest.mark.parametrize("keys", [{}, {"covariates": ["x"]}, {"adjust": "village"}])
@pytest.mark.parametrize("estimand", ["median", "iqr", "mad"])
def test_no_slope_at_an_atom(estimand, keys):
    likert = FRAME.assign(a=FRAME.a.round().clip(-1, 3), village=np.arange(len(FRAME)) % 7)
    with pytest.raises(InputError, match=f"{estimand} does not exist.*Use the mean"):
        slope(trial_study(likert, outcomes=["a"], **keys), **PAIR, estimand=estimand)
    assert warned(
        slope(trial_study(likert, outcomes=["a"], errors="normal", **keys), **PAIR, estimand=estimand), "ties"
    )


def test_small_ties_are_rounding():
    exact, rounded = (
        first_row(trial_study(FRAME.assign(a=FRAME.a.round(digits)), outcomes=["a"]), **PAIR, estimand="median")
        for digits in (9, 1)
    )
    assert rounded["slope"] == pytest.approx(exact["slope"], rel=0.03)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"estimand": "meen"}, "Did you mean 'mean'"),
        ({"estimand": "quantile(1.5)"}, "below 1"),
        ({"estimand": "ols(height)"}, "Unknown covariate 'height'"),
        ({"estimand": "correlation(group)"}, "numeric covariate"),
        ({"estimand": Expectation(lambda o, x: o[:2])}, "one row for each"),
        ({"estimand": ZEstimand(lambda o, x, t: o * 0 + t**2 + 1)}, "No root"),
        ({"tilt": Tilt(lambda o, x, g: 2 + g * o)}, "equal 1"),
        ({"gamma": [1e300]}, "too large"),
    ],
)
def test_refusals(keys, said):
    with pytest.raises(InputError, match=said):
        slope(trial_study(FRAME), **PAIR, **keys)
