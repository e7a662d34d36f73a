"""Each interval against its formula in docs/uncertainty.md, and draws that leave a cell thin."""

import numpy as np
import pandas as pd
import pytest
from makers import warned
from scipy.stats import beta
from scipy.stats import t as student

from slopeopt import Study, Uncertainty, design_index, design_sources, slope
from slopeopt.uncertainty.intervals import normal_interval

ALL = {"shares": {"all": 1}}
DRAWS = Uncertainty(draws=100)


def quantile(freedom=np.inf):
    return student.ppf(0.975, 1 / (1 / freedom + 1 / 99))


def effective_count(parts):
    return parts.sum() ** 2 / (parts @ parts)


@pytest.mark.parametrize("long_tail", [False, True])
def test_the_interval_of_a_variance(long_tail):
    y = np.random.default_rng(0).normal(size=200)
    y = np.exp(y) if long_tail else y
    result = slope(Study(pd.DataFrame({"y": y}), outcomes="y"), target=ALL, uncertainty=DRAWS)
    row, parts = result.rows.iloc[0], ((y - y.mean()) ** 2 / y.var() - 1) / 200
    low = row.slope * np.exp(-quantile() * row.se / row.slope)
    high = row.slope * np.exp(quantile(effective_count(parts**2)) * row.se / row.slope)
    assert row.interval == pytest.approx([low, high * (1 + parts.max() * long_tail)])
    assert row.estimate_interval == pytest.approx(row.estimate + quantile() * row.estimate_se * np.array([-1, 1]))
    assert warned(result, "Few rows carry the variance", "too short") == long_tail


@pytest.mark.slow
def test_few_clusters_widen_the_error_and_the_quantile():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(6, 1)) + rng.normal(size=(6, 30))
    study = Study(pd.DataFrame({"y": y.ravel(), "village": np.arange(180) // 30}), outcomes="y", cluster="village")
    many = slope(study, target=ALL, uncertainty=Uncertainty(draws=3000)).rows.iloc[0]
    assert many.estimate_se == pytest.approx(y.mean(axis=1).std(ddof=1) / np.sqrt(6), rel=0.03)
    row = slope(study, target=ALL, uncertainty=DRAWS).rows.iloc[0]
    assert row.estimate_interval[1] - row.estimate == pytest.approx(quantile(5) * row.estimate_se)
    parts = ((y - y.mean()) ** 2 / y.var() - 1).sum(axis=1) / 180
    log_ends = np.array([-quantile(5), quantile(min(effective_count(parts**2), 5))]) * row.se / row.slope
    assert row.interval == pytest.approx(row.slope * np.exp(log_ends) * [1, 1 + parts.max()])


@pytest.mark.parametrize("events", [0, 1])
def test_few_events_are_not_certainty(events):
    died = np.concatenate([np.arange(44) < events, np.arange(200) < 60]).astype(float)
    study = Study(pd.DataFrame({"site": ["A"] * 44 + ["B"] * 200, "died": died}), site="site", outcomes="died")
    row = slope(study, source="A", target="B", uncertainty=DRAWS).rows.iloc[0]
    exact = beta.ppf(0.975, events + 1, 44 - events)  # Clopper and Pearson's upper limit for the risk.
    assert row.estimate_interval[1] == pytest.approx(exact, rel=0.1)
    assert exact * (1 - exact) < row.interval[1] < 0.25


def test_an_interval_on_the_log_scale_grows_with_its_error_and_does_not_explode():
    tops = np.array([normal_interval(1.0, se, 0.95, positive=True)[1] for se in np.geomspace(0.01, 50, 200)])
    assert (np.diff(tops) >= 0).all()
    assert tops[-1] == pytest.approx(1 + 1.96 * 50, rel=1e-3)


@pytest.mark.parametrize("keys", [{"overlap": "error"}, {"overlap": "trim"}, {"covariates": ["g", "x"]}])
@pytest.mark.slow
def test_rare_strata_fail_no_draw_or_fold(keys):
    rng = np.random.default_rng(0)
    groups = ["common"] * 492 + ["r0", "r1", "r2", "r3"] * 2
    frame = pd.DataFrame(rng.normal(size=(500, 3)), columns=["a", "b", "x"]).assign(g=groups)
    study = Study(frame, **{"outcomes": ["a", "b"], "covariates": "g"} | keys)
    result = design_index(study, target=frame[["g", "x"]], uncertainty=Uncertainty(draws=40))
    assert result.draws.used == 40 and not len(result.held_out.failed)
    assert result.held_out.baseline_slope == pytest.approx(result.baseline.slope, rel=0.05)


@pytest.mark.slow
def test_a_row_drawn_twice_is_not_a_cell():
    rng = np.random.default_rng(0)
    sexes = {"lone": ["F"] * 40 + ["M"], "pair": ["F"] * 40 + ["M"] * 2, "whole": ["F", "M"] * 40}
    frame = pd.concat(pd.DataFrame({"site": site, "sex": sex}) for site, sex in sexes.items())
    frame["y"] = rng.normal(size=len(frame))
    frame.loc[(frame.site == "pair") & (frame.sex == "M"), "y"] = [-9.0, 9.0]
    study = Study(frame, site="site", covariates="sex", outcomes="y")
    result = design_sources(study, target={"shares": {"F": 1, "M": 1}}, choose=1, uncertainty=DRAWS)
    best = result.ranking.set_index("site").best_probability.fillna(0)
    assert best.to_dict() == {"whole": 1, "pair": 0, "lone": 0}
