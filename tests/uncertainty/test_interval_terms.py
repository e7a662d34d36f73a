"""The terms of docs/uncertainty.md that show only with unequal clusters, thin cells or a long search."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from makers import simplex_minimum, warned
from scipy import stats

from slopeopt import Study, Uncertainty, design_index, design_sources, slope
from slopeopt.questions.slope.differences import _stretched_interval
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.running_moments import RunningMoments

ALL = {"shares": {"all": 1}}


def villages(sizes, seed=0):
    village, rng = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(seed)
    return pd.DataFrame({"village": village, "y": rng.normal(size=len(sizes))[village] + rng.normal(size=len(village))})


def test_a_percentile_interval_leaves_half_the_rest_in_each_tail():
    moments = RunningMoments(1, keep=True)
    moments.add(np.arange(101.0)[:, None])
    assert moments.percentiles(0.9)[0] == pytest.approx([5, 95])


def test_unequal_clusters_at_two_sources_combine_by_satterthwaites_rule():
    sizes, weights = {"a": np.array([40, 10, 10, 5, 5]), "b": np.full(10, 8)}, {"a": 0.7, "b": 0.3}
    frame = pd.concat(villages(each).assign(site=site) for site, each in sizes.items())
    study = Study(frame, site="site", outcomes="y", cluster="village")
    found = design_sources(
        study, target=ALL, combine="averaged", constraints="a == 0.7", uncertainty=Uncertainty(draws=20)
    )
    concentrations = np.array([np.sum((each / each.sum()) ** 2) for each in sizes.values()])
    parts = np.array(list(weights.values())) ** 2 * concentrations
    freedom = parts.sum() ** 2 / np.sum(parts**2 / (1 / concentrations - 1))
    expected = stats.t.interval(0.95, 1 / (1 / freedom + 1 / 19), found.estimate, found.estimate_se)
    assert found.estimate_interval == pytest.approx(expected)


@pytest.mark.slow
def test_a_designs_standard_error_against_every_resample_of_three_clusters():
    y = np.random.default_rng(0).normal(size=(3, 20)) * [[1], [2], [3]]
    frame = pd.DataFrame({"y": y.ravel(), "village": np.arange(60) // 20})
    found = design_index(Study(frame, outcomes="y", cluster="village"), target=ALL, uncertainty=Uncertainty(draws=400))
    every = [y[list(picks)].var(ddof=1) for picks in product(range(3), repeat=3)]
    assert found.se == pytest.approx(np.std(every) * np.sqrt(3 / 2), rel=0.09)


@pytest.mark.parametrize(("clusters", "few"), [(19, True), (20, False)])
def test_under_twenty_clusters_are_few(clusters, few):
    study = Study(villages([4] * clusters), outcomes="y", cluster="village")
    assert warned(slope(study, target=ALL, uncertainty=Uncertainty(draws=10)), "clusters at", "too narrow") == few


def test_an_event_in_every_row_is_not_certainty():
    lived = np.concatenate([np.ones(44), np.arange(200) < 60])
    study = Study(pd.DataFrame({"site": ["A"] * 44 + ["B"] * 200, "lived": lived}), site="site", outcomes="lived")
    low, high = slope(study, source="A", target="B", uncertainty=Uncertainty(draws=20)).rows.estimate_interval[0]
    assert [1 - low, high] == pytest.approx([stats.beta.ppf(0.975, 1, 44), 1], rel=0.1)  # Clopper and Pearson's.


@pytest.mark.parametrize(("share", "fails"), [(0.049, False), (0.051, True)])
def test_a_thin_cell_stands_in_for_up_to_five_percent_of_the_target(share, fails):
    frame = pd.DataFrame({"g": ["common"] * 97 + ["rare"] * 3, "y": np.random.default_rng(0).normal(size=100)})
    target = {"shares": {"common": 1 - share, "rare": share}}
    result = slope(Study(frame, outcomes="y", covariates="g"), target=target, uncertainty=Uncertainty(draws=200))
    under_two_rows = stats.binom.cdf(1, 3, 1 - 0.99**100)
    assert 1 - result.rows.draws_used[0] / 200 == (pytest.approx(under_two_rows, abs=0.1) if fails else 0)


def test_a_designs_interval_covers_that_of_its_held_out_slope(monkeypatch):
    """Two outcomes have a closed form, so each draw's optimism can be found by hand."""
    fits, draws = [], Resampler.draws

    def recorded(*arguments):
        fits.extend(found := draws(*arguments))
        return found

    monkeypatch.setattr(Resampler, "draws", recorded)
    y = np.random.default_rng(0).normal(size=(20, 2))
    study = Study(pd.DataFrame(y, columns=["a", "b"]), outcomes=["a", "b"], standardize="none")
    found = design_index(study, target=ALL, uncertainty=Uncertainty(draws=40))

    drawn = [simplex_minimum(np.cov(y.T, fweights=fit.counts.astype(int))) for fit in fits]
    fitted, true = np.array([(least, w @ np.cov(y.T) @ w) for least, w in drawn]).T
    index = y @ found.weights.to_numpy()
    parts = ((index - index.mean()) ** 2 - index.var()) ** 2
    quantile = stats.t.ppf(0.975, 1 / (parts @ parts / parts.sum() ** 2 + 1 / 39))
    top = found.held_out.slope * np.exp(quantile * np.std(true - fitted, ddof=1) / true.mean())
    assert top > found.slope * np.exp(quantile * found.se / found.slope)
    assert found.interval[1] == pytest.approx(top)


def test_a_skewed_difference_is_stretched_by_the_cornish_fisher_term():
    z = stats.norm.ppf(0.975)
    expected = [10 - 2 * z, 10 + 2 * (z + 0.3 * (2 * z**2 + 1) / 6)]
    assert _stretched_interval(10, 2, 0.95, 0.3) == pytest.approx(expected)


def test_the_error_of_a_bias_is_that_of_the_targets_cluster_means():
    """The source's clusters are all alike, so only the target's three vary."""
    source, target = villages([4] * 12).assign(y=[-1.0, 1.0] * 24, site="a"), villages([10] * 3).assign(site="b")
    study = Study(pd.concat([source, target]), site="site", outcomes="y", cluster="village")
    row = slope(study, source="a", target="b", uncertainty=Uncertainty(draws=500)).rows.iloc[0]
    assert row.calibration["bias_se"] == pytest.approx(target.groupby("village").y.mean().sem(), rel=0.08)
