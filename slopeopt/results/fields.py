"""Read-only attributes over JSON data: the fields that the answers' dataclasses declare, in pandas shapes."""

import inspect
from abc import ABCMeta
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, dataclass_transform

import pandas as pd

from slopeopt._utils.names import quote, suggestion
from slopeopt._utils.records import Json, alternatives, is_record, json_keys, to_json

Shape = Callable[[str, Any], Any]  # From a field's name and JSON value to a copy as users see it.


def _as_series(name: str, value: Any) -> Any:
    return pd.Series(value, name=name, dtype=float) if isinstance(value, dict) else value


def _as_frame(name: str, value: Any, columns_if_empty: Sequence[str] | None = None) -> pd.DataFrame:
    """A row for each record in a list, or for each named record or interval in a dict."""
    if isinstance(value, dict):
        are_intervals = any(isinstance(item, list) for item in value.values())
        return pd.DataFrame.from_dict(value, orient="index", columns=["low", "high"] if are_intervals else None)
    rows = to_json(value)
    for row in rows:
        if "weights" in row:
            row["weights"] = _as_series("weights", row["weights"])
        if isinstance(row.get("people"), dict):
            row["people"] = pd.Series(row["people"], name="people", dtype="int64")
    return pd.DataFrame(rows, columns=None if rows else columns_if_empty)


def _as_plain(name: str, value: Any) -> Any:
    return Record(value) if isinstance(value, dict) else to_json(value)


def _shape_for(annotation: Any) -> Shape:
    """The conversion that gives a JSON value the type with which a result class annotates it."""
    kinds = alternatives(annotation)
    if pd.Series in kinds:
        return _as_series
    if pd.DataFrame in kinds:
        return _as_frame
    if isinstance(kinds[0], _FieldsFromDataclasses):
        return lambda name, value: kinds[0](value)
    return (lambda name, value: to_json(value)) if annotation == Json else _as_plain


def shaped_by(shape: Shape) -> Any:
    """Give an annotated field a conversion of its own."""
    return shape


def frame_if_empty(*columns: str) -> Any:
    """Give an annotated DataFrame the columns that it has when it has no rows."""
    return partial(_as_frame, columns_if_empty=columns)


class _FieldsFromDataclasses(ABCMeta):
    """Takes each dataclass among a class's bases as a declaration of fields, and inherits nothing else from it."""

    def __new__(mcs, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> Any:
        cls: Any = super().__new__(mcs, name, tuple(base for base in bases if not is_dataclass(base)), namespace)
        cls._declarations += tuple(filter(is_dataclass, bases))
        own = {key: namespace.get(key) or _shape_for(kind) for key, kind in inspect.get_annotations(cls).items()}
        cls._shapes, cls._needs = cls._shapes | own, {}
        for declaration in cls._declarations:
            for key, hint, needs in json_keys(declaration):
                # A group that a class does not annotate is another question's, as `backtest` is for an index.
                if key in cls._shapes or not any(map(is_record, alternatives(hint))):
                    cls._needs.setdefault(key, needs)
        for key in cls._needs if any(map(is_dataclass, bases)) else ():
            setattr(cls, key, property(methodcaller("_shown_or_refused", key)))
        return cls


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Fields(metaclass=_FieldsFromDataclasses):
    """JSON data as attributes. A subclass lists as bases the dataclasses that declare them, inline groups too.

    It annotates only the fields whose type differs from the declared one, such as a Series for a dict.
    A key of the data that nothing declares is still an attribute, but type checkers do not know of it.
    """

    _declarations: ClassVar[tuple[type, ...]] = ()
    _shapes: ClassVar[dict[str, Shape]] = {}
    _needs: ClassVar[dict[str, str]]
    _data: Json

    def __init__(self, data: Json) -> None:
        object.__setattr__(self, "_data", data)

    def _shown(self, name: str) -> Any:
        value = self._data[name]
        return None if value is None else self._shapes.get(name, _as_plain)(name, value)

    def _shown_or_refused(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._data:
            return self._shown(name)
        if name not in self._needs:
            raise AttributeError(f"This result has no field {quote(name)}. {suggestion(name, self._data)}")
        remedy = f"It needs {self._needs[name]}." if self._needs[name] else "Run the question again with this release."
        raise AttributeError(f"The field {quote(name)} was not computed for this result. {remedy}")

    def __dir__(self) -> list[str]:
        return [*(name for name in super().__dir__() if name not in self._needs), *self._data]

    # Type checkers would take these three to allow any name.
    if not TYPE_CHECKING:
        __getattr__ = _shown_or_refused

        def __setattr__(self, name: str, value: Any = None) -> NoReturn:
            raise AttributeError("Results cannot be changed. Use to_dict() for a copy.")

        __delattr__ = __setattr__


class Record(Fields, Mapping[str, Any]):
    """A group of fields, such as ``baseline``, read by attribute or by key."""

    def __getitem__(self, key: str) -> Any:
        return self._shown(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return repr(self._data)
