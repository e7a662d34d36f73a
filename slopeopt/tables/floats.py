"""Numbers that were stored in single precision, as Stata's floats are: 0.3 comes back as 0.30000001192."""

import numpy as np
import pandas as pd

_FIRST_LOOK = 200  # Most columns of true doubles show it among this many values.
_EXACT_POWERS = 22  # Ten to a higher power is not exact as a double.
_SHORT = 4  # Significant digits. A true double almost never equals the float of so short a decimal by chance.


def as_typed(column: pd.Series) -> pd.Series:
    """Return a column with each single-precision number restored to the short decimal that was typed."""
    if column.dtype.kind != "f":
        return column
    if getattr(column.dtype, "itemsize", 8) == 4:
        return pd.Series(_from_single_precision(as_doubles(column)))
    if not _look_like_floats(as_doubles(column.iloc[:_FIRST_LOOK])):
        return column
    values = as_doubles(column)
    return column if (short := short_decimals(values)) is values else pd.Series(short)


def _from_single_precision(values: np.ndarray) -> np.ndarray:
    at = np.flatnonzero((values != np.rint(values)) & ~np.isnan(values))
    for digits in (6, 7):  # Any six digits survive single precision, and most runs of seven.
        rounded = _rounded(values[at], digits)
        same = _single(rounded) == _single(values[at])
        values[at[same]], at = rounded[same], at[~same]
    return values


def short_decimals(values: np.ndarray) -> np.ndarray:
    """Restore short decimals if all values are their floats, such as .30000001. Otherwise return the same array."""
    at = np.flatnonzero((values != np.rint(values)) & ~np.isnan(values))
    if not len(at) or not _look_like_floats(values[at]):
        return values
    short = values.copy()
    short[at] = _rounded(values[at], _SHORT)
    return values if np.array_equal(short[at], values[at]) else short


def _look_like_floats(values: np.ndarray) -> bool:
    fractions = values[(values != np.rint(values)) & ~np.isnan(values)]
    short = _rounded(fractions, _SHORT)
    if not short.all():
        return False
    widened = _single(short).astype(np.float64)
    forms = short, widened, _rounded(widened, 8), _rounded(widened, 9)
    return bool(np.any([fractions == form for form in forms], axis=0).all())


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """Round to some significant digits, but never more coarsely than to whole numbers."""
    scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, _EXACT_POWERS)
    return np.rint(values * scale) / scale


def _single(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def as_doubles(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy().astype(np.float64, copy=False)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)
