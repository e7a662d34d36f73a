"""Targets by shares and by file, against the same people given another way, and the slips in giving one."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study, trial, trial_study, warned

from slopeopt import InputError, Study, Uncertainty, slope
from slopeopt.report.render.page import methods_paragraphs
from slopeopt.results.document import document
from slopeopt.results.registry import all_views

FRAME = trial(rows=600).assign(sex=["F", "M"] * 300, age=lambda rows: np.exp(3 + rows.x / 4))
STUDY = trial_study(FRAME, outcomes="a")
TWO = trial_study(FRAME, outcomes="a", covariates=["group", "sex"])
LOGGED = trial_study(FRAME, outcomes="a", covariates="age", transform={"age": "log"})
NONE = trial_study(FRAME, outcomes="a", covariates=[])


def answer(target, study=STUDY, **keys):
    return slope(study, source="east", target=target, **keys)


def value(target, study=STUDY):
    return pytest.approx(answer(target, study).rows.slope[0])


@pytest.mark.parametrize(
    ("study", "target", "message"),
    [
        (STUDY, object(), "must be a site"),
        (STUDY, [], "empty list"),
        (STUDY, {"name": "x"}, "either `file` or `shares` or `margins`"),
        (STUDY, {"file": 3}, "must be a file name"),
        (STUDY, {"shares": [1, 2]}, "a number for each name"),
        (STUDY, {"shares": {"g0": "many"}}, "'g0' must be a finite number"),
        (STUDY, {"shares": {"g0": -1}}, "'g0' is negative"),
        (STUDY, shares(0, 0), "all 0"),
        (STUDY, {"shares": {"g0": 1, "G0": 2}}, "name the same stratum"),
        (NONE, shares(1, 2), "there is one stratum"),
        (TWO, {"shares": {"g0": 1}}, r"must have the form group\|sex"),
        (LOGGED, {"shares": {"old": 1}}, "'age' must be a number"),
        (LOGGED, {"shares": {0: 1}}, "'age' is 0, which has no log"),
        (STUDY, pd.DataFrame({"group": [None, "NA"], "town": ["x", "y"]}), "no row with every covariate"),
        (NONE, {"margins": {"sex": {"F": 1}}}, "has none"),
        (STUDY, {"margins": {"group": "most"}}, "for 'group', it must be a number"),
        (STUDY, {"margins": {"group": {"g0": 0, "g1": 0, "g2": 0}}}, "are all 0"),
        (STUDY, {"margins": {"group": {"g0": 70}}}, "Give every level"),
    ],
)
def test_slips(study, target, message):
    with pytest.raises(InputError, match=message):
        answer(target, study)


def test_shares_that_miss_one_are_rescaled_with_a_warning():
    for target in (shares(0.2, 0.2, 0.1), {"margins": {"group": {"g0": 0.2, "g1": 0.2, "g2": 0.1}}}):
        assert warned(answer(target), "add up to 0.5")
        assert answer(target).rows.slope[0] == value(shares(2, 2, 1))


def test_shares_of_a_number_are_given_before_its_transform():
    people = pd.DataFrame({"age": [18, 18, 22]})
    assert answer({"shares": {18: 2, 22: 1}}, LOGGED).rows.slope[0] == value(people, LOGGED)


def test_a_level_may_hold_the_mark_that_joins_levels():
    barred = trial_study(FRAME.replace({"g0": "x|y"}), outcomes="a", covariates=["group", "sex"])
    ours = answer({"shares": {"x|y|F": 1, "g1|M": 3}}, barred)
    assert ours.rows.slope[0] == value({"shares": {"g0|F": 1, "g1|M": 3}}, TWO)


def test_two_targets_with_one_name_are_numbered():
    assert answer([shares(1, 1, 1), shares(1, 2, 3)]).rows.target.tolist() == ["target 1", "target 2"]


def test_a_file_of_one_person():
    assert answer(pd.DataFrame({"group": ["g1"]})).rows.slope[0] == value(shares(0, 1))


def test_a_column_with_a_slip_is_not_offered_as_the_count():
    people = pd.DataFrame({"group": ["g0", "g1", "g2"], "height": ["1.5", "1.7", "1.b"]})
    assert answer(people).rows.slope[0] == value(shares(1, 1, 1))


def test_a_targets_own_recode_replaces_the_studys():
    study = trial_study(FRAME.replace({"g0": "old"}), outcomes="a", recode={"group": {"old": "g0"}})
    target = {"file": pd.DataFrame({"group": ["old", "g2"]}), "recode": {"group": {"old": "g1"}}}
    assert answer(target, study).rows.slope[0] == value(shares(0, 1, 1))


def test_a_target_is_resampled_by_the_studys_clusters():
    study = trial_study(FRAME.assign(ward=FRAME.index), outcomes="a", cluster="ward")
    people = pd.DataFrame({"group": ["g0", "g1", "g2"] * 8, "ward": np.repeat(np.arange(8), 3)})

    def se(rows):
        return answer(rows, study, uncertainty=Uncertainty(draws=4)).rows.se[0]

    # A second copy of each person adds nothing where the two are resampled together.
    twice = pd.concat([people, people])
    assert se(twice) == pytest.approx(se(people))
    assert se(twice[["group"]]) != pytest.approx(se(people[["group"]]))


def test_margins_that_are_far_or_partial_are_said_to_be():
    result = answer({"margins": {"age": float(FRAME.age.quantile(0.99))}, "name": "old"}, LOGGED)
    assert warned(result, "margins of 'old' are far from the study's own")
    result = answer({"margins": {"sex": {"F": 3, "M": 1}}}, TWO)
    assert warned(result, "no margin for 'group'")
    text = " ".join(methods_paragraphs(document(None, {"slope": result.to_dict()}), all_views()))
    assert "known by its margins: 'sex' in the proportions 'F' 3, 'M' 1" in text


def test_a_margin_for_a_level_with_no_usable_row():
    study = Study(
        FRAME.assign(site=FRAME.site.mask(FRAME.group == "g2")), site="site", covariates="group", outcomes="a"
    )
    with pytest.raises(InputError, match="no row of the study has 'g2'"):
        answer({"margins": {"group": {"g0": 1, "g2": 1}}}, study)


def test_a_summary_is_named_in_the_methods():
    result = slope(summary_study(summary()), source="s0", target="s1")
    assert "the summary table" in methods_paragraphs(document(None, {"slope": result.to_dict()}), all_views())[0]
