"""Checking settings. A scenario key and a Python keyword go through the same checks."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, ParamSpec, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationError, ValidationInfo

from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import as_label, quote, suggestion
from slopeopt.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

_LARGEST_NUMBER = 1e50  # Its fourth power is still finite.
_MOST_FAULTS = 5
_OTHER_FRAMES = {("polars", "DataFrame"), ("pyarrow", "Table"), ("pyarrow", "RecordBatch")}


def as_list(value: Any) -> list[Any]:
    """One value or several, as a list."""
    several = isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series)
    return list(value) if several and not (isinstance(value, np.ndarray) and value.ndim == 0) else [value]


def is_frame(value: Any) -> bool:
    """Whether a value is a table of pandas, polars or Arrow."""
    kind = (type(value).__module__.partition(".")[0], type(value).__name__)
    return isinstance(value, pd.DataFrame) or kind in _OTHER_FRAMES


def is_table(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) or is_frame(value)


def to_number(value: Any) -> float:
    """Convert a number, or text such as "30%", to a finite float. Raise ValueError for anything else."""
    try:
        if isinstance(value, str):
            text = value.strip()
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) <= _LARGEST_NUMBER:
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise ValueError("it must be a number, and not too large to work with")


def to_label(value: Any) -> str:
    if not isinstance(value, str | Real | np.bool_) or (isinstance(value, int) and abs(value) > 10**300):
        raise ValueError("it must be a name")
    return as_label(value)


def _constraints(value: Any, field: ValidationInfo) -> list[str]:
    texts, key = as_list(value), field.field_name
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("it must be text in quotes, or a list of such texts")
    check_limit("constraints", len(texts), "Use max(), min() or share() to cover many options at once.", key)
    longest = max(map(len, texts), default=0)
    check_limit("characters", longest, "That is in one constraint. Use share() or mean() with an attribute.", key)
    return texts


def to_weights(value: Any) -> list[tuple[str, float]]:
    """Convert a mapping to (name, weight) pairs, so that a repeated name is seen. A negative weight is refused."""
    if not isinstance(value, Mapping | pd.Series):
        raise ValueError("it must give a number for each name, as in {low = 450, high = 61}")
    pairs = []
    for name, number in value.items():
        name = "|".join(map(to_label, name)) if isinstance(name, tuple) else to_label(name)
        try:
            pairs.append((name, to_number(number)))
        except ValueError:
            raise ValueError(f"the value for {quote(name)} must be a finite number") from None
        if pairs[-1][1] < 0:
            raise ValueError(f"the value for {quote(name)} is negative ({number}); give 0 or more")
    return pairs


def _weights(value: Any) -> Any:
    to_weights(value)
    return value


def _table(value: Any) -> Any:
    if not is_table(value):
        raise ValueError("it must be a file name, or in Python a table of pandas, polars (collected) or Arrow")
    return value


def _whole(value: Any) -> int:
    number = to_number(value)
    if number != int(number):
        raise ValueError("it must be a whole number")
    return value if type(value) is int else int(number)


Number = Annotated[float, BeforeValidator(to_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[Whole, Field(ge=1)]  # The upper limit is checked by the code that uses the setting.
Count = Annotated[Positive, Field(le=10**9)]
Seconds = Annotated[Number, Field(gt=0)]
Numbers = Annotated[Sequence[float], PlainValidator(lambda v: [to_number(x) for x in as_list(v)])]
Label = Annotated[str, PlainValidator(to_label)]
LabelList = Annotated[Sequence[str], PlainValidator(lambda v: [to_label(x) for x in as_list(v)])]
ConstraintTexts = Annotated[Sequence[str], PlainValidator(_constraints)]
Weights = Annotated[Mapping[Any, float] | pd.Series, PlainValidator(_weights)]
TableSource = Annotated[str | os.PathLike[str] | pd.DataFrame, PlainValidator(_table)]


def _unknown_key(key: str, where: str, known: Iterable[str]) -> str:
    return f"Unknown key {quote(key)} in {where}. {suggestion(key, sorted(known))}"


def _missing_key(key: str, where: str) -> str:
    return f"{where} needs {quote(key)}."


def _in_plain_words(error: ValidationError, where: str, keys: Iterable[str]) -> InputError:
    lines = []
    for fault in error.errors()[:_MOST_FAULTS]:
        key = ".".join(str(part) for part in fault["loc"])
        if fault["type"] == "extra_forbidden" and len(fault["loc"]) == 1:
            lines.append(_unknown_key(key, where, keys))
        elif fault["type"].startswith("missing"):
            lines.append(_missing_key(key, where))
        else:
            reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            lines.append(f"In {where}, {quote(key)} cannot be {quote(fault['input'])}: {reason}.")
    return InputError("\n".join(lines))


class Settings(BaseModel):
    """A frozen group of keys that refuses unknown ones. Its title names it in messages."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    def __init__(self, /, **keys: object) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            title = str(self.model_config.get("title", "the settings"))
            raise _in_plain_words(error, title, type(self).model_fields) from None

    @classmethod
    def parse(cls, /, **keys: object) -> Self:
        """Make the settings from values as users give them, which may be looser than the fields' types."""
        return cls(**keys)


def checks_keywords(where: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a public function raise InputError, as a scenario would, for an unknown or missing keyword."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        parameters = inspect.signature(function).parameters.values()
        positional = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
        keywords = [p.name for p in parameters if p.kind is not p.POSITIONAL_ONLY and p.name != "self"]
        required = [p.name for p in parameters if p.default is p.empty]

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            given = positional[: len(args)]
            if len(args) > len(positional) or any(name in kwargs and name in keywords for name in given):
                name, first = function.__qualname__.removesuffix(".__init__"), positional[-1]
                takes = "only keywords" if first == "self" else f"the {first} and then keywords"
                raise InputError(f"{name} takes {takes}, each written as name=value.")
            faults = [_missing_key(key, where) for key in required if key not in given and key not in kwargs]
            faults += [_unknown_key(key, where, keywords) for key in kwargs if key not in keywords]
            if faults:
                raise InputError("\n".join(faults[:_MOST_FAULTS]))
            return function(*args, **kwargs)

        return call

    return decorate
