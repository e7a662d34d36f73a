"""A new study's sites among the whole list, and how well their attributes match the target's."""

import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from slopeopt.questions.new_study.answer import NewStudyAnswer, SiteMap
from slopeopt.report.figures.axes import style_axes
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.rows import MOST_ROWS, dots, margin_notes, row_axes, row_height
from slopeopt.report.figures.style import BLUE, FONT_SIZE, GREY, INK, ORANGE
from slopeopt.report.figures.values import floats, shorten
from slopeopt.report.parts import Chart
from slopeopt.report.tables.new_study import balance_label, balance_value

_MOST_CLUSTERS_NAMED = 8
_JITTER = 0.06  # The most that a point is moved, relative to the axis's range.
_LEAST_DIFFERENCE = 0.25  # In SDs. The balance axis runs at least this far each way, so small misses look small.


def charts(answer: NewStudyAnswer, labelled: Callable[[str], str] = str) -> Iterator[Chart]:
    """The figures of the attributes, each of which is named by ``labelled``."""
    if site_map := answer.evidence.site_map:
        y_label = site_map.y_label and labelled(site_map.y_label)
        yield _sites(answer, replace(site_map, x_label=labelled(site_map.x_label), y_label=y_label))
    if answer.balance:
        yield _balance(answer, labelled)


def _spread(points: np.ndarray, has_y: bool) -> tuple[np.ndarray, bool]:
    """Return the points, spread vertically where there is one axis, and whether they were moved as most coincide."""
    noise = np.random.default_rng(0).uniform(-1, 1, points.shape)
    if not has_y:
        return np.column_stack([points[:, 0], noise[:, 1]]), False
    coincide = len(np.unique(points, axis=0)) <= len(points) / 2
    return points + coincide * _JITTER * np.ptp(points, axis=0) * noise, coincide


def _sites(answer: NewStudyAnswer, site_map: SiteMap) -> Chart:
    rows, has_y = answer.sites, bool(site_map.y_label)
    points, moved = _spread(floats([site_map.study[row.site] for row in rows] + site_map.others), has_y)
    own, others = points[: len(rows)], points[len(rows) :]
    figure = new_figure(4.4 if has_y else 2.8)
    y_label = textwrap.fill(shorten(site_map.y_label, 70), 40) if has_y else None
    ax = style_axes(figure.add_subplot(), shorten(site_map.x_label, 60), y_label)
    if not has_y:
        ax.set(yticks=[], ylim=(-1.3, 1.3))
        ax.spines["left"].set_visible(False)
    entries = _study_points(ax, own, floats([row.weight for row in rows]), np.array([row.reused for row in rows]))
    if len(others):
        area, alpha = (14, 0.6) if len(others) < 300 else (6, 0.35)
        entries["Other sites"] = ax.scatter(others[:, 0], others[:, 1], s=area, color=GREY, alpha=alpha, linewidths=0)
    _name_clusters(ax, answer, own)
    add_legend(figure, entries)
    listed = answer.assumptions.listed
    caption = "The study's sites among the others on the list. A larger mark has more weight."
    if len(points) < listed:
        caption += f" A sample of {len(others):,} of the other sites is drawn."
    if moved:
        caption += " Points are moved a little, as many coincide."
    if not has_y:
        caption += " Height only spreads the points."
    return Chart("sites", caption, finish_figure(figure, f"The study's {len(rows):,} of {listed:,} sites"))


def _study_points(ax: Axes, points: np.ndarray, weights: np.ndarray, reused: np.ndarray) -> LegendEntries:
    x, y = points.T
    areas = 12 + (90 if len(points) <= 20 else 50 if len(points) <= 100 else 15) * weights / weights.max()
    return {
        name: ax.scatter(x[kept], y[kept], areas[kept], color=colour, marker=marker, edgecolors=INK, lw=0.6, zorder=3)
        for name, kept, colour, marker in (("New sites", ~reused, BLUE, "o"), ("Finished sites", reused, ORANGE, "^"))
        if kept.any()
    }


def _name_clusters(ax: Axes, answer: NewStudyAnswer, points: np.ndarray) -> None:
    """Where every attribute is text, write the values above each group of the study's sites that shares them."""
    if any(row.level is None for row in answer.balance):
        return
    attributes = list(dict.fromkeys(row.attribute for row in answer.balance))
    names = np.array([", ".join(str(row.attributes[name]) for name in attributes) for row in answer.sites])
    if len(clusters := np.unique(names)) > _MOST_CLUSTERS_NAMED:
        return
    ax.margins(0.15)
    for name in clusters:
        x, y = points[names == name].T
        ax.annotate(
            shorten(str(name), 24),
            (x.mean(), y.max()),
            xytext=(0, 9),
            textcoords="offset points",
            ha="center",
            fontsize=FONT_SIZE - 1,
            color=INK,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )


def _balance(answer: NewStudyAnswer, labelled: Callable[[str], str]) -> Chart:
    rows = [replace(row, attribute=labelled(row.attribute)) for row in answer.balance[:MOST_ROWS]]
    differences = [(row.sample - row.target) / row.sd if row.sd else 0.0 for row in rows]
    figure = new_figure(1.1 + len(rows) * row_height(len(rows)))
    ax = row_axes(figure.add_subplot(), list(map(balance_label, rows)), "Sample less target, in SDs")
    ax.axvline(0, color=GREY, linewidth=1)
    dots(ax, differences, len(rows))
    reach = max(1.15 * max(map(abs, differences)), _LEAST_DIFFERENCE)
    ax.set_xlim(-reach, reach)
    margin_notes(ax, [f"{balance_value(row, row.sample)} ({balance_value(row, row.target)})" for row in rows])
    caption = (
        "Each attribute's mean in the weighted sample, with the target's in brackets. For text, that is each value's "
        "share. The SDs are over the whole list."
    )
    cut = f"The first {len(rows)} of {len(answer.balance):,} rows" if len(rows) < len(answer.balance) else ""
    return Chart("balance", caption, finish_figure(figure, "The weighted sample against the target", cut))
