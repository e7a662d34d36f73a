"""An R vector as a column, read by its class and its attributes."""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from rdata.parser import RObjectType as Type

from slopeopt._utils.names import quote
from slopeopt.tables.notation import parse_number
from slopeopt.tables.r_objects import RValue

# The R classes that are read. A class that extends one of them is read in the same way.
_KNOWN = {"factor", "Date", "POSIXct", "integer64", "haven_labelled", "labelled_spss", "difftime", "ts", "table"}
_KNOWN |= {"ITime", "times", "Duration", "yearmon", "yearqtr", "units", "glue", "pillar_num", "pillar_char"}
# Classes that do not change what a vector's values mean.
_DECORATIONS = {"AsIs", "labelled", "noquote", "impute", "avector", "vctrs_vctr", "matrix", "array"}
_DECORATIONS |= {"logical", "integer", "double", "numeric", "character"}

_NO_COLUMN = "is a list or a matrix. Save it as ordinary columns."
_CONVERT = "Convert it in R, as with as.numeric() or as.character(), and save it again."
_SECONDS_IN_A_DAY = 86_400.0
_LAST_SECOND = 1e11  # From 1970. A time further off is beyond any calendar, and is missing.
_LAST_ZONED_SECOND = 9e9  # pandas knows the offsets of a zone for about 290 years each side of 1970.
_NA_INTEGER64 = np.iinfo(np.int64).min
_EXACT_IN_ASCII = 2e15  # R prints the bits of an integer64 as a double of 16 digits, or as NaN if it is negative.


class VectorFault(Exception):
    """An R vector cannot be used as a column. The message is worded to follow the column's name."""


@dataclass
class RColumn:
    """A column's cells, the label of each code, and what to tell the user if the column is used."""

    cells: pd.Series
    labels: dict[object, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_column(vector: RValue, size: int, frame_labels: RValue | None = None) -> RColumn:
    """Read a vector of ``size`` rows. ``frame_labels`` are value labels that its data frame keeps for it."""
    _check_shape(vector, size)
    _check_class(vector.classes)
    if "factor" in vector.classes:
        return RColumn(_factor(vector))
    if "Date" in vector.classes:
        return RColumn(_times(_numbers(vector), _SECONDS_IN_A_DAY))
    if "POSIXct" in vector.classes:
        return _local_times(vector)
    cells = cells_of(vector)
    sources = (vector.attribute("labels"), vector.attribute("value.labels"), frame_labels)
    labelled = next((each for each in sources if each and each.values is not None), vector.attribute("labels"))
    codes = _codes(labelled, cells)
    missing = _codes(vector.attribute("na_values"), cells)
    missing += [code for code, flag in zip(codes, vector.attribute("is_na").numbers(), strict=False) if flag == 1]
    if missing:
        cells = cells.mask(cells.isin(missing))
    if len(ends := _codes(vector.attribute("na_range"), cells)) == 2 and cells.dtype != object:
        cells = cells.mask(cells.between(*ends).fillna(False))
    if _has_outlived_labels(vector, cells, codes):
        return RColumn(cells)
    pairs = zip(codes, labelled.attribute("names").texts(), strict=False)
    return RColumn(cells, {code: label for code, label in pairs if pd.notna(code)})


def cells_of(vector: RValue) -> pd.Series:
    """The elements of a logical, integer, integer64, double or character vector."""
    values = vector.values
    if values is None:
        return pd.Series(dtype=float)
    if "integer64" in vector.classes and values.dtype.kind == "f":
        return _integer64(values.view(np.int64), vector.file.is_ascii)
    if values.dtype.kind == "f":
        return pd.Series(vector.numbers(), copy=False)
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).mask(np.ma.getmaskarray(values))
    return pd.Series(values, dtype=values.dtype, copy=False)


def _has_outlived_labels(vector: RValue, cells: pd.Series, codes: list) -> bool:
    """Whether the codes 1 and 2 have since been made logical, or 0 and 1.

    Labels with no class survive ``x - 1``, and those on a data frame survive any change to the column.
    """
    if "haven_labelled" in vector.classes or 2 not in codes or 0 in codes:
        return False
    return vector.type == Type.LGL or {0} <= set(cells.dropna().unique()) <= {0, 1}


