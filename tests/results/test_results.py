import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study

import slopeopt
from slopeopt import InputError, SlopeoptWarning, design_index, load_results
from slopeopt.results.fields import Record
from slopeopt.results.registry import QUESTIONS
from slopeopt.scenario.scenario import load_scenario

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


def test_a_saved_format_1_result_opens_whole():
    path = Path(__file__).parents[1] / "saved" / "format-1.json"
    saved, results = json.loads(path.read_text()), load_results(path)
    assert list(results) == ["slope", "index", "sources", "recruitment", "joint"]
    for name, result in results.items():
        assert result.to_dict() == saved[name] | {"inputs": saved["inputs"]}
        assert "SLOPE" in repr(result)


@pytest.mark.slow
def test_a_saved_scenario_gives_every_field_that_it_gave():
    def fields(value):
        if isinstance(value, list):
            return {field for item in value for field in fields(item)}
        return (
            {(key, *rest) for key, item in value.items() for rest in fields(item) | {()}}
            if isinstance(value, dict)
            else set()
        )

    folder = Path(__file__).parents[1] / "saved"
    saved, fresh = json.loads((folder / "format-1.json").read_text()), load_scenario(folder / "format-1.toml").run()
    assert fields(saved) <= fields(fresh)
    for name in ("index", "sources", "recruitment", "joint"):
        assert fresh[name]["slope"] == pytest.approx(saved[name]["slope"], rel=1e-4)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 99, "inputs": {}}')
    with pytest.raises(InputError, match="Upgrade"):
        load_results(tmp_path / "result.json")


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


def undeclared(fields):
    """The names in a result or a group, at any depth, that its class does not declare."""
    for name in fields._data:
        if not hasattr(type(fields), name):
            yield name
        elif isinstance(value := getattr(fields, name), Record) and type(value) is not Record:
            yield from undeclared(value)


@pytest.mark.slow
def test_a_scenario_gives_the_same_declared_fields_in_any_order_of_calls():
    path = Path(__file__).parents[1] / "saved" / "format-1.toml"
    scenario = load_scenario(path)
    checked, first = scenario.check(), scenario.run()
    assert (scenario.run(), scenario.check(), load_scenario(path).run()) == (first, checked, first)
    for name, registration in QUESTIONS.items():
        assert list(undeclared(registration.result(name, first[name]))) == []
