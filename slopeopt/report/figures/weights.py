"""A design's weights against the baseline's."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from matplotlib.axes import Axes

from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.index.answer import IndexDetails
from slopeopt.questions.simplex.answer import AnySimplexAnswer
from slopeopt.report import parts
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.rows import MOST_ROWS, dots, margin_notes, row_axes, row_height, whiskers
from slopeopt.report.figures.style import BASELINE, SKY, SQUARE, TRIANGLE
from slopeopt.report.figures.values import floats
from slopeopt.report.formats import brief, plural, weight
from slopeopt.report.parts import Chart, Part

Weights = Mapping[str, float]

_MOST_IN_FULL = 20


@dataclass(frozen=True)
class Bars:
    """One panel of a bar chart of weights. ``marks`` are the weights to compare with, the baseline's first."""

    label: str
    weights: Weights
    marks: Mapping[str, Weights]
    intervals: Mapping[str, Sequence[float | None] | None] | None = None
    counts: Mapping[str, int] | None = None
    planned: Collection[str] = ()

    @cached_property
    def names(self) -> list[str]:
        """The options to draw: all of a few, or among many those with the largest weights."""
        if len(self.weights) <= _MOST_IN_FULL:
            return list(self.weights)
        names = parts.largest(self.weights, MOST_ROWS + 1)
        return names if len(names) <= MOST_ROWS else names[:_MOST_IN_FULL]

    def note(self, name: str) -> str:
        aside = f" (n = {self.counts[name]:,})" if self.counts else " (planned)" if name in self.planned else ""
        return weight(self.weights[name]) + aside


def _panel(ax: Axes, bars: Bars, total: int, interval_label: str, shown: Mapping[str, str]) -> LegendEntries:
    names = bars.names
    row_axes(ax, [shown.get(name, name) for name in names], bars.label, total)
    values = [bars.weights[name] for name in names]
    entries: LegendEntries = {"Design": ax.barh(range(len(names)), floats(values), height=0.66, color=SKY)}
    if bars.intervals and (lines := whiskers(ax, [bars.intervals[name] for name in names])):
        entries[interval_label] = lines
    for (label, weights), style in zip(bars.marks.items(), (BASELINE, TRIANGLE, SQUARE), strict=False):
        entries[label] = dots(ax, [weights.get(name) for name in names], total, **style)
    margin_notes(ax, [bars.note(name) for name in names], total)
    if any((weights.get(name) or 0) < 0 for weights in bars.marks.values() for name in names):
        ax.use_sticky_edges = False
        ax.axvline(0, color="grey", linewidth=0.8)
    return entries


def bar_chart(part: Part[DesignAnswer], panels: list[Bars], title: str, option_kind: str, caption: str) -> Chart:
    """The chart named "weights". Its heading is ``title``, then the design's SLOPE or error and the baseline's."""
    sizes = [len(bars.names) for bars in panels]
    figure = new_figure(0.75 + 0.6 * len(panels) + max(row_height(sum(sizes)) * sum(sizes), 0.8))
    grid = figure.add_gridspec(len(panels), height_ratios=[size + 0.2 for size in sizes])
    entries: LegendEntries = {}
    interval_label, shown = f"{parts.level(part.answer)} interval", parts.shown_options(part)
    for i, bars in enumerate(panels):
        entries |= _panel(figure.add_subplot(grid[i]), bars, sum(sizes), interval_label, shown)
    add_legend(figure, entries, 4)
    options = sum(len(bars.weights) for bars in panels)
    unused = sum(not weight for bars in panels for weight in bars.weights.values())
    rest = "; the rest have no weight" if sum(sizes) >= options - unused and len(panels) == 1 else ""
    note = (
        f"The largest {sum(sizes):,} of {options:,} {plural(parts.option_name(part, option_kind))}{rest}"
        if sum(sizes) < options
        else ""
    )
    by_error, scored = part.answer.goal == "error", (part.answer, part.answer.baseline)
    own, before = (brief(parts.total_error(each) if by_error else each.slope) for each in scored)
    heading = f"{title}: {'expected error' if by_error else 'SLOPE'} {own}, baseline {before}"
    heading += ", in logs" if part.measure.ratio else ""
    return Chart("weights", caption, finish_figure(figure, heading, note))


def option_bars(part: Part[AnySimplexAnswer], label: str, marks: Mapping[str, Weights]) -> Bars:
    answer = part.answer
    intervals = answer.weight_uncertainty.weight_intervals if answer.weight_uncertainty else None
    return Bars(label, answer.weights, marks, intervals, parts.counts(answer), parts.planned_sites(part))


def against_baseline(part: Part[AnySimplexAnswer], title: str, option_kind: str, label: str = "Weight") -> Chart:
    marks = {"Baseline": part.answer.baseline.weights}
    caption = f"Bars are the weights of the {parts.design_name(part.answer)}, and diamonds the baseline's."
    if index := parts.details(part.answer, IndexDetails):
        marks["Anderson"] = index.anderson.weights
        caption += " Triangles are Anderson's inverse-covariance weights, which may be negative."
    return bar_chart(part, [option_bars(part, label, marks)], title, option_kind, caption)
