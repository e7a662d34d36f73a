"""Outcomes that take just two values, and how often each cell has the higher value."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.study.data.cells import CellMoments

_FIRST_LOOK = 100  # Most outcomes show a third value among this many rows, which saves a pass over the rest.
_PRINTED_ROUNDING = 0.005  # Absolute: the error in a mean or an SD that is printed to two decimals.


@dataclass(frozen=True)
class BinaryOutcome:
    """A two-valued outcome, by its ``position`` among the outcomes. ``highs`` counts each cell's rows at ``high``."""

    position: int
    low: float
    high: float
    highs: Array


def _are_few(values: Array) -> bool:
    first = values[:_FIRST_LOOK]
    return len(np.unique(first[~np.isnan(first)])) <= 2


def two_values(values: Array) -> tuple[float, float] | None:
    """Return the lower and the higher value, if there are exactly two apart from NaN."""
    if not _are_few(values):
        return None
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    return (low, high) if low < high and not ((values > low) & (values < high)).any() else None


def binary_in_rows(outcomes: Array, starts: Array, analysed: Array) -> list[BinaryOutcome]:
    """Find the outcomes with two values in the ``analysed`` cells. ``outcomes`` is outcomes by rows, sorted by cell."""
    judged = slice(None) if analysed.all() else np.repeat(analysed, np.diff(starts))
    first = starts[analysed.argmax() :][:2]
    found = []
    for position, values in enumerate(outcomes):
        if _are_few(values[first[0] : first[1]]) and (ends := two_values(values[judged])):
            highs = np.add.reduceat(values == ends[1], starts[:-1], dtype=float)
            found.append(BinaryOutcome(position, *ends, highs))
    return found


def binary_in_summary(cell_moments: CellMoments) -> list[BinaryOutcome]:
    """Find the 0/1 outcomes of a summary: each mean is a share p with the SD sqrt(p (1 - p)), to two decimals."""
    n, mean = cell_moments.rows[:, None], cell_moments.mean
    sd = np.sqrt(cell_moments.scatter.diagonal(axis1=1, axis2=2) / np.maximum(n - 1, 1))
    nearer, farther = (np.clip(np.abs(mean - 0.5) + side * _PRINTED_ROUNDING, 0, 0.5) for side in (-1, 1))
    least, most = np.sqrt(0.25 - farther**2), np.sqrt((0.25 - nearer**2) * n / np.maximum(n - 1, 1))
    fits = (n < 2) | ((least - _PRINTED_ROUNDING <= sd) & (sd <= most + _PRINTED_ROUNDING))
    shares = (fits & (mean >= 0) & (mean <= 1)).all(axis=0)
    return [BinaryOutcome(int(i), 0.0, 1.0, np.round(n[:, 0] * mean[:, i])) for i in np.flatnonzero(shares)]
