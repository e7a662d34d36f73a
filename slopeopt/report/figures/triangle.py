"""SLOPE over every index of three outcomes."""

from typing import Any

import mpltern  # noqa: F401  (It registers the ternary projection.)
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from slopeopt.report.figures.canvas import (
    BASELINE,
    DESIGN,
    INK,
    TEXT,
    Chart,
    canvas,
    finish,
    floats,
    legend,
    number_ticks,
    short,
)
from slopeopt.report.parts import Json, evidence

_SHADES = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.75, 64)))


def grid(steps: int) -> np.ndarray:
    """The three weights at each point, as rows, in the order of the result's lists."""
    points = [(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    return np.array(points).T / steps


def chart(part: Json) -> Chart | None:
    triangle = evidence(part, "triangle")
    slopes = floats(triangle["slope"] if triangle else [])
    known = np.isfinite(slopes)
    if not triangle or known.sum() <= triangle["steps"] + 1:
        return None
    figure = canvas(4.9)
    ax: Any = figure.add_subplot(projection="ternary")
    flat = np.ptp(slopes[known]) <= 1e-9 * np.abs(slopes[known]).max()
    levels = [0, 2 * slopes[known].max() or 1] if flat else 12
    shades = ax.tricontourf(*grid(triangle["steps"])[:, known], slopes[known], levels=levels, cmap=_SHADES)
    ax.tricontour(
        *grid(triangle["steps"])[:, known], slopes[known], levels=shades.levels, colors="white", linewidths=0.5
    )
    entries = {
        label: ax.plot(*([weight] for weight in weights.values()), **style)[0]
        for label, weights, style in (
            ("Design", part["weights"], DESIGN),
            ("Baseline", part["baseline"]["weights"], BASELINE),
        )
    }
    caption = "SLOPE for every index of the three outcomes. Each corner puts all the weight on one; paler is lower."
    if triangle["feasible"] is not None:
        entries["Ruled out"] = _rule_out(ax, triangle)
        caption += " The constraints rule out the hatched part."
    for axis, name in zip((ax.taxis, ax.laxis, ax.raxis), part["weights"], strict=True):
        axis.set_ticks([0.2, 0.4, 0.6, 0.8])
        axis.set_tick_params(labelsize=TEXT - 1.5, labelcolor=INK, labelrotation="horizontal")
        axis.set_label_text(short(name, 18), fontsize=TEXT, color=INK, parse_math=False)
        axis.set_label_rotation_mode("horizontal")
    bar = figure.colorbar(shades, cax=ax.inset_axes([0.98, 0.5, 0.035, 0.5]))
    number_ticks(bar.ax.yaxis, "SLOPE", most=4)
    legend(figure, entries)
    labels = [axis.label for axis in (ax.taxis, ax.laxis, ax.raxis)]
    return Chart("triangle", caption, finish(figure, "SLOPE over all weights", also=labels))


def _rule_out(ax: Any, triangle: Json) -> Patch:
    points, allowed = grid(triangle["feasible_steps"]), floats(list(triangle["feasible"]))
    barred = ax.tricontourf(*points, allowed, levels=[-0.5, 0.5], colors=[(1, 1, 1, 0.35)], hatches=["///"])
    barred.set(edgecolor="#6b747d", linewidth=0)
    if allowed.any():
        ax.tricontour(*points, allowed, levels=[0.5], colors=INK, linewidths=1.1)
    return Patch(facecolor="white", edgecolor="#6b747d", hatch="///")
