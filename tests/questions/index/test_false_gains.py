"""Gains that come from the scale or from a backwards outcome, on simulated data, against calculations by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, labelled, simplex_minimum, trial, trial_study, warned

from slopeopt import Study, Uncertainty, design_index, design_joint
from slopeopt.questions.index.directions import runs_against

ALL = {"shares": {"all": 1}}
PAIR = {"source": "east", "target": "west"}


def apart(shift=4.0):
    """A trial in which the sites' means of the outcome a lie far apart."""
    frame = trial()
    return frame.assign(a=frame.a + shift * frame.site.map({"east": -1, "north": 0, "west": 1}))


def within_site_scale(rows):
    residuals = rows[OUTCOMES] - rows.groupby("site")[OUTCOMES].transform("mean")
    sds = np.sqrt((residuals**2).sum() / (len(rows) - rows.site.nunique()))
    return {name: {"mean": rows[name].mean(), "sd": sds[name]} for name in OUTCOMES}


def two_sites(distance, sd_a=(1.0, 1.0), n=(1000, 1000)):
    columns = {"mean_a": [0, distance], "mean_b": 0.0, "sd_a": sd_a, "sd_b": 1.0, "cor_a_b": 0.0}
    return Study(summary=pd.DataFrame({"site": ["p", "q"], "n": n, **columns}), site="site")


