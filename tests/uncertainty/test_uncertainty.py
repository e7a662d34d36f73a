import logging
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from makers import covariance, labelled, shares, summary, summary_study, trial, trial_study, warned
from scipy.stats import binom

import slopeopt
from slopeopt import InputError, Study, Uncertainty, design_index, design_recruitment, design_sources, slope
from slopeopt.study.data.cells import moments_of_draws, moments_of_rows
from slopeopt.study.study import fit_of
from slopeopt.uncertainty import forecast
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.running_moments import RunningMoments

ALL = {"shares": {"all": 1}}
PAIR = {"source": "east", "target": "west"}
MANY = Uncertainty(draws=1500)


@pytest.mark.slow
def test_the_standard_error_of_a_variance():
    y = np.random.default_rng(0).exponential(size=800)
    expected = np.std((y - y.mean()) ** 2) / np.sqrt(800)
    row = slope(Study(pd.DataFrame({"y": y}), outcomes="y"), target=ALL, uncertainty=MANY).rows.iloc[0]
    assert [row.se, row.estimate_se] == pytest.approx([expected, y.std() / np.sqrt(800)], rel=0.06)
    assert row.interval[0] < row.slope < row.interval[1]
    copies = pd.DataFrame({"y": np.repeat(y, 5), "village": np.repeat(np.arange(800), 5)})
    clustered = slope(Study(copies, outcomes="y", cluster="village"), target=ALL, uncertainty=MANY)
    assert clustered.rows.se[0] == pytest.approx(expected, rel=0.06)
    scored = slope(Study(pd.DataFrame({"y": y}), outcomes="y", standardize="all"), target=ALL, uncertainty=MANY)
    assert scored.rows.se[0] == pytest.approx(row.se / y.var(ddof=1))  # The draws keep the reported z-scores.


def test_a_summary_draws_from_the_moments_and_says_so():
    table, q = summary(1), np.array([0.5, 0.3, 0.2])
    result = slope(summary_study(table), target=shares(*q), uncertainty=MANY)
    assert result.rows.se[0] == pytest.approx(np.sqrt(q**2 @ (2 * table.sd**4 / (table.n - 1))), rel=0.06)
    assert result.rows.estimate_se[0] == pytest.approx(np.sqrt(q**2 @ (table.sd**2 / table.n)), rel=0.06)
    assert warned(result, "assumes normal outcomes")


@pytest.mark.slow
def test_a_target_table_is_resampled_and_shares_are_not():
    study = summary_study(summary(1, 2).assign(n=10**9, sd=[1.0, 3.0]))
    people = pd.DataFrame({"group": ["g0", "g1"] * 50})
    errors = slope(study, target=[people, shares(50, 50)], uncertainty=MANY).rows.se
    assert errors[0] == pytest.approx(8 * 0.05, rel=0.06)
    assert errors[1] < 1e-3


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_analytic_error():
    study = trial_study(trial(rows=6000), outcomes="a", estimator="eif", weight="w", contrast=True)
    row = slope(study, **PAIR, uncertainty=MANY).rows.iloc[0]
    assert row.se == pytest.approx(row.analytic_se, rel=0.06)


def test_a_draw_is_the_study_of_the_repeated_rows():
    frame = trial().assign(village=lambda f: f.index % 40)
    for keys in ({"weight": "w"}, {"adjust": "village"}, {"covariates": ["x"], "weight": "w"}):
        fit = fit_of(trial_study(frame, cluster="village", **keys))
        (draw,) = Resampler(fit, [], []).draws(np.random.default_rng(0), 1)
        rows = frame.iloc[fit.sample.rows.position].assign(times=draw.counts)
        assert (rows.groupby(["site", "village"]).times.nunique() == 1).all()
        assert (rows.groupby(["site", "village"]).times.first().groupby("site").sum() == 40).all()
        again = fit_of(trial_study(rows.loc[rows.index.repeat(rows.times.astype(int))], **keys))
        ours, theirs = (
            f.scale.covariance(f.law(0).moments(f.mix(slopeopt.study.targets.Target("", 2))).within)
            for f in (draw.on_own_scale(), again)
        )
        np.testing.assert_allclose(ours, theirs, rtol=1e-7)
        assert draw.scale is fit.scale


