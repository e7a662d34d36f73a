"""Source sites from ratios and tables of effects. The trials are made up, and their references are from metafor."""

import json

import numpy as np
import pandas as pd
import pytest
from makers import warned

from slopeopt import InputError, Study, Tilt, Uncertainty, design_new_study, design_sources, load_results, slope

EFFECTS = pd.DataFrame(
    {
        "site": list("abcdefg"),
        "estimate": [0.62, -0.15, 0.31, 1.05, 0.08, 0.47, -0.42],
        "se": [0.21, 0.12, 0.30, 0.26, 0.09, 0.18, 0.35],
    }
)
PEOPLE = np.array([90, 300, 50, 40, 400, 150, 30])
COUNTS = pd.DataFrame(
    {
        "site": list("abcdef"),
        "events_drug": [12, 0, 30, 9, 41, 5],
        "n_drug": [100, 40, 210, 80, 300, 60],
        "events_placebo": [25, 6, 28, 31, 38, 19],
        "n_placebo": [98, 42, 205, 85, 310, 58],
    }
)
# From escalc(), and predict(rma(yi, vi, test = "t"), transf = exp): the mean, its interval, the prediction interval.
RATIOS = {
    "risk_ratio": (0.5289330268, [0.2412023865, 1.159897922], [0.08975176584, 3.11715479]),
    "odds_ratio": (0.4445003949, [0.1683406362, 1.173695226], [0.04790374865, 4.124533188]),
}
LOGS = {
    "risk_ratio": [-0.7541718824, -2.517321308, 0.04489531991, -1.176138005, 0.1087757298, -1.368902618],
    "odds_ratio": [-0.9208465484, -2.668939071, 0.05218575317, -1.510458458, 0.1249599116, -1.678772606],
}
SES = {
    "risk_ratio": [0.3211374343, 1.451275334, 0.2437368776, 0.3451151543, 0.2101116217, 0.467678878],
    "odds_ratio": [0.3852214945, 1.485238961, 0.2832894141, 0.4194904066, 0.2413369177, 0.544476283],
}


def effects(table=EFFECTS, **keys):
    return Study(effects=table, site="site", **keys)


def counts(measure="risk_ratio"):
    return Study(summary=COUNTS, site="site", arm="drug", control="placebo", contrast=True, measure=measure)


def least_error(study, **keys):
    return design_sources(study, objective="error", **keys)


@pytest.mark.parametrize("table", [EFFECTS, EFFECTS.assign(n=PEOPLE)])
def test_the_least_error_is_metafors_random_effects_mean(table):
    found = least_error(effects(table))  # rma(yi, sei = se, test = "t"), with its predict() and weights()
    weights = [0.14533591, 0.16998469, 0.11872878, 0.13037705, 0.17632818, 0.15414098, 0.10510441]
    np.testing.assert_allclose(found.weights, weights, atol=1e-5)
    assert (found.combine, found.status) == ("averaged", "optimal")
    assert (found.estimate, found.violation.size) == pytest.approx((0.2807210536, 0.40089807), abs=1e-5)
    assert found.error.interval == pytest.approx([-0.7872287266, 1.348670834], abs=1e-5)
    assert (found.average.estimate, found.average.se) == pytest.approx((0.2807210536, 0.1725328751), abs=1e-6)
    assert found.average.interval == pytest.approx([-0.1414516832, 0.7028937904], abs=1e-6)
    assert found.baseline.estimate == pytest.approx(0.1553372973)  # method = "EE"
    np.testing.assert_allclose(found.site_estimates[["estimate", "se"]], EFFECTS[["estimate", "se"]])
    assert "ratio" not in found.to_dict() and not found.warnings


