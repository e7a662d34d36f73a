"""R's .rds and .RData files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from slopeopt._utils.muting import ignoring_warning
from slopeopt._utils.names import Names, listing, quote
from slopeopt.errors import InputError
from slopeopt.tables import layout
from slopeopt.tables.grid import Grid

R_START = re.compile(rb"(RD[XA][23]\n)?(X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n)")
_NO_COLUMN = "is a list or a matrix. Save it as ordinary columns."


@dataclass(frozen=True)
class _Labelled:
    """A column that haven brought from Stata or SPSS."""

    values: Any
    labels: dict[object, str]


def read_r_data(data: bytes, place: str, *, sheet: str | int | None, expect: Sequence[str]) -> Grid:
    """Read the data frame or matrix in an unpacked file. ``sheet`` names one among several."""
    from rdata import conversion, parser

    constructors: dict[Any, Any] = {
        "data.frame": _frame,
        "haven_labelled": _labelled,
        "Date": _days,
        "POSIXct": _seconds,
    }
    with ignoring_warning(category=UserWarning):  # Of each class, such as a tibble's, that has no constructor.
        parsed = parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
        content = conversion.convert(parsed, {**conversion.DEFAULT_CLASS_MAP, **constructors})
    objects = content if isinstance(content, Mapping) else {place: content}
    tables = {str(name): grid for name, value in objects.items() if (grid := _as_grid(value)) is not None}
    if not tables:
        raise InputError(f"{place} holds no data frame. Save one with saveRDS().")
    if sheet is not None:
        return list(tables.values())[Names("data frame", list(tables)).find(sheet, place)]
    scores = {name: layout.matches(grid.headers, expect) for name, grid in tables.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"{place} holds several data frames: {listing(best)}. Set `sheet` to one of them.")
    if len(tables) > 1:
        tables[best[0]].notes.append(f"{quote(best[0])} of {place} was read. Set `sheet` to read another data frame.")
    return tables[best[0]]


def _as_grid(value: Any) -> Grid | None:
    """A matrix counts if it names its rows and columns, as a covariance matrix does."""
    if getattr(value, "ndim", 0) == 2 and len(getattr(value, "coords", ())) == 2:
        frame = value.to_pandas()
        columns = [frame.iloc[:, i].reset_index(drop=True) for i in range(frame.shape[1])]
        return Grid(list(map(str, frame.columns)), columns, pd.RangeIndex(1, len(frame) + 1), pd.Series(frame.index))
    return value if isinstance(value, Grid) else None


def _frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Grid:
    names = attributes["row.names"]
    compact = np.ma.is_masked(names)  # R stores the row names 1 to n as (NA, -n).
    size = abs(int(names[1])) if compact else len(names)
    grid = Grid([], [], pd.RangeIndex(1, size + 1), None if compact or names.dtype.kind == "i" else pd.Series(names))
    if len(columns) < len(attributes.get("names", ())):
        raise InputError("Two columns of the data frame have one name. Rename one.")
    for position, (name, values) in enumerate(columns.items()):
        if isinstance(values, _Labelled):
            grid.value_labels[position], values = values.labels, values.values
        if getattr(values, "shape", None) not in ((size,), (size, 1)):  # scale() gives a matrix of one column.
            grid.faults[position], values = _NO_COLUMN, np.full(size, np.nan)
        grid.headers.append(str(name))
        grid.columns.append(_series(values))
    return grid


def _series(values: Any) -> pd.Series:
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data.ravel()).mask(np.ma.getmaskarray(values).ravel())
    return pd.Series(values if isinstance(values, pd.Categorical) else np.asarray(values).ravel())


def _labelled(values: Any, attributes: Mapping[str, Any]) -> _Labelled:
    column, codes = _series(values), attributes.get("labels")
    if (listed := attributes.get("na_values")) is not None:
        column = column.mask(column.isin(np.asarray(listed)))
    if (ends := attributes.get("na_range")) is not None:
        column = column.mask(column.between(*np.asarray(ends)))
    named = codes.to_series() if codes is not None and hasattr(codes, "to_series") else pd.Series()
    return _Labelled(column.to_numpy(), {code: str(label) for label, code in named.dropna().items()})


def _days(values: Any, attributes: Mapping[str, Any]) -> Any:
    return _seconds(_series(values) * 86_400.0, attributes)


def _seconds(values: Any, attributes: Mapping[str, Any]) -> Any:
    """A date beyond any calendar is missing."""
    seconds = _series(values)
    return seconds.where(seconds.abs() < 1e11).round().to_numpy(dtype=float).astype("datetime64[s]")
