"""What a new study learns from its data, against the definitions written out, a dense REML and metafor."""

import numpy as np
import pandas as pd
import pytest
from error_by_hand import cells, cr2, moderated, simulated_sites
from makers import summary, summary_study, trial, trial_study
from scipy.optimize import minimize

from slopeopt import InputError, Study
from slopeopt._utils.names import Names
from slopeopt._utils.warning_log import WarningLog
from slopeopt.expected_error.reml import fit_violation
from slopeopt.expected_error.site_covariance import SiteKernel
from slopeopt.expected_error.violation import GivenViolation
from slopeopt.questions.new_study.knowledge import site_knowledge

PARTS = ("size", "slope_share", "similarity")
LISTED = ["west", "new", "east", "north"]
IN_DATA = [2, 3, 0]  # East, north and west.


def learn(study, names=LISTED, z=None, arms=1, sd=None, **given):
    """The knowledge, and the warnings as one text."""
    log, count = WarningLog(), len(names)
    kernel = SiteKernel(np.zeros((count, 0)) if z is None else z, np.full(count, 1 / count))
    violation = GivenViolation(**given) if given else None
    found = site_knowledge(study, Names("site", names), kernel, arms=arms, violation=violation, sd=sd, log=log)
    return found, " ".join(log.texts())


def parts(found):
    return [getattr(found.violation, part) for part in PARTS]


def dense_deviance(y, covariance):
    inverse = np.linalg.inv(covariance)
    residuals = y - inverse.sum(axis=0) @ y / inverse.sum()
    return -np.linalg.slogdet(inverse)[1] + np.log(inverse.sum()) + residuals @ inverse @ residuals


def arm_by_hand(frame, arm, weighted):
    """Each site's SLOPE, mean and sampling variance in one arm, at the mix of all its rows."""
    frame = frame.assign(w=frame.w if weighted else 1.0)
    q = frame.pivot_table("w", "site", "group", "sum").to_numpy()
    q = q / q.sum(axis=1, keepdims=True)
    found = []
    for _, cell in frame[frame.treated == arm].groupby(["site", "group"]):
        w, mean = cell.w / cell.w.sum(), np.average(cell.y, weights=cell.w)
        found.append([1 / (w @ w), mean, np.cov(cell.y, aweights=w)])
    n, mean, variance = np.reshape(np.transpose(found), (3, *q.shape))
    variance = moderated(n, variance)
    return (q * variance).sum(axis=1), (q * mean).sum(axis=1), (q**2 * variance / n).sum(axis=1)


@pytest.mark.parametrize("weighted", [False, True])
def test_an_effect_on_several_outcomes_at_each_sites_own_mix(weighted):
    frame = trial()
    scale = {name: {"mean": 0, "sd": sd} for name, sd in zip("abc", [1, 2, 3], strict=True)}
    found, _ = learn(trial_study(frame, contrast=True, standardize=scale, weight="w" if weighted else None), arms=2)
    frame["y"] = (frame.a + frame.b / 2 + frame.c / 3) / 3
    treated, control = (arm_by_hand(frame, arm, weighted) for arm in (1, 0))
    assert found.arm_variances[:, IN_DATA] == pytest.approx(np.array([treated[0], control[0]]))
    assert found.arm_variances[:, 1] == pytest.approx([treated[0].mean(), control[0].mean()])
    assert found.estimates[IN_DATA] == pytest.approx(treated[1] - control[1]) and np.isnan(found.estimates[1])
    kish = treated[2] + control[2]
    if weighted:  # The rows' linearised variance takes over where it is larger.
        assert (found.variances[IN_DATA] >= kish * (1 - 1e-9)).all() and (found.variances[IN_DATA] < 1.2 * kish).all()
    else:
        assert found.variances[IN_DATA] == pytest.approx(kish)
    assert (found.sd_from, found.violation_from, found.design_effect) == ("data", "data", 1.0)
    assert found.estimate_of == "the effect of '1' against '0'" and found.freedom_at(np.full(4, 0.25)) == 2


def test_a_summary_table_in_which_a_site_lacks_a_stratum():
    table = summary(4)
    table.loc[1, "n"] = 1
    found, warnings = learn(summary_study(table), ["s0", "s1", "s2", "s3"])
    n, mean, variance = cells(table)
    q = n / n.sum(axis=1, keepdims=True)
    assert found.arm_variances[0] == pytest.approx((q * moderated(n, variance)).sum(axis=1))
    assert found.estimates == pytest.approx((q * mean).sum(axis=1))
    assert found.variances == pytest.approx(found.arm_variances[0] / n.sum(axis=1))
    assert f"at 's0' leave out up to {1 / (n[0].sum() + 1):.1%}" in warnings


