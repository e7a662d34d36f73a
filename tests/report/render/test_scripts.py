"""The index as Stata and as R. The R is run where R is installed. The Stata is only read."""

import os
import re
import shutil
import subprocess
import unicodedata

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study

from slopeopt import design_index
from slopeopt.report.render.scripts import index_scripts
from slopeopt.report.views import IndexView
from slopeopt.tables.notation import _BLANKS

ODD = 'b"); stop("ran") # `c\' $x \\ é */ ///'

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
in_each_locale = pytest.mark.parametrize("locale", ["C", "C.UTF-8"])


def run_r(program, folder, locale="C.UTF-8"):
    (folder / "program.R").write_text(f"options(warn = 2)\n{program}", encoding="utf-8")
    environment = os.environ | {"LC_ALL": locale}
    done = subprocess.run(["Rscript", "program.R"], cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert not done.returncode, done.stderr
    return done.stdout


def design_of(source, outcomes, **keys):
    study = trial_study(source, outcomes=outcomes, **keys)
    return design_index(study, source="east", target="west", constraints="min() >= 0.02")


def scripts_of(part):
    return index_scripts(IndexView().read(part), part["weights"])


def script_of(design):
    part = design.to_dict()
    return scripts_of(part)["index_score.R"].decode("ascii")


def scores_in_r(design, readers, folder, locale="C.UTF-8"):
    """One row of scores for each R expression that gives a data frame."""
    calls = "".join(f'cat(sprintf("%.17g", slopeopt_index({reader})), "\\n")\n' for reader in readers)
    lines = run_r(script_of(design) + calls, folder, locale).replace("NA", "nan").splitlines()
    return [np.array(line.split(), float) for line in lines]


def assert_r_agrees_on(names, design, folder, locale="C.UTF-8"):
    found = scores_in_r(design, [f'readRDS("{name}.rds")' for name in names], folder, locale)
    for name, scores in zip(names, found, strict=True):
        assert np.isfinite(scores).any()
        np.testing.assert_allclose(scores, design.score(folder / f"{name}.rds"), atol=1e-12, err_msg=name)
    return found


@pytest.fixture(scope="module")
def made():
    frame = trial(rows=300).rename(columns={"b": ODD})
    frame["a"] = np.select([frame.index % 9 == 0, frame.index % 9 == 1, frame.a > 1], ["U", "$`x'\"", "Yes"], "no")
    frame["c"], frame["d"] = np.exp(frame.c / 9).mask(frame.index % 11 == 0, -99), frame.x.mask(frame.index == 2)
    keys = {"missing": {"a": ["U"], "c": [-99]}, "recode": {"a": {"$`x'\"": 0}}, "where": "w > 0 or group == 'g0'"}
    keys |= {"transform": {"c": "log", ODD: "winsorize(0.1)", "d": "asinh"}, "outcomes": ["a", ODD, "c", "d"]}
    design = design_index(
        trial_study(frame, reverse="d", **keys), source="east", target="west", constraints="min() >= 0.1"
    )
    part = design.to_dict()
    return frame, design, {name: text.decode() for name, text in scripts_of(part).items()}


@needs_r
@pytest.mark.slow
@in_each_locale
def test_the_r_gives_the_scores(made, tmp_path, locale):
    frame, design, _ = made
    frame.to_csv(tmp_path / "t.csv", index=False)
    options = ['encoding = "UTF-8"', "stringsAsFactors = TRUE", 'colClasses = "character"']
    readers = [f'read.csv("t.csv", check.names = FALSE, {option})' for option in options]
    np.testing.assert_allclose(scores_in_r(design, readers, tmp_path, locale), [design.score(frame)] * 3, atol=1e-12)


CODED = """
d <- read.csv("t.csv"); n <- nrow(d); every <- function(k, x, code) replace(x, seq(k, n, k), code)
scale <- every(7, findInterval(d$a, quantile(d$a, 1:4 / 5)) + 1, 9); yes <- every(11, 1 + (d$b > median(d$b)), 8)
spss <- c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
d$listed <- structure(every(13, d$a, 999), na_values = 999, class = spss)
d$range <- structure(every(17, d$b, -97), na_range = c(-Inf, -90), class = spss)
d$rio <- structure(scale, labels = c(Low = 1, High = 5, Refused = 9))
d$foreign <- structure(yes, value.labels = c("Don't know" = "8", No = "2", Yes = "1"))
d$old <- structure(every(19, d$c, 77), labels = c(Moved = 77), is_na = TRUE, class = "labelled")
d$stata <- scale; d$text <- structure(as.character(scale), labels = c(Refused = "9"))
d$big <- bit64::as.integer64(every(23, round((d$c - 22) * 1e10), NA))
attr(d, "val.labels") <- ifelse(names(d) == "stata", "set", "")
attr(d, "label.table") <- list(set = c(Low = 1L, "Not sure" = 9L))
saveRDS(d, "study.rds")
e <- d; words <- c("Not sure", "N\\u00c3O SABE / Refus\\u00e9", "N/A")
e$rio <- structure(every(5, scale, 7), labels = setNames(c(3, 7, 9), words))
e$foreign <- structure(yes, labels = setNames(c(1, 2, 8), c("1. No", "2. S\\u00ed", "Don\\u2019t know")))
saveRDS(e, "relabelled.rds")
e <- d; e$rio <- scale; e$foreign <- yes; saveRDS(e, "unlabelled.rds")
e$foreign <- c(1, 0)[yes]; saveRDS(e, "recoded.rds")
e$foreign <- 2 - d$foreign; e$foreign[yes == 8] <- NA; saveRDS(e, "outlived.rds")
e$foreign <- factor(c("yes", "NO")[yes]); saveRDS(e, "words.rds")
saveRDS(d[1, c("listed", "range", "rio", "foreign", "old", "stata", "text", "big")], "one.rds")
"""
CODED_OUTCOMES = ["listed", "range", "rio", "foreign", "old", "stata", "text", "big"]


@pytest.fixture(scope="module")
def coded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coded")
    trial(rows=600).to_csv(folder / "t.csv", index=False)
    if run_r('cat(requireNamespace("bit64", quietly = TRUE))', folder) != "TRUE":
        pytest.skip("R's bit64 is not installed")
    run_r(CODED, folder)
    return folder


@needs_r
@pytest.mark.slow
@in_each_locale
def test_the_r_reads_missing_codes_labels_and_integer64_as_score_does(coded, locale):
    design = design_of(coded / "study.rds", CODED_OUTCOMES)
    names = ["study", "relabelled", "unlabelled", "recoded", "outlived", "words", "one"]
    found = assert_r_agrees_on(names, design, coded, locale)
    rows = np.arange(1, 601)
    lost = np.any([rows % k == 0 for k in (7, 11, 13, 17, 19, 23)], axis=0)
    np.testing.assert_array_equal(np.isnan(found[0]), lost)
    np.testing.assert_allclose(found[2:6], [found[0]] * 4)


@needs_r
@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"missing": {"RIO": ["High"]}, "recode": {"foreign": {"Don't know": "No"}, "listed": {"": 0}}},
        {"missing": [4], "recode": {"rio": {"9": 9, "1": 2}, "foreign": {"Yes": 5}}},
    ],
)
def test_the_r_applies_missing_and_recode_to_codes_and_to_labels(coded, keys):
    design = design_of(coded / "study.rds", ["listed", "rio", "foreign"], **keys)
    assert_r_agrees_on(["study", "relabelled", "unlabelled"], design, coded)


