"""The fitted violation against a plain REML, and the total error against the real one in simulated sites."""

import numpy as np
import pandas as pd
import pytest
from error_by_hand import cells, moderated, simulated_sites, standardised
from makers import summary_study, trial, trial_study, warned
from scipy import stats
from scipy.optimize import minimize

from slopeopt import InputError, Study, design_index, design_joint, design_recruitment, design_sources, slope

Q = np.array([0.6, 0.4])
HOME = {"name": "home", "shares": {"g0": 0.6, "g1": 0.4}}


def plain_reml(table, given, z=None):
    """size, slope_share and similarity, from the dense restricted likelihood."""
    n, mean, variance = cells(table)
    y, v, slopes = mean @ Q, moderated(n, variance) / n @ Q**2, moderated(n, variance) @ Q
    z = np.zeros((len(y), 1)) if z is None else z

    def parts(x):
        return {"size": x[0], "slope_share": x[1], "similarity": x[2]} | given

    def deviance(x):
        size, share, similarity = parts(x).values()
        own = size**2 * ((1 - share) * slopes.mean() + share * slopes)
        inverse = np.linalg.inv(np.diag(v + own) + similarity**2 * slopes.mean() * z @ z.T)
        residuals = y - inverse.sum(axis=0) @ y / inverse.sum()
        return -np.linalg.slogdet(inverse)[1] + np.log(inverse.sum()) + residuals @ inverse @ residuals

    bounds = [(0, 3), (0, 1), (0, 3)]
    return parts(minimize(deviance, [0.3, 0.5, 0.3], bounds=bounds, method="Nelder-Mead", tol=1e-8).x)


@pytest.mark.parametrize(
    "given", [{}, {"size": 0.3}, {"slope_share": 0.2}, {"similarity": 0.2}, {"size": 0.3, "slope_share": 1}]
)
def test_the_fit_against_a_plain_reml(given):
    table, attributes, _ = simulated_sites(np.random.default_rng(1), 40, 0.3, 0.5, effect=0.4)
    attributes.loc["home"] = 0.0
    found = design_sources(
        summary_study(table), target=HOME, combine="averaged", attributes=attributes, similar="income", violation=given
    )
    expected = plain_reml(table, given, standardised(attributes)[:-1])
    assert {key: found.violation[key] for key in expected} == pytest.approx(expected, abs=2e-3)
    assert found.violation.fitted and found.violation.sites == 40 and not found.violation.floored
    assert found.error.interval == pytest.approx(stats.t.interval(0.95, 39, found.estimate, found.error.total))


def test_a_row_learns_from_every_site_but_its_target():
    table = simulated_sites(np.random.default_rng(2), 12, 0.3)[0]
    table.loc[table.site == "s000", "n"] = [60, 40]
    study, size = summary_study(table), plain_reml(table[2:], {"slope_share": 1, "similarity": 0})["size"]
    found = slope(study, target="s000")
    assert found.violations["s000"]["size"] == pytest.approx(size, rel=1e-4)
    assert [error["violation"] for error in found.rows.error] == pytest.approx(
        size * np.sqrt(2 * found.rows.slope), rel=1e-4
    )
    designs = [
        design_index(study, source="s001", target="s000"),
        design_recruitment(study, source="s001", reference="s000"),
        design_joint(study, reference="s000"),
    ]
    assert [design.violation.size for design in designs] == pytest.approx([size] * 3, rel=1e-4)


def test_one_tiny_site_does_not_widen_the_interval():
    table = pd.DataFrame({"site": list("abcdefghi"), "n": [4000] * 8 + [8], "mean": 0.3, "sd": 1.0})
    keys = {"target": {"shares": {"all": 1}}, "objective": "error", "combine": "averaged"}
    with_it, without = (design_sources(Study(summary=rows, site="site"), **keys) for rows in (table, table[:8]))
    p = table.n.to_numpy()
    assert with_it.violation.size**2 == pytest.approx(8 * p.sum() / (p.sum() ** 2 - p @ p) * np.sqrt(2 / 8))
    assert with_it.error.total == pytest.approx(without.error.total, rel=0.05)


def test_identical_sites_get_the_floors():
    table = pd.DataFrame(
        {"site": np.repeat(list("abcde"), 2), "group": ["g0", "g1"] * 5, "n": 50, "mean": 1.0, "sd": 2.0}
    )
    attributes = {"income": dict(zip([*"abcde", "home"], [1, 2, 3, 4, 5, 3], strict=True))}
    found = design_sources(summary_study(table), target=HOME, attributes=attributes, similar="income").violation
    sampling = Q @ Q * 4 / 50
    assert found.floored and found.slope_share == 0
    assert found.size**2 * 4 == pytest.approx(sampling * np.sqrt(2 / 4))
    assert found.similarity**2 * 4 == pytest.approx((sampling + found.size**2 * 4) / 5)


