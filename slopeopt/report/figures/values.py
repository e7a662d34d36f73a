"""The result's names and numbers, made ready to draw."""

from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len

from slopeopt.report.formats import visible


def shorten(name: str, width: int = 28) -> str:
    """Cut the middle from a name wider than ``width``, since similar names tend to differ at an end."""
    text = visible(name)
    if cell_len(text) <= width:
        return text
    keep = width // 2
    while cell_len(cut := f"{text[:keep]}\u2026{text[1 - keep :]}") > width and keep > 2:
        keep -= 1
    return cut


def floats(values: object) -> np.ndarray:
    """Numbers with NaN for null, which Matplotlib leaves undrawn."""
    return np.array(values, dtype=float)


def interval_limits(intervals: Sequence[Sequence[float | None] | None]) -> np.ndarray:
    """The lower and the upper limits, with shape (2, intervals)."""
    return floats([pair or (None, None) for pair in intervals]).reshape(-1, 2).T
