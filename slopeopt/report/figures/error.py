"""The parts of a design's expected error, against the baseline's."""

from collections.abc import Iterator

from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.rows import dots, margin_notes, row_axes
from slopeopt.report.figures.style import BASELINE, SKY
from slopeopt.report.figures.values import floats
from slopeopt.report.formats import brief
from slopeopt.report.parts import Chart, Optimised, Part, outcome_units, pairs


def charts(part: Part[Optimised], baseline_name: str = "Baseline") -> Iterator[Chart]:
    errors = part.answer.error, part.answer.baseline.error
    own, before = ([error.sampling, error.violation, error.total] if error else [None] for error in errors)
    if None in own or None in before:
        return
    figure = new_figure(2.3)
    ax = row_axes(figure.add_subplot(), ["Sampling", "Violation", "Total"], f"Error, in {outcome_units(part)}")
    entries: LegendEntries = {
        "Design": ax.barh(range(len(own)), floats(own), height=0.66, color=SKY),
        baseline_name: dots(ax, before, len(before), **BASELINE),
    }
    margin_notes(ax, [f"{brief(a)} ({brief(b)})" for a, b in zip(own, before, strict=True)])
    add_legend(figure, entries)
    theirs = baseline_name.lower() + ("'" if baseline_name.endswith("s") else "'s")
    caption = (
        f"How far the estimate is likely to be from the target's own value, as SDs, with the {theirs} in brackets. "
        "The total is the root of the sum of the two parts' squares."
    )
    if len(pairs(part.answer)) > 1:
        caption += " Each is shown in the pair where its total is largest."
    yield Chart("error", caption, finish_figure(figure, "Where the expected error comes from"))
