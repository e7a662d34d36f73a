"""A frontier, and the weights along it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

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
from slopeopt.report.parts import (
    Json,
    design_name,
    error_part,
    evidence,
    goal,
    has_own_objective,
    largest,
    level,
    objective_name,
    outcome_units,
    shown_options,
)

_LINES = (
    (BLUE, "o", "-"),
    (ORANGE, "s", "--"),
    (GREEN, "^", "-."),
    (VERMILION, "v", ":"),
    (PURPLE, "P", "-"),
    (INK, "X", "--"),
)
_MOST_OPTIONS = 30
_LIMITED_ERRORS = {  # By the frontier's text, without its spaces.
    "error()<=?": "expected error",
    "?>=error()": "expected error",
    "se()<=?": "sampling error",
    "?>=se()": "sampling error",
}


@dataclass(frozen=True)
class _Panel:
    """A quantity along the frontier, which ``read`` takes from a point, the design or the baseline."""

    label: str
    read: Callable[[Json], float | None]
    title: str = ""


_SLOPE = _Panel("SLOPE", lambda record: record["slope"])
_ERROR = _Panel("Expected error", lambda record: error_part(record, "total"))


def charts(part: Json) -> Iterator[Chart]:
    points = sorted(part.get("frontier") or (), key=lambda point: point["bound"])
    if not points:
        return
    limited = _LIMITED_ERRORS.get("".join(part["frontier_text"].split()), "")
    label = f"Limit on the {limited}" if limited else f"Bound in {shorten(part['frontier_text'], 50)}"
    yield _curve(part, points, f"{label}, in {outcome_units(part)}" if limited else label, limited)
    if solved := [point for point in points if point.get("weights")]:
        yield _weights(solved, label, "alternatives" in part, shown_options(part))


def _panels(part: Json, points: list[Json], limited: str) -> list[_Panel]:
    """The goal and the SLOPE, or for the least SLOPE its error, unless that is the horizontal axis."""
    objective = _Panel("Objective", lambda record: record.get("objective"), capital(objective_name(part)))
    if goal(part) == "error":
        first, second = objective if has_own_objective(part) else _ERROR, _SLOPE
    elif has_own_objective(part):
        return [_SLOPE, objective]
    elif limited == "expected error":
        return [_SLOPE]
    else:
        first, second = _SLOPE, _ERROR
    return [first, second] if any(second.read(point) is not None for point in points) else [first]


def _curve(part: Json, points: list[Json], label: str, limited: str) -> Chart:
    panels = _panels(part, points, limited)
    figure = new_figure(5.2 if panels[1:] else 3.6)
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    entries: LegendEntries = {}
    for ax, panel in zip(axes, panels, strict=True):
        style_axes(ax, label if ax is axes[-1] else "", panel.label)
        entries |= _draw(ax, panel, part, points)
    for status, marker in (("infeasible", "x"), ("failed", "+")):
        if unsolved := [point["bound"] for point in points if point["status"] == status]:
            on_x_axis = axes[-1].get_xaxis_transform()
            entries[capital(status)] = axes[-1].plot(
                unsolved, [0] * len(unsolved), marker, color=INK, transform=on_x_axis, clip_on=False
            )[0]
    add_legend(figure, entries, 2 if max(map(len, entries), default=0) > 20 else 3 if len(entries) != 4 else 4)
    caption = f"The best design at each value of one more bound, which the {design_name(part)} ignores."
    if any(ax.get_ylim()[0] > 0 for ax in axes):
        caption += f" {'A' if panels[1:] else 'The'} vertical axis does not start at zero."
    trade = "SLOPE" if panels[0] is _SLOPE else "expected error"
    subject = f"{trade} against {limited}" if limited and limited != trade else "what one more bound costs"
    return Chart("frontier", caption, finish_figure(figure, f"The frontier: {subject}"))


def _draw(ax: Axes, panel: _Panel, part: Json, points: list[Json]) -> LegendEntries:
    bounds, values = floats([point["bound"] for point in points]), floats(list(map(panel.read, points)))
    ax.set_title(panel.title, loc="left", fontsize=FONT_SIZE, color=INK)
    line = LineStyle(color=BLUE, marker="o", markersize=3.5 if len(points) < 60 else 0)
    line["linestyle"] = ":" if "alternatives" in part or part.get("counts") else "-"  # Discrete designs move in jumps.
    entries: LegendEntries = {}
    if np.isfinite(values).any():
        entries["Best at each bound"] = ax.plot(bounds, values, **line)[0]
    low, high = interval_limits([point.get("interval") for point in points])
    if panel is _SLOPE and np.isfinite(low).any():
        entries[f"{level(part)} interval"] = ax.fill_between(bounds, low, high, color=SKY, alpha=0.3, linewidth=1)
    marks = evidence(part, "frontier") or {}
    entries |= _mark(ax, "Design", marks.get("design"), panel.read(part), bounds, DESIGN)
    return entries | _mark(ax, "Baseline", marks.get("baseline"), panel.read(part["baseline"]), bounds, BASELINE)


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


def _weights(points: list[Json], label: str, selects: bool, shown: dict[str, str]) -> Chart:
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
        figure = heat_map(
            values,
            [shown.get(name, name) for name in names],
            [number(point["bound"]) for point in kept],
            ("", label, "Weight"),
            title,
        )
        return Chart("frontier_weights", caption, figure)
    figure = new_figure(3.5)
    ax = style_axes(figure.add_subplot(), label, "Weight")
    bounds, entries = [point["bound"] for point in points], []
    for name, (colour, marker, dashes) in zip(names, _LINES, strict=False):
        along = [point["weights"][name] for point in points]
        style = LineStyle(color=colour, marker=marker, linestyle=dashes, markevery=max(len(points) // 12, 1))
        entries.append(
            (shorten(shown.get(name, name)), ax.plot(bounds, along, markersize=5, clip_on=False, **style)[0])
        )
    ax.set_ylim(bottom=0)
    add_legend(figure, entries, 3 if max(len(name) for name, _ in entries) <= 16 and len(entries) != 4 else 2)
    return Chart("frontier_weights", caption, finish_figure(figure, title))
