import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study

import slopeopt
from slopeopt import SlopeoptWarning, design_index, load_results

DESIGN = design_index(trial_study(), source="east", target="west", constraints="a >= 0.5", frontier="b >= ?", points=3)


def test_fields_are_labelled_pandas_objects():
    assert DESIGN.weights.index.tolist() == ["a", "b", "c"]
    assert DESIGN.baseline.weights["a"] == DESIGN.baseline["weights"]["b"] == pytest.approx(1 / 3)
    assert DESIGN.constraints.text.tolist() == ["a >= 0.5"]
    pd.testing.assert_series_equal(DESIGN.frontier.weights[0], DESIGN.weights)
    assert json.loads(json.dumps(DESIGN.to_dict()))["slope"] == pickle.loads(pickle.dumps(DESIGN)).slope


def test_a_result_cannot_be_changed():
    before = DESIGN.to_dict()
    with pytest.raises(AttributeError):
        DESIGN.slope = 0
    weights = DESIGN.weights
    weights.iloc[:] = 0
    DESIGN.to_dict()["weights"].clear()
    assert DESIGN.to_dict() == before


def test_a_study_does_not_follow_later_edits_of_its_frame():
    frame = trial()
    study = trial_study(frame)
    frame.loc[:, "a"] = 0.0
    assert design_index(study, source="east", target="west", constraints="a >= 0.5").slope == DESIGN.slope


def test_scoring_keeps_the_index_and_the_gaps():
    rows = pd.DataFrame({"A ": [1.0, np.nan, np.nan], "b": [10, 11, np.nan], "c": [20, 21, np.nan]}, index=[7, 8, 9])
    scores = DESIGN.score(rows)
    assert scores.isna().tolist() == [False, True, True]
    assert scores[7] == pytest.approx((([1, 10, 20] - DESIGN.scale["mean"]) / DESIGN.scale.sd) @ DESIGN.weights)


def test_warnings_point_at_the_caller():
    with pytest.warns(SlopeoptWarning, match="reverse") as caught:
        design_index(trial_study(reverse="b"), source="east", target="west")
    assert caught[0].filename == __file__


def test_every_public_name_exists():
    assert all(getattr(slopeopt, name) is not None for name in slopeopt.__all__)


def test_a_field_that_was_not_computed_says_what_to_ask_for():
    plan = slopeopt.design_recruitment(trial_study(), source="east")
    for field, remedy in {"held_out": "Uncertainty", "counts": "`n`", "wieghts": "Did you mean 'weights'"}.items():
        with pytest.raises(AttributeError, match=remedy):
            getattr(plan, field)
        assert field not in dir(plan)


def test_a_joint_result_is_still_an_index_result():
    joint = load_results(Path(__file__).parents[1] / "saved" / "format-1.json")["joint"]
    assert type(joint) is slopeopt.JointResult and isinstance(joint, slopeopt.IndexResult)
    assert not isinstance(slopeopt.slope(trial_study()), slopeopt.IndexResult)