@pytest.mark.parametrize("size", [0.0, 0.4])
@pytest.mark.slow
def test_sites_that_lack_a_stratum_neither_fake_a_violation_nor_hide_one(size):
    table = simulated_sites(np.random.default_rng(3), 30, size)[0]
    table.loc[table.group == "g1", "mean"] += 5
    whole, gappy = (
        design_sources(summary_study(rows), target=HOME, objective="error").violation
        for rows in (table, table.drop([*range(1, 56, 4), *range(2, 56, 4)]))
    )
    assert gappy.sites == 30 and gappy.left_out == [] and gappy.size == pytest.approx(whole.size, abs=0.04)


def test_a_site_with_none_of_the_targets_strata_is_named():
    table = simulated_sites(np.random.default_rng(3), 6, 0.2)[0]
    found = design_sources(summary_study(table.drop([0])), target={"shares": {"g0": 1}}, objective="error")
    assert found.violation.left_out == ["s000"] and found.violation.sites == 5
    assert warned(found, "fitted without 's000'")


def test_too_few_sites_stop_only_what_needs_the_violation():
    study = trial_study()
    found = design_index(study, source="east", target="west", constraints="se() <= 1")
    assert found.violation is None and found.error.total is None and found.error.sampling > 0
    for keys in ({"objective": "error"}, {"constraints": "error() <= 1"}):
        with pytest.raises(InputError, match="Give it as `violation`"):
            design_index(study, source="east", target="west", **keys)


@pytest.mark.parametrize("keys", [{}, {"shrink": True, "contrast": True}, {"covariates": ["x"]}])
@pytest.mark.slow
def test_the_targets_outcomes_change_no_design(keys):
    frame, scale = trial(sites=tuple("abcde"), rows=1000), {name: {"mean": 0, "sd": 2} for name in "abc"}
    changed = frame.copy()
    changed.loc[frame.site == "e", list("abc")] = np.random.default_rng(0).normal(50, 9, ((frame.site == "e").sum(), 3))
    questions = [
        lambda study: design_sources(study, target="e", objective="error", combine="averaged", backtest=True),
        lambda study: design_sources(study, target="e", objective="error", choose=2),
        lambda study: design_index(study, source="a", target="e", objective="error"),
        lambda study: design_recruitment(study, source="a", reference="e", objective="error"),
    ]
    studies = [trial_study(rows, standardize=scale, **keys) for rows in (frame, changed)]
    for ask in questions:
        before, after = (ask(study).to_dict() for study in studies)
        for field in ("weights", "error", "violation", "backtest"):
            assert before.get(field) == after.get(field)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("combine", "share", "effect"), [("averaged", 1.0, 0.0), ("pooled", 0.0, 0.0), ("averaged", 0.0, 0.4)]
)
def test_the_total_is_the_real_error_in_simulated_sites(combine, share, effect):
    generator, misses, totals, covered = np.random.default_rng(5), [], [], []
    for _ in range(200):
        table, attributes, truth = simulated_sites(generator, 13, 0.2, share, effect * generator.normal())
        study = summary_study(table[:-2])
        similar = {"attributes": attributes.rename({"s012": "home"}), "similar": "income"} if effect else {}
        found = design_sources(study, target=HOME, objective="error", combine=combine, time_limit=5, **similar)
        misses.append(found.estimate - truth[-1] @ Q)
        totals.append(found.error.total)
        covered.append(found.error.interval[0] <= truth[-1] @ Q <= found.error.interval[1])
    # With 200 runs, the Monte Carlo errors are about 5% of the ratio and 1.5 points of coverage.
    assert np.linalg.norm(misses) / np.linalg.norm(totals) == pytest.approx(1, abs=0.15)
    assert 0.91 <= np.mean(covered) <= 0.99


def test_every_design_gives_the_violation_in_the_estimates_units():
    table = simulated_sites(np.random.default_rng(3), 6, 0.3)[0]
    n, _, variance = cells(table)
    study = summary_study(table)
    for combine in ("pooled", "averaged"):
        found = design_sources(study, target=HOME, combine=combine).violation
        assert found.sd == pytest.approx(found.size * np.sqrt((moderated(n, variance) @ Q).mean()))
    for design in (
        design_index(trial_study(contrast=True), source="east", target="west", violation=0.2),
        design_recruitment(study, source="s001", violation=0.2, n=50, constraints=["tv() <= 0.1"]),
        design_joint(study, reference="s000", violation=0.2),
    ):
        assert design.to_dict()["violation"]["sd"] == pytest.approx(0.2 * np.sqrt(design.slope))
    assert "sd" not in slope(study, target="s000").violations["s000"]
