"""Results as notebooks, readers of saved files and scorers of new rows meet them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, labelled, trial, trial_study

import slopeopt
from slopeopt import InputError, design_index, design_joint, load_results

FRAME = trial(rows=300)
STUDY = trial_study(FRAME)
PAIR = {"source": "east", "target": "west"}


def test_a_study_says_what_it_holds():
    assert repr(trial_study(FRAME, treatment=None)) == (
        "Study(300 of 300 rows used; sites 'east', 'north', 'west'; outcomes 'a', 'b', 'c'; model strata)"
    )


def test_completion_offers_the_public_names():
    assert dir(slopeopt) == sorted(slopeopt.__all__)


def test_a_group_of_fields_prints_as_its_data():
    found = design_index(covariance=labelled(np.eye(2)))
    assert repr(found.baseline) == repr(found.to_dict()["baseline"])


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "cannot be read as a result.json"), ("a,b", "cannot be read as"), ("[1]", "is not a slopeopt result")],
)
def test_a_file_that_is_no_result(tmp_path, text, message):
    if text:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_results(tmp_path / "result.json")


def test_a_field_that_a_later_release_saved_is_an_attribute(tmp_path):
    saved = json.loads((Path(__file__).parents[1] / "saved/format-1.json").read_bytes())
    saved["index"]["novelty"] = {"size": 3}
    (tmp_path / "result.json").write_text(json.dumps(saved))
    assert load_results(tmp_path / "result.json")["index"].novelty.size == 3


def test_a_joint_design_scores_rows_by_its_index():
    found = design_joint(STUDY, candidates="east")
    control = FRAME.loc[FRAME.treated == 0, OUTCOMES]
    expected = (FRAME[OUTCOMES] - control.mean()) / control.std() @ found.index
    assert found.score(FRAME).tolist() == pytest.approx(expected.tolist())


def test_a_recoding_given_to_score_replaces_the_studys():
    frame = FRAME.assign(a=FRAME.a.mask(FRAME.index == 5, 99))
    found = design_index(trial_study(frame, recode={"a": {99: 0}}), **PAIR, constraints="a >= 0.5")
    rows = FRAME.head(2)
    assert found.score(rows.assign(a=99)).tolist() == found.score(rows.assign(a=0)).tolist()
    assert found.score(rows.assign(a=99), recode={"a": {99: 1}}).tolist() == found.score(rows.assign(a=1)).tolist()


def test_what_cannot_be_scored():
    with pytest.raises(InputError, match="`covariance` table has no z-scores"):
        design_index(covariance=labelled(np.eye(2))).score(FRAME)
    with pytest.raises(InputError, match="'drop' or 'keep', not 'fill'"):
        design_index(STUDY, **PAIR).score(FRAME, incomplete="fill")


def test_a_wholly_empty_row_never_shifts_the_scores():
    rows = pd.DataFrame([[1.0, 2, 3], [None] * 3, [4, 5, 6]], columns=OUTCOMES)
    found = design_index(STUDY, **PAIR)
    scores = found.score(rows)
    assert np.isnan(scores[1]) and scores.dropna().equals(found.score(rows.dropna()))


def test_true_is_scored_as_yes_where_the_study_coded_no_as_1(tmp_path):
    frame = trial(rows=300).assign(a=np.resize([1, 2, 2], 300))
    frame.to_stata(tmp_path / "t.dta", value_labels={"a": {1: "No", 2: "Yes"}})
    study = slopeopt.Study(tmp_path / "t.dta", site="site", outcomes=["a", "b"])
    design = slopeopt.design_index(study, source="east", target="west", constraints="a >= 0.5")
    np.testing.assert_allclose(design.score(frame.assign(a=frame["a"] == 2)), design.score(tmp_path / "t.dta"))
