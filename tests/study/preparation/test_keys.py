"""Slips in the keys of [data], and files that are stacked."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from makers import trial, trial_study, warned

from slopeopt import InputError, Study
from slopeopt.tables import read_table
from slopeopt.tables.notation import MissingCodes
from slopeopt.tables.stack import stack

FRAME = trial(rows=120).assign(blank=np.nan, zero=0.0, huge=lambda rows: rows.a * 1e120, ward=[1, 2, 3, None] * 30)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"standardize": "sites"}, "give 'control', 'all', 'site', 'none' or a fixed scale"),
        ({"standardize": {"a": {"mean": 1}}}, "needs exactly a mean and an sd"),
        ({"standardize": pd.DataFrame({"mean": [1], "sd": [0]}, ["a"])}, "the sd of 'a' must be above 0"),
        ({"bins": 3}, "give cuts"),
        ({"bins": {"x": 1}}, "needs 2 to 1000 groups"),
        ({"bins": {"x": [2, 1]}}, "must rise"),
        ({"covariates": "zero", "bins": {"zero": 3}}, "too many ties"),
        ({"model": "linaer"}, "Did you mean 'linear'"),
        ({"model": 3}, "scikit-learn regressor"),
        ({"recode": {"x": {"0": {"5": 1}}}}, "has a point in quotes"),
        ({"recode": {"group": {"g0": 1, "G0": 2}}}, "a value of 'group' twice"),
        ({"transform": "log"}, "one for each column"),
        ({"sheet": 1.5}, "a sheet's name or number"),
        ({"id": ["a", "b"]}, "it must be a name"),
        ({"where": "x > -'a'"}, "expected a number"),
        ({"outcomes": []}, "needs `outcomes`"),
        ({"outcomes": "huge"}, "too large to work with"),
        ({"covariates": "blank"}, "The covariate 'blank' is empty"),
        ({"covariates": "x", "adjust": "ward"}, "`adjust` needs the strata model"),
        ({"weight": "zero"}, "no value above 0"),
        (
            {"where": "ward == ''", "adjust": "ward"},
            "No row .* is left to analyse .*30 where the block ward is missing",
        ),
        ({"summary": FRAME}, "either `file` .* or `summary`"),
        ({"file": FRAME}, "given twice"),
    ],
)
def test_slips(keys, message):
    with pytest.raises(InputError, match=message):
        trial_study(FRAME, **keys)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([], "must be a file name"),
        ({"": FRAME}, "each site needs a name"),
        ([{"sheet": 1}], "An entry of `file` takes"),
    ],
)
def test_slips_in_the_files(files, message):
    with pytest.raises(InputError, match=message):
        Study(files, outcomes="a")


def test_true_and_none_as_new_values():
    study = trial_study(FRAME, recode={"group": {"g0": True, "g1": False, "g2": None}})
    assert (study.strata, study.rows["used"]) == (("0", "1"), (FRAME.group != "g2").sum())


def test_what_has_no_effect_or_is_lacking_is_said():
    assert warned(trial_study(FRAME, transform={"w": "log"}), "'w' is in `transform`, but is not an outcome")
    assert warned(trial_study(FRAME, cluster="ward"), "30 rows have no 'ward'")


def test_a_doubtful_mark_in_one_file_of_a_stack(tmp_path):
    (path := tmp_path / "two.csv").write_text("g;y\na;1.234\n")
    table = stack([read_table(pd.DataFrame({"g": ["b"], "y": [2]})), read_table(path)], MissingCodes())
    assert table.labels("g").names.labels == ("a", "b")
    with pytest.raises(InputError, match="of two.csv has '1.234'.*decimal ="):
        table.numbers("y")


@pytest.mark.slow
def test_a_text_files_codes_take_the_labels_of_the_file_before(tmp_path):
    labels = {"g": {1: "low", 2: "other", 3: "other"}}
    pyreadstat.write_dta(pd.DataFrame({"g": [1, 2]}), str(tmp_path / "one.dta"), variable_value_labels=labels)
    (tmp_path / "two.csv").write_text("g\n3\n1\n")
    found = stack([read_table(tmp_path / name) for name in ("one.dta", "two.csv")], MissingCodes()).labels("g")
    assert [found.names.labels[code] for code in found.codes] == ["low", "other (2)", "other (3)", "low"]
