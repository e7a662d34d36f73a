"""standardize = "site", against z-scores that are made by hand in pandas."""

import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, trial, trial_study
from site_z_scores import in_currencies, z_scored_by_site

import slopeopt
from slopeopt import InputError, Study, Uncertainty, design_index
from slopeopt.report.render.page import methods_paragraphs
from slopeopt.results.document import document
from slopeopt.results.registry import all_views

SITES = ("east", "north", "south", "west")
ENDS = {"source": "east", "target": "west"}


def numbers(data, path=""):
    """Every number of an answer by its path, apart from the record of its inputs and its scale."""
    if isinstance(data, dict | list):
        items = data.items() if isinstance(data, dict) else enumerate(data)
        kept = [(key, item) for key, item in items if key not in ("inputs", "scale", "gap")]
        return {at: number for key, item in kept for at, number in numbers(item, f"{path}/{key}").items()}
    return {path: data} if isinstance(data, int | float) else {}


def assert_same(question, study, by_hand, **keys):
    found, expected = (numbers(question(each, **keys).to_dict()) for each in (study, by_hand))
    assert len(found) > 5
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-6)


def both(frame, prepared=None, **keys):
    z = z_scored_by_site(frame if prepared is None else prepared, keys.get("treatment", "treated"), keys.get("weight"))
    return trial_study(frame, standardize="site", **keys), trial_study(
        z, standardize="none", **keys | {"transform": {}}
    )


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"treatment": None},
        {"weight": "w", "reverse": "b", "contrast": True},
        {"covariates": ["x"]},
        {"adjust": "village", "cluster": "village"},
    ],
    ids=str,
)
def test_the_index_is_that_of_z_scores_by_hand(keys):
    frame = in_currencies(trial(rows=600))
    frame["village"], frame.loc[::13, "a"] = frame.index % 6, np.nan
    assert_same(design_index, *both(frame, **keys), **ENDS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "keys"),
    [
        (slopeopt.slope, {"estimand": ["mean", "median"], "uncertainty": Uncertainty(draws=20), **ENDS}),
        (slopeopt.design_sources, {"target": "west", "combine": "averaged", "objective": "error", "backtest": True}),
        (slopeopt.design_recruitment, {"source": "east", "constraints": "kl() <= 0.1", "n": 200}),
        (slopeopt.design_joint, {"reference": "west"}),
    ],
)
def test_every_question_is_that_of_z_scores_by_hand(question, keys):
    assert_same(question, *both(in_currencies(trial(sites=(*SITES, "hill"))), contrast=True), **keys)


@pytest.mark.slow
def test_one_more_event_is_measured_in_the_site_s_own_sds():
    frame = trial(rows=900)
    frame["a"] = 1.0 * (np.random.default_rng(0).random(900) < np.where(frame.site == "east", 0.06, 0.4))
    east = frame.query("site == 'east' and treated == 0").a
    fixed = {"a": {"mean": east.mean(), "sd": east.std()}}
    studies = (
        trial_study(frame, outcomes="a", standardize="site"),
        trial_study(frame, outcomes="a", standardize=fixed),
    )
    own, given = (slopeopt.slope(each, **ENDS, uncertainty=Uncertainty(draws=30)).rows.interval[0] for each in studies)
    assert own == pytest.approx(given)


def test_the_transform_comes_first():
    frame = in_currencies(trial(rows=400))
    assert_same(design_index, *both(frame, frame.assign(c=np.arcsinh(frame.c)), transform={"c": "asinh"}), **ENDS)


def test_a_summary_gives_what_its_rows_give():
    frame = in_currencies(trial(rows=600)).query("site != 'north' or treated == 1")
    cells = frame.groupby(["site", "group", "treated"])
    table = cells.agg(n=("a", "size"), mean_a=("a", "mean"), sd_a=("a", "std"), mean_b=("b", "mean"), sd_b=("b", "std"))
    table["cor_a_b"] = cells.a.corr(frame.b)
    keys = {
        "site": "site",
        "covariates": "group",
        "treatment": "treated",
        "outcomes": ["a", "b"],
        "standardize": "site",
    }
    studies = Study(summary=table.reset_index(), **keys), Study(frame, **keys)
    summary, rows = (design_index(study, source="east", target="north") for study in studies)
    assert [summary.slope, summary.estimate, *summary.weights] == pytest.approx(
        [rows.slope, rows.estimate, *rows.weights]
    )
    assert studies[0].rows == studies[1].rows


