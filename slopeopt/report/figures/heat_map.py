"""A heat map with named rows and columns."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.cells import cell_len

from slopeopt.report.figures.axes import name_ticks, number_ticks
from slopeopt.report.figures.canvas import finish_figure, new_figure
from slopeopt.report.figures.rows import MOST_ROWS, row_height, text_size
from slopeopt.report.figures.style import FLAT_RANGE, FONT_SIZE, INK
from slopeopt.report.figures.values import floats, shorten
from slopeopt.report.formats import number

MOST_COLUMNS = 24


def heat_map(
    values: Sequence[Sequence[float | None]],
    rows: Sequence[str],
    columns: Sequence[str],
    labels: tuple[str, str, str],
    title: str,
) -> Figure:
    """Draw as much of ``values`` as fits, darker for larger. ``labels`` name the rows, columns and values."""
    cuts = [
        f"{most} of {len(names):,} {what}"
        for names, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns"))
        if len(names) > most
    ]
    rows, columns = (
        [shorten(name, 22) for name in rows[:MOST_ROWS]],
        [shorten(name, 24) for name in columns[:MOST_COLUMNS]],
    )
    stacked = ["\n".join(name.rsplit(" ", 1)) for name in columns]
    upright = max(cell_len(line) for name in stacked for line in name.split("\n")) * len(columns) <= 50
    columns = stacked if upright else columns
    grid = floats([row[:MOST_COLUMNS] for row in values[:MOST_ROWS]])
    figure = new_figure(
        max(row_height(len(rows)) * len(rows), 1.1) + 1.15 + (0 if upright else 0.07 * max(map(cell_len, columns)))
    )
    ax = figure.add_subplot(facecolor="white")
    known = grid[np.isfinite(grid)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    if high - low <= FLAT_RANGE * abs(high):
        low, high = sorted((0.0, 2 * high or 1.0))
    mesh = ax.pcolormesh(
        np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5, grid, cmap="YlGnBu", vmin=low, vmax=high
    )
    mesh.set_rasterized(grid.size > 600)
    ax.invert_yaxis()
    ax.spines[:].set_visible(False)
    name_ticks(ax.yaxis, rows, fontsize=text_size(len(rows)) - 0.5)
    size = FONT_SIZE - (1 if len(columns) <= 16 else 2.5)
    name_ticks(ax.xaxis, columns, fontsize=size, rotation=0 if upright else 90)
    ax.set_ylabel(labels[0], fontsize=FONT_SIZE, color=INK)
    ax.set_xlabel(labels[1], fontsize=FONT_SIZE, color=INK)
    _write_cells(ax, grid, low + 0.55 * (high - low))
    bar = figure.colorbar(
        mesh, ax=ax, shrink=min(1.0, 2.5 / (row_height(len(rows)) * len(rows))), aspect=14, pad=0.03, anchor=(0, 1)
    )
    bar.ax.spines[:].set_visible(False)
    number_ticks(bar.ax.yaxis, labels[2], max_ticks=4)
    return finish_figure(figure, title, f"The first {' and '.join(cuts)}" if cuts else "")


def _write_cells(ax: Axes, grid: np.ndarray, dark_above: float) -> None:
    """Write the values if they fit. Cross each missing one, since a blank cell looks like a low value."""
    ax.plot(*np.nonzero(np.isnan(grid))[::-1], "x", color="grey", markersize=3, markeredgewidth=0.6)
    if grid.shape[0] > 20 or grid.shape[1] > 9:
        return
    cells = {at: number(float(f"{value:.3g}")) for at, value in np.ndenumerate(grid) if np.isfinite(value)}
    if grid.shape[1] * (max(map(len, cells.values()), default=0) + 1) <= 48:
        for (i, j), text in cells.items():
            colour = "white" if grid[i, j] > dark_above else INK
            ax.text(j, i, text, ha="center", va="center", fontsize=FONT_SIZE - 1.5, color=colour, in_layout=False)
