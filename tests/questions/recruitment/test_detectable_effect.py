"""`mde` under clustering, and beside the baseline's, on simulated trials."""

import numpy as np
import pandas as pd
import pytest
from makers import warned
from scipy import stats

from slopeopt import Study, design_recruitment
from slopeopt.report import report_files
from slopeopt.results.document import document
from slopeopt.results.registry import all_views

Z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)


def villages(count=40, people=12, seed=0):
    """A cluster trial, in pairs. Group a is the steadier if treated, and much the noisier if not."""
    rng, village = np.random.default_rng(seed), np.repeat(np.arange(count), people)
    in_a, treated = np.arange(len(village)) % 2 == 0, village % 2
    y = rng.normal(size=count)[village] + rng.normal(size=len(village)) * np.where(in_a, 3 - 2.5 * treated, 1.5)
    return pd.DataFrame({"village": village, "pair": village // 2, "g": np.where(in_a, "a", "b"), "t": treated, "y": y})


def plan_of(frame, n=200, baseline=None, **keys):
    study = Study(frame, **{"outcomes": "y", "treatment": "t", "covariates": "g"} | keys)
    return design_recruitment(study, n=n, baseline=baseline)


@pytest.mark.parametrize(("baseline", "shares"), [(None, [0.5, 0.5]), ({"a": 0.2, "b": 0.8}, [0.2, 0.8])])
def test_a_plan_that_loses_power_shows_the_baselines(baseline, shares):
    frame = villages()
    plan, variances = plan_of(frame, baseline=baseline), frame.groupby(["g", "t"]).y.var().groupby("g").sum()
    assert plan.mde == pytest.approx(Z * np.sqrt(variances["a"] / 100))
    assert plan.baseline.mde == pytest.approx(Z * np.sqrt(variances @ shares / 100)) and plan.baseline.mde < plan.mde
    assert plan.to_dict()["baseline"]["mde"] == plan.baseline.mde and "design_effect" not in plan.to_dict()
    assert f"in each arm, against {plan.baseline.mde:.4g} for the baseline." in " ".join(repr(plan).split())


@pytest.mark.parametrize("contrast", [False, True])
def test_repeating_a_cluster_trial_has_the_error_of_its_village_means(contrast):
    frame = villages()
    plan = plan_of(frame, len(frame), covariates=[], cluster="village", contrast=contrast)
    means = frame.groupby(["t", "village"]).y.mean()
    assert plan.mde == pytest.approx(Z * np.hypot(means[0].sem(), means[1].sem()))
    assert warned(plan, "assumes clusters like the source's 'village'", f"{plan.design_effect:.3g}")


@pytest.mark.parametrize("contrast", [False, True])
def test_repeating_a_matched_trial_has_the_error_of_its_paired_differences(contrast):
    frame = villages()
    plan = plan_of(frame, len(frame), covariates=[], cluster="village", adjust="pair", contrast=contrast)
    means = frame.groupby(["t", "pair"]).y.mean()
    assert plan.mde == pytest.approx(Z * (means[1] - means[0]).sem())


def test_a_narrow_plan_has_the_design_effect_of_whole_villages():
    frame = villages()
    plan, independent = plan_of(frame, cluster="village"), plan_of(frame)
    of_villages = (frame.groupby(["t", "village"]).y.mean().groupby("t").sem() ** 2).sum()
    of_rows = (frame.groupby(["t", "g"]).y.sem() ** 2).sum() / 4
    assert plan.weights["a"] == 1 and plan.design_effect == pytest.approx(of_villages / of_rows)
    ratios = [plan.mde / independent.mde, plan.baseline.mde / independent.baseline.mde]
    assert ratios == pytest.approx([np.sqrt(plan.design_effect)] * 2)


def test_a_regression_has_nearly_the_design_effect_of_its_strata():
    frame = villages()
    by_strata, by_regression = (plan_of(frame, 20, cluster="village", model=model) for model in ("strata", "linear"))
    assert by_regression.design_effect == pytest.approx(by_strata.design_effect, rel=0.02)


def test_controls_that_miss_a_stratum_leave_the_baseline_without_one():
    plan = plan_of(villages().query("g == 'a' or t == 1"), cluster="village")
    assert plan.mde > 0 and plan.baseline.mde is None and warned(plan, "The baseline has no `mde`")
    assert "in each arm." in " ".join(repr(plan).split())


def test_controls_in_one_village_are_warned_of_without_contrast():
    assert warned(plan_of(villages().query("village == 0 or t == 1"), cluster="village"), "single cluster")


@pytest.mark.slow
@pytest.mark.parametrize(("cluster", "words"), [(None, "individual randomisation"), ("village", "a design effect of")])
def test_the_methods_say_what_is_randomised(cluster, words):
    results = {"recruitment": plan_of(villages(), cluster=cluster).to_dict()}
    assert words in report_files(document("Title", results), all_views())["report.html"].decode()