@pytest.mark.slow
def test_gaps_are_fitted_before_the_z_scores_and_again_in_each_draw():
    frame = in_currencies(trial(rows=900))
    frame.loc[::5, "a"], frame.loc[::7, "b"] = np.nan, np.nan
    z, study = frame.copy(), trial_study(frame, standardize="site", incomplete="keep")
    for site, rows in frame.groupby("site"):
        alone = slopeopt.slope(trial_study(rows, incomplete="keep"), source=site, target=site).scale
        z.loc[rows.index, OUTCOMES] = (rows[OUTCOMES] - alone["mean"]) / alone.sd
    by_hand = trial_study(z, standardize="none", incomplete="keep")
    assert_same(slopeopt.slope, study, by_hand, **ENDS, uncertainty=Uncertainty(draws=20))


def test_the_result_records_each_scale_and_none_for_a_site_with_no_outcomes():
    frame = in_currencies(trial(rows=400))
    frame.loc[frame.site == "west", OUTCOMES] = np.nan
    study = trial_study(frame, standardize="site", reverse="b")
    design, controls = design_index(study, **ENDS), frame.dropna().query("treated == 0").groupby("site").b
    scale = design.to_dict()["scale"]["b"]
    assert (scale["mean"], scale["sd"], scale["sign"]) == (None, None, -1)
    pd.testing.assert_frame_equal(
        pd.DataFrame(scale["sites"]).T, controls.agg(mean="mean", sd="std"), check_names=False, check_index_type=False
    )
    assert not [text for text in study.warnings if "z-scores" in text]
    with pytest.raises(InputError, match="this one is by site"):
        trial_study(frame, standardize=design.scale)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"treated": 1}, "under two usable rows of the arm '0'"), ({"b": 0.1}, "rows of the arm '0' are constant in 'b'")],
)
def test_a_site_that_cannot_have_z_scores_is_only_a_target(change, cause):
    frame = in_currencies(trial(rows=400))
    west = frame.site == "west"
    blank = frame.copy()
    blank.loc[west, OUTCOMES] = np.nan
    frame.loc[west & (frame.treated == 0), list(change)] = list(change.values())
    study = trial_study(frame, standardize="site")
    assert any("'west' has no z-scores" in text and cause in text for text in design_index(study, **ENDS).warnings)
    assert study.rows["reasons"] == [{"reason": "its site has no z-scores", "rows": west.sum(), "in_target": True}]
    assert_same(slopeopt.slope, study, trial_study(blank, standardize="site"), **ENDS)
    with pytest.raises(InputError, match=cause):
        design_index(study, source="west", target="east")


def test_a_study_with_no_scale_at_all_is_refused():
    frame = trial(rows=200)
    with pytest.raises(InputError, match=r"No site can have z-scores.*constant in 'a'"):
        trial_study(frame.assign(a=frame.a * frame.treated), standardize="site")
    with pytest.raises(InputError, match="Name their arm in `control`"):
        trial_study(frame.assign(treated=np.resize(list("xyz"), 200)), arm="x", standardize="site")


def test_without_a_site_column_there_is_one_scale():
    own, pooled = (trial_study(site=None, standardize=rule) for rule in ("site", "control"))
    target = {"shares": {"g0": 1}}
    assert design_index(own, target=target).to_dict() == design_index(pooled, target=target).to_dict()


def test_an_outlier_is_quoted_as_it_stands_in_the_file():
    frame = trial(rows=400)
    frame.loc[frame.query("site == 'east' and treated == 1").index[0], "c"] = 4321
    warnings = slopeopt.slope(trial_study(frame, standardize="site"), **ENDS).warnings
    assert any("where 'c' is 4321." in text for text in warnings)


@pytest.mark.slow
@pytest.mark.parametrize("covariates", ["group", "x"])
@pytest.mark.parametrize(("question", "keys"), [(design_index, ENDS), (slopeopt.design_joint, {"reference": "west"})])
def test_a_draw_chooses_on_its_own_z_scores(question, keys, covariates):
    """Where one site has outcomes, its z-scores are the pooled ones, in every draw and fold too."""
    frame = trial(rows=240, sites=("east", "west"))
    frame.loc[frame.site == "west", OUTCOMES] = np.nan
    studies = (trial_study(frame, standardize=rule, covariates=covariates) for rule in ("site", "control"))
    assert_same(question, *studies, **keys, uncertainty=Uncertainty(draws=20, folds=2))


@pytest.mark.parametrize(("treatment", "rows"), [("treated", "control arm"), (None, "rows")])
def test_the_methods_say_whose_z_scores_they_are(treatment, rows):
    design = design_index(trial_study(standardize="site", treatment=treatment), **ENDS)
    text = methods_paragraphs(document(None, {"index": design.to_dict()}), all_views())[0]
    assert f"within each site, by the mean and SD of its own {rows}." in text and "pooled" not in text