def test_a_regression_is_moderated_towards_every_sites_variance():
    frame = trial(rows=240)
    found, _ = learn(Study(frame, site="site", covariates="x", outcomes="a", variance="constant"))
    sites = [rows for _, rows in frame.groupby("site")]
    squares = [(rows.a - np.polyval(np.polyfit(rows.x, rows.a, 1), rows.x)) ** 2 for rows in sites]
    n, total = np.array([len(rows) for rows in sites]), np.array([each.sum() for each in squares])
    slopes = (total + 20 * total.sum() / (n - 2).sum()) / (n - 2 + 20)
    assert found.arm_variances[0, IN_DATA] == pytest.approx(slopes)
    assert found.estimates[IN_DATA] == pytest.approx([rows.a.mean() for rows in sites])
    assert found.variances[IN_DATA] == pytest.approx(total / (n * (n - 1)) * slopes / (total / (n - 2)))


def test_a_regression_on_indicators_of_one_covariate_is_close_to_its_strata():
    strata, linear = (learn(trial_study(contrast=True, model=model), arms=2)[0] for model in ("strata", "linear"))
    assert linear.estimates == pytest.approx(strata.estimates, nan_ok=True)
    assert linear.arm_variances == pytest.approx(strata.arm_variances, rel=0.05)
    assert linear.variances == pytest.approx(strata.variances, rel=0.05, nan_ok=True)


def test_clusters_give_the_design_effect_and_cap_the_degrees_of_freedom():
    rng = np.random.default_rng(0)
    village = np.sort(rng.integers(0, 10, 200))
    y = rng.normal(size=10)[village] + rng.normal(size=200)
    frame = pd.DataFrame({"site": np.where(village < 4, "east", "west"), "village": village, "y": y})
    found, _ = learn(Study(frame, site="site", outcomes="y", cluster="village"), size=0.1, slope_share=1)
    sites = [rows for _, rows in frame.groupby("site")]
    se, freedom = np.transpose([cr2(np.ones((len(s), 1)), s.y, np.ones(len(s)), s.village, [1]) for s in sites])
    n, variance = np.array([[len(rows), rows.y.var()] for rows in sites]).T
    slopes = moderated(n, variance)
    assert found.variances[[2, 0]] == pytest.approx(se**2 * slopes / variance)
    assert found.design_effect == pytest.approx((se**2 * slopes / variance).sum() / (slopes / n).sum())
    assert found.freedom_at(np.array([0, 0, 1.0, 0])) == pytest.approx(freedom[0])
    assert freedom[0] < found.freedom_at(np.array([0.5, 0, 0.5, 0])) <= freedom.sum()


