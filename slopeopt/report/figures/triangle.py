"""SLOPE over every index of three outcomes."""

from collections.abc import Callable

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch
from mpltern.ternary import TernaryAxes  # The import also registers the ternary projection.

from slopeopt.questions.index.answer import Triangle
from slopeopt.questions.simplex.answer import AnySimplexAnswer
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.style import BASELINE, DESIGN, FLAT_RANGE, FONT_SIZE, INK
from slopeopt.report.figures.values import floats, in_two_lines
from slopeopt.report.formats import number
from slopeopt.report.parts import Chart

_SHADES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.03, 0.7, 64)))
# Names run inwards from the corners, where mpltern's own would run outwards and shrink the triangle.
_CORNERS = (((0, 1), (0, 12), "center"), ((-(3**-0.5), 0), (-10, -26), "left"), ((3**-0.5, 0), (10, -26), "right"))


def grid(steps: int) -> np.ndarray:
    """The three weights at each point, as rows, in the order of the result's lists."""
    points = [(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    return np.array(points).T / steps


def _levels(slopes: np.ndarray) -> list[float]:
    """Contour levels for bands of about equal area. Even spacing would leave the region near the optimum blank."""
    low, high = slopes.min(), slopes.max()
    if high - low <= FLAT_RANGE * high:
        return [0.0, 2 * high or 1.0]
    unit = 10 ** np.floor(np.log10((high - low) / 30))
    inner = np.round(np.quantile(slopes, np.linspace(0, 1, 9)[1:-1]) / unit)
    return (unit * np.unique([np.floor(low / unit), *inner, np.ceil(high / unit)])).tolist()


def chart(answer: AnySimplexAnswer, triangle: Triangle, labelled: Callable[[str], str] = str) -> Chart | None:
    """The contours of SLOPE, or None where it is known at too few points to draw them."""
    slopes = floats(triangle.slope)
    known = np.isfinite(slopes)
    if known.sum() <= triangle.steps + 1:
        return None
    figure = new_figure(4.9)
    ax: TernaryAxes = figure.add_subplot(projection="ternary")
    points, levels = grid(triangle.steps)[:, known], _levels(slopes[known])
    norm = BoundaryNorm(levels, _SHADES.N)
    with np.errstate(invalid="ignore"):  # Matplotlib first tries the values as 32-bit indices of triangles.
        shades = ax.tricontourf(*points, slopes[known], levels=levels, cmap=_SHADES, norm=norm)
        ax.tricontour(*points, slopes[known], levels=levels, colors="white", linewidths=0.6)
    entries: LegendEntries = {
        label: ax.plot(*([weight] for weight in weights.values()), **style)[0]
        for label, weights, style in (
            ("Design", answer.weights, DESIGN),
            ("Baseline", answer.baseline.weights, BASELINE),
        )
    }
    caption = "SLOPE for every index of the three outcomes. Each corner puts all the weight on one."
    caption += " Paler is lower, in bands of about equal area."
    if triangle.feasible is not None:
        entries["Ruled out"] = _hatch_infeasible(ax, grid(triangle.feasible_steps), floats(list(triangle.feasible)))
        caption += " The constraints rule out the hatched part."
    for axis in (ax.taxis, ax.laxis, ax.raxis):
        axis.set_ticks([0.2, 0.4, 0.6, 0.8])
        axis.set_tick_params(labelsize=FONT_SIZE - 1.5, labelcolor=INK, labelrotation="horizontal")
    for name, (corner, offset, side) in zip(answer.weights, _CORNERS, strict=True):
        place = {"textcoords": "offset points", "ha": side, "va": "center", "annotation_clip": False}
        ax.annotate(in_two_lines(labelled(name), 26), corner, offset, fontsize=FONT_SIZE, color=INK, **place)
    bar = figure.colorbar(shades, cax=ax.inset_axes([0.92, 0.48, 0.035, 0.48]))
    bar.set_ticks(levels[::2], labels=[number(level) for level in levels[::2]], fontsize=FONT_SIZE - 1.5, color=INK)
    bar.ax.set_title("SLOPE", fontsize=FONT_SIZE - 0.5, color=INK, loc="left")
    bar.minorticks_off()
    add_legend(figure, entries)
    return Chart("triangle", caption, finish_figure(figure, "SLOPE over all weights"))


def _hatch_infeasible(ax: TernaryAxes, points: np.ndarray, allowed: np.ndarray) -> Patch:
    infeasible = ax.tricontourf(*points, allowed, levels=[-0.5, 0.5], colors=[(1, 1, 1, 0.15)], hatches=["//"])
    infeasible.set(edgecolor=INK, linewidth=0)
    if allowed.any():
        ax.tricontour(*points, allowed, levels=[0.5], colors=INK, linewidths=1.1)
    return Patch(facecolor="white", edgecolor=INK, hatch="//")
