"""Candidates that cover only part of the target, and backtests that carry a user's settings into each round."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study, trial, trial_study, warned

from slopeopt import InputError, Study, Tilt, design_sources

FRAME = trial(rows=600)
PATCHY = trial_study(FRAME.query("site != 'east' or group != 'g0'"), outcomes="a")


def plain_sites(count):
    rng = np.random.default_rng(0)
    names = [f"s{i}" for i in range(count)]
    table = pd.DataFrame({"site": names, "n": 50, "mean": rng.normal(size=count), "sd": np.linspace(1, 2, count)})
    return Study(summary=table, site="site"), table["mean"].to_numpy()


def test_a_baseline_that_lacks_a_stratum_has_no_slope():
    found = design_sources(PATCHY, target="west", baseline={"east": 1}, violation=0.1)
    assert found.baseline.slope is None and warned(found, "The baseline has no SLOPE")
    assert found.slope == pytest.approx(design_sources(PATCHY, target="west").slope)
    assert "has none." in " ".join(repr(found).split())


@pytest.mark.slow
def test_a_site_that_lacks_a_stratum_has_no_median_of_its_own():
    found = design_sources(PATCHY, target="west", estimand="median", constraints="east == 0.5")
    assert found.to_dict()["ranking"][-1]["site"] == "east" and found.to_dict()["ranking"][-1]["slope"] is None
    assert found.slope > 0


def test_a_site_with_none_of_the_targets_strata_changes_no_pool():
    table, tilt = summary(3, 2).drop(index=4), Tilt(lambda y, x, gamma: np.exp(gamma * y), lambda y, x: y)
    found = design_sources(summary_study(table), target=shares(1, 0), tilt=tilt)
    assert found.slope == pytest.approx((table.sd[table.group == "g0"] ** 2).min(), rel=1e-4)


def test_sources_that_no_weights_make_like_the_target():
    x, noise = np.linspace(0, 1, 200), np.random.default_rng(0).uniform(-0.1, 0.1, (2, 200))
    frame = pd.DataFrame({"site": np.resize(["p", "q"], 200), "x": x, "z": x + noise[0], "y": noise[1]})
    study = Study(frame, site="site", covariates=["x", "z"], outcomes="y")
    with pytest.raises(InputError, match="No candidate overlaps with the target enough"):
        design_sources(study, target=pd.DataFrame({"x": [0.6, 0.7, 0.8], "z": [0.4, 0.3, 0.3]}))


def test_a_backtest_keeps_the_baseline_and_the_conditions():
    study, means = plain_sites(5)
    given, region = np.array([1.0, 2, 3, 4]), {"region": {"s0": "N", "s1": "N", "s2": "S", "s3": "S"}}
    keys = {"combine": "averaged", "attributes": region, "constraints": "share(region == 'S') >= 1"}
    baseline = dict(zip(region["region"], given, strict=True))
    rounds = design_sources(study, target="s4", backtest=True, baseline=baseline, **keys).to_dict()["backtest"]["rows"]
    for i, row in enumerate(rounds):
        assert row["miss"] == pytest.approx(means[3 if i == 2 else 2] - means[i])
        rest = np.average(np.delete(means[:4], i), weights=np.delete(given, i))
        assert row["baseline_miss"] == pytest.approx(rest - means[i])
    assert len(rounds) == 4


@pytest.mark.slow
def test_random_selections_too_many_to_list_are_sampled():
    """The mean of k of the other n sites has the variance S^2 (1 / k - 1 / n) about their own mean."""
    study, means = plain_sites(17)
    found = design_sources(study, target="s16", combine="averaged", choose=6, backtest=True)
    others = [np.delete(means[:16], i) for i in range(16)]
    squares = [(rest.mean() - means[i]) ** 2 + rest.var(ddof=1) * (1 / 6 - 1 / 15) for i, rest in enumerate(others)]
    assert found.backtest.random_error == pytest.approx(np.sqrt(np.mean(squares)), rel=0.02)


def test_a_backtest_out_of_time_says_so():
    found = design_sources(plain_sites(5)[0], target="s4", combine="averaged", backtest=True, time_limit=1e-9)
    assert warned(found, "4 of the backtest's rounds reached the time limit")
