"""The benchmark of real error on left-out sites, against a direct calculation."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slopeopt

SITES = list("abcde")


@pytest.fixture
def transport(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("transport")


def test_the_averaged_design_is_compared_with_stacked_rows(transport, tmp_path):
    generator = np.random.default_rng(0)
    cells = pd.DataFrame({"site": np.repeat([*SITES, "tiny"], 2), "group": ["x", "y"] * 6})
    cells["n"] = [*generator.integers(20, 200, 10), 30, 1]
    cells["mean"], cells["sd"] = generator.normal(0, 0.5, 12), generator.uniform(0.8, 1.2, 12)
    attributes = pd.DataFrame({"site": [*SITES, "tiny"], "income": generator.normal(size=6)})
    cells.to_csv(tmp_path / "made-up.cells.csv", index=False)
    attributes.to_csv(tmp_path / "made-up.attributes.csv", index=False)

    (outcome,) = transport.folder_outcomes(tmp_path)
    score = transport.score_outcome(outcome, [transport.AVERAGED, transport.POOLED])

    cells = cells[cells["site"] != "tiny"]
    n, mean = (cells.pivot(index="site", columns="group", values=column) for column in ("n", "mean"))
    study = slopeopt.Study(summary=cells, site="site", covariates=["group"])
    keys = {"combine": "averaged", "objective": "error", "attributes": attributes[:5], "similar": ["income"]}
    design_misses, pooling_misses = [], []
    for site in SITES:
        shares = n.loc[site] / n.loc[site].sum()
        observed = mean.loc[site] @ shares
        weights = slopeopt.design_sources(study, target=site, **keys).weights
        design_misses.append(weights @ mean.drop(site) @ shares - observed)
        pooling_misses.append(((n * mean).drop(site).sum() / n.drop(site).sum()) @ shares - observed)
    ratio = np.linalg.norm(design_misses) / np.linalg.norm(pooling_misses)

    assert (score.sites, score.left_out, score.rounds, score.failed) == (5, ["tiny"], 5, 0)
    assert score.ratios[transport.AVERAGED] == pytest.approx(ratio, rel=1e-5)
    assert transport.summarise([score]).loc["mean with attributes", transport.AVERAGED] == pytest.approx(
        ratio, rel=1e-5
    )