@needs_r
@pytest.mark.slow
@in_each_locale
def test_the_r_finds_names_and_values_under_any_spelling(tmp_path, locale):
    words = {"İyi": 1, "Straße": 2, "ΚΑΛΌΣ": 3, "très  bien": 4, "5 m²": 5, "좋음": 6, "Хорошо | ok": 7}
    others = ["I\u0307YI", "STRASSE", "καλός", "TRE\u0300S\u00a0BIEN\u200b", "５ M2", "좋음", "хорошо|OK"]
    others[5] = unicodedata.normalize("NFD", others[5])
    frame, level = trial(rows=400).rename(columns={"b": "Reading\nscore", "c": "Élève"}), np.arange(400) % 7
    frame["a"] = np.array(list(words))[level]
    design = design_of(frame, ["a", "Reading score", "Élève"], recode={"a": words})
    frame.to_csv(tmp_path / "same.csv", index=False)
    other = frame.assign(a=np.array(others)[level]).rename(columns={"a": " A", "Élève": "e\u0301LE\u0300VE"})
    other.to_csv(tmp_path / "other.csv", index=False)
    western = frame[level == 3]
    western.to_csv(tmp_path / "western.csv", index=False, encoding="latin-1")
    files = ['"same.csv"', '"other.csv"', '"other.csv", encoding = "UTF-8"', '"western.csv", encoding = "latin1"']
    found = scores_in_r(design, [f"read.csv({file}, check.names = FALSE)" for file in files], tmp_path, locale)
    for scores, rows in zip(found, (frame, other, other, western), strict=True):
        np.testing.assert_allclose(scores, design.score(rows), atol=1e-12, equal_nan=False)


