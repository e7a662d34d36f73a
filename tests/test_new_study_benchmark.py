"""The benchmark of a new study's real error, against enumeration and a list whose answer is known."""

import importlib
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def benchmark(monkeypatch):
    pytest.importorskip("sklearn")
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("new_study_error")


def test_the_error_of_random_sites_is_the_mean_over_every_choice(benchmark):
    values, noise = map(pd.Series, np.random.default_rng(0).uniform(size=(2, 6)))
    errors = [benchmark.squared_error(pd.Series(0.5, sites), values, noise) for sites in combinations(range(6), 2)]
    assert benchmark.random_squared_error(2, values, noise) == pytest.approx(np.mean(errors))


def test_groups_are_pooled_as_their_rows_would_be(benchmark):
    rows = pd.DataFrame({"site": np.repeat(["a", "b"], 6), "group": list("xxxxxyxxxyyy"), "y": np.arange(12.0) ** 2})
    summary = {"n": "count", "mean": "mean", "sd": "std"}
    cells = rows.groupby(["site", "group"]).y.agg(**summary).reset_index()
    pd.testing.assert_frame_equal(benchmark.pooled_over_groups(cells), rows.groupby("site").y.agg(**summary))


def test_strata_are_weighted_by_their_sites(benchmark):
    attributes = pd.DataFrame({"x": [0, 1, 2, 50]}, list("abcd"))
    assert benchmark.k_means_weights(attributes, 2, np.random.default_rng(0)).to_dict() == {"b": 0.75, "d": 0.25}


@pytest.mark.slow
def test_an_attribute_that_fixes_the_outcome_removes_most_of_the_error(benchmark):
    x = pd.Series(np.linspace(0, 1, 30), pd.Index([f"s{i}" for i in range(30)], name="site"))
    whole = benchmark.SiteList(x.to_frame("x"), {"y": pd.DataFrame({"mean": x, "sd": 0.01})}, arms=1)
    (row,) = benchmark.one_round(whole, 5, np.random.default_rng(0))
    assert max(row["chosen"], row["refitted"]) < 0.05 * row["random"]
