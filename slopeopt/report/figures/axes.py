"""Axes, their ticks, and grids of them."""

import math
from collections.abc import Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from slopeopt.report.figures.canvas import new_figure
from slopeopt.report.figures.style import FONT_SIZE, GREY, INK, PALE
from slopeopt.report.formats import capital

_MOST_RATIO_TICKS = 7


def name_ticks(
    axis: Axis, names: Sequence[str], fontsize: float, rotation: float | None = None, positions: Sequence[float] = ()
) -> None:
    """A tick for each of the user's names, at the ``positions``, or else at 0, 1 and so on."""
    at = positions or range(len(names))
    axis.set_ticks(at, names, parse_math=False, usetex=False, fontsize=fontsize, color=INK, rotation=rotation)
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


class RatioLocator(Locator):
    """Round ratios on a log axis, such as 0.5, 1 and 2: the finest series whose labels do not crowd."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        if vmax < 3 * vmin:
            even = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3).tick_values(vmin, vmax)
            return [tick for tick in even if vmin <= tick <= vmax]
        decades = range(math.floor(math.log10(vmin)), math.ceil(math.log10(vmax)))
        for steps in (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3):
            ticks = [tick for power in decades for step in steps if vmin <= (tick := step * 10.0**power) <= vmax]
            if len(ticks) <= _MOST_RATIO_TICKS:
                return ticks
        stride = math.ceil(math.log10(vmax / vmin) / (_MOST_RATIO_TICKS - 1))
        return [10.0**power for power in decades if power % stride == 0 and vmin <= 10.0**power]


def ratio_ticks(ax: Axes, which: Literal["x", "y"], ratio: str) -> None:
    """Make one axis logarithmic, with plain numbers as its ticks. ``ratio`` names it, unless it is empty."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log"})
    number_ticks(axis, f"{capital(ratio)} (log axis)" if ratio else "")
    axis.set_major_locator(RatioLocator())
    axis.set_minor_locator(NullLocator())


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
