"""Numbers that look like codes for a missing value."""

import numpy as np

_POSITIVE = frozenset(
    {10**digits - below for digits in range(2, 10) for below in (1, 2, 3)}
    | {int(digit * length) for digit in "78" for length in range(2, 7)}
)
_CODES = _POSITIVE | {-code for code in _POSITIVE} | {-9, -8, -7, -66, -666}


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
