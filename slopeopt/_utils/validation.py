"""Checking settings. A scenario key and a Python keyword go through the same checks."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    create_model,
)

from slopeopt._utils.names import as_label, quote, suggestion
from slopeopt.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")


def as_list(value: Any) -> list[Any]:
    """One value or several, as a list."""
    several = isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series)
    return list(value) if several and not (isinstance(value, np.ndarray) and value.ndim == 0) else [value]


def to_number(value: Any) -> float:
    """A finite number. Text such as "30%" is one too."""
    try:
        if isinstance(value, str):
            text = value.strip()
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) <= 1e50:
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise ValueError("it must be a number, and not too large to work with")


def to_label(value: Any) -> str:
    if not isinstance(value, str | Real | np.bool_) or (isinstance(value, int) and abs(value) > 10**300):
        raise ValueError("it must be a name")
    return as_label(value)


def to_texts(value: Any) -> list[str]:
    if not all(isinstance(text, str) for text in as_list(value)):
        raise ValueError("it must be text in quotes, or a list of such texts")
    return as_list(value)


def to_weights(value: Any) -> list[tuple[str, float]]:
    """Names with numbers that are not negative, as pairs so that a repeated name is seen."""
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
    if not isinstance(value, str | os.PathLike | pd.DataFrame):
        raise ValueError("it must be a file name, or in Python a DataFrame")
    return value


def _whole(value: Any) -> int:
    number = to_number(value)
    if number != int(number):
        raise ValueError("it must be a whole number")
    return value if type(value) is int else int(number)


Number = Annotated[float, BeforeValidator(to_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1, le=10**9)]
Seconds = Annotated[Number, Field(gt=0)]
Numbers = Annotated[float | Sequence[float], PlainValidator(lambda v: [to_number(x) for x in as_list(v)])]
Label = Annotated[str | int | float, PlainValidator(to_label)]
LabelList = Annotated[str | int | Sequence[str | int], PlainValidator(lambda v: [to_label(x) for x in as_list(v)])]
Texts = Annotated[str | Sequence[str], PlainValidator(to_texts)]
Weights = Annotated[Mapping[Any, float] | pd.Series, PlainValidator(_weights)]
TableSource = Annotated[str | os.PathLike[str] | pd.DataFrame, PlainValidator(_table)]


def explain(error: ValidationError, where: str, keys: Iterable[str]) -> InputError:
    """Pydantic's findings, in the user's words."""
    lines = []
    for fault in error.errors()[:5]:
        key = ".".join(str(part) for part in fault["loc"])
        if fault["type"] == "extra_forbidden" and len(fault["loc"]) == 1:
            lines.append(f"Unknown key {quote(key)} in {where}. {suggestion(key, keys)}")
        elif fault["type"].startswith("missing"):
            lines.append(f"{where} needs {quote(key)}.")
        else:
            reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            lines.append(f"In {where}, {quote(key)} cannot be {quote(fault['input'])}: {reason}.")
    return InputError("\n".join(lines))


class Settings(BaseModel):
    """A frozen group of keys that refuses unknown ones. Its title names it in messages."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise explain(
                error,
                str(self.model_config.get("title")),
                [key for key in type(self).model_fields if key != "study"],
            ) from None


@functools.cache
def _schema(function: Callable[..., Any], where: str) -> type[Settings]:
    fields: dict[str, Any] = {
        name: (parameter.annotation, ... if parameter.default is parameter.empty else parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
    }
    base = type("Keys", (Settings,), {"model_config": ConfigDict(title=where), "__module__": __name__})
    return create_model(function.__name__, __base__=base, **fields)  # type: ignore[no-any-return]


def check_arguments(function: Callable[..., Any], where: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Arguments checked against a function's annotations, with its defaults filled in."""
    return dict(_schema(inspect.unwrap(function), where)(**arguments))


def checked(where: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Check the arguments of a public function, which takes a study and then keywords."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            if len(args) > 1 or (args and "study" in kwargs):
                raise InputError(f"{function.__name__} takes a study and then keywords, as in source='rural'.")
            arguments = kwargs | ({"study": args[0]} if args else {})
            return function(**check_arguments(function, where, arguments))  # type: ignore[call-arg]

        return call

    return decorate


def recorded(value: Any) -> Any:
    """A setting as plain data for the record. Objects are described, not stored."""
    if isinstance(value, pd.DataFrame):
        return f"a data frame of {len(value):,} rows"
    if isinstance(value, BaseModel):
        return recorded(dict(value))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): recorded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [recorded(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.path.basename(value)
    return value if value is None or isinstance(value, str | int | float) else repr(value)
