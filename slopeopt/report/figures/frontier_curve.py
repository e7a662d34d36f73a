"""Any frontier's curves, with the design and the baseline marked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from slopeopt.questions.answers import SolveStatus
from slopeopt.report.figures.axes import style_axes
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.style import BASELINE, BLUE, DESIGN, FONT_SIZE, GREY, INK, SKY, VERMILION, LineStyle
from slopeopt.report.figures.values import floats, interval_limits
from slopeopt.report.formats import capital, number
from slopeopt.report.parts import Chart

ONE_MORE_BOUND = "what one more bound costs"  # The subject of a frontier whose quantity has no name.
_UNSOLVED_MARKERS = {"infeasible": "x", "failed": "+"}


@dataclass(frozen=True, kw_only=True)
class FrontierAxis:
    """The ``bounds``, in rising order, and the bounded quantity's value at the ``design`` and at the ``baseline``."""

    label: str
    bounds: list[float]
    solves: list[SolveStatus]
    design: float | None
    baseline: float | None
    is_discrete: bool
    is_count: bool = False
    baseline_name: str = "Baseline"


@dataclass(frozen=True)
class FrontierPanel:
    """A quantity's ``values`` along the frontier, and its value at the ``design`` and at the ``baseline``."""

    label: str
    values: Sequence[float | None]
    design: float | None
    baseline: float | None
    title: str = ""
    intervals: Sequence[list[float] | None] = ()
    level: str = ""
    is_count: bool = False


@dataclass(frozen=True)
class FrontierChart(Chart):
    """A frontier's figure, with what it plots. There is one of the figure's axes for each of the ``panels``."""

    axis: FrontierAxis
    panels: list[FrontierPanel]

    def places(self, point: int) -> list[tuple[float, float]]:
        """Return where a point is drawn in each panel, as shares of the figure from its left and from its top.

        The figure must have been laid out, as it is once saved. A point without a design is on the horizontal axis.
        """
        axes, bound = self.figure.axes, self.axis.bounds[point]
        if self.axis.solves[point].status in _UNSOLVED_MARKERS:
            pixels = [axes[-1].get_xaxis_transform().transform((bound, 0))]
        else:
            values = [panel.values[point] for panel in self.panels]
            pixels = [ax.transData.transform((bound, y)) for ax, y in zip(axes, values, strict=True) if y is not None]
        return [(float(x / self.figure.bbox.width), float(1 - y / self.figure.bbox.height)) for x, y in pixels]


def bounded_quantity(frontier_text: str) -> str:
    """Return the side of a frontier that is not its bound, without spaces: "cost()" for "cost() <= ?"."""
    return "".join(frontier_text.split()).strip("<>=?")


def frontier_curve(
    axis: FrontierAxis, panels: list[FrontierPanel], subject: str, design_name: str, in_logs: bool
) -> Chart:
    """Draw one or two panels, one above the other. ``subject`` completes the title. ``in_logs`` is for a ratio."""
    figure = new_figure(5.2 if panels[1:] else 3.6)
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    entries: LegendEntries = {}
    for ax, panel in zip(axes, panels, strict=True):
        style_axes(ax, axis.label if ax is axes[-1] else "", panel.label)
        for ticked, is_count in ((ax.xaxis, axis.is_count), (ax.yaxis, panel.is_count)):
            if is_count:
                ticked.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        entries |= _draw(ax, panel, axis)
    entries |= _mark_unsolved(axes[-1], axis)
    add_legend(figure, entries, 2 if max(map(len, entries), default=0) > 20 else 3 if len(entries) != 4 else 4)
    caption = f"The best design at each value of one more bound, which the {design_name} ignores."
    if any(ax.get_ylim()[0] > 0 for ax in axes):
        caption += f" {'A' if panels[1:] else 'The'} vertical axis does not start at zero."
    note = "Errors are those of the log ratio" if in_logs else ""
    return FrontierChart("frontier", caption, finish_figure(figure, f"The frontier: {subject}", note), axis, panels)


def _mark_unsolved(ax: Axes, axis: FrontierAxis) -> LegendEntries:
    entries: LegendEntries = {}
    for status, marker in _UNSOLVED_MARKERS.items():
        if unsolved := [bound for bound, solve in zip(axis.bounds, axis.solves, strict=True) if solve.status == status]:
            entries[capital(status)] = ax.plot(
                unsolved, [0] * len(unsolved), marker, color=INK, transform=ax.get_xaxis_transform(), clip_on=False
            )[0]
    return entries


def _draw(ax: Axes, panel: FrontierPanel, axis: FrontierAxis) -> LegendEntries:
    bounds, values = floats(axis.bounds), floats(panel.values)
    ax.set_title(panel.title, loc="left", fontsize=FONT_SIZE, color=INK)
    dashes = ":" if axis.is_discrete else "-"
    line = LineStyle(color=BLUE, marker="o", markersize=3.5 if len(bounds) < 60 else 0, linestyle=dashes)
    entries: LegendEntries = {}
    if np.isfinite(values).any():
        entries["Best at each bound"] = ax.plot(bounds, values, **line)[0]
    low, high = interval_limits(panel.intervals)
    if np.isfinite(low).any():
        entries[f"{panel.level} interval"] = ax.fill_between(bounds, low, high, color=SKY, alpha=0.3, linewidth=1)
    entries |= _mark(ax, "Design", axis.design, panel.design, bounds, DESIGN)
    return entries | _mark(ax, axis.baseline_name, axis.baseline, panel.baseline, bounds, BASELINE)


def _mark(ax: Axes, name: str, x: float | None, y: float | None, bounds: np.ndarray, style: LineStyle) -> LegendEntries:
    """Mark (x, y), or draw a horizontal line at y where x lies so far off that it would squash the frontier."""
    if y is None:
        return {}
    span = np.ptp(bounds)
    if x is not None and (not span or bounds[0] - 1.5 * span <= x <= bounds[-1] + 1.5 * span):
        return {name: ax.plot([x], [y], **style)[0]}
    colour, dashes = (VERMILION, ":") if name == "Design" else (GREY, "--")
    where = "off the axis" if x is None else f"off the axis at {number(x)}"
    return {f"{name}, {where}": ax.axhline(y, color=colour, linestyle=dashes, linewidth=1.2)}
