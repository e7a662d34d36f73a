"""incomplete = "keep", against a closed form and the likelihood itself."""

import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, trial, trial_study, warned
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from slopeopt import (
    InputError,
    Study,
    Uncertainty,
    design_index,
    design_joint,
    design_recruitment,
    design_sources,
    slope,
)
from slopeopt.study.study import fit_of
from slopeopt.uncertainty.resample import Resampler

ALL = {"shares": {"all": 1}}
KEEP = {"standardize": "none", "incomplete": "keep"}


def monotone(rows=400, seed=0):
    """b is blank where a is high."""
    a, noise = np.random.default_rng(seed).normal(size=(2, rows))
    return pd.DataFrame({"a": 1e6 + a, "b": np.where(a < 0.3, 1e-4 * (0.7 * a + noise), np.nan)})


def with_gaps(frame, share=0.2):
    return frame.assign(
        **{y: frame[y].mask(np.random.default_rng(i).random(len(frame)) < share) for i, y in enumerate(OUTCOMES)}
    )


def test_a_monotone_pattern_has_andersons_closed_form():
    frame = monotone()
    seen = frame.dropna()
    (gradient, intercept), a = np.polyfit(seen.a - 1e6, seen.b, 1), frame.a - 1e6
    unexplained = np.var(seen.b - gradient * (seen.a - 1e6))
    expected = np.outer([1, gradient], [1, gradient]) * np.var(a) + np.diag([0, unexplained])
    study = Study(frame, outcomes=["a", "b"], **KEEP)
    law, everyone = fit_of(study).law(0), fit_of(study).sample.strata
    np.testing.assert_allclose(law.covariances(everyone)[0], expected * 400 / 399, rtol=1e-7)
    np.testing.assert_allclose(law.means(everyone)[0], [frame.a.mean(), intercept + gradient * a.mean()], rtol=1e-7)
    assert study.rows["used"] == 400 and study.rows["steps"][0]["rows"] == frame.b.isna().sum()
    assert warned(study, "'b' in 38%", "assumes")


@pytest.mark.slow
def test_any_pattern_with_weights_maximises_the_likelihood():
    frame = with_gaps(trial(rows=120)).dropna(subset=OUTCOMES, how="all")
    moments = fit_of(Study(frame, outcomes=OUTCOMES, weight="w", **KEEP)).cell_moments
    groups = [(np.flatnonzero(seen), rows) for seen, rows in frame.groupby([frame[y].notna() for y in OUTCOMES])]

    def unpack(parameters):
        root = np.zeros((3, 3))
        root[np.tril_indices(3)] = parameters[3:]
        return parameters[:3], root @ root.T

    def loss(parameters):
        mean, covariance = unpack(parameters)
        laws = [multivariate_normal(mean[at], covariance[np.ix_(at, at)]) for at, _ in groups]
        pairs = zip(laws, groups, strict=True)
        return -sum(np.sum(rows.w * law.logpdf(rows[OUTCOMES].to_numpy()[:, at])) for law, (at, rows) in pairs)

    start = np.concatenate([frame[OUTCOMES].mean(), np.diag(frame[OUTCOMES].std())[np.tril_indices(3)]])
    mean, covariance = unpack(minimize(loss, start).x)
    np.testing.assert_allclose(moments.mean[0], mean, atol=1e-4)
    np.testing.assert_allclose(moments.scatter[0] / moments.mass[0], covariance, atol=1e-3)


