"""Risk ratios and odds ratios, against the definition of SLOPE, the delta method by hand, and metafor."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from slopeopt import InputError, Study, Tilt, Uncertainty, design_sources, slope

pytestmark = pytest.mark.filterwarnings("ignore::slopeopt.SlopeoptWarning")

LINKS = {"risk_ratio": np.log, "odds_ratio": logit}
EACH_MEASURE = pytest.mark.parametrize("measure", LINKS)
SITES, ROWS = ["a", "b", "c", "d", "empty"], 400
SHARES = np.array([0.3, 0.7])
TARGET = {"shares": {"0": 0.3, "1": 0.7}}

COUNTS = pd.DataFrame(
    {
        "site": list("vwxyz"),
        "events_drug": [47, 0, 12, 0, 4],
        "n_drug": [332, 54, 12, 20, 123],
        "events_placebo": [21, 64, 7, 0, 11],
        "n_placebo": [73, 304, 15, 31, 139],
    }
)
# yi and vi from escalc() of metafor 3.8-1, with "RR" and "OR".
ESCALC = {
    "risk_ratio": (
        [-0.709050363781, -3.146833812987, 0.718464988544, 0.421213465076, -0.889311333920],
        [0.0521849650340, 1.9940433692626, 0.0739102564103, 3.9211309523810, 0.3255847650040],
    ),
    "odds_ratio": (
        [-0.895620297701, -3.375293016485, 3.344038967822, 0.429562659687, -0.938694140870],
        [0.0916351845243, 2.0380105039802, 2.3309803921569, 4.0805265195509, 0.3571249522536],
    ),
}


def simulated():
    rng, size = np.random.default_rng(0), len(SITES) * ROWS
    frame = pd.DataFrame({"site": np.repeat(SITES, ROWS), "person": np.arange(size), "treated": np.arange(size) % 2})
    frame["old"] = 1 * (rng.random(size) < np.repeat([0.3, 0.4, 0.5, 0.6, 0.4], ROWS))
    risk = (0.2 + 0.2 * frame.old) * np.repeat([1, 2, 0.7, 1, 1], ROWS)
    risk *= np.where(frame.treated, np.repeat([0.6, 0.9, 0.5, 0.7, 0], ROWS), 1)
    return frame.assign(died=1.0 * (rng.random(size) < risk), w=rng.uniform(0.5, 3, size), clinic=frame.person // 20)


FRAME = simulated()


def study(measure="risk_ratio", frame=FRAME, **keys):
    roles = {"site": "site", "covariates": ["old"], "outcomes": ["died"], "treatment": "treated", "contrast": True}
    return Study(frame, **roles | keys, measure=measure)


def counted(measure):
    return Study(summary=COUNTS, site="site", arm="drug", control="placebo", contrast=True, measure=measure)


def row_of(data, source="a", target=TARGET, **keys):
    (row,) = slope(data, source=source, target=target, **keys).to_dict()["rows"]
    return row


def cells(site):
    """The risks and rows, as control and treated by strata, with any halves spread by rows."""
    groups = FRAME[FRAME.site == site].groupby(["treated", "old"]).died
    events, n = (each.to_numpy().reshape(2, 2) for each in (groups.sum(), groups.size()))
    half = 0.5 * n / n.sum(axis=1, keepdims=True) * (site == "empty")
    return (events + half) / (n + 2 * half), n + 2 * half


def derivative(function, at=0.0):
    return (function(at + 1e-7) - function(at - 1e-7)) / 2e-7


def tilted(measure, risks, gamma):
    """The log ratio, with the treated tilted by gamma and the controls by -gamma."""
    control, arm = LINKS[measure](expit(logit(risks) + [[-gamma], [gamma]]) @ SHARES)
    return arm - control


def by_hand(measure, site):
    risks, n = cells(site)
    sizes, variances = derivative(LINKS[measure], risks @ SHARES), risks * (1 - risks)
    arms = sizes * (variances * n / (n - 1) @ SHARES)
    return tilted(measure, risks, 0.0), arms, sizes**2 @ (variances / n @ SHARES**2)


@EACH_MEASURE
def test_counts_give_metafors_estimates_and_variances(measure):
    result = slope(counted(measure), target={"shares": {"all": 1}}, violation=0.3)
    rows, (estimates, variances) = result.to_dict()["rows"], ESCALC[measure]
    assert [row["estimate"] for row in rows] == pytest.approx(estimates, rel=1e-9)
    assert [row["error"]["sampling"] ** 2 for row in rows] == pytest.approx(variances, rel=1e-9)
    for row in rows:
        assert row["error"]["violation"] == pytest.approx(0.3 * 2**0.5)  # The size is tau, for source and target.
        assert row["ratio"]["estimate"] == pytest.approx(np.exp(row["estimate"]))
        assert row["ratio"]["interval"] == pytest.approx(np.exp(row["error"]["interval"]))
    warnings = " ".join(result.warnings)
    assert "At 'w', 'x', 'y', an arm has no events" in warnings
    assert ("cannot rank sites" in warnings) == (measure == "odds_ratio")
    assert result.estimate_of == f"the log {measure.replace('_', ' ')} of 'drug' against 'placebo'"


@EACH_MEASURE
@pytest.mark.parametrize("site", ["a", "empty"])
def test_a_row_follows_the_definition(measure, site):
    row = row_of(study(measure), site, gamma=[-2, 0.5], threshold=0)
    (estimate, arms, variance), (risks, n) = by_hand(measure, site), cells(site)
    assert (row["estimate"], row["slope"]) == pytest.approx((estimate, arms.sum()))
    assert [row["arms"]["control"], row["arms"]["arm"]] == pytest.approx(arms)
    assert row["error"]["sampling"] ** 2 == pytest.approx(variance)
    # A sample's variances have ddof=1, so its SLOPE exceeds the derivative by a factor of n / (n - 1) in each cell.
    excess = row["slope"] / derivative(lambda gamma: tilted(measure, risks, gamma))
    assert (n / (n - 1)).min() <= excess <= (n / (n - 1)).max()
    assert [point["estimate"] for point in row["curve"]] == pytest.approx(
        [tilted(measure, risks, g) for g in (-2, 0.5)]
    )
    assert tilted(measure, risks, row["tipping"]["gamma"]) == pytest.approx(0, abs=1e-9)


def test_counts_are_tilted_as_events_and_not_as_a_normal():
    row = row_of(counted("odds_ratio"), "w", {"shares": {"all": 1}}, gamma=[3], threshold=0)
    assert row["curve"][0]["estimate"] == pytest.approx(row["estimate"] + 6)
    assert row["tipping"]["gamma"] == pytest.approx(-row["estimate"] / 2)


def test_a_users_tilt_and_the_other_estimators_keep_the_ratio():
    usual = row_of(study(), "empty")
    doubled = row_of(study(), "empty", tilt=Tilt(lambda y, x, gamma: np.exp(2 * gamma * y)))
    assert (doubled["estimate"], doubled["slope"]) == pytest.approx((usual["estimate"], 2 * usual["slope"]))
    weighted, (risks, _) = row_of(study(estimator="eif"), "empty"), cells("empty")
    assert weighted["slope"] == pytest.approx(derivative(lambda gamma: tilted("risk_ratio", risks, gamma)))
    assert weighted["error"]["sampling"] == pytest.approx(usual["error"]["sampling"])


def test_the_bounds_hold_a_tilt_of_the_individual_effect():
    (control, arm), effects = cells("a")[0], np.array([[0], [-1], [1], [0]])
    low, high = row_of(study())["bounds"]
    for both in (0 * arm, arm * control, np.minimum(arm, control)):

        def log_ratio(gamma, both=both):
            joint = np.array([1 - arm - control + both, control - both, arm - both, both]) * np.exp(gamma * effects)
            joint = joint / joint.sum(axis=0) @ SHARES
            return np.log((joint[2] + joint[3]) / (joint[1] + joint[3]))

        assert low < derivative(log_ratio) < high
    assert (low + high) / 2 == pytest.approx(by_hand("risk_ratio", "a")[1].sum())


@EACH_MEASURE
def test_calibration_reaches_the_targets_own_ratio_with_its_halves(measure):
    for data in (counted(measure), Study(**rows_of_counts(), measure=measure)):
        calibration, (estimates, _) = row_of(data, "v", "w")["calibration"], ESCALC[measure]
        assert calibration["bias"] == pytest.approx(estimates[1] - estimates[0])
        row = row_of(data, "v", "w", gamma=[calibration["gamma"]])
        assert row["curve"][0]["estimate"] == pytest.approx(estimates[1])


def test_calibration_under_trimming_compares_the_strata_that_are_kept():
    frame = FRAME[(FRAME.site != "a") | (FRAME.old == 1)]
    frame = frame.assign(died=frame.died * ~((frame.site == "b") & (frame.treated == 1) & (frame.old == 1)))
    counts = frame.groupby(["site", "treated", "old"]).died.agg(events="sum", n="size").reset_index()
    summary = {"site": "site", "covariates": "old", "treatment": "treated", "contrast": True, "measure": "risk_ratio"}
    for data in (study(frame=frame, overlap="trim"), Study(summary=counts, overlap="trim", **summary)):
        for site in ("c", "empty"):
            row, (control, arm) = row_of(data, "a", site), cells(site)[0][:, 1]
            assert row["estimate"] + row["calibration"]["bias"] == pytest.approx(np.log(arm / control))
        assert "calibration" not in row_of(data, "a", "b")  # Its treated have no events in what is kept.


def rows_of_counts():
    rows = [
        (line["site"], int(arm == "drug"), int(i < line[f"events_{arm}"]))
        for line in COUNTS.to_dict("records")
        for arm in ("drug", "placebo")
        for i in range(line[f"n_{arm}"])
    ]
    frame = pd.DataFrame(rows, columns=["site", "treated", "died"])
    return {"file": frame, "site": "site", "treatment": "treated", "outcomes": "died", "contrast": True}


@pytest.mark.parametrize("site", ["a", "empty"])
def test_rows_as_clusters_and_nearly_equal_weights_change_next_to_nothing(site):
    variance = by_hand("risk_ratio", site)[2]
    clustered = row_of(study(cluster="person"), site)["error"]["sampling"] ** 2
    assert variance < clustered < variance * 1.02  # CR2 has ddof=1.
    weighted = row_of(study(frame=FRAME.assign(w=7 + 1e-9 * FRAME.w), weight="w"), site)
    assert weighted["error"]["sampling"] ** 2 == pytest.approx(variance)


def test_a_variance_from_a_few_clusters_draws_a_warning():
    for size, is_warned in ((20, False), (100, True)):
        result = slope(study(frame=FRAME.assign(clinic=FRAME.person // size), cluster="clinic"), source="a", target="b")
        assert any("rests on under 10 clusters" in warning for warning in result.warnings) == is_warned


def test_weights_give_the_larger_of_kishs_and_the_linearised_variance():
    frame = FRAME.assign(w=FRAME.w * (1 + FRAME.died))
    forms, risks = np.zeros((2, 2)), np.zeros(2)
    for (arm, stratum), cell in frame[frame.site == "a"].groupby(["treated", "old"]):
        w = cell.w / cell.w.sum()
        p = w @ cell.died
        risks[arm] += SHARES[stratum] * p
        forms[:, arm] += SHARES[stratum] ** 2 * np.array([p * (1 - p) * w @ w, w**2 @ (cell.died - p) ** 2])
    row = row_of(study(frame=frame, weight="w"))
    assert row["estimate"] == pytest.approx(np.log(risks[1] / risks[0]))
    assert row["error"]["sampling"] ** 2 == pytest.approx(max(forms @ risks**-2))


@pytest.mark.parametrize("keys", [{}, {"weight": "w"}, {"cluster": "clinic"}])
def test_averaged_sites_have_their_rows_own_estimates_and_variances(keys):
    data = study(**keys)
    design = design_sources(data, target=TARGET, constraints="max() <= 0.2", violation=0.3)
    rows = slope(data, target=TARGET).to_dict()["rows"]
    assert design.estimate == pytest.approx(np.mean([row["estimate"] for row in rows]))
    assert design.slope == pytest.approx(np.mean([row["slope"] for row in rows]))
    assert design.error.sampling**2 == pytest.approx(sum(row["error"]["sampling"] ** 2 for row in rows) / 25)
    assert design.error.violation**2 == pytest.approx(0.3**2 * (1 / 5 + 1))
    assert (design.violation.slope_share, design.violation.sd) == pytest.approx((0, 0.3))


@pytest.mark.parametrize(
    "keys", [{"model": "linear"}, {"model": "linear", "estimator": "weighting"}, {"adjust": "site"}]
)
def test_a_saturated_model_agrees_with_strata_but_has_no_curve_or_halves(keys):
    data, usual = study(**keys), row_of(study(), target="d")
    row = row_of(data, target="d")
    assert row["estimate"] == pytest.approx(usual["estimate"])
    assert (row["slope"], row["error"]["sampling"]) == pytest.approx((usual["slope"], usual["error"]["sampling"]), 0.02)
    assert any("fitted without them" in warning for warning in slope(data, source="a", target="d").warnings)
    with pytest.raises(InputError, match="exact curve tilts each stratum's risk"):
        row_of(data, target="d", threshold=0)
    with pytest.raises(InputError, match="At 'empty', an arm has no events"):
        row_of(data, "empty", "d")


def test_a_transported_risk_outside_0_to_1_is_refused_and_left_out_of_the_violation():
    frame = FRAME.assign(died=FRAME.died * ~((FRAME.site == "b") & (FRAME.treated == 1) & (FRAME.old == 0)))
    young = {"shares": {"0": 1}, "name": "young"}
    with pytest.raises(InputError, match="The risk transported from 'b' is 0 in one arm"):
        row_of(study(frame=frame), "b", young)
    assert slope(study(frame=frame), source="a", target=young).to_dict()["violations"]["young"]["left_out"] == ["b"]
    steep = FRAME.assign(old=FRAME.person % 37, died=1 * (FRAME.person % 37 > 25))
    with pytest.raises(InputError, match=r"The risk transported from 'a' is -0\.\d"):
        row_of(study(frame=steep), target={"file": pd.DataFrame({"old": [1, 2]})})


def test_the_threshold_is_a_log_and_a_tilt_that_empties_an_arm_is_refused():
    result = slope(study(), source="a", target=TARGET, threshold=1)
    assert any("1 is a ratio of 2.718. For a ratio of 1, give 0." in warning for warning in result.warnings)
    with pytest.raises(InputError, match="takes a risk to 0 or 1"):
        row_of(study(), gamma=[100])


@EACH_MEASURE
def test_the_bootstrap_of_counts_matches_the_delta_method_and_allows_for_an_empty_arm(measure):
    result = slope(counted(measure), source=["v", "w"], target="z", uncertainty=Uncertainty(draws=200))
    (usual, empty), (_, variances) = result.to_dict()["rows"], ESCALC[measure]
    assert usual["draws_used"] == empty["draws_used"] == 200
    assert usual["estimate_se"] == pytest.approx(variances[0] ** 0.5, rel=0.15)  # Three SEs of 200 draws' SD.
    assert np.ptp(empty["estimate_interval"]) > 2 * 1.96 * variances[1] ** 0.5


def test_the_interval_of_an_odds_ratios_slope_holds_2_though_every_draw_exceeds_it():
    row = row_of(counted("odds_ratio"), "v", "z", uncertainty=Uncertainty(draws=20))
    assert row["interval"][0] < 2 < row["slope"] <= row["interval"][1]
