"""Sites that do not cover the target: all are named, and an excluded one need not."""

import numpy as np
import pytest
from makers import trial, trial_study, warned

from slopeopt import InputError, Uncertainty, design_index, design_joint, design_sources, slope

FRAME = trial(sites=tuple("abcdef"), rows=2400)
FRAME = FRAME[~(FRAME.site.isin(["b", "d"]) & (FRAME.group == "g2"))]
KEYS = {"target": "f", "combine": "averaged", "violation": 0.1}


def test_one_error_names_every_site_that_lacks_overlap():
    with pytest.raises(InputError, match="2 sites lack overlap: 'b', 'd'. .*'g2'.*`exclude`"):
        design_sources(trial_study(FRAME), **KEYS)
    with pytest.raises(InputError, match="^No overlap .* the source 'd'"):
        design_sources(trial_study(FRAME), exclude="b", **KEYS)
    with pytest.raises(InputError, match="2 sites lack overlap: 'b', 'd'"):
        slope(trial_study(FRAME), target="f")
    with pytest.raises(InputError, match="2 sites lack overlap: 'b', 'd'"):
        design_index(trial_study(FRAME), source=["a", "b", "d"], target="f")
    with pytest.raises(InputError, match="2 sites lack overlap: 'b', 'd'"):
        design_joint(trial_study(FRAME), reference="f")
    with pytest.raises(InputError, match="2 sites lack overlap: 'b', 'd'"):
        design_sources(trial_study(FRAME), candidates=["b", "d"], exclude=["b", "d"], **KEYS)


@pytest.mark.parametrize("data", [{}, {"covariates": ["group", "x"], "estimator": "weighting"}])
@pytest.mark.parametrize("keys", [{}, {"combine": "independent"}, {"choose": 2, "objective": "error"}])
def test_excluding_such_sites_gives_the_design_without_them(data, keys):
    study = trial_study(FRAME, **data)
    found = design_sources(study, exclude=["b", "d"], **KEYS | keys)
    without = design_sources(study, candidates=["a", "c", "e"], **KEYS | keys)
    assert found.weights[["b", "d"]].tolist() == found.baseline.weights[["b", "d"]].tolist() == [0, 0]
    np.testing.assert_allclose(found.weights[["a", "c", "e"]], without.weights, atol=1e-6)
    for one, other in ((found, without), (found.baseline, without.baseline)):
        assert (one.slope, one.estimate) == pytest.approx((other.slope, other.estimate))
    assert warned(found, "baseline leaves out 'b', 'd'")


@pytest.mark.parametrize("combine", ["averaged", "independent"])
def test_a_given_baseline_that_uses_such_a_site_has_no_slope(combine):
    keys = KEYS | {"combine": combine, "exclude": ["b", "d"], "baseline": {"a": 1, "b": 1}}
    assert design_sources(trial_study(FRAME), **keys).baseline.slope is None


@pytest.mark.slow
def test_draws_and_backtest_rounds_do_not_fail_for_such_sites():
    keys = {"exclude": ["b", "d"], "choose": 1, "backtest": True, "uncertainty": Uncertainty(draws=20)}
    found = design_sources(trial_study(FRAME), **KEYS, **keys)
    assert (found.backtest.sites, found.draws.used) == (5, 20)
    assert np.isfinite(found.backtest.random_error)


@pytest.mark.parametrize("data", [{"cluster": "village"}, {"weight": "w"}])
def test_the_sampling_error_ignores_such_sites(data):
    study = trial_study(FRAME.assign(village=FRAME.index % 12), **data)
    keys = KEYS | {"constraints": ["a == 0.5", "c == 0.5"]}
    found, without = (
        design_sources(study, **keys, **own) for own in ({"exclude": ["b", "d"]}, {"candidates": list("ace")})
    )
    assert found.error.sampling == pytest.approx(without.error.sampling, rel=0.02)  # Their cells still moderate others.
    assert np.isfinite(found.error.interval).all()
