"""Declared, read-only fields over JSON data, shown as labelled pandas objects."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, dataclass_transform

import pandas as pd

from slopeopt._utils.names import quote, suggestion
from slopeopt._utils.records import Json, to_json

Show = Callable[[str, Any], Any]  # From a field's name and JSON value to a copy as users see it.

# A value that is None only in cases that the field's description names. As in typeshed, `X | MaybeNone`
# lets a type checker accept both arithmetic on it and a test for None.
MaybeNone = Any


def as_is(name: str, value: Any) -> Any:
    return Record(value) if isinstance(value, dict) else to_json(value)


def as_json(name: str, value: Any) -> Any:
    return to_json(value)


def as_tuple(name: str, value: Any) -> Any:
    return tuple(value)


def as_series(name: str, value: Any) -> Any:
    """Numbers by name. A lone number stays one."""
    return pd.Series(value, name=name, dtype=float) if isinstance(value, dict) else value


def as_counts(name: str, value: Any) -> Any:
    return pd.Series(value, name=name)


def as_frame_by_name(columns: Sequence[str] | None = None) -> Show:
    return lambda name, value: pd.DataFrame.from_dict(value, orient="index", columns=columns and list(columns))


def as_frame(columns_if_empty: Sequence[str] | None = None) -> Show:
    """A row for each record."""

    def show(name: str, value: Any) -> Any:
        rows = to_json(value)
        for row in rows:
            if "weights" in row:
                row["weights"] = as_series("weights", row["weights"])
        return pd.DataFrame(rows, columns=None if rows else columns_if_empty)

    return show


def as_group(kind: "type[Record]") -> Show:
    return lambda name, value: kind(value)


class _Field:
    def __init__(self, show: Show, needs: str) -> None:
        self.show, self.needs = show, needs

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: "Fields | None", owner: type) -> Any:
        if instance is None:
            return self
        if self._name not in instance._data:
            raise AttributeError(self._name)  # Python then asks `Fields.__getattr__`, which words the message.
        return instance._shown(self._name)


def field(show: Show = as_is, *, needs: str = "") -> Any:
    """Declare a field. For one that is not always computed, ``needs`` says what to ask for."""
    return _Field(show, needs)


@dataclass_transform(frozen_default=True)
class Fields:
    """A key of the data that no class declares is still an attribute, but type checkers do not know of it."""

    _data: Json

    def __init__(self, data: Json) -> None:
        object.__setattr__(self, "_data", data)

    def _declared(self, name: str) -> _Field | None:
        member = getattr(type(self), name, None)
        return member if isinstance(member, _Field) else None

    def _shown(self, name: str) -> Any:
        value, declared = self._data[name], self._declared(name)
        return None if value is None else (declared.show if declared else as_is)(name, value)

    def __dir__(self) -> list[str]:
        return [*(name for name in super().__dir__() if not self._declared(name)), *self._data]

    # Type checkers would take these three to allow any name.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            if name in self._data:
                return self._shown(name)
            if declared := self._declared(name):
                remedy = (
                    f"It needs {declared.needs}." if declared.needs else "Run the question again with this release."
                )
                raise AttributeError(f"The field {quote(name)} was not computed for this result. {remedy}")
            raise AttributeError(f"This result has no field {quote(name)}. {suggestion(name, self._data)}")

        def __setattr__(self, name: str, value: Any = None) -> NoReturn:
            raise AttributeError("Results cannot be changed. Use to_dict() for a copy.")

        __delattr__ = __setattr__


class Record(Fields, Mapping[str, Any]):
    """A group of fields, such as ``baseline``, read by attribute or by key."""

    def __init__(self, data: Json) -> None:
        Fields.__init__(self, data)

    def __getitem__(self, key: str) -> Any:
        return self._shown(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return repr(self._data)
