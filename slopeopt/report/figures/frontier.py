"""A frontier, and the weights along it."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from slopeopt.report.figures.axes import style_axes
from slopeopt.report.figures.canvas import Chart, LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.heat_map import MOST_COLUMNS, heat_map
from slopeopt.report.figures.style import (
    BASELINE,
    BLUE,
    DESIGN,
    FONT_SIZE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    LineStyle,
)
from slopeopt.report.figures.values import floats, interval_limits, shorten
from slopeopt.report.formats import capital, number
from slopeopt.report.parts import Json, evidence, largest, level, objective_name

_LINES = (
    (BLUE, "o", "-"),
    (ORANGE, "s", "--"),
    (GREEN, "^", "-."),
    (VERMILION, "v", ":"),
    (PURPLE, "P", "-"),
    (INK, "X", "--"),
)
_MOST_OPTIONS = 30


def charts(part: Json) -> Iterator[Chart]:
    points = sorted(part.get("frontier") or (), key=lambda point: point["bound"])
    if not points:
        return
    label = f"Bound in {shorten(part['frontier_text'], 50)}"
    yield _curve(part, points, label)
    if solved := [point for point in points if point.get("weights")]:
        yield _weights(solved, label, "alternatives" in part)


def _curve(part: Json, points: list[Json], label: str) -> Chart:
    objective = objective_name(part)
    two_panels = objective != "SLOPE"
    figure = new_figure(5.2 if two_panels else 3.6)
    ax = style_axes(figure.add_subplot(2 if two_panels else 1, 1, 1), "" if two_panels else label, "SLOPE")
    bounds, slopes = (floats([point[key] for point in points]) for key in ("bound", "slope"))
    line = LineStyle(color=BLUE, marker="o", markersize=3.5 if len(points) < 60 else 0)
    line["linestyle"] = ":" if "alternatives" in part or part.get("counts") else "-"  # Discrete designs move in jumps.
    entries: LegendEntries = {}
    if np.isfinite(slopes).any():
        entries["Best at each bound"] = ax.plot(bounds, slopes, **line)[0]
    low, high = interval_limits([point.get("interval") for point in points])
    if np.isfinite(low).any():
        entries[f"{level(part)} interval"] = ax.fill_between(bounds, low, high, color=SKY, alpha=0.3, linewidth=1)
    for status, marker in (("infeasible", "x"), ("failed", "+")):
        if unsolved := [point["bound"] for point in points if point["status"] == status]:
            on_x_axis = ax.get_xaxis_transform()
            entries[capital(status)] = ax.plot(
                unsolved, [0] * len(unsolved), marker, color=INK, transform=on_x_axis, clip_on=False
            )[0]
    marks = evidence(part, "frontier") or {}
    entries |= _mark(ax, "Design", marks.get("design"), part["slope"], bounds, DESIGN)
    entries |= _mark(ax, "Baseline", marks.get("baseline"), part["baseline"]["slope"], bounds, BASELINE)
    if two_panels:
        lower = style_axes(figure.add_subplot(2, 1, 2, sharex=ax), label, "Objective")
        lower.set_title(capital(objective), loc="left", fontsize=FONT_SIZE, color=INK)
        lower.plot(bounds, floats([point["objective"] for point in points]), **line)
        _mark(lower, "Design", marks.get("design"), part["objective"], bounds, DESIGN)
    add_legend(figure, entries, 2 if max(map(len, entries), default=0) > 20 else 3 if len(entries) != 4 else 4)
    caption = "The SLOPE of the best design at each value of one more bound, which the recommended design ignores."
    if ax.get_ylim()[0] > 0:
        caption += " The vertical axis does not start at zero."
    return Chart("frontier", caption, finish_figure(figure, "The frontier: what one more bound costs"))


def _mark(ax: Axes, name: str, x: float | None, y: float | None, bounds: np.ndarray, style: LineStyle) -> LegendEntries:
    """A point, or a level line where the point lies so far off that it would squash the frontier."""
    if y is None:
        return {}
    span = np.ptp(bounds)
    if x is not None and (not span or bounds[0] - 1.5 * span <= x <= bounds[-1] + 1.5 * span):
        return {name: ax.plot([x], [y], **style)[0]}
    colour, dashes = (VERMILION, ":") if name == "Design" else (GREY, "--")
    where = "off the axis" if x is None else f"off the axis at {number(x)}"
    return {f"{name}, {where}": ax.axhline(y, color=colour, linestyle=dashes, linewidth=1.2)}


def _weights(points: list[Json], label: str, selects: bool) -> Chart:
    """Lines for a few options. A heat map for many, or for a selection, whose weights jump between bounds."""
    options = list(points[0]["weights"])
    peaks = floats([list(point["weights"].values()) for point in points]).max(axis=0)
    names = largest(dict(zip(options, peaks.tolist(), strict=True)), _MOST_OPTIONS)
    title, caption = "Weights along the frontier", "The best design's weights at each bound."
    if len(names) < np.count_nonzero(peaks):
        title += f": the largest {len(names)} of {len(options):,}"
    elif len(names) < len(options):
        caption += " Options that never get weight are left out."
    if selects or len(names) > len(_LINES):
        kept = [points[i] for i in np.unique(np.linspace(0, len(points) - 1, MOST_COLUMNS).round().astype(int))]
        digits = 2 - int(np.log10(peaks.max()))
        values = [[round(point["weights"][name], digits) for point in kept] for name in names]
        figure = heat_map(values, names, [number(point["bound"]) for point in kept], ("", label, "Weight"), title)
        return Chart("frontier_weights", caption, figure)
    figure = new_figure(3.5)
    ax = style_axes(figure.add_subplot(), label, "Weight")
    bounds, entries = [point["bound"] for point in points], []
    for name, (colour, marker, dashes) in zip(names, _LINES, strict=False):
        along = [point["weights"][name] for point in points]
        style = LineStyle(color=colour, marker=marker, linestyle=dashes, markevery=max(len(points) // 12, 1))
        entries.append((shorten(name), ax.plot(bounds, along, markersize=5, clip_on=False, **style)[0]))
    ax.set_ylim(bottom=0)
    add_legend(figure, entries, 3 if max(len(name) for name, _ in entries) <= 16 and len(entries) != 4 else 2)
    return Chart("frontier_weights", caption, finish_figure(figure, title))
