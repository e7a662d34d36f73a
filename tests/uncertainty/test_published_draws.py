"""Draws and folds from tables of effects and of events. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from slopeopt import Study, Uncertainty, design_sources, slope
from slopeopt.study.study import fit_of
from slopeopt.uncertainty.resample import Resampler

EFFECTS = pd.DataFrame({"site": list("ABC"), "estimate": [0.1, 0.9, 0.4], "se": [0.2, 0.15, 0.3], "n": [9, 180, 40]})
COUNTS = pd.DataFrame(
    {"site": ["A", "B"], "events_t": [1, 60], "n_t": [20, 300], "events_c": [6, 90], "n_c": [25, 300]}
)


def of_counts(**keys):
    return Study(summary=COUNTS, site="site", arm="t", control="c", contrast=True, **keys)


def test_an_effect_is_drawn_about_itself_with_its_variance_known():
    fit = fit_of(Study(effects=EFFECTS, site="site"))
    draws = [each.cell_moments for each in Resampler(fit, [0, 1, 2], []).draws(np.random.default_rng(0), 2000)]
    effects = np.array([each.mean[::2, 0] - each.mean[1::2, 0] for each in draws])
    standard = (effects - EFFECTS.estimate.to_numpy()) / EFFECTS.se.to_numpy()
    assert standard.T @ standard / 2000 == pytest.approx(np.eye(3), abs=0.1)
    assert all(np.array_equal(each.scatter, fit.cell_moments.scatter) for each in draws)


@pytest.mark.slow
def test_a_design_on_effects_has_its_sampling_error_and_no_held_out_gain():
    study = Study(effects=EFFECTS, site="site")
    result = design_sources(study, objective="error", violation=0.3, uncertainty=Uncertainty(draws=200))
    found = result.to_dict()
    assert found["estimate_se"] == pytest.approx(result.error.sampling, rel=0.15)
    assert (found["se"], found["interval"], found.get("weight_intervals")) == (None, None, None)
    assert "no people to hold out" in found["held_out"]["reason"]
    assert any("its variance as known" in warning for warning in result.warnings)


@pytest.mark.parametrize("measure", ["difference", "risk_ratio"])
def test_draws_and_folds_of_counts_are_counts(measure):
    resampler, generator = Resampler(fit_of(of_counts(measure=measure)), [0, 1], []), np.random.default_rng(0)
    draws, folds = resampler.draws(generator, 1000), list(resampler.training_sets(generator, 5))
    drawn, kept = (np.array([f.cell_moments.rows * f.cell_moments.mean[:, 0] for f in fits]) for fits in (draws, folds))
    assert np.allclose(drawn, drawn.round()) and np.allclose(kept, kept.round())
    assert np.mean(drawn[:, 0] == 0) == pytest.approx(0.95**20, abs=0.05)
    assert kept.sum(axis=0) == pytest.approx(4 * np.array([1, 6, 60, 90]))


@pytest.mark.slow
def test_a_draw_with_no_events_takes_the_halves():
    """The SD of the log odds ratio, over every pair of counts."""
    a, c = np.meshgrid(np.arange(21.0), np.arange(26.0))
    chance, half = binom.pmf(a, 20, 0.05) * binom.pmf(c, 25, 0.24), 0.5 * ((a % 20 == 0) | (c % 25 == 0))
    logs = np.log((a + half) / (20 - a + half) * (25 - c + half) / (c + half))
    sd = np.sqrt(np.sum(chance * logs**2) - np.sum(chance * logs) ** 2)
    result = slope(of_counts(measure="odds_ratio"), source="A", target="B", uncertainty=Uncertainty(draws=1000))
    assert result.rows.estimate_se[0] == pytest.approx(sd, rel=0.07)
    assert not any("failed" in warning or "normal outcomes" in warning for warning in result.warnings)


@pytest.mark.parametrize(("measure", "offers_shrink"), [("difference", True), ("risk_ratio", False)])
def test_small_cells_of_a_table_hold_people_and_a_ratio_cannot_shrink(measure, offers_shrink):
    study = Study(
        summary=COUNTS.assign(n_t=[10, 300]), site="site", arm="t", control="c", contrast=True, measure=measure
    )
    (warning,) = (text for text in slope(study, source="A", target="B").warnings if "small cells" in text)
    assert "10 people" in warning and ("shrink" in warning) == offers_shrink
