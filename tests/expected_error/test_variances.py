"""The sampling variances of a mixture, a draw and a completed estimate, and the warning of unlike SDs."""

import numpy as np
import pandas as pd
import pytest
from error_by_hand import cr2
from makers import shares, summary_study
from scipy import stats

from slopeopt import Study, Uncertainty, design_index, design_sources, slope
from slopeopt.expected_error.design_effect import design_effect
from slopeopt.study.targets import Mix

ALL = {"shares": {"all": 1}}
GROUPS = {False: "g0", True: "g1"}
HOME = pd.DataFrame({"x": [-0.5, 0.0, 1.0]})


def site_rows(site, rows, sd, seed):
    x, noise = np.random.default_rng(seed).normal(size=(2, rows))
    return pd.DataFrame({"site": site, "village": np.arange(rows) // 4, "x": x, "y": x + sd * noise})


FRAME = pd.concat([site_rows("a", 24, 1.0, 0), site_rows("b", 40, 2.0, 1)])


@pytest.mark.parametrize(
    ("keys", "target", "terms"),
    [({"cluster": "village"}, ALL, 1), ({"covariates": "x", "variance": "constant"}, HOME, 2)],
)
def test_a_sandwich_is_rescaled_to_the_moderated_variance(keys, target, terms):
    study = Study(FRAME, site="site", outcomes="y", **keys)
    squares = np.array([np.polyfit(at.x, at.y, terms - 1, full=True)[1][0] for _, at in FRAME.groupby("site")])
    freedom = np.array([24, 40]) - terms
    moderated = (squares + 20 * squares.sum() / freedom.sum()) / (freedom + 20)
    alone = np.array([error["sampling"] ** 2 for error in slope(study, target=target).rows.error])
    found = design_sources(study, target=target, combine="averaged", constraints="a == 0.7", violation=0)
    assert found.error.sampling**2 == pytest.approx([0.49, 0.09] @ (alone * moderated / (squares / freedom)))


def test_a_mixtures_interval_has_satterthwaites_freedom_over_the_sites_with_weight():
    study = Study(FRAME, site="site", outcomes="y", cluster="village")
    for weight, freedom in ((0.5, (1 / 24 + 1 / 40) ** 2 / (1 / 24**2 / 5 + 1 / 40**2 / 9)), (1, 5)):
        found = design_sources(study, target=ALL, combine="averaged", constraints=f"a == {weight}", violation=0)
        assert found.error.interval == pytest.approx(stats.t.interval(0.95, freedom, found.estimate, found.error.total))


@pytest.mark.parametrize("combine", ["averaged", "pooled"])
def test_a_planned_site_has_the_design_effect_of_the_others(combine):
    """The two sites have one variance, so moderation changes nothing. They differ in their mix and their clusters."""
    rng, sites = np.random.default_rng(0), []
    for site, size, of_group in (("a", 6, 2), ("b", 12, 3)):
        rows = pd.DataFrame({"site": site, "village": np.arange(72) // size, "group": np.arange(72) % of_group > 0})
        y = pd.Series(rng.normal(size=12)[rows.village] + rng.normal(size=72)).groupby(rows.group)
        sites.append(rows.assign(y=y.transform(lambda y: (y - y.mean()) / y.std()), group=rows.group.map(GROUPS)))
    frame = pd.concat(sites)
    study = Study(frame, site="site", outcomes="y", covariates="group", cluster="village")
    clustered = sum(cr2(pd.get_dummies(at.group), at.y, np.ones(72), at.village, [0.4, 0.6])[0] ** 2 for at in sites)
    effect = clustered / sum([0.16, 0.36] @ (1 / at.groupby("group").size()) for at in sites)
    keys = {"objective": "error", "violation": 0, "planned": {"next": 50}, "constraints": "next == 1"}
    found = design_sources(study, target=shares(0.4, 0.6), combine=combine, **keys)
    assert effect > 2 and found.error.sampling**2 == pytest.approx(effect / 50)
    fit = study._fit
    mix = Mix(fit.sample.strata, np.array([0.4, 0.6]))
    assert design_effect(fit, [0, 1], fit.scale.index(np.ones(1)), mix) == pytest.approx(effect)


def test_a_draw_has_about_the_sampling_error_of_the_data():
    """A row taken twice counts as two rows. As one of double the weight, it would make the error 1.4 times as large."""
    study = Study(site_rows("a", 400, 1.0, 0), outcomes="y", covariates="x", variance="constant")
    ceiling = 1.2 * design_index(study, target=HOME).error.sampling
    found = design_index(study, target=[HOME], constraints=f"se() <= {ceiling}", uncertainty=Uncertainty(draws=20))
    assert found.draws.used >= 16


@pytest.mark.slow
def test_a_completed_estimate_carries_the_noise_of_the_stratum_effect():
    """The sites agree exactly, so the violation is at its floor: the typical sampling variance times sqrt(2 / (K - 1)).

    The third lacks g1, so it borrows 0.6 of the difference between the strata, from the other two's 100 and 20 people.
    """
    cells = {"site": list("aabbc"), "group": ["g0", "g1", "g0", "g1", "g0"], "n": [50, 10, 50, 10, 40]}
    table = pd.DataFrame(cells).assign(mean=[0.0, 3.0, 0.0, 3.0, 0.0], sd=1.0)
    found = design_sources(summary_study(table), target=shares(0.4, 0.6)).violation
    whole, completed = 0.4**2 / 50 + 0.6**2 / 10, 1 / 40 + 0.6**2 * (1 / 100 + 1 / 20)
    p = 1 / np.array([whole, whole, completed])
    assert found.floored and found.size**2 == pytest.approx(2 * p.sum() / (p.sum() ** 2 - p @ p))


@pytest.mark.parametrize(("ratio", "unlike"), [(2.45, False), (2.55, True)])
def test_sds_are_unlike_past_two_and_a_half_times(ratio, unlike):
    table = pd.DataFrame({"site": ["a", "b"], "n": 10**6, "mean": 0.0, "sd": [1, ratio]})
    found = design_sources(Study(summary=table, site="site"), target=ALL, objective="error", violation=0.1)
    assert any("severalfold" in text for text in found.warnings) == unlike
