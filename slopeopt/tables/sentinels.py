"""Numbers that look like codes for a missing value."""

from collections.abc import Sequence

import numpy as np

from slopeopt.tables.notation import parse_number

_POSITIVE = frozenset(
    {10**digits - below for digits in range(2, 10) for below in (1, 2, 3)}
    | {int(digit * length) for digit in "78" for length in range(2, 7)}
)
_CODES = _POSITIVE | {-code for code in _POSITIVE} | {-9, -8, -7, -66, -666}
_LEVEL_CODES = _CODES | {95, 96, 995, 996}
_SHORT_CODES = (-1, 9)  # Too common as true values to doubt, except beside levels numbered 1, 2 and so on.


def likely_sentinels(values: np.ndarray) -> list[int]:
    """Codes such as -99 or 999 that lie at an end of the values, apart from all the rest."""
    if not len(values) or not {np.fmin.reduce(values), np.fmax.reduce(values)} & _CODES:
        return []
    coded = np.isin(values, list(_CODES))
    rest = values[~coded & ~np.isnan(values)]
    if not len(rest):
        return []
    low, high = rest.min(), rest.max()
    found = []
    for code in np.unique(values[coded]):
        gap = max(low - code, code - high)
        far = gap > max(high - low, abs(code) / 4) if code > -10 else gap > (high - low) / 2
        if far or code < 0 <= low:
            found.append(int(code))
    return found


def likely_missing_levels(names: Sequence[str], values: np.ndarray | None) -> list[int]:
    """Find categories such as 99 beside words, or beside numbers under half as large. ``values`` are their codes."""
    numbers = np.array([parse_number(name, ".") for name in names]) if values is None else values
    coded = np.isin(numbers, list(_LEVEL_CODES))
    if coded.all():
        return []
    short = np.isin(numbers, _SHORT_CODES)
    rest = np.unique(numbers[~coded & ~short & ~np.isnan(numbers)])
    if len(rest) > 1 and np.array_equal(rest, np.arange(len(rest)) + 1):
        coded |= short
    low, high = rest.min(initial=np.inf), rest.max(initial=0)
    return sorted({int(code) for code in numbers[coded] if code > 2 * high or code < 0 <= low})
