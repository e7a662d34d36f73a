"""The smoothing of residuals, the floor under a linear variance, and the units of an imbalance."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import Study, slope
from slopeopt.study.models.population import smooth_residuals


def test_smoothing_keeps_the_variance():
    values = np.random.default_rng(0).normal(size=30)
    centres, width = smooth_residuals(values - values.mean(), np.full(30, 1 / 30), 30)
    assert width > 0.2 and centres.var() + width**2 == pytest.approx(values.var())


def test_a_linear_variance_is_floored_at_a_hundredth_of_the_mean_square():
    """The squared residuals are 9 at x = 0 and 1 at x = 1, so the line is below 0 at x = 1.2."""
    frame = pd.DataFrame({"x": [0, 0, 1, 1] * 10, "y": [3, -3, 1, -1] * 10})
    study = Study(frame, outcomes="y", covariates="x", model="linear", variance="linear")
    found = slope(study, target=pd.DataFrame({"x": [0.5] * 99 + [1.2]})).rows.slope[0]
    assert found == pytest.approx(0.99 * 5 + 0.01 * 5 / 100)


def test_the_imbalance_that_logistic_weights_leave_is_in_source_sds():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": 10 * rng.exponential(size=200), "y": rng.normal(size=200)})
    target = pd.DataFrame({"x": rng.uniform(10, 20, 100)})
    study = Study(frame, outcomes="y", covariates="x", estimator="weighting", ratio="logistic")
    (term,) = slope(study, target=target).to_dict()["rows"][0]["balance"]
    gap = term["weighted"] - target.x.mean()
    assert abs(gap) > 0.1 and term["difference"] == pytest.approx(gap / frame.x.std(ddof=0))
