"""Calibration, errors and draws where the data only just allow them, or do not."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study, trial, trial_study, warned
from scipy.optimize import brentq
from scipy.stats import norm

from slopeopt import Estimand, Influence, Mean, Study, Uncertainty, design_index, design_sources, slope

FRAME = trial(rows=600)
PAIR = {"source": "east", "target": "west"}
FEW = Uncertainty(draws=20, folds=2, jobs=1)


def test_a_summary_targets_median_is_that_of_its_normal_mixture():
    table = summary(2)
    (row,) = slope(summary_study(table), source="s0", target="s1", estimand="median").to_dict()["rows"]
    own = table[table.site == "s1"]
    observed = brentq(lambda y: np.average(norm.cdf(y, own["mean"], own.sd), weights=own.n) - 0.5, -5, 5)
    assert row["calibration"]["bias"] == pytest.approx(observed - row["estimate"], abs=1e-6)


def test_a_target_whose_outcomes_are_all_trimmed_has_no_calibration():
    frame = FRAME.query("site != 'east' or group != 'g0'")
    frame = frame.assign(a=frame.a.where((frame.site == "east") | (frame.group == "g0")))
    (row,) = slope(trial_study(frame, outcomes="a", overlap="trim"), **PAIR).to_dict()["rows"]
    assert row.get("calibration") is None and row["slope"] > 0


def test_many_targets_of_a_rare_event_are_calibrated_as_each_is_alone():
    """The curve is too steep to interpolate. Under the tilt, the odds are multiplied by exp(gamma)."""
    events = [1, 2, 5, 20, 100, 300]
    outcome = np.concatenate([np.arange(1000) < count for count in events]).astype(int)
    study = Study(pd.DataFrame({"site": np.repeat(list("pqrstu"), 1000), "y": outcome}), site="site", outcomes="y")
    log_odds = np.log(np.array(events) / (1000 - np.array(events)))
    found = [row["calibration"]["gamma"] for row in slope(study, source="p").to_dict()["rows"]]
    assert found == pytest.approx(log_odds[1:] - log_odds[0], rel=1e-6)


def test_a_curve_passes_through_a_weighted_estimate():
    found = slope(trial_study(FRAME, covariates="x", estimator="weighting"), **PAIR, gamma=[0])
    assert found.rows.curve[0][0]["estimate"] == pytest.approx(found.rows.estimate[0])
    assert warned(found, "shifted to pass through the estimate")


def test_an_estimand_that_needs_a_density_may_name_no_quantile():
    class Smooth(Estimand):
        name, needs_density = "smooth", True

        def value(self, population):
            return Mean().value(population)

        def influence(self, population):
            return Influence(lambda nodes: nodes.outcome)

    slopes = slope(trial_study(FRAME), **PAIR, estimand=["mean", Smooth()]).rows.slope
    assert slopes[1] == pytest.approx(slopes[0])


def test_a_violation_of_zero_needs_no_other_sites():
    found = design_sources(summary_study(summary(3)), target="s0", violation={"size": 0})
    assert found.error.violation == 0 and found.error.total == pytest.approx(found.error.sampling)


def test_sites_without_outcomes_do_not_count_towards_a_violation():
    frame = trial(rows=600, sites=["east", "west", *"pqrst"])
    frame["a"] = frame.a.where(frame.site.isin(["east", "west"]))
    error = slope(trial_study(frame, outcomes="a"), **PAIR).to_dict()["rows"][0]["error"]
    assert error["violation"] is None and error["sampling"] > 0


def test_sites_that_link_no_strata_give_no_violation():
    table = summary(8, 2).iloc[[2 * site + site % 2 for site in range(8)]]
    found = design_sources(summary_study(table), target=shares(1, 1))
    assert found.error.violation is None and found.error.sampling > 0


def test_a_summary_of_millions_is_not_split_into_folds():
    found = design_sources(
        summary_study(summary(2).assign(n=10**6)), target=shares(1, 1, 1), combine="averaged", uncertainty=FEW
    )
    assert found.held_out.gain is None and "too many people" in found.held_out.reason and found.se > 0


def test_draws_out_of_time_are_counted():
    found = design_index(trial_study(FRAME), **PAIR, time_limit=1e-9, uncertainty=FEW)
    assert warned(found, "20 draws reached the time limit")


def test_a_negative_eif_estimate_is_flagged():
    """Heavy tails at low x make the modelled variance far too high on the rows that carry the correction."""
    rng = np.random.default_rng(29)
    x = rng.normal(size=40)
    frame = pd.DataFrame({"x": x} | {name: rng.standard_t(2, 40) * np.exp(-x) for name in "ab"})
    study = Study(frame, covariates="x", outcomes=["a", "b"], estimator="eif", variance="linear", ratio="logistic")
    found, design = (question(study, target=frame.nlargest(15, "x")) for question in (slope, design_index))
    assert found.rows.slope[0] < 0 and warned(found, "is negative, which a variance cannot be")
    assert design.slope == pytest.approx(0) and warned(design, "negative eigenvalue, which was set to 0")
