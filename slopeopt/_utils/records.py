"""Answers as frozen dataclasses: how each field appears in JSON, and the conversion both ways."""

import math
from collections.abc import Callable, Iterator
from dataclasses import MISSING, Field, field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from slopeopt._utils.arrays import Array

Json = dict[str, Any]
Layout = Literal["always", "optional", "inline"]
Decoder = Callable[[Any], Any]
T = TypeVar("T")


def optional(needs: str = "") -> Any:
    """A field that JSON leaves out where it is None. ``needs`` tells users what to ask for, to have it computed."""
    return field(default=None, metadata={"layout": "optional", "needs": needs})


def inline(needs: str = "") -> Any:
    """A dataclass whose fields stand beside its owner's in JSON, or are all left out where it is None."""
    return field(default=None, metadata={"layout": "inline", "needs": needs})


def _layout(member: Field[Any]) -> Layout:
    return member.metadata.get("layout", "always")


def to_json(value: Any) -> Any:
    """A fresh copy of a value in JSON's own types, with None for NaN and infinity."""
    kind = type(value)
    if kind is float:
        return value if math.isfinite(value) else None
    if kind is str or kind is int or value is None:
        return value
    if kind is dict:
        return {key: item if type(item) is str else to_json(item) for key, item in value.items()}
    if kind is list or kind is tuple:
        return list(map(to_json, value))
    if hasattr(kind, "__dataclass_fields__"):
        return _dataclass_to_json(value)
    return to_json(value.tolist()) if isinstance(value, np.ndarray | np.generic) else value


@cache
def _layouts(kind: Any) -> list[tuple[str, Layout]]:
    return [(member.name, _layout(member)) for member in fields(kind)]


def _dataclass_to_json(answer: Any) -> Json:
    """A dataclass's fields as JSON. Numbers and text, which are most of them, are copied without a call."""
    data: Json = {}
    for name, layout in _layouts(answer.__class__):
        value = getattr(answer, name)
        if value is None:
            if layout == "always":
                data[name] = None
        elif (kind := type(value)) is str or (kind is float and math.isfinite(value)):
            data[name] = value
        elif layout == "inline":
            data |= _dataclass_to_json(value)
        else:
            data[name] = to_json(value)
    return data


def from_json(kind: type[T], data: Json) -> T:
    """Rebuild a dataclass from its JSON, fresh or saved: the inverse of `to_json`.

    Nothing is computed again or validated. Null is None, an absent key takes the field's default or else None,
    and an unknown key is ignored. Lists and dicts of plain values are shared with ``data``.
    """
    return _dataclass_decoder(kind)(data)  # type: ignore[arg-type]  # A class is hashable.


def is_record(hint: Any) -> bool:
    """Whether a type is a dataclass, with or without type arguments."""
    return is_dataclass(get_origin(hint) or hint)


def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or any other type alone."""
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _typed_fields(kind: Any) -> Iterator[tuple[Field[Any], Any]]:
    """Each field of a dataclass with its type, in which a generic class's arguments are filled in."""
    origin = get_origin(kind) or kind
    arguments = dict(zip(getattr(origin, "__parameters__", ()), get_args(kind), strict=False))
    hints = get_type_hints(origin)
    for member in fields(origin):
        hint = arguments.get(hints[member.name], hints[member.name])
        if get_origin(hint) and (variables := getattr(hint, "__parameters__", ())):
            hint = hint[tuple(arguments.get(variable, variable) for variable in variables)]
        yield member, hint


def json_keys(kind: Any, needs: str = "") -> Iterator[tuple[str, Any, str]]:
    """The name, the type and the ``needs`` of each key that a dataclass can have in JSON."""
    for member, hint in _typed_fields(kind):
        own_needs = member.metadata.get("needs") or needs
        if _layout(member) != "inline":
            yield member.name, hint, own_needs
        elif group := next(filter(is_record, alternatives(hint)), None):
            yield from json_keys(group, own_needs)


def _decoder(hint: Any) -> Decoder | None:
    """The function that rebuilds a value of this type from JSON, or None where the JSON is already that value."""
    if hint == Array:
        return lambda value: np.array(value, dtype=float)
    if is_record(hint):
        return _dataclass_decoder(hint)
    if len(options := alternatives(hint)) > 1:
        by_shape = {
            list if option == Array or get_origin(option) is list else dict: decode
            for option in options
            if (decode := _decoder(option))
        }
        return (lambda value: by_shape[type(value)](value) if type(value) in by_shape else value) if by_shape else None
    if get_origin(hint) is list and (item := _decoder(get_args(hint)[0])):
        return lambda value: list(map(item, value))
    if get_origin(hint) is dict and (entry := _decoder(get_args(hint)[1])):
        return lambda value: {key: entry(each) for key, each in value.items()}
    return None


@cache
def _dataclass_decoder(kind: Any) -> Decoder:
    """The function that rebuilds a dataclass. It reads the types once, since an answer can have 500,000 rows."""
    origin: Any = get_origin(kind) or kind
    defaults: Json = {}
    factories: list[tuple[str, Callable[[], Any]]] = []
    decoders: dict[str, Decoder | None] = {}
    groups: list[tuple[str, Decoder, set[str], bool]] = []
    for member, hint in _typed_fields(kind):
        defaults[member.name] = None if member.default is MISSING else member.default
        if member.default_factory is not MISSING:
            factories.append((member.name, member.default_factory))
        if _layout(member) != "inline":
            decoders[member.name] = _decoder(hint)
        elif group := next(filter(is_record, alternatives(hint)), None):
            keys = {key for key, _, _ in json_keys(group)}
            groups.append((member.name, _dataclass_decoder(group), keys, NoneType not in alternatives(hint)))

    def decode(data: Json) -> Any:
        values = defaults.copy()
        for name, factory in factories:
            values[name] = factory()
        for name, value in data.items():
            if name in decoders:
                rebuild = decoders[name]
                values[name] = value if rebuild is None or value is None else rebuild(value)
        for name, rebuild_group, keys, required in groups:
            if required or not keys.isdisjoint(data):
                values[name] = rebuild_group(data)
        record = object.__new__(origin)
        object.__setattr__(record, "__dict__", values)
        return record

    return decode
