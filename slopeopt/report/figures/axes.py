"""Axes, their ticks, and grids of them."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from slopeopt.report.figures.canvas import new_figure
from slopeopt.report.figures.style import FONT_SIZE, GREY, INK, PALE


def name_ticks(axis: Axis, names: Sequence[str], fontsize: float, rotation: float | None = None) -> None:
    """A tick for each of the user's names, at 0, 1 and so on."""
    axis.set_ticks(
        range(len(names)), names, parse_math=False, usetex=False, fontsize=fontsize, color=INK, rotation=rotation
    )
    axis.set_tick_params(length=0)
    axis.set_gid("names")


def _tick_label(value: float, position: int | None = None) -> str:
    text = f"{value:,.10g}" if 1e-4 <= abs(value) < 1e7 else f"{value + 0.0:.6g}"
    return text.replace("-", "\u2212")


def number_ticks(axis: Axis, label: str = "", max_ticks: int = 5) -> None:
    """Tick labels that give the whole number, with no shared offset or power of ten."""
    axis.set_major_locator(MaxNLocator(max_ticks, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(FuncFormatter(_tick_label))
    axis.set_label_text(label, fontsize=FONT_SIZE, color=INK)
    axis.set_tick_params(labelsize=FONT_SIZE - 0.5, color=GREY, labelcolor=INK)


def style_axes(ax: Axes, x: str | None, y: str | None, max_ticks: int = 5) -> Axes:
    """Drop the top and right spines, and add a light grid. An axis with a label, even an empty one, is numeric."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.set(axisbelow=True, facecolor="white")
    for axis, label in ((ax.xaxis, x), (ax.yaxis, y)):
        if label is not None:
            number_ticks(axis, label, max_ticks)
            axis.grid(True, color=PALE, linewidth=0.6)
    return ax


def panels(count: int, x: str, y: str, extra_height: float = 1.0) -> tuple[Figure, list[Axes]]:
    """Small multiples, two abreast."""
    columns, rows = min(count, 2), (count + 1) // 2
    figure = new_figure(extra_height + (2.8 if count == 1 else 2.1 * rows))
    labels = [(x if i + columns >= count else "", "" if i % columns else y) for i in range(count)]
    return figure, [style_axes(figure.add_subplot(rows, columns, i + 1), *labels[i], max_ticks=4) for i in range(count)]
