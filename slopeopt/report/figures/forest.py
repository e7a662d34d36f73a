"""The forest plot: each site's estimate and weight, above what the design and the baseline predict."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from slopeopt.questions.sources.answer import SourcesAnswer
from slopeopt.report.figures.axes import name_ticks, ratio_ticks, style_axes
from slopeopt.report.figures.canvas import finish_figure, new_figure
from slopeopt.report.figures.forest_columns import estimate_notes, write_columns
from slopeopt.report.figures.rows import MOST_ROWS
from slopeopt.report.figures.style import BASELINE, BLUE, DESIGN, GREY, INK, SKY, SQUARE, TRIANGLE, VERMILION, LineStyle
from slopeopt.report.figures.values import floats, interval_limits, shorten
from slopeopt.report.forest import ForestLine, site_lines, summary_lines
from slopeopt.report.formats import capital, counted
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Chart, Part, level, outcome_units

_NAMED_OF_MANY = 20  # Past MOST_ROWS sites, only so many are named, and the rest share a band.
_BAND_HEIGHT = 3.5  # Inches, at most.
_BAND_LINE = 0.03  # Inches for each site in the band, where there is room.
_SUMMARY_LINE = 0.22  # Inches.
_NAME_WIDTH = 24  # Characters.
_WIDTH = 7.0  # Inches. Wider than other figures, for its two columns of numbers.
_SQUARE = 0.68  # The side of the heaviest site's square, as a share of its line.
_LEAST_AREA, _HOLLOW_AREA = 4, 14  # Square points.
_SUMMARY_STYLES = {
    "design": DESIGN | LineStyle(markersize=12),
    "baseline": BASELINE,
    "average": TRIANGLE,
    "observed": SQUARE | LineStyle(marker="o", markersize=6.5),
}


def charts(part: Part[SourcesAnswer]) -> Iterator[Chart]:
    measure, sites = part.measure, site_lines(part.answer)
    if all(line.estimate is None for line in sites):
        return
    named, band = _split(sites)
    summaries = summary_lines(part.answer, measure.site)
    step, font_size = (0.2, 9.0) if len(named) <= 36 else (0.125, 7.5)
    named_at, band_at, rule, summaries_at = _heights(step, len(named), len(band), len(summaries))
    bottom = summaries_at[-1] + 0.6 * _SUMMARY_LINE

    figure = new_figure(1.25 + bottom, _WIDTH)
    ax = _axes(figure.add_subplot(), part, _limits(sites, summaries, _no_effect(measure)))
    ax.set_ylim(bottom, -0.7 * step)
    ax.axhline(rule, color=GREY, linewidth=0.6)
    area = (_SQUARE * step * 72) ** 2 / max(line.weight or 0 for line in sites)
    _draw_sites(ax, measure, named, named_at, area, width=1)
    _draw_sites(ax, measure, band, band_at, area, width=0.4)
    _draw_summaries(ax, measure, summaries, summaries_at)

    lines, heights, note = [*named, *summaries], [*named_at, *summaries_at], ""
    notes = estimate_notes(part, lines, sites)
    if band:
        weight = sum(line.weight or 0 for line in band)
        lines.append(ForestLine("site", counted(len(band), f"other {measure.site}"), None, weight=weight))
        heights.append(band_at.mean())
        notes.append("")
        note = f"Of {len(sites):,} {measure.site}s, the {len(named)} with most weight are named"
    name_ticks(ax.yaxis, [shorten(line.name, _NAME_WIDTH) for line in lines], font_size, positions=heights)
    write_columns(ax, f"Estimate ({level(part.answer)} interval)", notes, lines, heights, font_size)
    title = f"Each {measure.site}'s {measure.quantity}, and the prediction for {_target(part)}"
    yield Chart("forest", _caption(part), finish_figure(figure, title, note))


def _heights(step: float, named: int, unnamed: int, summaries: int) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Return the inches from the top to the named sites, the unnamed ones, the rule below them, and the summaries."""
    band = min(max(_BAND_LINE * unnamed, step), _BAND_HEIGHT)
    rule = step * named + (band + step / 2 if unnamed else -step / 4)
    band_at = step * named + np.linspace(0, band, unnamed)
    return step * np.arange(named), band_at, rule, rule + _SUMMARY_LINE * (0.75 + np.arange(summaries))


def _split(sites: list[ForestLine]) -> tuple[list[ForestLine], list[ForestLine]]:
    """Return the sites to name and the rest, each in order of their estimates."""
    by_weight = sorted(sites, key=lambda line: -(line.weight or 0))
    count = len(sites) if len(sites) <= MOST_ROWS else min(_NAMED_OF_MANY, sum(bool(line.weight) for line in sites))
    named, rest = (
        sorted(group, key=lambda line: math.inf if line.estimate is None else line.estimate)
        for group in (by_weight[:count], by_weight[count:])
    )
    return named, rest


