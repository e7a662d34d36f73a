"""`score` and the scripts where each site has its own z-scores, and where the baseline is recommended."""

import json
import re
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, trial, trial_study
from site_z_scores import in_currencies, z_scored_by_site

from slopeopt import InputError, SlopeoptWarning, Uncertainty, design_index, design_joint, load_results
from slopeopt.report import report_files
from slopeopt.report.render.scripts import index_scripts
from slopeopt.report.tables.inputs import input_tables
from slopeopt.results.document import document
from slopeopt.results.registry import all_views, view_of

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
ODD = "Côte \"d'Or\" $x `y'"


def design_of(data, source="east", target="west", **keys):
    study = trial_study(data, standardize="site", reverse="b", **keys)
    return design_index(study, source=source, target=target, constraints="min() >= 0.1")


def by_hand(frame, design):
    return z_scored_by_site(frame)[OUTCOMES] @ (design.weights * [1, -1, 1])


def scripts_of(design, question="index"):
    view = view_of(question)
    part = view.read(design.to_dict())
    return {name: text.decode() for name, text in index_scripts(part, view.index_weights(part)).items()}


def run_r(script, readers, folder):
    """One row of scores for each R expression that gives a data frame, and R's messages."""
    calls = "".join(f'cat(sprintf("%.17g", slopeopt_index({reader})), "\\n")\n' for reader in readers)
    (folder / "program.R").write_text(script + calls, encoding="utf-8")
    done = subprocess.run(["Rscript", "program.R"], cwd=folder, capture_output=True, encoding="utf-8")
    assert not done.returncode, done.stderr
    return [np.array(line.split(), float) for line in done.stdout.replace("NA", "nan").splitlines()], done.stderr


@pytest.fixture(scope="module")
def frame():
    return in_currencies(trial(rows=300))


def test_a_saved_result_scores_each_row_on_its_own_site(frame, tmp_path):
    design = design_of(frame)
    (tmp_path / "result.json").write_text(json.dumps(document(None, {"index": design.to_dict()})))
    saved, rows = load_results(tmp_path / "result.json")["index"], frame.query("site != 'east'")[::-1]
    scores = saved.score(rows.assign(site=rows.site.str.upper()))
    np.testing.assert_allclose(scores, by_hand(frame, design)[rows.index])


def test_a_row_of_another_site_is_not_scored(frame):
    design, new = design_of(frame), frame.assign(site=frame.site.replace({"north": "hill"}).mask(frame.index == 0))
    unknown = new.site.isna() | (new.site == "hill")
    with pytest.warns(SlopeoptWarning, match=f"{unknown.sum()} rows were not scored.*'hill'"):
        np.testing.assert_allclose(design.score(new), by_hand(frame, design).mask(unknown))
    with pytest.raises(InputError, match="has no column 'site'"):
        design.score(frame.drop(columns="site"))


def test_gaps_are_filled_on_the_z_scale(frame):
    gappy = frame.assign(a=frame.a.mask(frame.index % 9 == 0))
    design, z = design_of(gappy, incomplete="keep"), gappy.copy()
    for name, sites in design.scale.sites.items():
        own = pd.DataFrame(sites).T.loc[frame.site].set_index(frame.index)
        z[name] = (gappy[name] - own["mean"]) / own.sd
    study = trial_study(z, standardize="none", reverse="b", incomplete="keep")
    expected = design_index(study, source="east", target="west", constraints="min() >= 0.1").score(z, incomplete="keep")
    assert expected.notna().all()
    np.testing.assert_allclose(design.score(gappy, incomplete="keep"), expected, atol=1e-6)


def test_the_table_has_each_site_s_scale(frame):
    part = view_of("index").read(design_of(frame).to_dict())
    table = pd.DataFrame(input_tables(part.inputs, [part.answer])[1].flat())
    expected = frame.query("treated == 0").groupby("site")[OUTCOMES].std()
    np.testing.assert_allclose(table.pivot(index="site", columns="outcome", values="sd"), expected)
    assert table.sign.tolist() == [1] * 3 + [-1] * 3 + [1] * 3


@needs_r
@pytest.mark.slow
def test_the_r_follows_recoded_sites_and_leaves_out_new_ones(frame, tmp_path):
    raw = frame.assign(site=frame.site.map({"east": "west", "west": "east", "north": ODD}))
    raw.loc[(raw.site == ODD) & (raw.index % 2 == 0), "site"] = "upland"
    design = design_of(raw, recode={"site": {"east": "west", "west": "east", "upland": ODD}})
    new = raw.assign(site=raw.site.str.upper().mask(raw.index % 10 == 0, "hill"))
    new.to_csv(tmp_path / "t.csv", index=False)
    readers = [f'read.csv("t.csv", encoding = "UTF-8", stringsAsFactors = {each})' for each in ("TRUE", "FALSE")]
    found, messages = run_r(scripts_of(design)["index_score.R"], readers, tmp_path)
    expected = by_hand(frame, design).mask(raw.index % 10 == 0)
    np.testing.assert_allclose([*found, design.score(tmp_path / "t.csv")], [expected] * 3, atol=1e-12)
    assert "30 rows have no index" in messages


