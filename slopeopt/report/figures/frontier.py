"""A frontier, and the weights along it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from slopeopt.questions.simplex.answer import AnySimplexAnswer, FrontierPoint
from slopeopt.report import parts
from slopeopt.report.figures.axes import style_axes
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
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
from slopeopt.report.parts import Chart, Part, total_error
from slopeopt.report.terms import pick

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
    """A quantity's ``values`` along the frontier, and its value at the ``design`` and at the ``baseline``."""

    label: str
    values: list[float | None]
    design: float | None
    baseline: float | None
    title: str = ""


def charts(part: Part[AnySimplexAnswer]) -> Iterator[Chart]:
    answer, points = part.answer, sorted(part.answer.frontier, key=lambda point: point.bound)
    if not points or answer.frontier_text is None:
        return
    limited = _LIMITED_ERRORS.get("".join(answer.frontier_text.split()), "")
    label = f"Limit on the {limited}" if limited else f"Bound in {shorten(answer.frontier_text, 50)}"
    yield _curve(answer, points, f"{label}, in {parts.outcome_units(part)}" if limited else label, limited)
    if solved := [(point.bound, point.design.weights) for point in points if point.design.weights]:
        yield _weights(solved, label, answer.alternatives is not None, parts.shown_options(part))


def _panels(answer: AnySimplexAnswer, points: list[FrontierPoint], limited: str) -> list[_Panel]:
    """Choose the panels: the goal and the SLOPE, or else the SLOPE and any error not on the horizontal axis."""
    baseline, title = answer.baseline, capital(parts.objective_name(answer))
    slope = _Panel("SLOPE", [point.design.slope for point in points], answer.slope, baseline.slope)
    error = _Panel("Expected error", list(map(total_error, points)), total_error(answer), total_error(baseline))
    objectives = [point.design.solve.objective for point in points]
    objective = _Panel("Objective", objectives, answer.solve.objective, baseline.objective, title)
    if answer.goal == "error":
        first, second = objective if parts.has_own_objective(answer) else error, slope
    elif parts.has_own_objective(answer):
        return [slope, objective]
    elif limited == "expected error":
        return [slope]
    else:
        first, second = slope, error
    return [first, second] if any(value is not None for value in second.values) else [first]


def _curve(answer: AnySimplexAnswer, points: list[FrontierPoint], label: str, limited: str) -> Chart:
    panels = _panels(answer, points, limited)
    figure = new_figure(5.2 if panels[1:] else 3.6)
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    entries: LegendEntries = {}
    for ax, panel in zip(axes, panels, strict=True):
        style_axes(ax, label if ax is axes[-1] else "", panel.label)
        entries |= _draw(ax, panel, answer, points)
    for status, marker in (("infeasible", "x"), ("failed", "+")):
        if unsolved := [point.bound for point in points if point.design.solve.status == status]:
            on_x_axis = axes[-1].get_xaxis_transform()
            entries[capital(status)] = axes[-1].plot(
                unsolved, [0] * len(unsolved), marker, color=INK, transform=on_x_axis, clip_on=False
            )[0]
    add_legend(figure, entries, 2 if max(map(len, entries), default=0) > 20 else 3 if len(entries) != 4 else 4)
    caption = f"The best design at each value of one more bound, which the {parts.design_name(answer)} ignores."
    if any(ax.get_ylim()[0] > 0 for ax in axes):
        caption += f" {'A' if panels[1:] else 'The'} vertical axis does not start at zero."
    trade = "SLOPE" if panels[0].label == "SLOPE" else "expected error"
    subject = f"{trade} against {limited}" if limited and limited != trade else "what one more bound costs"
    return Chart("frontier", caption, finish_figure(figure, f"The frontier: {subject}"))


def _draw(ax: Axes, panel: _Panel, answer: AnySimplexAnswer, points: list[FrontierPoint]) -> LegendEntries:
    bounds, values = floats([point.bound for point in points]), floats(panel.values)
    ax.set_title(panel.title, loc="left", fontsize=FONT_SIZE, color=INK)
    jumps = answer.alternatives is not None or parts.counts(answer)  # The design is discrete.
    line = LineStyle(color=BLUE, marker="o", markersize=3.5 if len(points) < 60 else 0, linestyle=":" if jumps else "-")
    entries: LegendEntries = {}
    if np.isfinite(values).any():
        entries["Best at each bound"] = ax.plot(bounds, values, **line)[0]
    low, high = interval_limits([pick(point.error_bars.interval) if point.error_bars else None for point in points])
    if panel.label == "SLOPE" and np.isfinite(low).any():
        entries[f"{parts.level(answer)} interval"] = ax.fill_between(
            bounds, low, high, color=SKY, alpha=0.3, linewidth=1
        )
    marks = answer.evidence.frontier
    entries |= _mark(ax, "Design", marks.design if marks else None, panel.design, bounds, DESIGN)
    return entries | _mark(ax, "Baseline", marks.baseline if marks else None, panel.baseline, bounds, BASELINE)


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


def _weights(points: list[tuple[float, dict[str, float]]], label: str, selects: bool, shown: dict[str, str]) -> Chart:
    """Draw each bound's weights: as lines, or as a heat map for many options or a selection, whose weights jump."""
    options = list(points[0][1])
    peaks = floats([list(weights.values()) for _, weights in points]).max(axis=0)
    names = parts.largest(dict(zip(options, peaks.tolist(), strict=True)), _MOST_OPTIONS)
    title, caption = "Weights along the frontier", "The best design's weights at each bound."
    if len(names) < np.count_nonzero(peaks):
        title += f": the largest {len(names)} of {len(options):,}"
    elif len(names) < len(options):
        caption += " Options that never get weight are left out."
    if selects or len(names) > len(_LINES):
        kept = [points[i] for i in np.unique(np.linspace(0, len(points) - 1, MOST_COLUMNS).round().astype(int))]
        digits = 2 - int(np.log10(peaks.max()))
        values = [[round(weights[name], digits) for _, weights in kept] for name in names]
        rows, columns = [shown.get(name, name) for name in names], [number(bound) for bound, _ in kept]
        figure = heat_map(values, rows, columns, ("", label, "Weight"), title)
        return Chart("frontier_weights", caption, figure)
    figure = new_figure(3.5)
    ax = style_axes(figure.add_subplot(), label, "Weight")
    bounds, entries = [bound for bound, _ in points], []
    for name, (colour, marker, dashes) in zip(names, _LINES, strict=False):
        along = [weights[name] for _, weights in points]
        style = LineStyle(color=colour, marker=marker, linestyle=dashes, markevery=max(len(points) // 12, 1))
        entries.append(
            (shorten(shown.get(name, name)), ax.plot(bounds, along, markersize=5, clip_on=False, **style)[0])
        )
    ax.set_ylim(bottom=0)
    add_legend(figure, entries, 3 if max(len(name) for name, _ in entries) <= 16 and len(entries) != 4 else 2)
    return Chart("frontier_weights", caption, finish_figure(figure, title))