def _no_effect(measure: ShownMeasure) -> list[float]:
    """The estimate that means no effect, in a list that is empty for a level."""
    return [] if measure.quantity == "mean" else [0.0]


def _limits(sites: list[ForestLine], summaries: list[ForestLine], marks: list[float]) -> list[float]:
    """The axis holds every estimate, mark and summary's interval. Sites' intervals may double its length, no more."""
    estimates = floats([line.estimate for line in [*sites, *summaries]])
    held = np.concatenate([estimates, interval_limits([line.interval for line in summaries]).ravel(), marks])
    ends = interval_limits([line.interval for line in sites])
    low, high = np.nanmin(held), np.nanmax(held)
    room = max((high - low) / 2, np.nan_to_num(ends[1] - ends[0], nan=0).min())
    low = max(np.nanmin([low, *ends[0]]), low - room)
    high = min(np.nanmax([high, *ends[1]]), high + room)
    margin = 0.04 * (high - low) or 1.0
    return [low - margin, high + margin]


def _axes(ax: Axes, part: Part[SourcesAnswer], limits: list[float]) -> Axes:
    measure = part.measure
    plain = measure.ratio or outcome_units(part).endswith("'s units")
    label = capital(measure.quantity) + ("" if plain else f", in {outcome_units(part)}")
    has_short_ticks = limits[1] - limits[0] > 0.2 and max(map(abs, limits)) < 1000
    style_axes(ax, label, None, max_ticks=5 if has_short_ticks else 3)
    if measure.ratio:
        ratio_ticks(ax, "x", measure.ratio)
    ax.set_xlim(*floats(measure.shown_interval(limits)))
    ax.spines["left"].set_visible(False)
    for value in _no_effect(measure):
        ax.axvline(floats(measure.shown(value)).item(), color=GREY, linewidth=1)
    return ax


def _draw_intervals(ax: Axes, measure: ShownMeasure, lines: list[ForestLine], at: np.ndarray, width: float) -> None:
    """Draw each interval, with an arrowhead where it runs off the axis."""
    low, high = interval_limits([measure.shown_interval(line.interval) for line in lines])
    left, right = ax.get_xlim()
    ax.hlines(at, np.maximum(low, left), np.minimum(high, right), color=INK if width >= 1 else GREY, linewidth=width)
    for end, beyond, arrow in ((left, low < left, "<"), (right, high > right, ">")):
        ax.plot(np.full(beyond.sum(), end), at[beyond], arrow, color=INK, markersize=3.5 * width, clip_on=False)


def _draw_sites(
    ax: Axes, measure: ShownMeasure, lines: list[ForestLine], at: np.ndarray, area: float, width: float
) -> None:
    """Draw a square for each site, with ``area`` square points for a weight of 1. It is hollow at no weight."""
    _draw_intervals(ax, measure, lines, at, width)
    weights, estimates = floats([line.weight for line in lines]), floats([measure.shown(x.estimate) for x in lines])
    areas = np.where(weights > 0, np.maximum(area * weights, _LEAST_AREA), _HOLLOW_AREA) * width**2
    fills = [SKY if weight else "white" for weight in weights]
    behind = 1.9 if width >= 1 else 2.1  # A named site's interval shows across its square, however short it is.
    ax.scatter(estimates, at, s=areas, c=fills, marker="s", edgecolors=BLUE, linewidths=0.8, zorder=behind)


def _draw_summaries(ax: Axes, measure: ShownMeasure, lines: list[ForestLine], at: np.ndarray) -> None:
    _draw_intervals(ax, measure, lines, at, width=1.8)
    for line, height in zip(lines, at, strict=True):
        estimate = floats(measure.shown(line.estimate)).item()
        ax.plot([estimate], [height], **_SUMMARY_STYLES[line.kind])
        if line.kind == "design" and line.estimate is not None:
            ax.axvline(estimate, color=VERMILION, linestyle=":", linewidth=1, zorder=1.8)


def _target(part: Part[SourcesAnswer]) -> str:
    sources = part.answer.details
    return f"a new {part.measure.site}" if sources.new_site == "unnamed" else f"'{shorten(sources.target)}'"


def _caption(part: Part[SourcesAnswer]) -> str:
    answer, site = part.answer, part.measure.site
    carried = ", carried to the target's mix," if part.data.covariates else ""
    text = (
        f"Each {site}'s estimate{carried} has an interval for its own sampling error. A square's area follows the "
        "design's weight, and a hollow one has none."
    )
    if answer.error and answer.error.interval:
        text += f" A prediction's interval is for the true value in one {site}, so it allows for how {site}s differ."
    if answer.details.average:
        text += f" The average's interval is for the mean of such {site}s."
    return text
