"""The backtest against leaving each site out by hand."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from error_by_hand import cells, simulated_sites
from makers import OUTCOMES, summary_study, trial, trial_study, warned
from scipy import stats

from slopeopt import design_sources, slope

HOME = {"name": "home", "shares": {"g0": 0.6, "g1": 0.4}}
SITES = list("abcdef")


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        ({}, {"combine": "averaged", "objective": "error", "similar": ["size", "coast"]}),
        ({"contrast": True, "cluster": "village"}, {"objective": "error", "choose": 2}),
        ({"shrink": True, "weight": "w"}, {"combine": "independent"}),
        ({"covariates": ["x"]}, {"objective": "error"}),
    ],
)
@pytest.mark.slow
def test_each_round_is_a_design_that_never_saw_the_site(data, keys):
    frame = trial(sites=tuple(SITES)).assign(village=lambda rows: rows.index % 12)
    frame.loc[frame.site == "f", OUTCOMES] = np.nan
    attributes = pd.DataFrame({"size": [1, 4, 2, 8, 5, 3.0], "coast": list("ynynyy")}, SITES)
    found = design_sources(
        trial_study(frame, **data), target="f", attributes=attributes, backtest=True, **keys
    ).backtest
    assert found.rows.site.tolist() == SITES[:5]
    for played in found.rows.itertuples():
        blind = frame.copy()
        blind.loc[frame.site == played.site, OUTCOMES] = np.nan
        again = design_sources(trial_study(blind, **data), target=played.site, attributes=attributes, **keys)
        whole = trial_study(frame, standardize=again.scale, **data)
        own = slope(whole, source=played.site, target=played.site).rows.iloc[0]
        assert [played.miss, played.baseline_miss, played.expected] == pytest.approx(
            [again.estimate - own.estimate, again.baseline.estimate - own.estimate, again.error.total], rel=1e-4
        )
        half_width = stats.t.ppf(0.975, 3) * np.hypot(again.error.total, own.error["sampling"])
        assert played.covered == (abs(played.miss) <= half_width)
    assert found.ratio == pytest.approx(np.linalg.norm(found.rows.miss) / np.linalg.norm(found.rows.baseline_miss))
    assert found.coverage == found.rows.covered.mean() and found.interval[0] <= found.ratio <= found.interval[1]


@pytest.mark.parametrize("combine", ["pooled", "averaged"])
def test_sites_picked_at_random(combine):
    table = simulated_sites(np.random.default_rng(0), 6, 0.3)[0]
    n, mean, _ = cells(table)
    misses = []
    for site in range(6):
        for picks in map(list, combinations(set(range(6)) - {site}, 2)):
            weights = n[picks] if combine == "pooled" else n[picks].sum(axis=1)
            misses.append((np.average(mean[picks], axis=0, weights=weights) - mean[site]) @ n[site] / n[site].sum())
    found = design_sources(summary_study(table), target=HOME, combine=combine, choose=2, backtest=True)
    assert found.backtest.random_error == pytest.approx(np.sqrt(np.mean(np.square(misses))))


def test_constraints_that_name_the_left_out_site_are_dropped_and_failures_counted():
    study = summary_study(simulated_sites(np.random.default_rng(0), 5, 0.3)[0])
    keys = {"target": HOME, "combine": "averaged", "objective": "error", "backtest": True, "violation": 0.2}
    named = ["s000 >= 0.5", "share(site in ['s001', 'new']) <= 0.1"]
    found = design_sources(study, constraints=named, exclude="s002", planned={"new": 50}, **keys)
    assert found.backtest.sites == 5 and found.backtest.failed == {}
    coast = {"coast": {f"s00{i}": int(i == 3) for i in range(5)}}
    found = design_sources(study, attributes=coast, constraints="share(coast) >= 0.2", **keys)
    assert found.backtest.sites == 4 and found.backtest.failed == {"the constraints were infeasible": 1}
    assert warned(found, "1 of the backtest's 5 rounds")
    none = design_sources(study, constraints="max() <= 0.21", **keys).backtest
    assert (none.sites, none.error, none.ratio, none.interval, len(none.rows)) == (0, None, None, None, 0)


def test_a_design_that_really_misses_by_more_is_not_recommended():
    table = simulated_sites(np.random.default_rng(1), 30, 0.05)[0]
    table.loc[table.site == "s000", ["mean", "sd"]] = [3.0, 0.3]
    found = design_sources(summary_study(table), target=HOME, combine="averaged", violation=0, backtest=True)
    assert found.backtest.interval[0] > 1 and "backtest" in found.evidence_against and found.recommended == "baseline"


@pytest.mark.slow
def test_a_left_out_site_is_checked_only_where_it_has_a_mean():
    table = simulated_sites(np.random.default_rng(0), 5, 0.3)[0]
    table.loc[1, "n"] = 1
    rows = design_sources(summary_study(table), target=HOME, objective="error", backtest=True).backtest.rows
    assert len(rows) == 5 and rows.observed[0] == table["mean"][0]


def test_rounds_with_too_few_sites_for_a_fit_say_so():
    study = summary_study(simulated_sites(np.random.default_rng(0), 3, 0.3)[0])
    assert warned(design_sources(study, target=HOME, objective="error", backtest=True), "3 of", "`violation` can give")


@pytest.mark.parametrize(
    "data", [{}, {"standardize": "site"}, {"shrink": True, "contrast": True}, {"covariates": ["x"], "outcomes": ["a"]}]
)
def test_the_left_out_site_does_not_set_the_winsorising_limits(data):
    frame, keys = trial(sites=tuple("abcde")), {"objective": "error", "combine": "averaged"}
    frame.loc[frame.site == "a", "a"] += 3
    frame.loc[frame.site == "e", OUTCOMES] = np.nan
    study = trial_study(frame, transform={"a": "winsorize(0.1)"}, **data)
    played = design_sources(study, target="e", backtest=True, **keys).backtest.rows.iloc[0]
    clipped = frame.assign(a=frame.a.clip(*frame.a[frame.site != "a"].quantile([0.1, 0.9])))
    by_hand = design_sources(trial_study(clipped, **data), target="e", backtest=True, **keys).backtest.rows.iloc[0]
    assert played.site == "a"
    assert [played.estimate, played.miss, played.expected] == pytest.approx(
        [by_hand.estimate, by_hand.miss, by_hand.expected]
    )
