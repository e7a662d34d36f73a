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


def in_two_lines(name: str, width: int) -> str:
    """Break a name wider than ``width`` before its variable label, or else at a space, and shorten each line."""
    text = visible(name)
    at = text.find(" (") if " (" in text else text.rfind(" ", 0, width + 1)
    if cell_len(text) <= width or at <= 0:
        return shorten(text, width)
    return f"{shorten(text[:at], width)}\n{shorten(text[at + 1 :], width)}"


def floats(values: object) -> np.ndarray:
    """Numbers with NaN for null, which Matplotlib leaves undrawn."""
    return np.array(values, dtype=float)


def interval_limits(intervals: Sequence[Sequence[float | None] | None]) -> np.ndarray:
    """The lower and the upper limits, with shape (2, intervals)."""
    return floats([pair or (None, None) for pair in intervals]).reshape(-1, 2).T
