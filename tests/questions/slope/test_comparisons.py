"""Differences between estimands' SLOPEs, and the calibration's bias, with their intervals. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from makers import summary, summary_study, trial, trial_study, warned
from scipy.stats import t as student

from slopeopt import Expectation, Mean, Study, Tilt, Uncertainty, slope

PAIR = {"source": "east", "target": "west"}


def compare(study, estimand, draws=40, seed=0, **keys):
    return slope(study, estimand=estimand, uncertainty=Uncertainty(draws=draws, seed=seed), **PAIR | keys)


def two_sites(east, west, **columns):
    sites = ["east"] * len(east) + ["west"] * len(west)
    frame = pd.DataFrame({"site": sites, "y": np.concatenate([east, west])} | columns)
    return Study(frame, site="site", outcomes=["y"], **{key: key for key in columns})


def level(function, name):
    estimand = Expectation(function, name=name)
    estimand.locates = True
    return estimand


def test_each_level_is_compared_with_the_first_within_each_pair():
    estimands = ["variance", "median", "ols(group)", "mean", "iqr", "trimmed_mean(0.1)"]
    result = compare(trial_study(outcomes="a", contrast=True), estimands, 4, target=["north", "west"])
    slopes, found = result.rows.set_index(["target", "estimand"]).slope, result.differences
    expected = [(target, name) for target in ("north", "west") for name in ("mean", "trimmed_mean(0.1)")]
    assert list(zip(found.target, found.estimand, strict=True)) == expected and set(found.versus) == {"median"}
    assert found.difference.tolist() == pytest.approx([slopes[t, name] - slopes[t, "median"] for t, name in expected])
    assert "No difference in SLOPE is given for 'variance', 'ols(group)' and 'iqr'" in " ".join(repr(result).split())
    assert "'mean' is not shown to differ from 'median' in any of 2 pairs" in " ".join(repr(result).split())
    line = result.rows.calibration[2]
    assert all(low < line["bias"][term] < high for term, (low, high) in line["bias_interval"].items())


def test_without_two_levels_or_draws_there_is_no_difference():
    study = trial_study(outcomes="a")
    unlike = compare(study, ["mean", "variance"], 4).differences
    assert unlike.empty and list(unlike) == list(compare(study, ["mean", "median"], 4).differences)
    plain = slope(study, estimand=["mean", "median"], **PAIR)
    assert set(plain.rows.calibration[0]) == {"gamma", "bias", "predicted_bias"}
    with pytest.raises(AttributeError, match="needs uncertainty"):
        _ = plain.differences


@pytest.mark.parametrize("sign", [1, -1])
def test_a_difference_is_of_magnitudes_within_each_draw(sign):
    tilt = Tilt(lambda y, x, gamma: np.exp(sign * gamma * y), lambda y, x: sign * y)
    result = compare(trial_study(outcomes="a"), [Mean(), level(lambda y, x: 0.9 * y, "shrunk")], tilt=tilt)
    mean, found = result.rows.iloc[0], result.differences.iloc[0]
    assert [found.difference, found.se] == pytest.approx([-0.1 * abs(mean.slope), 0.1 * mean.se])
    assert "'shrunk' is less sensitive than 'mean'" in " ".join(repr(result).split())


def test_the_interval_is_stretched_on_the_skewed_side():
    """With one outlier, a draw's variance is nearly Poisson. So minus a tenth of it is skewed to the left."""
    east, west = np.random.default_rng(0).normal(size=(2, 100))
    east[0] = 50
    estimands = [Mean(), level(lambda y, x: 0.9 * y, "shrunk")]
    less, more = (compare(two_sites(east, west), order).differences.iloc[0] for order in (estimands, estimands[::-1]))
    low, high = less.difference + student.ppf([0.025, 0.975], 39) * less.se
    assert less.interval[0] < low - 0.1 * less.se and less.interval[1] == pytest.approx(high)
    assert more.interval == pytest.approx([-less.interval[1], -less.interval[0]])


def test_rounding_error_is_no_difference():
    study = summary_study(summary(2).assign(sd=1.3))
    result = compare(study, ["mean", "median"], source="s0", target={"shares": {"g0": 1}})
    assert result.differences.interval[0] == [0, 0] and "not shown to differ" in " ".join(repr(result).split())


@pytest.mark.slow
@pytest.mark.parametrize("estimand", ["mean", Expectation(lambda y, x: y)])
def test_the_bias_has_the_noise_of_both_sites_in_whole_clusters(estimand):
    rng = np.random.default_rng(0)
    east, west = rng.normal(size=200), 3 * rng.normal(size=100)
    copied = two_sites(np.repeat(east, 4), np.repeat(west, 4), cluster=np.repeat(np.arange(300), 4))
    for study in (two_sites(east, west), copied):
        found = compare(study, estimand, 300).rows.calibration[0]
        assert found["bias_se"] == pytest.approx(np.sqrt(east.var() / 200 + west.var() / 100), rel=0.1)


def test_few_clusters_in_the_target_widen_the_bias_interval_and_one_leaves_none():
    east, west = np.random.default_rng(0).normal(size=(2, 60))
    few, one = (
        compare(two_sites(east, west, cluster=np.append(np.arange(60), 60 + np.arange(60) % count)), "mean")
        for count in (3, 1)
    )
    found = few.rows.calibration[0]
    assert found["bias_interval"][1] - found["bias"] > student.ppf(0.975, 2) * found["bias_se"]
    assert one.rows.calibration[0]["bias_se"] is None and one.rows.se[0] > 0 and warned(one, "'west'", "single cluster")


def test_draws_that_lose_the_targets_outcomes_are_counted():
    west = np.append([1.0, 2.0, 4.0], np.full(50, np.nan))
    result = compare(two_sites(np.random.default_rng(0).normal(size=60), west), "mean")
    assert result.rows.draws_used[0] == 40 and warned(result, "too few outcomes at 'west'")


def test_trimmed_rows_stay_out_of_every_draws_bias():
    frame = trial().query("site != 'east' or group != 'g2'")
    wild = frame.assign(a=frame.a.where(frame.group != "g2", 1e6 * frame.a))
    usual, other = (compare(trial_study(f, outcomes="a", overlap="trim"), "mean").rows for f in (frame, wild))
    assert other.calibration[0]["bias_se"] == pytest.approx(usual.calibration[0]["bias_se"])


@pytest.mark.slow
def test_the_intervals_cover():
    """For a uniform law, the mean's SLOPE is 1/12, and the 25% trimmed mean's is 11/96."""
    rng, covered = np.random.default_rng(0), []
    for seed in range(40):
        study = two_sites(rng.random(200), 0.1 + rng.random(100))
        result = compare(study, ["mean", "trimmed_mean(0.25)"], 20, seed)
        intervals = [result.differences.interval[0], *(each["bias_interval"] for each in result.rows.calibration)]
        truths = [11 / 96 - 1 / 12, 0.1, 0.1]
        covered.append([low < truth < high for truth, (low, high) in zip(truths, intervals, strict=True)])
    assert np.mean(covered, axis=0).min() > 0.86
