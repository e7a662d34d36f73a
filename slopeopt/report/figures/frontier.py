"""A frontier, and the weights along it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from slopeopt.report.figures import canvas as look
from slopeopt.report.figures.canvas import Chart, canvas, ends, finish, floats, legend, plain, short
from slopeopt.report.figures.rows import MOST_COLUMNS, heat_map
from slopeopt.report.formats import capital, number
from slopeopt.report.parts import Json, evidence, largest, level, objective_name

_LINES = (
    (look.BLUE, "o", "-"),
    (look.ORANGE, "s", "--"),
    (look.GREEN, "^", "-."),
    (look.VERMILION, "v", ":"),
    (look.PURPLE, "P", "-"),
    (look.INK, "X", "--"),
)
_MOST_OPTIONS = 30


def charts(part: Json) -> Iterator[Chart]:
    points = sorted(part.get("frontier") or (), key=lambda point: point["bound"])
    if not points:
        return
    label = f"Bound in {short(part['frontier_text'], 50)}"
    yield _curve(part, points, label)
    if solved := [point for point in points if point["weights"]]:
        yield _weights(solved, label, "alternatives" in part)


def _curve(part: Json, points: list[Json], label: str) -> Chart:
    objective = objective_name(part)
    both = objective != "SLOPE"
    figure = canvas(5.2 if both else 3.6)
    ax = plain(figure.add_subplot(1 + both, 1, 1), "" if both else label, "SLOPE")
    bounds, slopes = (floats([point[key] for point in points]) for key in ("bound", "slope"))
    line: dict[str, Any] = {"color": look.BLUE, "marker": "o", "markersize": 3.5 if len(points) < 60 else 0}
    line["linestyle"] = ":" if "alternatives" in part or part.get("counts") else "-"  # Discrete designs move in jumps.
    keys: dict[str, Any] = {}
    if np.isfinite(slopes).any():
        keys["Best at each bound"] = ax.plot(bounds, slopes, **line)[0]
    low, high = ends([point.get("interval") for point in points])
    if np.isfinite(low).any():
        keys[f"{level(part)} interval"] = ax.fill_between(bounds, low, high, color=look.SKY, alpha=0.3, linewidth=1)
    for status, marker in (("infeasible", "x"), ("failed", "+")):
        if lost := [point["bound"] for point in points if point["status"] == status]:
            floor = ax.get_xaxis_transform()
            keys[capital(status)] = ax.plot(
                lost, [0] * len(lost), marker, color=look.INK, transform=floor, clip_on=False
            )[0]
    marks = evidence(part, "frontier") or {}
    keys |= _mark(ax, "Design", marks.get("design"), part["slope"], bounds, look.DESIGN)
    keys |= _mark(ax, "Baseline", marks.get("baseline"), part["baseline"]["slope"], bounds, look.BASELINE)
    if both:
        lower = plain(figure.add_subplot(2, 1, 2, sharex=ax), label, "Objective")
        lower.set_title(capital(objective), loc="left", fontsize=look.TEXT, color=look.INK)
        lower.plot(bounds, floats([point["objective"] for point in points]), **line)
        _mark(lower, "Design", marks.get("design"), part["objective"], bounds, look.DESIGN)
    legend(figure, keys, 2 if max(map(len, keys), default=0) > 20 else 3 if len(keys) != 4 else 4)
    caption = "The SLOPE of the best design at each value of one more bound, which the recommended design ignores."
    caption += " The vertical axis does not start at zero." * bool(ax.get_ylim()[0] > 0)
    return Chart("frontier", caption, finish(figure, "The frontier: what one more bound costs"))


def _mark(ax: Axes, name: str, x: float | None, y: float | None, bounds: np.ndarray, style: Json) -> dict[str, Any]:
    """A point, or a level line where the point lies so far off that it would squash the frontier."""
    if y is None:
        return {}
    span = np.ptp(bounds)
    if x is not None and (not span or bounds[0] - 1.5 * span <= x <= bounds[-1] + 1.5 * span):
        return {name: ax.plot([x], [y], **style)[0]}
    colour, dashes = (look.VERMILION, ":") if name == "Design" else (look.GREY, "--")
    where = "off the axis" if x is None else f"off the axis at {number(x)}"
    return {f"{name}, {where}": ax.axhline(y, color=colour, linestyle=dashes, linewidth=1.2)}


def _weights(points: list[Json], label: str, selects: bool) -> Chart:
    """Lines for a few options. A heat map for many, or for a selection, whose weights jump between bounds."""
    every = list(points[0]["weights"])
    peaks = floats([list(point["weights"].values()) for point in points]).max(axis=0)
    names = largest(dict(zip(every, peaks.tolist(), strict=True)), _MOST_OPTIONS)
    title, caption = "Weights along the frontier", "The best design's weights at each bound."
    if len(names) < np.count_nonzero(peaks):
        title += f": the largest {len(names)} of {len(every):,}"
    elif len(names) < len(every):
        caption += " Options that never get weight are left out."
    if selects or len(names) > len(_LINES):
        kept = [points[i] for i in np.unique(np.linspace(0, len(points) - 1, MOST_COLUMNS).round().astype(int))]
        digits = 2 - int(np.log10(peaks.max()))
        values = [[round(point["weights"][name], digits) for point in kept] for name in names]
        figure = heat_map(values, names, [number(point["bound"]) for point in kept], ("", label, "Weight"), title)
        return Chart("frontier_weights", caption, figure)
    figure = canvas(3.5)
    ax = plain(figure.add_subplot(), label, "Weight")
    bounds, keys = [point["bound"] for point in points], []
    for name, (colour, marker, dashes) in zip(names, _LINES, strict=False):
        along = [point["weights"][name] for point in points]
        style: Json = {"color": colour, "marker": marker, "linestyle": dashes, "markevery": max(len(points) // 12, 1)}
        keys.append((short(name), ax.plot(bounds, along, markersize=5, clip_on=False, **style)[0]))
    ax.set_ylim(bottom=0)
    legend(figure, keys, 3 if max(len(name) for name, _ in keys) <= 16 and len(keys) != 4 else 2)
    return Chart("frontier_weights", caption, finish(figure, title))
