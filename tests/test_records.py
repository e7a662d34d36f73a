"""Typed answers rebuilt from JSON."""

import dataclasses
import json
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, is_typeddict

import numpy as np
import pytest

from slopeopt._utils.records import _typed_fields, alternatives, from_json, is_record, to_json
from slopeopt.questions.document import Document
from slopeopt.questions.index.answer import IndexAnswer
from slopeopt.questions.joint.answer import JointAnswer
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.questions.recruitment.answer import RecruitmentAnswer
from slopeopt.questions.simplex.answer import AnySimplexAnswer
from slopeopt.questions.slope.answer import SlopeAnswer, SlopeRow
from slopeopt.questions.sources.answer import SourcesAnswer

SAVED = Path(__file__).parent / "saved"
FIRST = json.loads((SAVED / "format-1.json").read_bytes())
KINDS = {
    "slope": SlopeAnswer,
    "index": IndexAnswer,
    "sources": SourcesAnswer,
    "recruitment": RecruitmentAnswer,
    "joint": JointAnswer,
    "new_study": NewStudyAnswer,
}


def mistyped(value, hint, path=""):
    """The paths within a value at which it is not of its declared type."""
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if len(options := alternatives(hint)) > 1:
        return min((mistyped(value, option, path) for option in options), key=lambda paths: (path in paths, len(paths)))
    if hint is Any or origin is Literal:
        return [] if hint is Any or value in arguments else [path]
    if not isinstance(value, dict if is_typeddict(hint) else (int, float) if hint is float else origin):
        return [path]
    if is_record(hint):
        parts = [(getattr(value, each.name), kind, f"{path}.{each.name}") for each, kind in _typed_fields(hint)]
    elif isinstance(value, list | dict) and arguments:
        parts = [(item, arguments[-1], f"{path}[]") for item in (value.values() if isinstance(value, dict) else value)]
    else:
        parts = []
    return [found for part in parts for found in mistyped(*part)]


def holds(whole, part):
    """Whether JSON data has every value of some other, in which a null may be an absent key."""
    if isinstance(part, dict):
        return all(holds(whole.get(key), item) for key, item in part.items())
    return len(whole) == len(part) and all(map(holds, whole, part)) if isinstance(part, list) else whole == part


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.json")), ids=lambda path: path.stem)
def test_a_saved_result_is_rebuilt_whole_and_with_its_declared_types(path):
    saved = json.loads(path.read_bytes())
    parts = [(Document, {key: value for key, value in saved.items() if key not in KINDS})]
    for name in KINDS.keys() & saved.keys():
        parts.append((KINDS[name], {key: value for key, value in saved[name].items() if key != "warnings"}))
    for kind, data in parts:
        rebuilt = from_json(kind, data)
        assert mistyped(rebuilt, kind) == []
        assert holds(to_json(rebuilt), data)


def test_a_null_in_a_field_that_cannot_be_none_is_found():
    assert mistyped(from_json(JointAnswer, FIRST["joint"] | {"tv": None}), JointAnswer) == [".tv"]


def test_a_computed_field_keeps_its_saved_value():
    saved = FIRST["joint"] | {"gain": 7.0, "recommended": "baseline", "evidence_against": ["backtest"]}
    answer = from_json(JointAnswer, saved)
    assert (answer.gain, answer.recommended, answer.evidence_against) == (7.0, "baseline", ["backtest"])


def test_fields_that_an_earlier_release_lacked_take_their_defaults():
    answer = from_json(SourcesAnswer, FIRST["sources"] | {"novelty": 1})
    assert (answer.goal, answer.recommended, answer.evidence_against, answer.error) == ("slope", "design", [], None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        answer.goal = "error"


def test_an_inline_group_is_none_only_where_all_its_keys_are_absent():
    assert from_json(SlopeRow, {}).beyond_tangent is None
    assert from_json(SlopeRow, {"curve": []}).beyond_tangent.search is None
    assert from_json(SlopeRow, {"tipping": None}).beyond_tangent.search.tipping is None
    assert from_json(IndexAnswer, FIRST["index"] | {"evidence": {}}).evidence.own.qq is None


def test_a_null_in_an_array_is_nan():
    evidence = {"qq": [], "map": {"targets": ["a", "b"], "slope": {"a": [None, 2]}}}
    answer = from_json(SourcesAnswer, FIRST["sources"] | {"evidence": evidence})
    np.testing.assert_array_equal(answer.evidence.own.map.slope["a"], [np.nan, 2.0])


def test_a_design_of_unknown_details_gives_the_shared_fields():
    answer = from_json(AnySimplexAnswer, FIRST["sources"])
    assert answer.details is None and answer.baseline.weights == FIRST["sources"]["baseline"]["weights"]