def test_batched_tallies_keep_their_digits():
    rng = np.random.default_rng(0)
    outcomes, starts = 1e8 + rng.normal(size=(2, 60)), np.array([0, 25, 60])
    (cell_moments,) = moments_of_draws(
        outcomes, None, starts, moments_of_rows(outcomes, None, starts), np.ones((1, 60))
    )
    np.testing.assert_allclose(cell_moments.scatter[1] / 34, np.cov(outcomes[:, 25:]), rtol=1e-7)


def test_folds_keep_clusters_whole_and_part_the_rows():
    frame = trial().assign(village=lambda f: f.index % 40)
    fit = fit_of(trial_study(frame, cluster="village"))
    folds = [1 - each.counts for each in Resampler(fit, [], []).training_sets(np.random.default_rng(0), 4)]
    assert (sum(folds) == 1).all()
    for fold in folds:
        held = frame.iloc[fit.sample.rows.position].assign(held=fold).groupby(["site", "village"]).held.mean()
        assert set(held) == {0, 1}
        assert (held.groupby("site").sum() == 10).all()


@pytest.mark.slow
def test_noise_shows_no_gain_and_a_real_gain_shows():
    rng = np.random.default_rng(1)
    noise = pd.DataFrame(rng.normal(size=(80, 30))).add_prefix("y")
    keys = {"outcomes": list(noise), "standardize": "none"}
    result = design_index(Study(noise, **keys), target=ALL, uncertainty=Uncertainty(draws=200))
    assert result.gain > 0.2 > 0 > result.held_out.gain
    assert warned(result, "not shown to beat the baseline")
    assert result.interval[1] > result.weights @ result.weights  # The true SLOPE of these weights.
    shrunk = design_index(Study(noise, shrink=True, **keys), target=ALL)
    assert np.abs(shrunk.weights - 1 / 30).max() < 0.01
    clear = pd.DataFrame(rng.normal(size=(3000, 2)) * [1, 3], columns=["a", "b"])
    real = design_index(
        Study(clear, outcomes=["a", "b"], standardize="none"), target=ALL, uncertainty=Uncertainty(draws=200)
    )
    assert 0.55 < real.held_out.interval[0] < 0.64 < real.held_out.interval[1] < 0.7
    assert real.held_out.beats_baseline
    assert real.weight_intervals.low["a"] < 0.9 < real.weight_intervals.high["a"]


@pytest.mark.slow
def test_small_folds_do_not_inflate_a_pooled_baseline():
    # Noise in the means of five-row cells would add 7/40 of the variance, and flatter any one site.
    y = np.random.default_rng(0).normal(size=(8, 25))
    frame = pd.DataFrame({"site": np.repeat(list("abcdefgh"), 25), "y": y.ravel()})
    result = design_sources(
        Study(frame, site="site", outcomes="y"), target=ALL, choose=1, uncertainty=Uncertainty(draws=200)
    )
    assert result.held_out.baseline_slope == pytest.approx(y.var(ddof=1), rel=0.03)


@pytest.mark.slow
def test_how_often_a_site_is_best_and_chosen():
    table = summary(3, 1).assign(n=400, mean=0.0, sd=[1.0, 1.0, 2.0])
    result = design_sources(
        summary_study(table), target=shares(1), combine="averaged", uncertainty=Uncertainty(draws=400)
    )
    assert result.ranking.best_probability.tolist() == pytest.approx([0.5, 0.5, 0], abs=0.08)
    assert result.chosen_probability.tolist() == pytest.approx(result.ranking.best_probability.tolist())
    assert not result.held_out.interval[0] < 0