@needs_r
@pytest.mark.slow
def test_a_value_label_decides_the_site_and_a_bare_code_is_the_study_s(frame, tmp_path):
    coded = frame.assign(site=frame.site.map({"east": 1, "north": 2, "west": 3}))
    coded.to_stata(tmp_path / "study.dta", value_labels={"site": {1: "east", 2: "north", 3: "west"}})
    coded.assign(site=4 - coded.site).to_stata(
        tmp_path / "new.dta", value_labels={"site": {3: "east", 2: "hill", 1: "west"}}
    )
    coded.to_csv(tmp_path / "bare.csv", index=False)
    design = design_of(tmp_path / "study.dta")
    readers = [
        'foreign::read.dta("new.dta", convert.factors = FALSE)',
        'foreign::read.dta("new.dta")',
        'read.csv("bare.csv")',
    ]
    found, _ = run_r(scripts_of(design)["index_score.R"], readers, tmp_path)
    every = by_hand(frame, design)
    expected = [every.mask(frame.site == "north")] * 2 + [every]
    np.testing.assert_allclose(found, expected, atol=1e-12)
    np.testing.assert_allclose([design.score(tmp_path / name) for name in ("new.dta", "bare.csv")], expected[1:])


def test_sites_that_are_equal_as_numbers_are_not_confused(frame):
    coded = frame.assign(site=frame.site.map({"east": "1.1", "north": "1.10", "west": "2"}))
    design = design_of(coded, source="1.1", target="2")
    np.testing.assert_allclose(design.score(coded), by_hand(frame, design))
    as_numbers = design.score(coded.astype({"site": float}))
    np.testing.assert_allclose(as_numbers, by_hand(frame, design).where(frame.site == "west"))


def test_the_stata_has_each_site_s_numbers_and_no_name_as_code(frame):
    named = frame.assign(site=frame.site.replace({"north": ODD})).rename(columns={"site": "the site"})
    text = scripts_of(design_of(named, site="the site"))["index_score.do"]
    assert "First rename its variable to site." in text and "$x" not in text
    (place,) = re.findall(r"replace `site' = (\d) if `text' == \"west\"", text)
    controls = frame.query("treated == 0 and site == 'west'")[OUTCOMES]
    for name, expected in (("mean", controls.mean()), ("sd", controls.std())):
        found = re.findall(rf"replace `{name}' = (\S+) if `site' == {place}", text)
        assert list(map(float, found)) == pytest.approx(expected.tolist())


@pytest.fixture(scope="module", params=["index", "joint"])
def rejected(request):
    """Noise, on which no design is shown to beat the baseline: the rows, the design, and the two sets of scores."""
    noise = trial(rows=240, sites=("east", "west"))
    noise[OUTCOMES] = np.random.default_rng(1).normal(size=(240, 3))
    study, draws = trial_study(noise, covariates=[]), Uncertainty(draws=20, folds=2)
    if request.param == "index":
        design = design_index(study, source="east", target="west", baseline={"a": 2, "b": 1, "c": 1}, uncertainty=draws)
        weights, baseline = design.weights, [0.5, 0.25, 0.25]
    else:
        design = design_joint(study, reference="west", uncertainty=draws)
        weights, baseline = design.index, [1 / 3] * 3
    assert design.recommended == "baseline"
    controls = noise.query("treated == 0")[OUTCOMES]
    z = (noise[OUTCOMES] - controls.mean()) / controls.std()
    assert not np.allclose(weights, baseline, atol=0.01)
    return request.param, noise, design, z @ weights, z @ baseline


@pytest.mark.slow
def test_score_gives_the_recommended_weights_and_warns_of_the_others(rejected):
    _, noise, design, own, recommended = rejected
    with pytest.warns(SlopeoptWarning, match="the baseline's are recommended"):
        np.testing.assert_allclose(design.score(noise), own)
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(design.score(noise, weights="design"), own)
        np.testing.assert_allclose(design.score(noise, weights="recommended"), recommended)
    with pytest.raises(InputError, match="should be 'recommended' or 'design'"):
        design.score(noise, weights="best")


@needs_r
@pytest.mark.slow
def test_each_script_has_the_weights_that_its_name_says(rejected, tmp_path):
    question, noise, design, own, recommended = rejected
    noise.to_csv(tmp_path / "t.csv", index=False)
    for name, expected in (("score", own), ("recommended", recommended)):
        (found,), _ = run_r(scripts_of(design, question)[f"{question}_{name}.R"], ['read.csv("t.csv")'], tmp_path)
        np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.slow
def test_the_page_and_the_headers_point_to_the_recommended_scripts(rejected):
    question, _, design, _, _ = rejected
    files = report_files(document(None, {question: design.to_dict()}), all_views())
    page = files["report.html"].decode()
    assert page.index(f"{question}_recommended.do") < page.index(f"{question}_score.do") < page.index("Evidence:")
    for kind in ("do", "R"):
        first_line = files[f"{question}_score.{kind}"].decode().splitlines()[0]
        assert "NOT THE RECOMMENDED" in first_line and f"{question}_recommended.{kind}" in first_line
        assert b"NOT THE" not in files[f"{question}_recommended.{kind}"]


def test_a_recommended_design_is_in_both_pairs_of_scripts(frame):
    design = design_of(frame)
    scripts = scripts_of(design)
    assert design.recommended == "design"
    assert all(scripts[f"index_recommended.{kind}"] == scripts[f"index_score.{kind}"] for kind in ("do", "R"))
    with warnings.catch_warnings(action="error"):
        assert design.score(frame, weights="recommended").equals(design.score(frame))


def test_the_scripts_say_that_a_backwards_component_is_not_corrected():
    rows = trial(rows=600)
    rows["b"] = rows.b + 2 * rows.a
    for reverse, is_said in (("b", True), ((), False)):
        design = design_index(trial_study(rows, reverse=reverse), source="east", target="west")
        assert ("points the wrong way" in scripts_of(design)["index_recommended.do"]) == is_said
