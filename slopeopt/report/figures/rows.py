"""Plots with a row for each name: bars, dots and heat maps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.cells import cell_len

from slopeopt.report.figures.canvas import (
    BLUE,
    INK,
    TEXT,
    canvas,
    ends,
    finish,
    floats,
    name_ticks,
    number_ticks,
    plain,
    short,
)
from slopeopt.report.formats import number

MOST_ROWS = 80
MOST_COLUMNS = 24


def pitch(count: int) -> float:
    """Inches for each row."""
    return 0.32 if count <= 12 else 0.2 if count <= 36 else 0.125


def text_size(count: int) -> float:
    return min(TEXT, 58 * pitch(count))


def row_axes(ax: Axes, names: Sequence[str], label: str, total: int | None = None) -> Axes:
    """Names down the side, the first on top. ``total`` counts the rows of every panel in the figure."""
    plain(ax, label, None, most=5)
    name_ticks(ax.yaxis, [short(name, 30) for name in names], fontsize=text_size(total or len(names)), color=INK)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    return ax


def margin_notes(ax: Axes, notes: Sequence[str], total: int | None = None) -> None:
    """A value beside each row, in a column to the right, where it hides no mark."""
    place, size = ax.get_yaxis_transform(), text_size(total or len(notes)) - 0.5
    for i, note in enumerate(notes):
        ax.text(1.025, i, note, transform=place, va="center", fontsize=size, color=INK)


def whiskers(ax: Axes, intervals: Sequence[Any]) -> Any:
    """A line for each interval, or None where there are none."""
    low, high = ends(intervals)
    rows = np.flatnonzero(np.isfinite(low + high))
    return ax.hlines(rows, low[rows], high[rows], color=INK, linewidth=1.2, zorder=3) if len(rows) else None


def dots(ax: Axes, values: Sequence[float | None], total: int, **style: Any) -> Any:
    look: dict[str, Any] = {"marker": "o", "color": BLUE, "linestyle": "none", "zorder": 4, "markersize": 6} | style
    look["markersize"] *= min(1.0, pitch(total) / 0.17)
    return ax.plot(floats(values), np.arange(len(values)), **look)[0]


def heat_map(
    values: Any, rows: Sequence[str], columns: Sequence[str], labels: tuple[str, str, str], title: str
) -> Figure:
    """Darker is larger. ``labels`` name the rows, the columns and the values. What does not fit is cut."""
    cuts = [
        f"{most} of {len(names):,} {what}"
        for names, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns"))
        if len(names) > most
    ]
    rows, columns = [short(name, 22) for name in rows[:MOST_ROWS]], [short(name, 24) for name in columns[:MOST_COLUMNS]]
    stacked = ["\n".join(name.rsplit(" ", 1)) for name in columns]
    upright = max(cell_len(line) for name in stacked for line in name.split("\n")) * len(columns) <= 50
    columns = stacked if upright else columns
    grid = floats([row[:MOST_COLUMNS] for row in values[:MOST_ROWS]])
    figure = canvas(
        max(pitch(len(rows)) * len(rows), 1.1) + 1.15 + (0 if upright else 0.07 * max(map(cell_len, columns)))
    )
    ax = figure.add_subplot(facecolor="white")
    known = grid[np.isfinite(grid)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        low, high = sorted((0.0, 2 * high or 1.0))
    mesh = ax.pcolormesh(
        np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5, grid, cmap="YlGnBu", vmin=low, vmax=high
    )
    mesh.set_rasterized(grid.size > 600)
    ax.invert_yaxis()
    ax.spines[:].set_visible(False)
    name_ticks(ax.yaxis, rows, fontsize=text_size(len(rows)) - 0.5, color=INK)
    size = TEXT - (1 if len(columns) <= 16 else 2.5)
    name_ticks(ax.xaxis, columns, fontsize=size, color=INK, rotation=0 if upright else 90)
    ax.set_ylabel(labels[0], fontsize=TEXT, color=INK)
    ax.set_xlabel(labels[1], fontsize=TEXT, color=INK)
    _write_cells(ax, grid, low + 0.55 * (high - low))
    bar = figure.colorbar(
        mesh, ax=ax, shrink=min(1.0, 2.5 / (pitch(len(rows)) * len(rows))), aspect=14, pad=0.03, anchor=(0, 1)
    )
    bar.ax.spines[:].set_visible(False)
    number_ticks(bar.ax.yaxis, labels[2], most=4)
    return finish(figure, title, f"The first {' and '.join(cuts)}" if cuts else "")


def _write_cells(ax: Axes, grid: np.ndarray, dark: float) -> None:
    """Values where they fit, and a cross where there is none, which in grey would pass for a low one."""
    ax.plot(*np.nonzero(np.isnan(grid))[::-1], "x", color="grey", markersize=3, markeredgewidth=0.6)
    if grid.shape[0] > 20 or grid.shape[1] > 9:
        return
    cells = {at: number(float(f"{value:.3g}")) for at, value in np.ndenumerate(grid) if np.isfinite(value)}
    if grid.shape[1] * (max(map(len, cells.values()), default=0) + 1) <= 48:
        for (i, j), text in cells.items():
            colour = "white" if grid[i, j] > dark else INK
            ax.text(j, i, text, ha="center", va="center", fontsize=TEXT - 1.5, color=colour, in_layout=False)
