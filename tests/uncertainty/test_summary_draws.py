"""Draws from a summary table against the Wishart's and the Dirichlet's variances, where cells are small."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study

from slopeopt import Uncertainty, slope

DRAWS = Uncertainty(draws=1000)  # The SD of so many nearly normal draws is good to about 2.3%.


@pytest.mark.parametrize("n", [2, 4])
@pytest.mark.parametrize("weights", [[1, 0, 0], [0.2, 0.3, 0.5]])
@pytest.mark.slow
def test_an_indexs_variance_is_chi_squared_on_n_less_one(n, weights):
    """With two people, the three outcomes' Wishart is singular."""
    strata, sd = 30, np.array([1.0, 2.0, 3.0])
    columns = {"mean_a": 0.0, "mean_b": 0.0, "mean_c": 0.0, "sd_a": sd[0], "sd_b": sd[1], "sd_c": sd[2]}
    table = summary(1, strata)[["site", "group"]].assign(n=n, **columns, cor_a_b=0.3, cor_a_c=0.3, cor_b_c=0.3)
    study, index = summary_study(table, standardize="none"), dict(zip("abc", weights, strict=True))
    row = slope(study, target=shares(*[1] * strata), index=index, uncertainty=DRAWS).rows.iloc[0]
    variance = (weights * sd) @ (0.7 * np.eye(3) + 0.3) @ (weights * sd)
    assert row.se == pytest.approx(variance * np.sqrt(2 / (n - 1) / strata), rel=0.07)
    assert row.estimate_se == pytest.approx(np.sqrt(variance / n / strata), rel=0.07)


@pytest.mark.slow
def test_a_target_sites_shares_are_dirichlet():
    """The source is so large that only the target's shares vary."""
    cells = {"site": ["big", "big", "small", "small"], "group": ["g0", "g1"] * 2, "n": [10**9, 10**9, 30, 10]}
    table = pd.DataFrame(cells).assign(mean=[0.0, 5.0] * 2, sd=[1.0, 3.0] * 2)
    row = slope(summary_study(table), source="big", target="small", uncertainty=DRAWS).rows.iloc[0]
    share_sd = np.sqrt(0.75 * 0.25 / 41)
    assert [row.se, row.estimate_se] == pytest.approx([(9 - 1) * share_sd, 5 * share_sd], rel=0.07)
