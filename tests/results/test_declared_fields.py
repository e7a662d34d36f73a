"""The result classes agree with the dataclasses that declare their fields."""

import inspect
from dataclasses import dataclass, fields
from typing import get_origin

import pandas as pd
import pytest

from slopeopt._utils.records import _layout, _typed_fields, alternatives, inline, is_record, json_keys, optional
from slopeopt.results.fields import Record
from slopeopt.results.registry import QUESTIONS


def groups(kind):
    return [found for each in kind.__subclasses__() for found in (each, *groups(each))]


CLASSES = [registration.result for registration in QUESTIONS.values()] + groups(Record)


def annotations(kind):
    found = {name: hint for base in reversed(kind.__mro__) for name, hint in inspect.get_annotations(base).items()}
    return {name: hint for name, hint in found.items() if not name.startswith("_")}


@pytest.mark.parametrize("kind", CLASSES)
def test_a_class_annotates_every_table_and_group_and_nothing_undeclared(kind):
    declared = {name: hint for each in kind._declarations for name, hint, _ in json_keys(each)}
    reshaped = set()
    for name, hint in declared.items():
        first = alternatives(hint)[0]
        if get_origin(first) is dict or is_record(first.__args__[0] if get_origin(first) is list else first):
            reshaped.add(name)
    # Every result inherits the shape of `draws`, though a new study makes none.
    assert reshaped - {"backtest", "ratio"} <= annotations(kind).keys() <= declared.keys() | {"draws"}


@pytest.mark.parametrize("kind", CLASSES)
def test_a_class_lists_each_inline_group_so_that_type_checkers_see_its_fields(kind):
    for declaration in kind._declarations:
        for member, hint in _typed_fields(declaration):
            if _layout(member) == "inline" and is_record(group := alternatives(hint)[0]):
                assert group in kind._declarations


@pytest.mark.parametrize("kind", CLASSES)
def test_a_field_that_may_be_absent_says_what_it_needs(kind):
    for declaration in kind._declarations:
        absent = [member.name for member in fields(declaration) if _layout(member) == "optional"]
        assert [name for name in absent if kind._needs.get(name) == ""] == []


def test_declaring_a_field_is_enough():
    @dataclass(frozen=True)
    class Cost:
        price: float

    @dataclass(frozen=True)
    class Answer:
        shares: dict[str, float]
        people: int | None = optional("`n`")
        cost: Cost | None = inline("a budget")

    class Shown(Record, Answer):
        shares: pd.Series

    shown = Shown({"shares": {"a": 1}, "people": 3})
    assert shown.people == 3 and shown.shares.equals(pd.Series({"a": 1.0})) and not isinstance(shown, Answer)
    with pytest.raises(AttributeError, match="'price' was not computed for this result. It needs a budget."):
        _ = shown.price
    with pytest.raises(AttributeError, match="has no field 'cost'"):
        _ = shown.cost
