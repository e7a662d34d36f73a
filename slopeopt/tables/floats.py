"""Numbers that were stored in single precision, as Stata's floats are: 0.3 comes back as 0.30000001192."""

import numpy as np
import pandas as pd

_FIRST_LOOK = 200  # Values. Most columns of doubles show among so many that they were never floats.
_EXACT_POWERS = 22  # Ten to a higher power is not exact as a double.
_LARGEST_PRINTED = 1e5  # A larger float has too few decimals to tell how it was printed.


def as_typed(column: pd.Series) -> pd.Series:
    """A column with each float as the short decimal that it stands for."""
    if column.dtype.kind != "f":
        return column
    first = _doubles(column.iloc[:_FIRST_LOOK])
    if not _are_widened(first) and short_decimals(first) is first:
        return column
    values = _doubles(column)
    return column if (short := short_decimals(values)) is values else pd.Series(short)


def short_decimals(values: np.ndarray) -> np.ndarray:
    """The same array, unless every value was a float: one that has been widened, or printed as .30000001."""
    at = np.flatnonzero((values != np.rint(values)) & ~np.isnan(values))
    if not len(at) or not _were_floats(values):
        return values
    short = values.copy()
    for digits in (6, 7):  # Any six digits survive single precision, and most runs of seven.
        rounded = _rounded(short[at], digits)
        same = _single(rounded) == _single(short[at])
        short[at[same]], at = rounded[same], at[~same]
    changed = np.flatnonzero((short != values) & ~np.isnan(values))
    merges = not _are_widened(values) and len(changed) and len(np.unique(short)) < len(np.unique(values))
    return values if merges or not len(changed) else short


def _were_floats(values: np.ndarray) -> bool:
    if _are_widened(values):
        return True
    known = values[~np.isnan(values) & (values != 0)]
    if (np.abs(known) >= _LARGEST_PRINTED).any() or (_rounded(known, 9) != known).any():
        return False
    return np.array_equal(_single(_rounded(known, 6)), _single(known))


def _are_widened(values: np.ndarray) -> bool:
    return np.array_equal(_single(values), values, equal_nan=True)


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """To so many significant digits, but no coarser than whole numbers."""
    scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, _EXACT_POWERS)
    return np.rint(values * scale) / scale


def _single(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def _doubles(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy().astype(np.float64, copy=False)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)