@pytest.mark.parametrize("measure", RATIOS)
def test_ratios_from_counts_are_metafors(measure):
    mean, of_mean, of_one_site = RATIOS[measure]
    logs = pd.DataFrame({"site": COUNTS.site, "estimate": LOGS[measure], "se": SES[measure]})
    for found in (least_error(counts(measure)), least_error(effects(logs, measure=measure))):
        assert (found.ratio.estimate, found.average.ratio.estimate) == pytest.approx((mean, mean), rel=1e-4)
        assert found.ratio.interval == pytest.approx(of_one_site, rel=1e-4)
        assert found.average.ratio.interval == pytest.approx(of_mean, rel=1e-5)
        assert found.baseline.ratio.interval == pytest.approx(np.exp(found.baseline.error.interval))
        np.testing.assert_allclose(found.site_estimates[["estimate", "se"]], logs[["estimate", "se"]])


def test_the_average_ignores_the_design_and_allows_for_attributes():
    latitude = {"latitude": dict(zip("abcdefgh", [10, 45, 30, 5, 50, 20, 60, 12], strict=True))}
    keys = {"attributes": latitude, "similar": "latitude", "violation": {"size": 0.2, "similarity": 0.3}}
    found = least_error(effects(), target="h", constraints="a >= 0.5", **keys)
    # rma.mv(yi, V), with V = diag(se^2 + 0.2^2) + 0.3^2 z z' for the standardised latitudes z.
    assert found.average.interval == pytest.approx([0.07362593444, 0.4928935649])
    assert found.estimate > found.average.interval[1]


def test_the_backtest_is_metafors_leave_one_out():
    found = least_error(effects(), backtest=True).backtest
    left_out = [0.2236502171, 0.369457566, 0.2780119766, 0.1659962253, 0.3234696741, 0.2479721648, 0.3589969064]
    np.testing.assert_allclose(found.rows.estimate, left_out, atol=5e-5)
    np.testing.assert_allclose(found.rows.observed, EFFECTS.estimate)
    rest = [EFFECTS.drop(i) for i in EFFECTS.index]
    fixed = [np.average(each.estimate, weights=each.se**-2) for each in rest]
    np.testing.assert_allclose(found.rows.baseline_miss, fixed - EFFECTS.estimate)


def test_a_ratios_backtest_and_target_show_each_trials_own_log_ratio():
    np.testing.assert_allclose(least_error(counts(), backtest=True).backtest.rows.observed, LOGS["risk_ratio"])
    observed = least_error(counts(), target="b").observed
    assert (observed.estimate, observed.se) == pytest.approx((LOGS["risk_ratio"][1], SES["risk_ratio"][1]))
    assert observed.ratio.interval == pytest.approx(np.exp(observed.interval))


def test_a_site_whose_risk_is_0_where_it_can_be_checked_has_no_observed_ratio():
    generator = np.random.default_rng(0)
    rows = pd.DataFrame({"site": np.repeat(list("abcde"), 200), "arm": np.tile([0, 1], 500)})
    rows = rows.assign(group=np.tile(["u", "u", "v", "v"], 250), y=1.0 * (generator.random(1000) < 0.4))
    rows.loc[(rows.site == "e") & (rows.group == "u") & (rows.arm == 1), "y"] = 0.0
    rows.loc[(rows.site == "e") & (rows.group == "v") & (rows.arm == 0), "y"] = np.nan
    keys = {"treatment": "arm", "contrast": True, "measure": "risk_ratio"}
    study = Study(rows, site="site", covariates=["group"], outcomes=["y"], **keys)
    assert "observed" not in least_error(study, target="e").to_dict()


@pytest.mark.parametrize("study", [effects, lambda: effects(EFFECTS.assign(n=PEOPLE), measure="odds_ratio")])
def test_without_a_slope_every_one_is_null_and_only_the_error_can_be_asked_for(study, tmp_path):
    found = least_error(study(), frontier="max() <= ?", at=[0.1, 0.16], uncertainty=Uncertainty(draws=20))
    assert found.slope is found.baseline.slope is found.gain is found.se is found.held_out.gain is None
    assert found.ranking.slope.isna().all() and found.frontier.slope.isna().all()
    assert found.frontier.status.tolist() == ["infeasible", "optimal"]
    assert found.frontier.error[1]["total"] > found.error.total and found.recommended == "design"
    assert not warned(found, "no SLOPE") and found.estimate_se > 0
    (tmp_path / "result.json").write_text(json.dumps({"format": 1, "inputs": found.inputs, "sources": found.to_dict()}))
    assert repr(load_results(tmp_path / "result.json")["sources"]) == repr(found)
    with pytest.raises(InputError, match='gives no SLOPE.*Set objective = "error"'):
        design_sources(study())
    with pytest.raises(InputError, match="gives no SLOPE.*Remove `planned`"):
        least_error(study(), planned={"next": 50})