@needs_r
@pytest.mark.slow
def test_the_r_reads_blanks_words_and_single_precision_codes_that_the_study_did_not_have(tmp_path):
    frame = trial(rows=300).assign(a=np.arange(300) % 2)
    design = design_of(frame, ["a", "b"], missing=[-99.9])
    cells = ["Y", "n", "checked", "FALSE", "1", "NaN", "NA", *sorted(_BLANKS)]
    new = pd.DataFrame({"a": cells, "b": np.float32([1, 2, 3, 4, -99.9, *[5] * (len(cells) - 5)])})
    new.astype({"b": float}).to_csv(tmp_path / "t.csv", index=False)
    (scores,) = scores_in_r(design, ['read.csv("t.csv")'], tmp_path)
    assert np.isfinite(scores).sum() == 4
    np.testing.assert_allclose(scores, design.score(new), atol=1e-12)


@needs_r
@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("a = 1", "There is no column b"),
        ("a = 1, b = 1, B = 2", "several columns called b"),
        ('a = 1, b = c("2", "yes")', "b holds 'yes'"),
        ("a = Inf, b = 1", "a holds 'Inf'"),
    ],
)
def test_the_r_stops_where_score_would(tmp_path, columns, message):
    call = f"cat(tryCatch(slopeopt_index(data.frame({columns})), error = conditionMessage))"
    assert message in run_r(script_of(design_of(trial(rows=300), ["a", "b"])) + call, tmp_path)


def test_the_stata_holds_no_macro_or_comment_mark_from_the_data(made):
    _, design, scripts = made
    text = scripts["index_score.do"]
    assert not re.search(r"[$`]|//|/\*|\*/", text.replace("`y'", "")) and text.isascii()
    assert "rename its variable to outcome_2" in text and "generate double `y' = outcome_2" in text
    assert "replace `y' = .a if c == -99.0" in text and 'replace `y\' = 1.0 if ustrlower(ustrtrim(a)) == "yes"' in text
    weights = [float(number) for number in re.findall(r"slopeopt_index \+ (\S+) \*", text)]
    assert weights == (design.weights * design.scale.sign).tolist()


def test_the_scripts_say_what_the_weights_rest_on(made):
    part = made[1].to_dict()
    texts = scripts_of(part | {"scale": None, "recommended": "baseline"}).values()
    assert all(b"scale of the covariance table" in text for text in texts)
    assert [b"keeping the baseline" in text for text in texts] == [False, False, True, True]
    assert scripts_of(part | {"weights": {"a": None}}) == {}


def test_a_stand_in_for_a_stata_name_is_not_another_outcome():
    part = design_of(trial(rows=300).rename(columns={"a": "a 1", "b": "outcome_1"}), ["a 1", "outcome_1"]).to_dict()
    assert b"rename its variable to outcome_1_." in scripts_of(part)["index_score.do"]


@pytest.mark.slow
def test_the_stata_reads_a_blank_and_leaves_a_label_to_its_code(tmp_path):
    frame = trial(rows=300).assign(a=np.resize([1, 2, 1, np.nan], 300))
    frame.to_stata(tmp_path / "t.dta", value_labels={"a": {1: "Yes", 2: "No"}})
    part = design_of(tmp_path / "t.dta", ["a", "b"], recode={"a": {"": "No"}}).to_dict()
    text = scripts_of(part)["index_score.do"].decode()
    assert re.findall(r"replace `y' = (.*)", text) == ["0.0 if missing(a)", "0.0 if a == 2.0"]
