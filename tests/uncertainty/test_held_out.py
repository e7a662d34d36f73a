import math

import numpy as np
import pandas as pd
import pytest
from makers import warned
from scipy.stats import t as student

from slopeopt import Study, Uncertainty, design_index, design_sources
from slopeopt.uncertainty import held_out
from slopeopt.uncertainty.resample import Resampler

ALL = {"shares": {"all": 1}}


def record(monkeypatch, owner, name):
    """Everything that a method gives from now on, in one list."""
    given, method = [], getattr(owner, name)

    def recording(*arguments):
        given.extend(found := list(method(*arguments)))
        return found

    monkeypatch.setattr(owner, name, recording)
    return given


@pytest.mark.slow
def test_the_interval_has_its_three_variances(monkeypatch):
    """Two outcomes have a closed form, so every draw and fold can be done again by hand."""
    y = np.random.default_rng(5).normal(size=(40, 2)) * [1, 1.3]
    draws, training = record(monkeypatch, Resampler, "draws"), record(monkeypatch, Resampler, "training_sets")
    study = Study(pd.DataFrame(y, columns=["a", "b"]), outcomes=["a", "b"], standardize="none")
    found = design_index(study, target=ALL, uncertainty=Uncertainty(draws=60)).held_out

    def scores(fit):
        """The design chosen on a resample, and the baseline: on that resample, and on the data as given."""
        own = np.cov(y.T, fweights=fit.counts.astype(int))
        first = np.clip((own[1, 1] - own[0, 1]) / (own[0, 0] + own[1, 1] - 2 * own[0, 1]), 0, 1)
        return [[w @ matrix @ w for w in np.array([[first, 1 - first], [0.5, 0.5]])] for matrix in (own, np.cov(y.T))]

    (part, whole) = np.array([scores(fit) for fit in training]).transpose(1, 0, 2)
    by_repeat = (5 * whole - 4 * part).reshape(3, 5, 2).mean(axis=1)
    slope, baseline = by_repeat.mean(axis=0)
    assert [found.slope, found.baseline_slope] == pytest.approx([slope, baseline])

    (fitted, fitted_baseline), (true, true_baseline) = np.array([scores(fit) for fit in draws]).transpose(1, 2, 0)
    ratio = true / true_baseline
    variances = [
        np.var((fitted - ratio * fitted_baseline) / true_baseline, ddof=1) / ratio.mean() ** 2,
        np.var(ratio, ddof=1) / ratio.mean() ** 2,
        np.var(by_repeat @ [1 / slope, -1 / baseline], ddof=1) / 3,
    ]
    assert min(variances) > 1e-3 * sum(variances)  # So the loss of any one would show.
    half_width = student.ppf(0.975, 59) * math.sqrt(np.sqrt(variances[:2]).sum() ** 2 + variances[2])
    assert found.interval == pytest.approx(1 - slope / baseline * np.exp([half_width, -half_width]), abs=1e-7)


@pytest.mark.slow
def test_folds_of_two_clusters_keep_the_variance_between_clusters():
    """A SLOPE fitted to two clusters misses half of it, and one fitted to all ten still misses a tenth."""
    rng = np.random.default_rng(0)
    y = np.repeat(rng.normal(size=(10, 2)), 20, axis=0) + 0.3 * rng.normal(size=(200, 2))
    frame = pd.DataFrame(y, columns=["a", "b"]).assign(village=np.arange(200) // 20)
    study = Study(frame, outcomes=["a", "b"], cluster="village", standardize="none")
    found = design_index(study, target=ALL, uncertainty=Uncertainty(draws=200)).held_out
    villages = y.mean(axis=1).reshape(10, 20)
    unbiased = villages.var(axis=1).mean() + villages.mean(axis=1).var(ddof=1)
    assert found.baseline_slope == pytest.approx(unbiased, rel=0.02)
    assert unbiased > 1.05 * villages.var(ddof=1)


@pytest.mark.slow
def test_one_large_value_makes_no_gain_from_the_z_scores():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 4)), columns=list("abcd"))
    frame.loc[0, "d"] = 400.0
    result = design_index(Study(frame, outcomes=list("abcd")), target=ALL, uncertainty=Uncertainty(draws=100))
    assert result.held_out.baseline_slope == pytest.approx(result.baseline.slope, rel=0.01)
    assert result.held_out.gain < result.gain + 0.01
    assert not result.held_out.beats_baseline


@pytest.mark.slow
def test_a_rare_item_leaves_the_interval_and_the_gain_in_reach():
    frame = pd.DataFrame({"common": np.random.default_rng(0).normal(size=150), "rare": 1.0 * (np.arange(150) < 2)})
    result = design_index(Study(frame, outcomes=["common", "rare"]), target=ALL, uncertainty=Uncertainty(draws=200))
    # The exact limit for two events is 7.2, which makes the equal weights' SLOPE 1.15.
    assert result.interval[0] < result.slope < 1.15 < result.interval[1] < 2 * 1.15
    assert warned(result, "few events") and not warned(result, "Few rows carry")
    assert -2 < result.held_out.gain < result.gain


@pytest.mark.parametrize(("clusters", "scored"), [(3, True), (1, False)])
def test_a_site_with_fewer_clusters_than_folds(clusters, scored):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 2)), columns=["a", "b"])
    study = Study(frame.assign(village=frame.index % clusters), outcomes=["a", "b"], cluster="village")
    found = design_index(study, target=ALL, uncertainty=Uncertainty(draws=10)).to_dict()["held_out"]
    assert (found["gain"] is not None, sum(found["failed"].values())) == (scored, 0 if scored else 10)


def test_few_scored_folds_give_no_gain_and_say_why(monkeypatch):
    score = held_out._score_folds

    def one_fold(design, resampler, generator, folds):
        scores, failed = score(design, resampler, generator, folds)
        failed["a stratum was emptied or overlap was lost"] += folds - 1
        return scores[:1], failed

    monkeypatch.setattr(held_out, "_score_folds", one_fold)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    result = design_index(Study(frame, outcomes=["a", "b"]), target=ALL, uncertainty=Uncertainty(draws=10))
    found = result.to_dict()["held_out"]
    assert [found[key] for key in ("slope", "baseline_slope", "gain", "interval")] == [None] * 4
    assert found["reason"] == "only 2 of 10 folds could be scored"
    assert warned(result, "no held-out gain in [index]", found["reason"])


def test_a_held_out_slope_of_nothing_is_null_with_its_reason():
    y = np.concatenate([np.zeros(30), np.random.default_rng(0).normal(size=30)])
    study = Study(pd.DataFrame({"site": np.repeat(["flat", "varied"], 30), "y": y}), site="site", outcomes="y")
    found = design_sources(study, target=ALL, choose=1, uncertainty=Uncertainty(draws=10)).to_dict()["held_out"]
    assert found["slope"] is None and found["gain"] is None and not found["beats_baseline"]
    assert "cannot be told from 0" in found["reason"]
