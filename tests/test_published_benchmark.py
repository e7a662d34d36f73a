"""The benchmark of published effects: its merged cells, and its own random-effects mean."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def published(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return __import__("published")


def test_its_random_effects_mean_is_metafors(published):
    ((_, bcg, _),) = published.bundled_effects()
    assert published.random_effects_mean(bcg.estimate.values, bcg.se.values**2) == pytest.approx(-0.7145, abs=5e-5)


def test_merged_cells_give_the_effect_of_their_rows(published):
    rng = np.random.default_rng(0)
    keys = {"site": list("ab"), "group": list("uv"), "arm": ["treated", "control"]}
    rows = pd.DataFrame({key: rng.choice(values, 200) for key, values in keys.items()}).assign(y=rng.normal(size=200))
    effects = published.effects_of_cells(rows.groupby(list(keys)).y.agg(n="count", mean="mean", sd="std").reset_index())
    means, errors = (rows.groupby(["site", "arm"]).y.agg(name).unstack() for name in ("mean", "sem"))
    assert list(effects.estimate) == pytest.approx(list(means.treated - means.control))
    assert list(effects.se) == pytest.approx(list(np.hypot(errors.treated, errors.control)))


@pytest.mark.slow
def test_without_attributes_the_least_error_is_the_random_effects_mean(published):
    ((_, bcg, _),) = published.bundled_effects()
    scores = published.score(bcg, None)
    assert scores["no attributes"] == pytest.approx(scores["random effects"], rel=1e-3)
