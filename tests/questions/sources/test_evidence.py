"""The evidence beside a choice of sources: the backtest's coverage and interval, and the map of SLOPEs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary_study
from scipy import stats

from slopeopt import Study, design_sources

ALL = {"shares": {"all": 1}}


def backtest(means, n, sd):
    table = pd.DataFrame({"site": [f"s{i}" for i in range(len(means))], "n": n, "mean": means, "sd": sd})
    study = Study(summary=table, site="site")
    return design_sources(study, target=ALL, combine="averaged", violation=0, backtest=True).backtest


@pytest.mark.parametrize(("share", "covered"), [(0.99, True), (1.01, False)])
def test_coverage_allows_for_the_left_out_sites_own_noise(share, covered):
    """The first site is estimated by the second alone, and each one's mean has a variance of 1 / 100."""
    miss = share * stats.norm.ppf(0.975) * np.sqrt(2 / 100)
    rows = backtest([miss, 0, 0], 100, [1.0001, 1.0, 1.0002]).rows
    assert (rows.miss[0], rows.covered[0]) == (pytest.approx(-miss), covered)


def test_the_ratios_interval_against_every_resample_of_the_rounds():
    found = backtest(np.random.default_rng(0).normal(size=6), 100, np.linspace(1, 2, 6))
    picks = np.array(list(product(range(6), repeat=6)))
    design, baseline = (np.linalg.norm(found.rows[key].to_numpy()[picks], axis=1) for key in ("miss", "baseline_miss"))
    below = [np.mean(design / baseline < end) for end in found.interval]
    assert below == pytest.approx([0.025, 0.975], abs=0.01)


def test_the_map_and_the_sds_of_an_effect_add_the_arms():
    table = pd.DataFrame(product("ab", [1, 0], ["g0", "g1"]), columns=["site", "treated", "group"])
    table = table.assign(n=50, mean=0.0, sd=[3.0, 5, 4, 12, 1, 1, 1, 1])
    study = summary_study(table, treatment="treated", contrast=True)
    evidence = design_sources(study, target=shares(0.8, 0.2), combine="averaged").to_dict()["evidence"]
    assert evidence["spread"]["sd"]["a"] == pytest.approx([5, 13])
    assert evidence["map"]["slope"]["a"] == pytest.approx([0.8 * 25 + 0.2 * 169, 97, 97])
