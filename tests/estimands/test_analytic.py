"""The EIF's standard error under clusters, where a saturated model gives a closed form."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import Study, slope


def cluster_robust_error(parts, cluster):
    totals = parts.groupby(cluster).sum()
    return totals.std(ddof=1) * np.sqrt(len(totals))


def test_few_clusters_are_allowed_for_once():
    frame = pd.DataFrame({"y": np.random.default_rng(0).normal(size=60), "village": np.arange(60) % 5})
    study = Study(frame, outcomes="y", cluster="village", estimator="eif")
    row = slope(study, target={"shares": {"all": 1}}).rows.iloc[0]
    expected = cluster_robust_error((frame.y - frame.y.mean()) ** 2 / 60, frame.village)
    assert [row.analytic_se, row.se] == pytest.approx([expected, expected])


def test_arms_whose_slopes_differ_in_sign_are_subtracted_within_each_cluster():
    """The coefficient's SLOPE is the variance at x = 1 less that at x = 0: above 0 in one arm, below in the other."""
    rng, row = np.random.default_rng(0), np.arange(160)
    frame = pd.DataFrame({"x": row % 2, "treated": row // 2 % 2, "village": row // 16})
    frame["y"] = rng.normal(size=160) * np.where(frame.x == frame.treated, 3, 1) * (1 + frame.village / 5)
    keys = {"covariates": "x", "treatment": "treated", "contrast": True, "cluster": "village", "estimator": "eif"}
    found = slope(Study(frame, outcomes="y", **keys), target={"shares": {0: 1, 1: 1}}, estimand="ols(x)").rows.iloc[0]
    squares = (frame.y - frame.groupby(["x", "treated"]).y.transform("mean")) ** 2
    parts = np.where(frame.x == frame.treated, 1, -1) * squares / 40
    assert found.slope["x"] == pytest.approx(parts.sum())
    assert found.analytic_se["x"] == pytest.approx(cluster_robust_error(parts, frame.village))
