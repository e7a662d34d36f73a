"""An effect's curve, tipping point, calibration and magnitude, each of which takes both arms."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from slopeopt import Study, slope

ALL = {"shares": {"all": 1}}
EFFECT = {"treatment": "treated", "contrast": True}


def test_normal_arms_tip_and_calibrate_in_closed_form():
    """A tilt shifts a normal arm by gamma var, at a KL of gamma^2 var / 2. The variances here sum to 5."""
    cells = {"site": list("aabb"), "treated": [1, 0, 1, 0], "n": 100, "mean": [1, 0, 3, 0.5], "sd": [2.0, 1, 1, 1]}
    study = Study(summary=pd.DataFrame(cells), site="site", **EFFECT)
    (row,) = slope(study, source="a", target="b", threshold=0).to_dict()["rows"]
    assert [row["tipping"]["gamma"], row["tipping"]["kl"]] == pytest.approx([-1 / 5, (1 / 5) ** 2 * 5 / 2])
    assert [row["calibration"][key] for key in ("gamma", "bias", "predicted_bias")] == pytest.approx([0.3, 1.5, 1.5])


@pytest.mark.parametrize("skews", [(-1, 1), (1, -1)])
def test_the_curve_tilts_each_arm_the_way_that_raises_the_effect(skews):
    """A variance's SLOPE is the third moment, so it has the sign of the skew."""
    arm, control = np.random.default_rng(0).exponential(size=(2, 200)) * np.array(skews)[:, None]
    frame = pd.DataFrame({"y": [*arm, *control], "treated": [1] * 200 + [0] * 200})
    study = Study(frame, outcomes="y", estimator="weighting", **EFFECT)
    (row,) = slope(study, target=ALL, estimand="variance", gamma=[0.05]).to_dict()["rows"]
    of_arm, of_control = (
        [np.cov(y, aweights=np.exp(gamma * y), ddof=0) for gamma in (-0.05, 0.05)] for y in (arm, control)
    )
    assert row["curve"][0]["estimate"] == pytest.approx(max(of_arm) - min(of_control))


def test_the_mahalanobis_magnitude_is_the_worst_over_the_signs_of_the_two_tilts():
    x, variances = np.array([0, 1, 2]), np.array([[9, 0.1, 0.1], [0.1, 0.1, 4]])
    table = pd.DataFrame({"x": [*x, *x], "treated": [1, 1, 1, 0, 0, 0], "sd": np.sqrt(variances.ravel())})
    study = Study(summary=table.assign(n=100, mean=0.0), covariates="x", **EFFECT)
    (row,) = slope(study, target={"shares": {0: 1, 1: 1, 2: 1}}, estimand="ols(x)").to_dict()["rows"]
    shifts = [np.polyval(np.polyfit(x, signs @ variances, 1), x) for signs in product((1, -1), repeat=2)]
    assert row["magnitude"]["mahalanobis"] == pytest.approx(np.mean(np.square(shifts), axis=1).max())
