"""A frontier's explorer: the text and the markers of every point, ready for the page."""

from dataclasses import dataclass

from slopeopt._utils.conditions import fill_blank
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.explorer.panels import PointPanel, figures_note, simplex_panel, study_panel
from slopeopt.report.figures.frontier_curve import FrontierAxis, FrontierChart
from slopeopt.report.formats import joined, number, visible
from slopeopt.report.parts import Chart, Part
from slopeopt.report.tables.table import FormattedTable

_STATUSES = {
    "optimal": "",
    "feasible": "This design is feasible but not proved optimal, so solving again may find another.",
    "infeasible": "No design meets this bound with the other constraints.",
    "failed": "The solver failed at this bound, so there is no design to show.",
}
_SPOKEN_FIGURES = 2


@dataclass(frozen=True)
class ExplorerPoint:
    """One stop of the slider. ``spoken`` is for a screen reader, and ``places`` are `FrontierChart.places`."""

    heading: str
    spoken: str
    status: str
    places: list[tuple[float, float]]
    figures: FormattedTable
    weights: FormattedTable
    instruction: str
    lines: list[str]


@dataclass(frozen=True)
class Explorer:
    """The ``points`` in rising order of their bounds, and the position at which the slider will ``start``."""

    question: str
    label: str
    note: str
    points: list[ExplorerPoint]
    start: int


def frontier_explorer(part: Part, chart: Chart) -> Explorer | None:
    """Return the explorer for a chart that has been saved, and so laid out. None unless it is a frontier's curve."""
    if not isinstance(chart, FrontierChart):
        return None
    answer, frontier, points = part.answer, part.answer.frontier_text, []
    panel_of = study_panel if isinstance(answer, NewStudyAnswer) else simplex_panel
    ordered = sorted(answer.frontier, key=lambda point: point.bound)
    for i, (point, bound) in enumerate(zip(ordered, _distinct(chart.axis.bounds), strict=True)):
        heading = f"Point {i + 1:,} of {len(ordered):,}: {visible(fill_blank(frontier, bound))}"
        points.append(_point(part.question, heading, panel_of(part, frontier, point), chart.places(i)))
    label = f"Move along the frontier of {frontier}"
    return Explorer(part.question, label, figures_note(part), points, _nearest_to_design(chart.axis))


def _point(question: str, heading: str, panel: PointPanel, places: list[tuple[float, float]]) -> ExplorerPoint:
    known = [figure for figure in panel.figures if figure.value is not None or figure.baseline is not None]
    rows, status = [figure.row() for figure in known], _status(panel.solve)
    said = [f"{name} {value}, baseline {baseline}." for name, value, baseline, _ in rows if panel.lines]
    keys = joined([f"{line.partition(' ')[0]} line" for line in panel.lines])
    headings = ["Figure", "This point", "Baseline", "Change"]
    return ExplorerPoint(
        heading=heading,
        spoken=" ".join([f"{heading}.", *said[:_SPOKEN_FIGURES], status]).strip(),
        status=status,
        places=places,
        figures=FormattedTable("figures", "This point against the baseline", headings, [], rows, "", ""),
        weights=panel.weights,
        instruction=f"To adopt this point, paste this under [{question}] in the scenario, replacing any {keys}:",
        lines=panel.lines,
    )


def _status(solve: SolveStatus) -> str:
    return _STATUSES[solve.status] + (solve.describe_gap() if solve.status == "feasible" else "")


def _distinct(bounds: list[float]) -> list[str]:
    """Write the bounds as the tables do, or with as many more digits as tell them apart."""
    texts = [number(bound) for bound in bounds]
    for digits in range(5, 18):
        if len(set(texts)) < len(set(bounds)):
            texts = [f"{bound:,.{digits}g}" for bound in bounds]
    return texts


def _nearest_to_design(axis: FrontierAxis) -> int:
    """Return the position of the point with a design whose bound is nearest the reported design's own value."""
    level = axis.bounds[-1] if axis.design is None else axis.design
    distances = [
        (solve.status not in ("optimal", "feasible"), abs(bound - level))
        for bound, solve in zip(axis.bounds, axis.solves, strict=True)
    ]
    return distances.index(min(distances))
