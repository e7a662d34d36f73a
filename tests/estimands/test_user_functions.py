"""A user's function or argument that defines no SLOPE is refused, with the reason."""

import math

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study, trial, trial_study

from slopeopt import CentredMoment, Expectation, InputError, Risk, Study, Tilt, ZEstimand, design_recruitment, slope

STUDY = trial_study(trial(rows=400), outcomes="a")
PAIR = {"source": "east", "target": "west"}
COIN = Study(pd.DataFrame({"y": [-1.0, 1.0] * 20}), outcomes="y")
EVERYONE = {"shares": {"all": 1}}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Expectation("y ** 2"), "must be a function, not str"),
        (lambda: CentredMoment(9), "from 1 to 8, not 9"),
        (lambda: CentredMoment(2.5), "from 1 to 8, not 2.5"),
        (lambda: Risk(len, loss="absolute"), "'squared' or 'zero_one', not 'absolute'"),
        (lambda: ZEstimand(max, [0, 0], terms=["a", "a"]), "one distinct name for each"),
        (lambda: Tilt(np.exp, 1.0), "Tilt takes a function"),
    ],
)
def test_a_bad_argument_is_refused_at_once(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("estimand", "message"),
    [
        (Expectation(lambda y, x: x.group), "must return numbers"),
        (Expectation(lambda y, x: np.where(y > 0, y, np.inf)), "not finite"),
        (Risk(lambda x: np.zeros((len(x), 2))), "one number for each row"),
        (Risk(lambda x: 1.0, loss="zero_one"), "both coded 0/1 or both -1/1"),
        (ZEstimand(lambda y, x, theta: y - theta[0], [0, 0]), "must have 2 columns"),
        (ZEstimand(lambda y, x, t: np.column_stack([y - t.sum()] * 2), [0, 0]), "flat or jumps at its root"),
        ("quantile(half)", "needs one number above 0 and below 1"),
        ("quantile(0.1, 0.9)", "needs one number above 0 and below 1"),
        ("ols(group, group)", "'group' is repeated"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_estimand_with_no_slope(estimand, message):
    with pytest.raises(InputError, match=message):
        slope(STUDY, **PAIR, estimand=estimand)


def test_a_rule_may_give_one_number_for_everyone():
    (row,) = slope(COIN, target=EVERYONE, estimand=Risk(lambda x: 3)).to_dict()["rows"]
    # The loss is 16 or 4, so its covariance with the outcome is -6 times the outcome's variance.
    assert row["estimate"] == pytest.approx(10, rel=0.01)
    assert row["slope"] == pytest.approx(-6 * 40 / 39)


def test_a_median_in_a_gap_between_strata_has_no_slope():
    study = summary_study(summary(1, 2).assign(mean=[-50.0, 50.0], sd=1.0))
    with pytest.raises(InputError, match="no density at .* falls in a gap"):
        slope(study, target=shares(1, 1), estimand="median")


def test_the_mahalanobis_magnitude_needs_a_regression():
    with pytest.raises(InputError, match="'mahalanobis' is for an ols"):
        design_recruitment(STUDY, source="east", estimand="median", magnitude="mahalanobis")


def test_a_tilt_that_turns_negative():
    """Under 1 + gamma y the mean is gamma, until the ratio at y = -1 passes 0."""
    keys = {"target": EVERYONE, "tilt": Tilt(lambda y, x, gamma: 1 + gamma * y)}
    with pytest.raises(InputError, match="negative, or 0 throughout a stratum, at gamma = 2"):
        slope(COIN, **keys, gamma=[2])
    for threshold in (0.9, -0.999):
        (row,) = slope(COIN, **keys, threshold=threshold).to_dict()["rows"]
        assert row["tipping"]["gamma"] == pytest.approx(threshold)
    assert slope(COIN, **keys, threshold=1.5).to_dict()["rows"][0]["tipping"] is None


@pytest.mark.parametrize("ones", [30, 39])
def test_a_bias_is_calibrated_up_to_the_edge_of_a_tilt(ones):
    outcome = np.repeat([-1.0, 1, -1, 1], [20, 20, 40 - ones, ones])
    study = Study(pd.DataFrame({"site": np.repeat(["p", "q"], 40), "y": outcome}), site="site", outcomes="y")
    (row,) = slope(study, source="p", target="q", tilt=Tilt(lambda y, x, gamma: 1 + gamma * y)).to_dict()["rows"]
    assert row["calibration"]["gamma"] == pytest.approx(outcome[40:].mean())


@pytest.mark.filterwarnings("ignore:overflow encountered in exp")
def test_a_tilt_that_overflows_reaches_nothing_beyond_the_source():
    frame = pd.DataFrame({"site": np.repeat(["p", "q"], 40), "y": np.repeat([-9.0, 9, 20, 21], 20)})
    keys = {"source": "p", "target": "q", "tilt": Tilt(lambda y, x, gamma: np.exp(gamma * y)), "threshold": 15}
    (row,) = slope(Study(frame, site="site", outcomes="y"), **keys).to_dict()["rows"]
    assert row["calibration"]["gamma"] is None and row["tipping"] is None


def test_a_tilt_that_gamma_does_not_move_has_a_slope_of_zero():
    assert slope(STUDY, **PAIR, tilt=Tilt(lambda y, x, gamma: 1.0)).rows.slope[0] == 0


def test_an_estimate_on_the_threshold_has_tipped_already():
    tipping = slope(COIN, target=EVERYONE, threshold=0).to_dict()["rows"][0]["tipping"]
    assert tipping["gamma"] == 0 <= tipping["kl"] < 1e-14


def test_a_threshold_at_the_edge_of_the_outcome_is_never_crossed():
    study = Study(pd.DataFrame({"y": [0, 1] * 20}), outcomes="y")
    assert slope(study, target=EVERYONE, threshold=1).to_dict()["rows"][0]["tipping"] is None
    tipping = slope(study, target=EVERYONE, threshold=0.8).to_dict()["rows"][0]["tipping"]
    assert tipping["kl"] == pytest.approx(0.8 * math.log(1.6) + 0.2 * math.log(0.4), rel=0.05)


def test_a_gamma_too_large_to_compute():
    with pytest.raises(InputError, match="`gamma` is too large to compute"):
        slope(STUDY, **PAIR, gamma=[1e9])
