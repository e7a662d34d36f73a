"""The numbers that a forest plot prints beside its lines."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from slopeopt.questions.sources.answer import SourcesAnswer
from slopeopt.report.figures.style import INK
from slopeopt.report.forest import ForestLine
from slopeopt.report.formats import rounded
from slopeopt.report.parts import Part, planned_sites

_CHARACTER = 0.57  # The mean width of a character in a column, in font sizes.
_GAP = 10  # Points between the plot and the widest estimate.


def estimate_notes(part: Part[SourcesAnswer], lines: list[ForestLine], sites: list[ForestLine]) -> list[str]:
    """Each line's estimate and interval, to the decimal place that gives the ``sites``' median error two digits.

    A prediction, whose error is larger, has only the places that its own error supports.
    """
    measure, planned = part.measure, planned_sites(part)
    error = np.median([line.se for line in sites if line.se] or [1.0])

    def show(line: ForestLine, estimate: float) -> str:
        own_error = error if line.kind == "site" else max(error, line.se or 0)
        places = max(1 - math.floor(math.log10(own_error)), 2 if measure.ratio else 0)
        value = measure.shown(estimate) or 0.0
        if measure.ratio and not 0.01 <= value < 100:
            return rounded(value, 2) if value < 1e4 else f"{value:.0e}"
        if places > 6 or abs(value) >= 1e9:
            return rounded(value)
        return f"{round(value, places) + 0.0:,.{places}f}"

    def note(line: ForestLine) -> str:
        if line.estimate is None:
            return "planned" if line.kind == "site" and line.name in planned else "no estimate"
        interval = line.interval if measure.shown_interval(line.interval) else None
        return show(line, line.estimate) + (
            f" ({' to '.join(show(line, end) for end in interval)})" if interval else ""
        )

    return [note(line).replace("-", "\u2212") for line in lines]


def _weight(weight: float | None) -> str:
    if not weight:
        return "" if weight is None else "0"
    return f"{weight:.1%}" if weight >= 0.0005 else "<0.1%"


def write_columns(
    ax: Axes, heading: str, notes: list[str], lines: list[ForestLine], heights: Sequence[float], font_size: float
) -> None:
    """Write the estimates and the weights to the right of the plot, each column under its heading."""
    weights = ["Weight", *(_weight(line.weight) for line in lines)]
    right = _GAP + _CHARACTER * font_size * max(0.9 * len(heading), *map(len, notes))
    for texts, offset in (([heading, *notes], right), (weights, right + 8 * _CHARACTER * font_size)):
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
                fontsize=font_size,
                color=INK,
            )
