"""The forest plot: each site's estimate and weight, above what the design and the baseline predict."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from slopeopt.questions.sources.answer import SourcesAnswer
from slopeopt.report.figures.axes import name_ticks, ratio_ticks, style_axes
from slopeopt.report.figures.canvas import finish_figure, new_figure
from slopeopt.report.figures.rows import MOST_ROWS
from slopeopt.report.figures.style import BASELINE, BLUE, DESIGN, GREY, INK, SQUARE, TRIANGLE, VERMILION, LineStyle
from slopeopt.report.figures.values import floats, interval_limits, shorten
from slopeopt.report.forest import ForestLine, site_lines, summary_lines
from slopeopt.report.formats import capital, counted, number
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Chart, Part, level, outcome_units, planned_sites

_NAMED_OF_MANY = 20  # Past MOST_ROWS sites, only so many are named, and the rest share a band.
_BAND_HEIGHT = 3.5  # Inches, at most.
_BAND_LINE = 0.03  # Inches for each site in the band, where there is room.
_SUMMARY_LINE = 0.22  # Inches.
_NAME_WIDTH = 24  # Characters.
_CHARACTER = 0.6  # A digit's width, in font sizes.
_SUMMARY_STYLES = {
    "design": DESIGN | LineStyle(markersize=12),
    "baseline": BASELINE,
    "average": TRIANGLE,
    "observed": SQUARE | LineStyle(marker="o", markersize=6.5),
}


def charts(part: Part[SourcesAnswer]) -> Iterator[Chart]:
    measure, sites = part.measure, site_lines(part.answer)
    if not sites:
        return
    named, band = _split(sites)
    summaries = summary_lines(part.answer, measure.site)
    step, size = (0.2, 8.5) if len(named) <= 36 else (0.125, 7.25)
    band_height = min(max(_BAND_LINE * len(band), step), _BAND_HEIGHT) if band else 0
    named_at = step * np.arange(len(named))  # Heights are in inches, from the top.
    band_at = step * len(named) + np.linspace(0, band_height, len(band))
    rule = step * len(named) + (band_height + step / 2 if band else -0.25 * step)
    summaries_at = rule + _SUMMARY_LINE * (0.75 + np.arange(len(summaries)))
    bottom = summaries_at[-1] + 0.6 * _SUMMARY_LINE

    figure = new_figure(1.25 + bottom)
    ax = _axes(figure.add_subplot(), part, _limits(sites, summaries, _no_effect(measure)))
    ax.set_ylim(bottom, -0.7 * step)
    ax.axhline(rule, color=GREY, linewidth=0.6)
    if summaries[0].estimate is not None:
        ax.axvline(floats(measure.shown(summaries[0].estimate)).item(), color=VERMILION, linestyle=":", linewidth=1)
    heaviest = max(line.weight or 0 for line in sites)
    _draw_sites(ax, measure, named, named_at, heaviest, largest=(step * 72 * 0.72) ** 2, width=1)
    _draw_sites(ax, measure, band, band_at, heaviest, largest=(step * 72 * 0.72) ** 2, width=0.4)
    _draw_intervals(ax, measure, summaries, summaries_at, width=1.8)
    for line, height in zip(summaries, summaries_at, strict=True):
        ax.plot(floats([measure.shown(line.estimate)]), [height], **_SUMMARY_STYLES[line.kind])

    rest = [ForestLine("site", counted(len(band), f"other {measure.site}"), None, weight=_total(band))] if band else []
    lines = [*named, *rest, *summaries]
    heights = [*named_at, *([band_at.mean()] if band else []), *summaries_at]
    name_ticks(ax.yaxis, [shorten(line.name, _NAME_WIDTH) for line in lines], size, positions=heights)
    notes = _notes(part, [*named, *summaries])
    notes[len(named) : len(named)] = [""] * len(rest)
    _write_columns(ax, f"Estimate ({level(part.answer)} interval)", notes, lines, heights, size)
    title = f"Each {measure.site}'s {measure.quantity}, and the prediction for {_target(part)}"
    note = f"Of {len(sites):,} {measure.site}s, the {len(named)} with most weight are named" if band else ""
    yield Chart("forest", _caption(part), finish_figure(figure, title, note))


def _split(sites: list[ForestLine]) -> tuple[list[ForestLine], list[ForestLine]]:
    """Return the sites to name and the rest, each in order of their estimates."""
    by_weight = sorted(sites, key=lambda line: -(line.weight or 0))
    count = len(sites) if len(sites) <= MOST_ROWS else min(_NAMED_OF_MANY, sum(bool(line.weight) for line in sites))
    named, rest = (
        sorted(group, key=lambda line: math.inf if line.estimate is None else line.estimate)
        for group in (by_weight[:count], by_weight[count:])
    )
    return named, rest


def _total(lines: list[ForestLine]) -> float:
    return sum(line.weight or 0 for line in lines)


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
    style_axes(ax, capital(measure.quantity) if plain else f"In {outcome_units(part)}", None, max_ticks=4)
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
    ax: Axes,
    measure: ShownMeasure,
    lines: list[ForestLine],
    at: np.ndarray,
    heaviest: float,
    largest: float,
    width: float,
) -> None:
    """Draw a square for each site, whose area is ``largest`` at the ``heaviest`` weight. It is hollow at no weight."""
    _draw_intervals(ax, measure, lines, at, width)
    weights, estimates = floats([line.weight for line in lines]), floats([measure.shown(x.estimate) for x in lines])
    areas = np.where(weights > 0, np.maximum(largest * weights / heaviest, 4), 14) * width**2
    fills = [BLUE if weight else "white" for weight in weights]
    ax.scatter(estimates, at, s=areas, c=fills, marker="s", edgecolors=BLUE, linewidths=0.7 * width, zorder=4)


def _notes(part: Part[SourcesAnswer], lines: list[ForestLine]) -> list[str]:
    """Each line's estimate and interval, to the decimal places that give a typical error two digits."""
    measure, planned = part.measure, planned_sites(part)
    error = np.median([line.se for line in lines if line.se] or [0])
    places = max(1 - math.floor(math.log10(error)), 0) if 1e-4 < error < 1e6 else None
    places = max(places or 0, 2) if measure.ratio else places

    def show(estimate: float) -> str:
        value = floats(measure.shown(estimate)).item()
        fixed = places is not None and abs(value) < (100 if measure.ratio else 1e9)
        if not fixed or (measure.ratio and value < 0.01):
            return number(float(f"{value:.{2 if measure.ratio else 4}g}"))
        return f"{round(value, places) + 0.0:,.{places}f}"

    def note(line: ForestLine) -> str:
        if line.estimate is None:
            return "planned" if line.kind == "site" and line.name in planned else "no estimate"
        interval = line.interval if line.interval and None not in line.interval else []
        return show(line.estimate) + (f" ({', '.join(map(show, interval))})" if interval else "")

    return [note(line).replace("-", "\u2212") for line in lines]


def _write_columns(
    ax: Axes, heading: str, notes: list[str], lines: list[ForestLine], heights: Sequence[float], size: float
) -> None:
    """Write the estimates and the weights to the right of the plot, each column under its heading."""
    weights = ["" if line.weight is None else f"{line.weight:.1%}" if line.weight else "0" for line in lines]
    right = 8 + _CHARACTER * size * max(0.9 * len(heading), 0.92 * max(map(len, notes)))
    for texts, offset in (([heading, *notes], right), (["Weight", *weights], right + 7.5 * _CHARACTER * size)):
        for text, height in zip(texts, [ax.get_ylim()[1] - 0.06, *heights], strict=True):
            ax.annotate(
                text,
                (1, height),
                (offset, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                annotation_clip=False,
                ha="right",
                va="center",
                fontsize=size,
                color=INK,
            )


def _target(part: Part[SourcesAnswer]) -> str:
    sources = part.answer.details
    return f"a new {part.measure.site}" if sources.new_site == "unnamed" else shorten(sources.target, 18)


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
