"""Typed answers and settings as strict JSON data. This is the one place where that is made."""

import dataclasses
import math
import os
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from slopeopt._utils.records import Layout, layout_of
from slopeopt._utils.validation import is_frame

Json = dict[str, Any]


def to_json(value: Any) -> Any:
    """A fresh copy made of JSON's own types, with None for what is undefined."""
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
        return _from_dataclass(value)
    return to_json(value.tolist()) if isinstance(value, np.ndarray | np.generic) else value


@cache
def _layouts(kind: Any) -> list[tuple[str, Layout]]:
    return [(member.name, layout_of(member)) for member in dataclasses.fields(kind)]


def _from_dataclass(answer: Any) -> Json:
    """Numbers and text, which are most fields of most answers, are copied without a call."""
    data: Json = {}
    for name, layout in _layouts(answer.__class__):
        value = getattr(answer, name)
        if value is None:
            if layout == "always":
                data[name] = None
        elif (kind := type(value)) is str or (kind is float and math.isfinite(value)):
            data[name] = value
        elif layout == "inline":
            data |= _from_dataclass(value)
        else:
            data[name] = to_json(value)
    return data


def setting_to_json(value: Any) -> Any:
    """A setting as the result records it. Objects are described, not stored."""
    if is_frame(value):
        return f"a data frame of {len(value):,} rows"
    if isinstance(value, BaseModel):
        return setting_to_json(dict(value))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): setting_to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [setting_to_json(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.path.basename(value)
    return value if value is None or isinstance(value, str | int | float) else repr(value)