@pytest.mark.parametrize("backend", ["loky", "threading"])
@pytest.mark.slow
def test_the_same_seed_gives_the_same_numbers_for_any_jobs(backend):
    def run(**keys):
        settings = Uncertainty(draws=40, **keys)
        return design_index(trial_study(), **PAIR, frontier="a >= ?", points=3, uncertainty=settings).to_dict()

    with joblib.parallel_config(backend=backend):
        assert run(jobs=2) == run(jobs=1)
    assert run(seed=1)["se"] != run()["se"]


@pytest.mark.slow
def test_failed_draws_are_counted():
    frame = trial()
    rare = frame[(frame.site == "east") & (frame.treated == 1) & (frame.group == "g0")].index[3:]
    for overlap in ("error", "trim"):
        study = trial_study(frame.drop(rare), overlap=overlap)
        result = design_index(study, **PAIR, uncertainty=Uncertainty(draws=200))
        lost = result.draws.failed["a stratum was emptied or overlap was lost"]
        drawn = 1 - np.exp(-1)  # The chance of each of the three rows. The cell needs two of them.
        assert lost == 200 - result.draws.used == pytest.approx(200 * binom.cdf(1, 3, drawn), abs=18)
        assert warned(result, f"{lost} of 200 bootstrap draws failed")
        assert slope(study, **PAIR, uncertainty=Uncertainty(draws=200)).rows.draws_used[0] == 200 - lost
    top = design_index(trial_study(), **PAIR, frontier="effect() >= ?", points=2).frontier.bound.max()
    tight = design_index(
        trial_study(), **PAIR, constraints=f"effect() >= {top - 1e-3}", uncertainty=Uncertainty(draws=40)
    )
    assert tight.draws.failed["the constraints were infeasible"] > 5


def test_one_cluster_gives_no_standard_error():
    result = slope(trial_study(trial().assign(village=1), cluster="village"), **PAIR, uncertainty=Uncertainty(draws=10))
    assert result.to_dict()["rows"][0]["se"] is None
    assert warned(result, "single cluster")


@pytest.mark.parametrize("keys", [{}, {"covariates": ["x"]}, {"shrink": True, "contrast": True}])
@pytest.mark.slow
def test_every_design_takes_uncertainty(keys):
    study, settings = trial_study(trial(rows=900), **keys), Uncertainty(draws=8, folds=2)
    results = [
        design_sources(study, target="west", uncertainty=settings),
        design_recruitment(study, source="east", reference="west", constraints="kl() <= 0.1", uncertainty=settings),
        slopeopt.design_joint(study, reference="west", recruitment_constraints="kl() <= 0.1", uncertainty=settings),
    ]
    for result in results:
        assert result.draws.used == 8
        assert result.interval[0] < result.slope < result.interval[1]
        assert result.held_out.interval[0] <= result.held_out.gain <= result.held_out.interval[1]


def test_slow_work_is_announced(monkeypatch, caplog):
    monkeypatch.setattr(forecast, "_LONG", 0.0)
    with caplog.at_level(logging.WARNING, "slopeopt"):
        design_index(trial_study(), **PAIR, uncertainty=Uncertainty(draws=4, folds=2))
    assert "needs 8 solves" in caplog.text


def test_running_summaries_match_numpy_in_bounded_memory():
    values, spread = np.random.default_rng(0).normal(5, 2, (60_000, 3)), RunningMoments(3, keep=True)
    tracemalloc.start()
    for batch in np.split(values, 600):
        spread.add(batch)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    np.testing.assert_allclose([spread.mean, spread.sd], [values.mean(0), values.std(0, ddof=1)])
    assert held < values.nbytes / 4


def test_refusals():
    with pytest.raises(InputError, match="limit is 100,000"):
        Uncertainty(draws=10**6)
    with pytest.raises(InputError, match="Did you mean 'draws'"):
        Uncertainty(draw=10)
    with pytest.raises(InputError, match="not only a `covariance`"):
        design_index(covariance=labelled(covariance(3)), uncertainty=Uncertainty())
