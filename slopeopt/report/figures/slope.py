"""The figures of the ``slope`` question."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from slopeopt._utils.names import sort_key
from slopeopt.questions.slope.answer import SlopeAnswer, SlopeRow
from slopeopt.report.figures.axes import panels, ratio_ticks
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.heat_map import heat_map
from slopeopt.report.figures.rows import MOST_ROWS, dots, margin_notes, row_axes, row_height, whiskers
from slopeopt.report.figures.style import BLUE, FONT_SIZE, GREY, INK, TRIANGLE
from slopeopt.report.figures.values import floats, shorten
from slopeopt.report.formats import brief
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Chart, Part, level
from slopeopt.report.terms import TermRow, by_estimand, pick, term_rows

Biases = tuple[float | None, float | None]  # Observed, and predicted by the tangent.

_LEVELS = ("mean", "median", "quantile")  # Their SLOPEs compare, so they share an axis.
_MOST_ESTIMANDS = 6


def charts(part: Part[SlopeAnswer]) -> Iterator[Chart]:
    answer, measure = part.answer, part.measure
    groups = by_estimand(term_rows(answer))
    if measure.averages_effects:  # The mean is the only estimand.
        groups = {measure.estimated: term_rows(answer)}
    shown = dict(list(groups.items())[:_MOST_ESTIMANDS])
    note = f"The first {len(shown)} of {len(groups):,} estimands or terms" if len(shown) < len(groups) else ""
    caption = (
        "The SLOPE of each source-target pair. Nearer zero is less sensitive. Compare only within an estimand, "
        "or between levels of the outcome such as the mean and the median."
    )
    if sum(map(len, shown.values())) <= MOST_ROWS:
        yield Chart("rows", caption, _dot_plot(shown, answer, note))
    else:
        for i, (estimand, rows) in enumerate(shown.items()):
            figure = (
                _dot_plot({estimand: rows}, answer, "") if len(rows) <= MOST_ROWS else _pair_heat_map(estimand, rows)
            )
            yield Chart(f"rows_{i + 1}" if i else "rows", caption, figure)
    if answer.evidence.curves:
        yield _curves(answer, measure)
    if calibrated := {estimand: known for estimand, rows in shown.items() if (known := _known_biases(rows))}:
        yield _calibration(calibrated)


def _known_biases(rows: list[TermRow]) -> list[Biases]:
    fits = [(fit, line.term) for line in rows if (fit := line.row.calibration)]
    biases = [(pick(fit.bias, term), pick(fit.predicted_bias, term)) for fit, term in fits]
    return [pair for pair in biases if None not in pair]


def _pair_label(row: SlopeRow, width: int = 13) -> str:
    spare = 2 * width - min(len(row.target), width)
    source = shorten(row.source, spare)
    return f"{source} \u2192 {shorten(row.target, 2 * width - min(len(source), width))}"


def _dot_plot(groups: dict[str, list[TermRow]], answer: SlopeAnswer, note: str) -> Figure:
    sizes = [len(rows) for rows in groups.values()]
    total = sum(sizes)
    figure = new_figure(0.8 + 0.65 * len(sizes) + row_height(total) * total)
    grid = figure.add_gridspec(len(sizes), height_ratios=[size + 0.2 for size in sizes])
    entries: LegendEntries = {}
    first_level = None
    for i, (estimand, rows) in enumerate(groups.items()):
        label = "SLOPE" if i == len(sizes) - 1 else ""
        ax = row_axes(figure.add_subplot(grid[i]), [_pair_label(line.row) for line in rows], label, total)
        if estimand.partition("(")[0] in _LEVELS:
            if first_level is None:
                first_level = ax
            else:
                ax.sharex(first_level)
        ax.set_title(shorten(estimand, 40), loc="left", fontsize=FONT_SIZE, color=INK)
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.spines["left"].set_visible(False)
        ax.update_datalim([(0, 0)])
        entries["SLOPE"] = dots(ax, [line.slope for line in rows], total)
        intervals = [pick(bars.interval, line.term) if (bars := line.row.error_bars) else None for line in rows]
        if lines := whiskers(ax, intervals):
            entries[f"{level(answer)} interval"] = lines
        margin_notes(ax, [brief(line.slope) for line in rows], total)
    if len(entries) > 1:
        add_legend(figure, entries)
    return finish_figure(figure, "Sensitivity from source to target", note)


def _pair_heat_map(estimand: str, rows: list[TermRow]) -> Figure:
    slopes: dict[str, dict[str, float | None]] = {}
    for line in rows:
        slopes.setdefault(line.row.source, {})[line.row.target] = line.slope
    sources = sorted(slopes, key=lambda s: np.mean([abs(v) for v in slopes[s].values() if v is not None] or [np.inf]))
    targets = sorted(dict.fromkeys(line.row.target for line in rows), key=sort_key)
    values = [[slopes[source].get(target) for target in targets] for source in sources]
    labels = ("Source, least sensitive first", "Target", "SLOPE")
    return heat_map(values, sources, targets, labels, f"SLOPE of {shorten(estimand, 40)}")


def _curves(answer: SlopeAnswer, measure: ShownMeasure) -> Chart:
    curves, threshold = answer.evidence.curves, answer.threshold
    figure, axes = panels(len(curves), "Tilt \u03b3", "Estimate")
    entries: LegendEntries = {}
    drawn = np.exp if measure.ratio else floats
    for ax, curve in zip(axes, curves, strict=True):
        if measure.ratio:
            ratio_ticks(ax, "y", measure.ratio if ax.get_ylabel() else "")
        row, gamma = answer.rows[curve.row], curve.gamma
        name = "" if measure.averages_effects else f"{shorten(row.estimand)}\n"
        ax.set_title(f"{name}{_pair_label(row)}", loc="left", fontsize=FONT_SIZE - 0.5, color=INK)
        entries["Exact"] = ax.plot(gamma, drawn(floats(curve.estimate)), color=BLUE, linewidth=1.8)[0]
        tangent = floats(row.estimate) + gamma * floats(row.slope)
        entries["Tangent"] = ax.plot(gamma, drawn(tangent), color=INK, linestyle="--", linewidth=1)[0]
        search = row.beyond_tangent.search if row.beyond_tangent else None
        if search and search.tipping and threshold is not None:
            entries["Threshold"] = ax.axhline(float(drawn(threshold)), color=GREY, linestyle=":", linewidth=1.2)
            entries["Tipping point"] = ax.plot([search.tipping.gamma], drawn([threshold]), **TRIANGLE)[0]
    add_legend(figure, entries, 4)
    asked = sum(row.beyond_tangent is not None for row in answer.rows)
    note = f"The first {len(curves)} of {asked:,} {measure.lines('curve')}" if len(curves) < asked else ""
    caption = "The estimate recomputed under each tilt. SLOPE gives the tangent, a guide only while the two agree."
    return Chart(
        "curve", caption, finish_figure(figure, f"Under a tilt: {shorten(measure.named(answer.estimate_of), 50)}", note)
    )


def _calibration(groups: dict[str, list[Biases]]) -> Chart:
    figure, axes = panels(len(groups), "Observed bias", "Fitted \u03b3 \u00d7 SLOPE", extra_height=0.6)
    for ax, (estimand, rows) in zip(axes, groups.items(), strict=True):
        observed, tangent = floats(rows).T
        diagonal = [min(observed.min(), tangent.min(), 0), max(observed.max(), tangent.max(), 0)]
        ax.plot(diagonal, diagonal, color=GREY, linestyle="--", linewidth=1)
        crowded = len(rows) > 300
        size, alpha = (2, 0.4) if crowded else (5, 0.9)
        ax.plot(observed, tangent, "o", color=BLUE, markersize=size, alpha=alpha, rasterized=crowded)
        ax.set_title(shorten(estimand), loc="left", fontsize=FONT_SIZE, color=INK)
    caption = (
        "Each point is a pair whose target has outcomes. The tilt is fitted to that target's own mean, so the mean's "
        "points lie on the dashed line by construction, even where SLOPE says nothing about real bias. They leave it "
        "only as the exact curve bends. Other estimands also leave it where one tilt does not describe the target."
    )
    return Chart("calibration", caption, finish_figure(figure, "A check of the tangent, not a prediction"))
