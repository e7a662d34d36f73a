"""A target that has no data, and the estimates that stand beside a design's."""

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study, warned
from scipy import stats

from slopeopt import InputError, Study, Uncertainty, design_sources, slope

FRAME = trial(sites=tuple("abcde"), rows=1500)
HEIGHTS = {"a": 1.0, "b": 4.0, "c": 2.0, "d": 7.0, "e": 3.0}
ATTRIBUTES = {"height": HEIGHTS | {"Home": 5.0}}
TABLE = pd.DataFrame(ATTRIBUTES).rename_axis("site").reset_index()
VIOLATION = {"size": 0.1, "slope_share": 0.0, "similarity": 0.2}


def simple_frame(seed=0):
    generator, site = np.random.default_rng(seed), np.repeat(list("abcde"), [40, 60, 80, 50, 70])
    group = generator.choice(["u", "v"], len(site))
    y = generator.normal(size=len(site)) * np.where(site == "b", 2, 1) + (group == "v") + (site == "c")
    return pd.DataFrame({"site": site, "group": group, "y": y, "x": generator.random(len(site))})


def simple_study(frame, **keys):
    return Study(frame, **{"site": "site", "covariates": ["group"], "outcomes": ["y"]} | keys)


@pytest.mark.parametrize("combine", ["pooled", "averaged"])
@pytest.mark.parametrize("data", [{}, {"weight": "x"}, {"covariates": ["group", "x"]}])
def test_no_target_has_the_mix_of_the_candidates_rows(data, combine):
    frame = simple_frame()
    study, keys = simple_study(frame, **data), {"candidates": list("abcd"), "combine": combine, "objective": "error"}
    rows = {"file": frame[frame.site != "e"]} | {key: data[key] for key in data if key == "weight"}
    found, expected = design_sources(study, **keys), design_sources(study, target=rows, **keys)
    np.testing.assert_allclose(found.weights, expected.weights, atol=1e-5)
    assert found.error.interval == pytest.approx(expected.error.interval, abs=1e-5)
    assert (found.new_site, found.target, found.inputs["settings"]["sources"]["target"]) == (
        "unnamed",
        "a new site",
        None,
    )
    assert not {"new_site", "average", "observed"} & set(expected.to_dict())


def test_the_mix_leaves_out_sites_that_are_too_small_and_pooling_is_still_the_default():
    frame = simple_frame()
    found = design_sources(simple_study(frame), min_rows=55)
    assert found.combine == found.inputs["settings"]["sources"]["combine"] == "pooled"
    assert found.baseline.estimate == pytest.approx(frame.y[frame.site.isin(["b", "c", "e"])].mean())


@pytest.mark.parametrize("attributes", [ATTRIBUTES, TABLE])
def test_a_target_may_be_only_a_row_of_attributes(attributes):
    study, keys = trial_study(FRAME), {"attributes": attributes, "similar": "height", "objective": "error"}
    found = design_sources(study, target="home", **keys)
    expected = design_sources(study, target={"file": FRAME, "name": "Home"}, **keys)
    assert (found.new_site, found.target) == ("named", "Home")
    assert found.error.interval == pytest.approx(expected.error.interval, abs=1e-5)
    assert design_sources(study, target="e", **keys | {"attributes": TABLE}).to_dict().get("new_site") is None
    with pytest.raises(InputError, match="Unknown site 'Hone' in `target`. Did you mean 'Home'"):
        design_sources(study, target="Hone", **keys)


@pytest.mark.parametrize("attributes", [None, {"height": {"Peru": 1}}, pd.DataFrame({"site": ["Peru"], "height": [1]})])
def test_a_misspelt_site_is_not_taken_for_a_new_one(attributes):
    study = simple_study(simple_frame().replace({"a": "Peru", "b": "Ghana"}))
    with pytest.raises(InputError, match="Unknown site 'Gana' in `target`. Did you mean 'Ghana'"):
        design_sources(study, target="Gana", attributes=attributes)
    with pytest.raises(InputError, match="`target` must be a site"):
        design_sources(study, target=["Peru"], attributes=attributes)


def test_a_site_with_no_usable_rows_is_a_new_site_only_if_it_has_attributes():
    frame = simple_frame()
    study = simple_study(frame.assign(group=frame.group.where(frame.site != "e")))
    found = design_sources(study, target="e", attributes=TABLE)
    assert (found.new_site, list(found.weights.index)) == ("named", list("abcd"))
    with pytest.raises(InputError, match="'e' has no usable rows"):
        design_sources(study, target="e", attributes={"height": {"a": 1}})


@pytest.mark.parametrize("combine", ["pooled", "averaged"])
def test_unknown_attributes_are_the_candidates_mean_and_add_their_variance(combine):
    study, keys = trial_study(FRAME), {"similar": "height", "objective": "error", "violation": VIOLATION}
    central = {"height": HEIGHTS | {"centre": np.mean(list(HEIGHTS.values()))}}
    unknown = design_sources(study, attributes=central | {"height": HEIGHTS}, combine=combine, **keys)
    known = design_sources(study, target="centre", attributes=central, combine=combine, **keys)
    mean_slope = (known.violation.sd / 0.1) ** 2
    np.testing.assert_allclose(unknown.weights, known.weights, atol=2e-3)
    assert unknown.error.total**2 - known.error.total**2 == pytest.approx(0.2**2 * mean_slope, rel=1e-3)


