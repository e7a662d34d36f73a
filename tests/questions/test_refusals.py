"""Settings that cannot be answered are refused with their remedy, and those that have no effect are named."""

import numpy as np
import pandas as pd
import pytest
from makers import labelled, shares, summary, summary_study, trial, trial_study, warned

from slopeopt import InputError, Study, Uncertainty, design_index, design_recruitment, design_sources, slope

FRAME = trial(rows=400)
STUDY = trial_study(FRAME)
ONE_SITE = trial_study(FRAME[FRAME.site == "east"])
PAIR = {"source": "east", "target": "west"}
TABLE = labelled(np.eye(2))
KINDS = {"kind": {"y0": "test", "y1": "survey"}, "cost": {"y0": 2, "y1": 3}}


@pytest.mark.parametrize(
    ("question", "study", "keys", "message"),
    [
        (slope, ONE_SITE, {}, "no other site to transport to"),
        (design_index, STUDY, {"source": "east"}, r"needs \[data\] and a `target`"),
        (design_index, STUDY, {"target": "west"}, "Give `source`, such as 'east'"),
        (design_index, STUDY, PAIR | {"frontier": "a >= ?", "at": [0.5], "points": 3}, "either `at`"),
        (design_sources, ONE_SITE, {"target": "east"}, "no site but the target"),
        (design_sources, STUDY, {"target": "west", "choose": 3}, "choose = 3, but there are 2 candidates"),
        (design_sources, STUDY, {"target": "west", "constraints": "effect() >= 0"}, r"effect\(\) is for an index"),
        (design_sources, STUDY, {"target": "west", "constraints": "correlation() >= 0.5"}, "is for an index"),
        (
            design_sources,
            STUDY,
            {"target": "west", "objective": "error", "planned": {"New": 50, "new": 60}},
            "in `planned` twice",
        ),
        (design_recruitment, STUDY, {"source": "east", "n": 9, "available": {"g0": 2.5}}, "whole numbers of people"),
    ],
)
def test_settings_that_cannot_be_answered(question, study, keys, message):
    with pytest.raises(InputError, match=message):
        question(study, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"constraints": "share(cost) <= 0.5", "attributes": KINDS}, "'cost' is not a yes/no attribute"),
        ({"constraints": "share(cost > 'low') <= 0.5", "attributes": KINDS}, "> needs a number, not 'low'"),
        ({"constraints": "mean(outcome) <= 1"}, r"not a number.*share\(outcome == 'y0'\)"),
        ({"constraints": "max(y0) <= 0.5"}, r"max\(\) takes nothing between its brackets"),
        ({"constraints": "correlation() >= -0.5"}, "needs a bound of 0 or more"),
        ({"attributes": pd.DataFrame({"name": ["p", "q"], "cost": [1, 2]})}, "names no outcome"),
        ({"attributes": pd.DataFrame({"name": ["y0", "Y0"], "cost": [1, 2]})}, "'[yY]0' is in .* twice"),
        ({"attributes": {"cost": {}}}, "'cost' is empty"),
    ],
)
def test_constraints_and_attributes_that_mean_nothing(keys, message):
    with pytest.raises(InputError, match=message):
        design_index(covariance=TABLE, **keys)


def test_a_correlation_with_a_constant_baseline():
    with pytest.raises(InputError, match="the baseline index does not vary"):
        design_index(covariance=labelled(np.array([[1.0, -1], [-1, 1]])), constraints="correlation() >= 0.5")


def test_a_covariance_table_with_a_row_too_few():
    with pytest.raises(InputError, match="must be square.* 2 rows and 3 columns"):
        design_index(covariance=labelled(np.eye(3)).iloc[:2])


def test_no_candidate_has_outcomes():
    study = trial_study(FRAME.assign(a=FRAME.a.where(FRAME.site == "west")))
    with pytest.raises(InputError, match="'east' has no"):
        design_sources(study, target="west")


def test_trimming_that_leaves_nothing():
    study = summary_study(summary(2, 2).iloc[[0, 3]], overlap="trim")
    with pytest.raises(InputError, match="No overlap is left"):
        slope(study, source="s0", target=shares(0, 1))


def test_no_jobs():
    with pytest.raises(InputError, match="`jobs` cannot be 0"):
        Uncertainty(jobs=0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"standardize": {"a": {"mean": 0, "sd": 0}}}, "the sd of 'a' must be above 0"),
        ({"standardize": {"a": {"mean": 0, "sd": 1, "sign": -1}}}, "sign of 'a' .* disagrees with `reverse`"),
        ({"standardize": "control"}, "control arm need `treatment`"),
        ({"recode": {"x": {0: {5: 1}}}}, "that has a point in quotes"),
        ({"recode": {"group": {"g0": "p", "G0": "q"}}}, "gives a value of 'group' twice"),
        ({"transform": "log"}, "give one for each column"),
    ],
)
def test_keys_of_data_that_cannot_be_used(keys, message):
    with pytest.raises(InputError, match=message):
        Study(FRAME, outcomes="a", **keys)


def test_data_that_cannot_be_used():
    with pytest.raises(InputError, match="each site needs a name"):
        Study({"": FRAME}, outcomes="a")
    with pytest.raises(InputError, match="`transform` needs people's own rows"):
        summary_study(summary(), transform={"mean": "log"})
    with pytest.raises(InputError, match="Too few complete rows to make z-scores from 'control'"):
        trial_study(FRAME.assign(treated=np.sign(FRAME.index)))


def test_settings_without_effect_are_named():
    study = trial_study(FRAME, transform={"w": "log"})
    assert "'w' is in `transform`, but is not an outcome or a covariate." in study.warnings
    found = design_sources(STUDY, target="west", estimand="variance", combine="averaged", violation=0.1)
    assert warned(found, "`violation` is not used") and found.to_dict()["error"] is None
    found = design_sources(STUDY, target="west", violation={"size": 0.1, "slope_share": 1, "similarity": 0.5})
    assert warned(found, "`similarity` is not used") and found.violation.similarity == 0