def test_with_n_a_sites_slope_is_its_variance_for_each_person():
    slopes = EFFECTS.se**2 * PEOPLE / 2
    found = design_sources(effects(EFFECTS.assign(n=PEOPLE)), min_rows=35)
    ranking = found.ranking.set_index("site").sort_index()
    np.testing.assert_allclose(ranking.slope, slopes[:6])
    assert ranking.rows.tolist() == PEOPLE[:6].tolist() and found.too_small == ["g"]
    assert found.slope == pytest.approx(slopes[:6].min())


def test_known_variances_do_not_make_one_site_the_best_for_certain():
    found = design_sources(effects(EFFECTS.assign(n=PEOPLE)), uncertainty=Uncertainty(draws=20))
    assert "best_probability" not in found.ranking and found.interval is None


def test_choose_weights_by_people_or_else_by_precision():
    for table, sizes in ((EFFECTS.assign(n=PEOPLE), PEOPLE), (EFFECTS.assign(se=100 * EFFECTS.se), EFFECTS.se**-2)):
        found = least_error(effects(table), choose=3, violation=0.3)
        chosen = np.asarray(sizes) * (found.weights > 0).to_numpy()
        np.testing.assert_allclose(found.weights, chosen / chosen.sum())
        assert bool(warned(found, "weights its sites by 1 / se")) == ("n" not in table)


def test_a_planned_trial_has_the_others_variance_for_each_person():
    found = least_error(effects(EFFECTS.assign(n=PEOPLE)), planned={"next": 200}, violation=0.3)
    variances = np.append(EFFECTS.se**2, np.average(EFFECTS.se**2 * PEOPLE / 2, weights=PEOPLE / 2 - 1) / 200)
    for weights, expected in ((found.weights, 1 / (variances + 0.09)), (found.baseline.weights, 1 / variances)):
        np.testing.assert_allclose(weights, expected / expected.sum(), atol=1e-5)
    assert found.estimate is None and found.average.sites == 7


@pytest.mark.parametrize(
    ("study", "keys", "message"),
    [
        (effects, {"combine": "pooled"}, 'no rows to pool.*"averaged"'),
        (counts, {"combine": "pooled"}, 'log ratios.*"averaged"'),
        (effects, {"min_rows": 10}, "has no `n`"),
        (effects, {"estimand": "median"}, "says nothing of the median"),
        (counts, {"estimand": "variance"}, "cannot take the variance"),
        (effects, {"tilt": Tilt(lambda outcome, covariates, gamma: np.exp(gamma * outcome))}, "outcome's distribution"),
        (counts, {"planned": {"next": 50}}, "own risks"),
    ],
)
def test_what_the_table_cannot_answer_is_refused_with_the_reason(study, keys, message):
    with pytest.raises(InputError, match=message):
        least_error(study(), **keys)


@pytest.mark.parametrize(
    "ask",
    [
        least_error,
        lambda study, **keys: slope(study, source="a", target="c", **keys),
        lambda study, **keys: design_new_study(study, attributes=COUNTS[["site"]], choose=2, people=100, **keys),
    ],
)
def test_a_slope_share_that_is_set_aside_is_noted_only_if_the_user_gave_it(ask):
    given = [{"size": 0.2, "slope_share": 1}, {"size": 0.2, "slope_share": 0}, 0.2]
    found = [warned(ask(counts(), violation=each), "`slope_share` is not used") for each in given]
    assert found == [True, False, False]
