"""Plots with a row for each name: their axes, dots, intervals and notes."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from slopeopt.report.figures.axes import name_ticks, style_axes
from slopeopt.report.figures.style import BLUE, FONT_SIZE, INK, LineStyle
from slopeopt.report.figures.values import floats, in_two_lines, interval_limits, shorten

MOST_ROWS = 80
_MOST_TALL_ROWS = 12  # Up to this many, a row has room for two lines of text.


def row_height(count: int) -> float:
    """The height of each of ``count`` rows, in inches."""
    return 0.32 if count <= _MOST_TALL_ROWS else 0.2 if count <= 36 else 0.125


def text_size(count: int) -> float:
    return min(FONT_SIZE, 58 * row_height(count))


def row_axes(ax: Axes, names: Sequence[str], label: str, total: int | None = None) -> Axes:
    """Label each row with a name, the first on top. ``total`` counts the rows of every panel in the figure."""
    style_axes(ax, label, None, max_ticks=5)
    count = total or len(names)
    fit = in_two_lines if count <= _MOST_TALL_ROWS else shorten
    name_ticks(ax.yaxis, [fit(name, 30) for name in names], fontsize=text_size(count))
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    return ax


def margin_notes(ax: Axes, notes: Sequence[str], total: int | None = None) -> None:
    """A value beside each row, in a column to the right, where it hides no mark."""
    place, size = ax.get_yaxis_transform(), text_size(total or len(notes)) - 0.5
    for i, note in enumerate(notes):
        ax.text(1.025, i, note, transform=place, va="center", fontsize=size, color=INK)


def whiskers(ax: Axes, intervals: Sequence[Sequence[float | None] | None]) -> LineCollection | None:
    """A line for each interval, or None where there are none."""
    low, high = interval_limits(intervals)
    rows = np.flatnonzero(np.isfinite(low + high))
    return ax.hlines(rows, low[rows], high[rows], color=INK, linewidth=1.2, zorder=3) if len(rows) else None


def dots(ax: Axes, values: Sequence[float | None], total: int, **changes: Unpack[LineStyle]) -> Line2D:
    """A dot in each row, smaller where the figure's ``total`` rows are crowded."""
    style = LineStyle(marker="o", color=BLUE, linestyle="none", zorder=4, markersize=6) | changes
    style["markersize"] *= min(1.0, row_height(total) / 0.17)
    return ax.plot(floats(values), np.arange(len(values)), **style)[0]