def pilot():
    """Twelve finished sites on a list of fourteen, and the list's scaled attributes."""
    x = np.array([1.2, 3.4, 2.2, 5.1, 4.4, 0.3, 2.9, 6.0, 3.8, 1.7, 5.5, 0.9, 4.9, 2.5])[:, None]
    kinds, names = pd.get_dummies(list("abacbcabcabcab")).to_numpy(float), [f"s{i:02}" for i in range(14)]
    z = np.hstack([(each - each.mean(axis=0)) / np.sqrt(each.var(axis=0).sum()) for each in (x, kinds)]) / np.sqrt(2)
    table = {
        "site": names[:12],
        "n": [120, 300, 80, 220, 150, 400, 90, 260, 180, 140, 350, 110],
        "mean": [9.1, 10.5, 9.75, 11.9, 10.2, 8.0, 10.9, 11.4, 10.85, 9.2, 12.1, 9.6],
        "sd": [1.0, 1.6, 1.2, 2.1, 0.9, 1.5, 2.4, 1.1, 1.3, 0.8, 1.9, 2.2],
    }
    return Study(summary=pd.DataFrame(table), site="site"), names, z


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [0.341792, 1, 0.631544]),
        ({"slope_share": 0}, [0.337441, 0, 0.643143]),
        ({"similarity": 0.3}, [0.426172, 1, 0.3]),
        ({"size": 0.2, "slope_share": 1}, [0.2, 1, 0.665954]),
        ({"similarity": 0}, [0.787959, 0.704074, 0]),
    ],
)
def test_the_fit_against_metafor(given, expected):
    """From metafor 3.8.1's rma.mv, with three random effects whose matrices are I, diag(S / mean(S)) and K."""
    found, warnings = learn(*pilot(), **given)
    assert parts(found) == pytest.approx(expected, abs=2e-5)
    assert (found.violation.sites, found.violation_from) == (12, "data") and "assumed" not in warnings
    assert found.violation.sd == pytest.approx(expected[0] * np.sqrt(found.arm_variances.mean()), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_against_a_dense_reml_under_a_given_sd(seed):
    rng = np.random.default_rng(seed)
    table, attributes, _ = simulated_sites(rng, 25, 0.4, 0.5, effect=0.5)
    z, sd = np.append(attributes.income, rng.normal(size=5))[:, None], rng.uniform(0.5, 2, 30)
    found, _ = learn(summary_study(table), [f"s{i:03}" for i in range(30)], z, sd=sd)
    n, mean, variance = cells(table)
    y, v = np.average(mean, axis=1, weights=n), (n * moderated(n, variance)).sum(axis=1) / n.sum(axis=1) ** 2
    kernel, mean_slope = (z @ z.T + np.exp(-((z - z.T) ** 2) / 2)) / 2, np.mean(sd**2)

    def covariance(size, share, similarity):
        return np.diag(size**2 * ((1 - share) * mean_slope + share * sd**2)) + similarity**2 * mean_slope * kernel

    def deviance(x):
        return dense_deviance(y, np.diag(v) + covariance(*x)[:25, :25])

    expected = minimize(deviance, [0.3, 0.5, 0.3], bounds=[(0, 3), (0, 1), (0, 3)], tol=1e-12).x
    assert parts(found) == pytest.approx(expected, abs=1e-3) and found.sd_from == "given"
    assert found.covariance.among(np.arange(30)) == pytest.approx(covariance(*parts(found)))


def test_the_fit_finds_the_lower_of_two_minima():
    """Six simulated sites, whose deviance has a second minimum where the attributes explain nothing."""
    z = np.array([[0.721], [0.061], [0.9], [-0.212], [-0.663], [1.356]])
    slopes, y = np.array(
        [[0.563, 1.115, 1.331, 0.626, 1.783, 0.582], [-0.1028, -0.2039, -0.124, 0.2696, 0.7612, 0.2377]]
    )
    v, kernel = slopes / [216, 414, 571, 51, 49, 550], SiteKernel(z, np.ones(6) / 6).block(np.arange(6), np.arange(6))
    unit = y.var() + v.mean()

    def deviance(x):
        return dense_deviance(y, np.diag(v + unit * (x[0] + x[1] * slopes)) + unit * x[2] * kernel)

    low, high = (minimize(deviance, start, bounds=[(0, None)] * 3) for start in ([0, 0, 5], [0.4, 0.4, 0]))
    found = fit_violation(y, v, slopes, 1.0, np.linalg.cholesky(kernel), GivenViolation())
    assert low.fun < high.fun - 0.5 and found.similarity**2 / unit == pytest.approx(low.x[2], rel=1e-2)


def test_sites_that_agree_get_the_floors():
    n = np.array([50, 100, 400])
    table = pd.DataFrame({"site": ["east", "north", "west"], "n": n, "mean": 1.0, "sd": 2.0})
    found, _ = learn(Study(summary=table, site="site"), z=np.array([[-1.0], [1], [1], [-1]]))
    p = n / 4
    typical = 2 * p.sum() / (p.sum() ** 2 - p @ p)
    assert found.violation.floored and found.violation.sd**2 == pytest.approx(typical)
    assert found.covariance.shared == pytest.approx(2 * typical / 3)


@pytest.mark.parametrize(
    ("arms", "attributes", "given", "expected", "assumed"),
    [
        (2, 1, {}, [0.1, 1, 0.1], "(size = 0.1, slope_share = 1, similarity = 0.1)"),
        (1, 1, {}, [0.3, 1, 0.3], "(size = 0.3, slope_share = 1, similarity = 0.3)"),
        (2, 0, {}, [0.1 * 2**0.5, 1, 0], "(size = 0.141, slope_share = 1)"),
        (2, 1, {"size": 0.4, "slope_share": 1}, [0.4, 1, 0.1], "(similarity = 0.1)"),
        (1, 0, {"size": 0.4, "similarity": 0.2}, [0.4, 1, 0], "(slope_share = 1)"),
        (2, 0, {"size": 0.4, "slope_share": 0.5}, [0.4, 0.5, 0], ""),
        (2, 1, {"size": 0, "similarity": 0.2}, [0, 1, 0.2], ""),
    ],
)
def test_without_data_what_is_not_given_is_assumed(arms, attributes, given, expected, assumed):
    found, warnings = learn(None, z=np.ones((4, attributes)), arms=arms, **given)
    assert parts(found) == pytest.approx(expected) and not found.violation.fitted
    assert found.violation.sd == pytest.approx(expected[0] * arms**0.5) and found.sd_from == "default"
    assert found.violation_from == ("default" if assumed else "given") and found.freedom_at(np.ones(4)) == np.inf
    assert (f"assumed {assumed}" in warnings) == bool(assumed)
    assert ("`similarity` is not used" in warnings) == ("similarity" in given and not attributes)


def test_two_sites_are_too_few_to_fit():
    found, warnings = learn(trial_study(trial(sites=("east", "west"))))
    assert parts(found) == pytest.approx([0.3 * 2**0.5, 1, 0]) and "3 or more sites" in warnings
    assert np.isfinite(found.estimates).tolist() == [True, False, True, False]


def test_a_trial_planned_from_a_survey_takes_its_slope_for_each_arm():
    study = trial_study()
    (survey, _), (found, warnings) = learn(study), learn(study, arms=2)
    assert found.arm_variances == pytest.approx(np.vstack([survey.arm_variances] * 2))
    assert np.isnan(found.estimates).all() and not found.violation.fitted and "how effects differ" in warnings


def test_data_without_a_site_column_stand_for_every_site():
    frame = trial()
    found, warnings = learn(Study(frame, outcomes="a"))
    assert found.arm_variances == pytest.approx(np.full((1, 4), frame.a.var())) and np.isnan(found.estimates).all()
    assert "no `site`" in warnings


def test_sites_without_an_estimate_take_the_mean_and_are_named():
    frame = trial()
    apart = (frame.site == "west") & ((frame.group == "g0") == (frame.treated == 1))
    frame.loc[apart | (frame.site == "north"), "a"] = np.nan
    found, warnings = learn(trial_study(frame, outcomes="a", contrast=True), arms=2)
    assert np.isfinite(found.estimates).tolist() == [False, False, True, False]
    assert found.arm_variances == pytest.approx(found.arm_variances[:, [2] * 4])
    assert "of their own: 'north', 'west'. The site 'north' has under two analysed rows in an arm." in warnings
    with pytest.raises(InputError, match="'west' has no stratum with two rows"):
        learn(trial_study(frame[frame.site == "west"], outcomes="a", contrast=True), arms=2)


def test_suspect_pilots_draw_the_usual_warnings():
    frame = trial()
    frame["rare"] = 1 * (frame.index % 200 == 0)
    frame.loc[frame.site == "west", "a"] *= 10
    assert "differ severalfold" in learn(trial_study(frame, outcomes="a"))[1]
    assert "few events" in learn(trial_study(frame, outcomes="rare"))[1]


def test_a_site_that_cannot_make_its_own_z_scores_is_named_with_the_reason():
    frame = trial()
    frame.loc[(frame.site == "west") & (frame.treated == 0), "a"] = 1.0
    found, warnings = learn(trial_study(frame, standardize="site"))
    assert np.isnan(found.estimates[0]) and "of their own: 'west'" in warnings and "constant" in warnings


@pytest.mark.parametrize("value", [0, 1])
def test_under_a_regression_a_site_whose_outcome_never_varies_is_not_exact(value):
    frame = trial(rows=300)
    frame["event"] = np.where(frame.site == "west", value, frame.a > 0.8)
    found, _ = learn(Study(frame, site="site", covariates="x", outcomes="event"))
    rows = (frame.site == "west").sum()
    assert (
        found.variances[0] == pytest.approx(found.arm_variances[0, 0] / (rows - 1)) and found.variances[0] > 0.02 / rows
    )


def test_a_variance_model_on_small_sites_is_said_to_be_too_low():
    rng, names = np.random.default_rng(0), [f"s{i}" for i in range(40)]
    frame = pd.DataFrame(rng.normal(size=(600, 3)), columns=["x", "u", "y"]).assign(site=names * 15)
    found, warnings = learn(Study(frame, site="site", covariates=["x", "u"], outcomes="y"), names)
    assert "about 20% too low" in warnings and found.arm_variances.mean() / frame.y.var() == pytest.approx(0.8, abs=0.1)
    assert "too low" not in learn(trial_study(covariates="x"))[1]


def test_the_list_may_name_a_site_by_its_code_or_in_another_case(tmp_path):
    frame = trial()
    expected = learn(Study(frame, site="site", outcomes="a"))[0].estimates
    frame[["site", "a"]].astype({"site": "category"}).to_stata(tmp_path / "pilot.dta", write_index=False)
    found, _ = learn(Study(tmp_path / "pilot.dta", site="site", outcomes="a"), ["2", "new", "EAST", "1"])
    assert found.estimates == pytest.approx(expected, nan_ok=True)


def test_refusals():
    with pytest.raises(InputError, match="not on the list in `attributes`: 'north'. Did you mean 'nort'"):
        learn(trial_study(), ["east", "west", "nort"])
    with pytest.raises(InputError, match="arms = 1 plans a survey's mean"):
        learn(trial_study(contrast=True))
    with pytest.raises(InputError, match="does not vary within any site"):
        learn(Study(pd.DataFrame({"site": ["east", "west"] * 9, "y": [1, 2] * 9}), site="site", outcomes="y"))
