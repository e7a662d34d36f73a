"""The design's and the baseline's misses on the left-out sites."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from slopeopt.questions.answers import BacktestRound, DesignAnswer
from slopeopt.report.figures.axes import style_axes
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.rows import dots, row_axes, row_height
from slopeopt.report.figures.style import BASELINE, BLUE, FONT_SIZE, GREY, PALE, VERMILION, LineStyle
from slopeopt.report.figures.values import floats
from slopeopt.report.formats import brief, counted
from slopeopt.report.parts import Chart, Part, level, outcome_units

_MOST_NAMED = 30  # More sites than this are drawn as a scatter, without their names.
_TIE = 1e-6  # Relative to the baseline's miss. A smaller difference is solver error.


def charts(part: Part[DesignAnswer]) -> Iterator[Chart]:
    test = part.answer.backtest
    if not test or not test.rows:
        return
    site = part.measure.site
    caption = f"Each {site} was left out in turn, and its value estimated by a design chosen from the rest. "
    if len(test.rows) <= _MOST_NAMED:
        figure = _by_site(part, test.rows)
        caption += f"A miss is the estimate less the {site}'s own value, so nearer zero is better."
    else:
        figure = _scatter(part, test.rows)
        caption += f"Each point is a {site}, and gives the size of each miss. Below the line, the design came closer."
    title = f"Backtest: real error {brief(test.error)}, baseline {brief(test.baseline_error)}"
    yield Chart("backtest", caption, finish_figure(figure, title, _tally(test.rows, site)))


def _misses(rows: list[BacktestRound]) -> tuple[np.ndarray, np.ndarray]:
    """Return the design's and the baseline's miss at each left-out site."""
    return floats([row.miss for row in rows]), floats([row.baseline_miss for row in rows])


def _tally(rows: list[BacktestRound], site: str) -> str:
    own, before = np.abs(_misses(rows))
    wins, losses = np.sum(own < (1 - _TIE) * before), np.sum(own > (1 + _TIE) * before)
    return f"Of {counted(len(rows), site)}, the design came closer at {wins:,}, the baseline at {losses:,}"


def _groups(
    part: Part[DesignAnswer], rows: list[BacktestRound], name: str
) -> Iterator[tuple[str, np.ndarray, LineStyle]]:
    """Yield a label, a mask and a style for the sites that the design's interval covered, and for the rest."""
    outside = np.array([row.covered is False for row in rows])
    if not outside.all():
        yield name, ~outside, LineStyle(marker="o", color=BLUE)
    if outside.any():
        yield f"Outside the design's {level(part.answer)} interval", outside, LineStyle(marker="X", color=VERMILION)


def _by_site(part: Part[DesignAnswer], rows: list[BacktestRound]) -> Figure:
    rows, count = sorted(rows, key=lambda row: -(row.baseline_miss or 0)), len(rows)
    own, before = _misses(rows)
    figure = new_figure(1.55 + max(row_height(count) * count, 0.8))
    ax = row_axes(figure.add_subplot(), [row.site for row in rows], f"Miss, in {outcome_units(part)}")
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=GREY, linewidth=1)
    ax.grid(True, axis="y", color=PALE, linewidth=0.6)
    ax.hlines(range(count), own, before, color=GREY, linewidth=1.2)
    entries: LegendEntries = {
        label: dots(ax, np.where(chosen, own, np.nan).tolist(), count, **style)
        for label, chosen, style in _groups(part, rows, "Design")
    }
    # Larger and underneath, so that both show where the misses agree.
    entries["Baseline"] = dots(ax, before.tolist(), count, **BASELINE | LineStyle(markersize=7.5, zorder=3))
    add_legend(figure, entries)
    return figure


def _scatter(part: Part[DesignAnswer], rows: list[BacktestRound]) -> Figure:
    own, before = np.abs(_misses(rows))
    figure = new_figure(4.8)
    ax = style_axes(figure.add_subplot(), f"Baseline's miss, in {outcome_units(part)}", "Design's miss")
    end = 1.04 * (np.nan_to_num([own, before]).max() or 1.0)
    ax.plot([0, end], [0, end], color=GREY, linestyle="--", linewidth=1)
    entries: LegendEntries = {}
    for label, chosen, style in _groups(part, rows, f"Left-out {part.measure.site}"):
        points = before[chosen], own[chosen]
        entries[label] = ax.plot(*points, linestyle="none", markersize=5, alpha=0.7, clip_on=False, **style)[0]
    ax.set(xlim=(0, end), ylim=(0, end))
    ax.text(0.02, 0.98, "Baseline closer", transform=ax.transAxes, va="top", fontsize=FONT_SIZE, color=GREY)
    ax.text(0.98, 0.02, "Design closer", transform=ax.transAxes, ha="right", fontsize=FONT_SIZE, color=GREY)
    add_legend(figure, entries)
    return figure
