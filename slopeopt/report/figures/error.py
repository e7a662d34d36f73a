"""The parts of a design's expected error, against the baseline's."""

from collections.abc import Iterator

from slopeopt.report.figures.canvas import Chart, LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.rows import dots, margin_notes, row_axes
from slopeopt.report.figures.style import BASELINE, SKY
from slopeopt.report.formats import number
from slopeopt.report.parts import Json, error_part, outcome_units

_PARTS = ("sampling", "violation", "total")


def charts(part: Json) -> Iterator[Chart]:
    own, before = ([error_part(each, key) for key in _PARTS] for each in (part, part["baseline"]))
    if None in own or None in before:
        return
    figure = new_figure(2.3)
    ax = row_axes(figure.add_subplot(), [key.capitalize() for key in _PARTS], f"Error, in {outcome_units(part)}")
    entries: LegendEntries = {
        "Design": ax.barh(range(len(own)), own, height=0.66, color=SKY),
        "Baseline": dots(ax, before, len(before), **BASELINE),
    }
    margin_notes(ax, [f"{number(a, padded=True)} ({number(b, padded=True)})" for a, b in zip(own, before, strict=True)])
    add_legend(figure, entries)
    caption = (
        "How far the estimate is likely to be from the target's own value, as SDs, with the baseline's in brackets. "
        "The total is the root of the sum of the two parts' squares."
    )
    if len(part.get("pairs") or ()) > 1:
        caption += " Each is shown in the pair where its total is largest."
    yield Chart("error", caption, finish_figure(figure, "Where the expected error comes from"))