def _check_shape(vector: RValue, size: int) -> None:
    """Refuse anything but a vector of ``size`` elements. A matrix of one column, as from scale(), counts as one."""
    if vector.values is not None and len(vector.values) == size:
        return
    if vector.type in (Type.RAW, Type.CPLX):
        raise VectorFault(f"holds {'raw bytes' if vector.type == Type.RAW else 'complex numbers'}. {_CONVERT}")
    if vector.values is None and vector.representation:
        raise VectorFault(f"is stored as {quote(vector.representation)}, which is not read. Save it with version = 2.")
    if {*vector.classes} - _KNOWN - _DECORATIONS - {"list", "data.frame"}:
        raise _unknown_class(vector.classes)
    raise VectorFault(_NO_COLUMN)


def _check_class(classes: list[str]) -> None:
    """Refuse a class that may store its values in a way of its own, as integer64 does."""
    if {*classes} - _DECORATIONS and not _KNOWN.intersection(classes):
        raise _unknown_class(classes)


def _unknown_class(classes: list[str]) -> VectorFault:
    name = next(name for name in classes if name not in _DECORATIONS)
    return VectorFault(f"has the R class {quote(name)}, which is not read. {_CONVERT}")


def _numbers(vector: RValue) -> np.ndarray:
    """The numbers under a factor, a date or a time."""
    if vector.values is None or vector.values.dtype == object:
        raise VectorFault(f"has the R class {quote(vector.classes[0])}, but holds text. {_CONVERT}")
    return vector.numbers()


def _codes(attribute: RValue, cells: pd.Series) -> list:
    """The codes in an attribute, as numbers unless the cells are text. foreign gives some numbers as text."""
    codes = cells_of(attribute).tolist()
    return codes if cells.dtype == object else [parse_number(x, ".") if type(x) is not int else x for x in codes]


def _integer64(values: np.ndarray, is_ascii: bool) -> pd.Series:
    missing = values == _NA_INTEGER64
    if is_ascii and (np.abs(values[~missing]) > _EXACT_IN_ASCII).any():
        raise VectorFault("is an integer64 with values that R's ASCII format loses. Save it without `ascii`.")
    return pd.Series(pd.arrays.IntegerArray(values, missing) if missing.any() else values)


def _factor(vector: RValue) -> pd.Series:
    """Read a factor as a categorical. A level that is NA is missing, and a level that repeats is one category."""
    positions, levels = pd.factorize(cells_of(vector.attribute("levels")))
    codes = np.nan_to_num(_numbers(vector))
    if ((codes < 0) | (codes > len(positions))).any():
        raise VectorFault("is a factor with a code that has no level. Make it again with factor().")
    codes = np.append(-1, positions)[codes.astype(np.intp)]
    return pd.Series(pd.Categorical.from_codes(codes, levels, ordered="ordered" in vector.classes))


def _times(values: np.ndarray, unit: float = 1.0) -> pd.Series:
    """Convert counts of ``unit`` seconds since 1970 to times. A fraction of a second is cut off, as R prints it."""
    seconds = np.where(np.abs(values) < _LAST_SECOND / unit, values, np.nan) * unit
    return pd.Series(np.floor(seconds.round(3)).astype("datetime64[s]"))


def _local_times(vector: RValue) -> RColumn:
    """Read a POSIXct vector as clock times in its own time zone."""
    seconds, name = _numbers(vector), next(iter(vector.attribute("tzone").texts()), "")
    if not name:
        advice = 'For another zone, set its attribute in R, as in attr(x, "tzone") <- "Asia/Tokyo".'
        return RColumn(_times(seconds), notes=[f"the times have no time zone, and were read in UTC. {advice}"])
    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise VectorFault(
            f"has the time zone {quote(name)}, which is not known. Give it one of R's OlsonNames()."
        ) from None
    utc = _times(np.clip(np.nan_to_num(seconds), -_LAST_ZONED_SECOND, _LAST_ZONED_SECOND))
    offsets = utc.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None) - utc
    return RColumn(_times(seconds) + offsets)