def test_similar_without_a_target_asks_only_for_the_candidates_attributes():
    study = simple_study(simple_frame())
    with pytest.raises(InputError, match="with a row for each candidate"):
        design_sources(study, similar="height")
    with pytest.raises(InputError, match=r"no value for 'e'\. Give one for every candidate\.$"):
        design_sources(study, similar="height", attributes=TABLE[TABLE.site != "e"])
    kinds = {"kind": dict(zip("abcde", "ppqqr", strict=True))}
    found = design_sources(study, similar="kind", attributes=kinds, combine="averaged", backtest=True)
    assert warned(found, "knows the left-out site's attributes") and not warned(found, "outside the candidates")


def by_hand(rows, shares):
    cells = rows.groupby("group").y.agg(["mean", "var", "size"])
    return shares @ cells["mean"], np.sqrt(shares**2 @ (cells["var"] / cells["size"]))


@pytest.mark.slow
def test_each_site_and_the_target_have_their_own_estimate_and_interval():
    frame = simple_frame()
    found = design_sources(simple_study(frame), target="e", uncertainty=Uncertainty(draws=20, folds=2, level=0.9))
    shares = frame[frame.site == "e"].group.value_counts(normalize=True).sort_index()
    shown = {row["site"]: row for row in found.site_estimates.to_dict("records")} | {"e": found.observed}
    assert list(shown) == list("abcde") and found.observed.share == pytest.approx(1)
    for site, row in shown.items():
        estimate, se = by_hand(frame[frame.site == site], shares)
        assert (row["estimate"], row["se"]) == pytest.approx((estimate, se))
        assert row["interval"] == pytest.approx(stats.norm.interval(0.9, estimate, se))


@pytest.mark.parametrize("data", [{"cluster": "unit"}, {"covariates": ["x"]}])
def test_a_sites_interval_is_that_of_its_slope_row_without_a_violation(data):
    frame = simple_frame()
    study = simple_study(frame.assign(unit=np.arange(len(frame)) // 10), **data)
    found = design_sources(study, target="e", combine="averaged").site_estimates
    rows = slope(study, source=list("abcd"), target="e", violation=0).rows
    np.testing.assert_allclose(found.interval.tolist(), [error["interval"] for error in rows.error], rtol=1e-6)


@pytest.mark.parametrize("data", [{}, {"shrink": True}])
def test_the_targets_outcomes_move_only_what_was_observed(data):
    frame = simple_frame()
    moved = frame.assign(y=frame.y.where(frame.site != "e", 3 * frame.y + 10))
    one, other = (
        design_sources(simple_study(each, **data), target="e", objective="error", combine="averaged").to_dict()
        for each in (frame, moved)
    )
    assert other["observed"]["estimate"] == pytest.approx(3 * one["observed"]["estimate"] + 10)
    assert other["observed"]["se"] == pytest.approx(3 * one["observed"]["se"])
    for key in ("weights", "violation", "error", "estimate", "baseline", "site_estimates"):
        assert one[key] == other[key]


def test_a_target_is_observed_only_where_it_has_outcomes():
    frame = simple_frame()
    at_target = frame.site == "e"
    partly = design_sources(simple_study(frame.assign(y=frame.y.mask(at_target & (frame.group == "v")))), target="e")
    assert partly.observed.estimate == pytest.approx(frame.y[at_target & (frame.group == "u")].mean())
    assert partly.observed.share == pytest.approx((frame.group[at_target] == "u").mean())
    one_each = frame.index.isin(frame[at_target].groupby("group").head(1).index)
    for blank in (at_target, at_target & ~one_each):
        for covariates in (["group"], ["group", "x"]):
            study = simple_study(frame.assign(y=frame.y.mask(blank)), covariates=covariates)
            with pytest.raises(AttributeError, match="a target site that has outcomes"):
                _ = design_sources(study, target="e", combine="averaged").observed


def test_a_target_that_is_a_candidate_is_no_check_on_the_design():
    assert "observed" not in design_sources(simple_study(simple_frame()), target="a", candidates=["a", "b"]).to_dict()


def test_a_site_with_no_events_does_not_look_exact():
    frame = simple_frame()
    frame["y"] = 1.0 * (frame.y > 1) * ~frame.site.isin(["a", "e"])
    found = design_sources(simple_study(frame), target="e", objective="error", combine="averaged")
    assert found.site_estimates.estimate[0] == found.observed.estimate == 0
    assert min(found.site_estimates.se[0], found.observed.se) > 0.02


def test_a_site_that_lacks_a_stratum_has_no_estimate_and_is_not_averaged():
    frame = simple_frame()
    found = design_sources(simple_study(frame[(frame.site != "b") | (frame.group == "u")]), objective="error")
    assert found.site_estimates.site.tolist() == list("acde") and found.average.sites == 4
    assert found.site_estimates.estimate.min() < found.average.estimate < found.site_estimates.estimate.max()


def test_the_average_needs_a_violation_and_the_estimates_need_the_mean():
    study = simple_study(simple_frame())
    assert "average" not in design_sources(study, candidates=["a", "b"]).to_dict()
    assert not {"site_estimates", "average"} & set(design_sources(study, estimand="variance", choose=1).to_dict())