def items(seed=0, rows=300):
    """Four items that measure one trait, of which worry is backwards."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, 1)) * [1, 1, 1, -1] + rng.normal(size=(rows, 4))
    return pd.DataFrame(values, columns=["a", "b", "c", "worry"])


def headline(result):
    return repr(result).splitlines()[2]


def test_the_gain_within_sites_is_the_closed_form_on_sds_pooled_by_degrees_of_freedom():
    """At p the variances are 1 / v and 1, so equal weights give (1 / v + 1) / 4 and the optimum 1 / (v + 1)."""
    found = design_index(two_sites(5.0, sd_a=(1.0, 2.0), n=(11, 31)), source="p", target="q")
    v = (10 * 1 + 30 * 4) / 40
    assert found.gain_within_sites == pytest.approx(1 - 4 * v / (v + 1) ** 2)


def test_from_rows_it_uses_the_controls_and_their_sampling_weights():
    frame = apart()
    by_site = [rows for _, rows in frame[frame.treated == 0].groupby("site")]
    squares = sum((len(rows) - 1) * np.cov(rows[OUTCOMES].T, aweights=rows.w).diagonal() for rows in by_site)
    source = frame[(frame.site == "east") & (frame.treated == 1)]
    matrix = np.cov((source[OUTCOMES] / np.sqrt(squares)).T, aweights=source.w)
    found = design_index(trial_study(frame, covariates=[], weight="w"), **PAIR)
    assert found.gain_within_sites == pytest.approx(1 - simplex_minimum(matrix)[0] / matrix.mean(), abs=1e-6)


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        ({}, {"constraints": ["max() <= 0.4", "effect() >= 0.3"]}),
        ({}, {"constraints": ["count() <= 2"], "baseline": {"b": 1, "c": 3}}),
        ({"standardize": "all"}, {"source": ["east", "north"], "across": "regret"}),
        ({"contrast": True, "shrink": True}, {"source": ["east", "north"], "objective": "error", "violation": 0.1}),
    ],
)
def test_it_is_the_gain_of_the_same_problem_on_a_fixed_scale(data, keys):
    frame = apart()
    scale = within_site_scale(frame if "standardize" in data else frame[frame.treated == 0])
    fixed = design_index(trial_study(frame, **data | {"standardize": scale}), **PAIR | keys)
    found = design_index(trial_study(frame, **data), **PAIR | keys)
    assert found.gain_within_sites == pytest.approx(fixed.gain, abs=1e-5) and abs(found.gain - fixed.gain) > 0.01
    assert "gain_within_sites" not in fixed.to_dict()


@pytest.mark.parametrize("data", [{"site": None}, {"standardize": "none"}, {"standardize": "site"}])
def test_z_scores_that_pool_no_sites_have_no_gain_within_sites(data):
    found = design_index(trial_study(apart(12.0), **data), **{"target": "all"} if "site" in data else PAIR)
    assert found.evidence_against == []
    with pytest.raises(AttributeError, match="pooled over several sites"):
        _ = found.gain_within_sites


def test_a_second_solve_that_is_cut_short_says_so():
    for seconds, cut_short in [(1e-6, True), (60, False)]:
        found = design_index(two_sites(6.0), source="p", target="q", time_limit=seconds)
        assert warned(found, "comes from the scale") and warned(found, "`time_limit` let the search") == cut_short


@pytest.mark.parametrize(("gain", "from_scale"), [(0.049, False), (0.051, True)])
def test_a_gain_over_five_percent_that_is_lost_within_sites_keeps_the_baseline(gain, from_scale):
    """Variances of 1 / v and 1 gain ((v - 1) / (v + 1))^2, and a distance d between the sites makes v = 1 + d^2 / 4."""
    v = (1 + np.sqrt(gain)) / (1 - np.sqrt(gain))
    found = design_index(two_sites(2 * np.sqrt(v - 1), n=(10**7, 10**7)), source="p", target="q")
    assert (found.gain, found.gain_within_sites) == pytest.approx((gain, 0), abs=1e-6)
    assert found.evidence_against == ["scale"] * from_scale and (found.recommended == "baseline") == from_scale
    assert warned(found, 'standardize = "site"') == ('standardize = "site"' in headline(found)) == from_scale


@pytest.mark.parametrize(("kept", "recommended"), [(0.49, "baseline"), (0.51, "design")])
def test_a_gain_is_real_where_half_of_it_is_kept(kept, recommended):
    within, pooled = ((1 + np.sqrt(gain)) / (1 - np.sqrt(gain)) for gain in (0.4 * kept, 0.4))
    study = two_sites(2 * np.sqrt(pooled - within), sd_a=(1, np.sqrt(2 * within - 1)), n=(10**7, 10**7))
    found = design_index(study, source="p", target="q")
    assert found.gain_within_sites / found.gain == pytest.approx(kept, abs=1e-5) and found.recommended == recommended


def test_a_gain_that_cannot_be_checked_is_null_and_says_why():
    """Within sites every variance is 1, so no index has a standard error under 0.022."""
    infeasible = design_index(two_sites(6.0), source="p", target="q", constraints="se() <= 0.015")
    assert infeasible.gain_within_sites is None and warned(infeasible, "could not be checked", "infeasible")
    frame = trial().assign(a=lambda rows: 0.1 * (rows.site == "east"))
    constant = design_index(trial_study(frame), **PAIR)
    assert json.dumps(constant.to_dict(), allow_nan=False) and constant.gain_within_sites is None
    assert warned(constant, "could not be checked", "'a' is constant within each")


def test_the_joint_design_is_checked_as_a_whole():
    frame = apart(12.0)
    found = design_joint(trial_study(frame, covariates=[]))
    fixed = design_joint(trial_study(frame, covariates=[], standardize=within_site_scale(frame[frame.treated == 0])))
    assert found.gain_within_sites == pytest.approx(fixed.gain, abs=1e-5)
    assert found.recommended == "baseline" and 'standardize = "site"' in headline(found)


def test_a_real_gain_from_the_source_does_not_hide_a_false_one_from_the_index():
    columns = {"n": 1000, "mean_a": [0, 8], "mean_b": 0.0, "sd_a": [1, 3], "sd_b": [1, 3], "cor_a_b": 0.0}
    found = design_joint(Study(summary=pd.DataFrame({"site": ["p", "q"], **columns}), site="site"))
    assert found.gain_within_sites == pytest.approx(1 - 1 / 5) and found.recommended == "design"
    assert warned(found, "At 'p', the index's own fitted gain", 'standardize = "site"')


def test_a_backwards_item_keeps_the_baseline_and_nothing_says_that_the_design_beats_it():
    frame = items()
    found = design_index(Study(frame, outcomes=list(frame)), target=ALL, uncertainty=Uncertainty(draws=40, jobs=1))
    assert (found.backwards, found.evidence_against, found.recommended) == (["worry"], ["direction"], "baseline")
    assert headline(found).startswith("Keep the baseline") and "'worry'" in headline(found)
    assert "`reverse`" in headline(found) and found.held_out.beats_baseline
    assert "beats" not in repr(found) + found._repr_html_()
    mended = design_index(Study(frame, outcomes=list(frame), reverse=["worry"]), target=ALL)
    assert (mended.backwards, mended.recommended) == ([], "design")


def test_a_covariance_table_and_a_joint_design_are_judged_alike():
    frame = items()
    table, joint = design_index(covariance=frame.cov()), design_joint(Study(frame, outcomes=list(frame)))
    for found, remedy in [(table, "the sign of its covariances"), (joint, "`reverse`")]:
        assert (found.backwards, found.recommended) == (["worry"], "baseline")
        assert remedy in headline(found) and warned(found, "runs against", remedy) and "tests it" not in repr(found)


def test_the_remedy_comes_first_even_where_the_baseline_is_no_option():
    found = design_index(covariance=items().cov(), constraints="a >= 0.3")
    assert (found.evidence_against, found.recommended) == (["direction"], "design") and "Reverse" in headline(found)


def test_an_outcome_without_weight_is_no_component():
    found = design_index(covariance=items().cov(), constraints="worry == 0")
    assert found.evidence_against == [] and warned(found, "'worry' runs against")


@pytest.mark.parametrize(("correlation", "warns", "counts"), [(-0.09, 0, 0), (-0.29, 1, 0), (-0.31, 1, 1)])
def test_in_a_table_a_weak_correlation_only_warns(correlation, warns, counts):
    found = design_index(covariance=labelled(np.array([[1, correlation], [correlation, 1]])))
    assert (warned(found, "runs against"), len(found.backwards)) == (warns, counts)


@pytest.mark.parametrize(("rows", "outcomes"), [(12, 4), (80, 30)])
def test_unrelated_outcomes_are_seldom_named_however_many_there_are(rows, outcomes):
    rng = np.random.default_rng(0)
    assert sum(runs_against(np.cov(rng.normal(size=(outcomes, rows))), rows - 1).any() for _ in range(500)) <= 3


@pytest.mark.parametrize("key", ["cluster", "weight"])
def test_a_correlation_that_rests_on_few_clusters_or_few_heavy_rows_is_noise(key):
    rng, unit = np.random.default_rng(3), np.arange(2000) % 8
    shared = np.array([[1, 1, 1, -1, -1, -1, 1, -1], [-1, -1, -1, 1, 1, 1, 1, -1]]).T  # A correlation of -0.5.
    frame = pd.DataFrame(shared[unit] + 0.1 * rng.normal(size=(2000, 2)), columns=["a", "b"])
    frame = frame.assign(cluster=unit, weight=np.where(np.arange(2000) < 8, 1e4, 1))
    assert design_index(Study(frame, outcomes=["a", "b"]), target=ALL).backwards
    assert not design_index(Study(frame, outcomes=["a", "b"], **{key: key}), target=ALL).backwards


def test_a_backwards_item_is_found_in_clustered_rows():
    frame = items(rows=600) + np.random.default_rng(1).normal(0, 0.4, (20, 4)).repeat(30, axis=0)
    study = Study(frame.assign(school=np.arange(600) // 30), outcomes=list(frame), cluster="school")
    assert design_index(study, target=ALL).backwards == ["worry"]


@pytest.mark.parametrize("source", [["p", "q"], ["q", "p"]])
def test_the_noise_of_a_small_source_counts_wherever_it_is_listed(source):
    columns = {"n": [8, 5000], "mean_a": 0.0, "mean_b": 0.0, "sd_a": 1.0, "sd_b": 1.0, "cor_a_b": [-0.6, 0.0]}
    study = Study(summary=pd.DataFrame({"site": ["p", "q"], **columns}), site="site")
    assert design_index(study, source=source, target=ALL).backwards == []