def test_a_draw_is_the_study_of_the_repeated_rows():
    frame = with_gaps(trial())
    fit = fit_of(trial_study(frame, weight="w", **KEEP))
    draw = Resampler(fit, [], []).draws(np.random.default_rng(0), 3)[1]
    rows = frame.iloc[np.repeat(fit.sample.rows.position, draw.counts.astype(int))]
    ours, theirs = (
        f.law(0).covariances(f.sample.strata) for f in (draw, fit_of(trial_study(rows, weight="w", **KEEP)))
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.slow
def test_the_sampling_error_allows_for_the_gaps():
    def of_b(seed, **keys):
        return slope(Study(monotone(seed=seed), outcomes=["a", "b"], **KEEP), target=ALL, index={"b": 1}, **keys).rows

    rows = pd.concat(map(of_b, range(150)))
    assert np.mean([error["sampling"] for error in rows.error]) == pytest.approx(rows.estimate.std(), rel=0.12)
    drawn = of_b(0, uncertainty=Uncertainty(draws=400)).iloc[0]
    assert drawn.estimate_se == pytest.approx(drawn.error["sampling"], rel=0.12)


def test_a_rows_influence_is_the_derivative_in_its_weight():
    frame = with_gaps(trial(rows=80)).dropna(subset=OUTCOMES, how="all").reset_index(drop=True)
    sample = fit_of(Study(frame, outcomes=OUTCOMES, weight="w", **KEEP)).sample
    for place in range(0, len(frame), 15):
        nudged = frame.assign(w=frame.w + 1e-3 * (frame.index == sample.rows.position[place]))
        moved = (
            fit_of(Study(nudged, outcomes=OUTCOMES, weight="w", **KEEP)).cell_moments.mean - sample.cell_moments.mean
        )
        np.testing.assert_allclose(sample.rows.influences[place], moved[0] * frame.w.sum() / 1e-3, atol=2e-3)


def test_filled_gaps_do_not_make_normal_data_look_long_tailed():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 2)), columns=["a", "b"])
    study = Study(frame.assign(b=frame.b.mask(frame.index % 3 > 0)), outcomes=["a", "b"], **KEEP)
    assert not warned(slope(study, target=ALL, index={"b": 1}, uncertainty=Uncertainty(draws=2)), "Few rows carry")


def test_a_thin_cell_keeps_only_its_complete_rows_and_a_constant_stays_constant():
    thin = pd.DataFrame({"a": [1.0, 2, 4, 9, np.nan], "b": [1.0, 3, 2, np.nan, np.nan], "g": "thin"})
    flat = monotone(40).assign(g="flat", b=lambda f: f.b * 0 + 0.1)
    study = Study(pd.concat([thin, flat]), covariates="g", outcomes=["a", "b"], **KEEP)
    rows = slope(study, target=[{"shares": {"thin": 1}}, {"shares": {"flat": 1}}], index={"b": 1}).rows
    assert rows.slope.tolist() == [pytest.approx(1), 0]
    assert [(entry["rows"], entry["in_target"]) for entry in study.rows["reasons"]] == [(1, True), (1, True)]


@pytest.mark.slow
def test_every_question_takes_gaps_in_draws_and_folds():
    frame = with_gaps(trial()).assign(village=lambda f: f.index % 30, c=lambda f: (f.c > 23).where(f.c.notna()) * 1.0)
    study, few = trial_study(frame, incomplete="keep", contrast=True, cluster="village"), Uncertainty(draws=6, folds=2)
    for result in (
        design_index(study, source="east", target="west", objective="error", violation=0.1, uncertainty=few),
        design_sources(study, target="west", estimand="median", combine="averaged", uncertainty=few),
        design_recruitment(study, source="east", constraints="kl() <= 0.1", uncertainty=few),
        design_joint(study, reference="west", recruitment_constraints="tv() <= 0.1", uncertainty=few),
    ):
        assert result.draws.used == 6 and result.held_out.baseline_slope == pytest.approx(
            result.baseline.slope, rel=0.1
        )


def test_score_fills_gaps_only_on_request():
    frame = monotone()
    design = design_index(Study(frame, outcomes=["a", "b"], standardize="all", incomplete="keep"), target=ALL)
    seen = frame.dropna()
    filled = frame.assign(b=frame.b.fillna(pd.Series(np.polyval(np.polyfit(seen.a - 1e6, seen.b, 1), frame.a - 1e6))))
    assert design.score(frame).count() == len(seen)
    np.testing.assert_allclose(design.score(frame, incomplete="keep"), design.score(filled), atol=1e-6)
    assert design.score(frame * np.nan, incomplete="keep").isna().all()
    with pytest.raises(InputError, match="the study needs incomplete = 'keep' too"):
        design_index(Study(frame, outcomes=["a", "b"]), target=ALL).score(frame, incomplete="keep")


@pytest.mark.parametrize(
    "keys", [{"covariates": "x"}, {"estimator": "eif"}, {"errors": "empirical"}, {"adjust": "site"}]
)
def test_what_needs_each_rows_own_outcomes_is_refused(keys):
    with pytest.raises(InputError, match="incomplete = 'keep' needs"):
        trial_study(with_gaps(trial()), incomplete="keep", **keys)
