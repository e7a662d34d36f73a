"""A frontier, and the weights along it."""

from collections.abc import Iterator

import numpy as np

from slopeopt.questions.simplex.answer import AnySimplexAnswer, FrontierPoint
from slopeopt.report import parts
from slopeopt.report.figures.axes import style_axes
from slopeopt.report.figures.canvas import add_legend, finish_figure, new_figure
from slopeopt.report.figures.frontier_curve import (
    ONE_MORE_BOUND,
    FrontierAxis,
    FrontierPanel,
    bounded_quantity,
    frontier_curve,
)
from slopeopt.report.figures.heat_map import MOST_COLUMNS, heat_map
from slopeopt.report.figures.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    LineStyle,
)
from slopeopt.report.figures.values import floats, shorten
from slopeopt.report.formats import capital, number
from slopeopt.report.parts import Chart, Part, total_error
from slopeopt.report.terms import pick

_LINES = (
    (BLUE, "o", "-"),
    (ORANGE, "s", "--"),
    (GREEN, "^", "-."),
    (VERMILION, "v", ":"),
    (PURPLE, "P", "-"),
    (INK, "X", "--"),
)
_MOST_OPTIONS = 30
_LIMITED_ERRORS = {"error()": "expected error", "se()": "sampling error"}


def charts(part: Part[AnySimplexAnswer]) -> Iterator[Chart]:
    answer, points = part.answer, sorted(part.answer.frontier, key=lambda point: point.bound)
    if not points or answer.frontier_text is None:
        return
    limited = _LIMITED_ERRORS.get(bounded_quantity(answer.frontier_text), "")
    label = f"Limit on the {limited}" if limited else f"Bound in {shorten(answer.frontier_text, 50)}"
    yield _curve(part, points, f"{label}, in {parts.outcome_units(part)}" if limited else label, limited)
    if solved := [(point.bound, point.design.weights) for point in points if point.design.weights]:
        yield _weights(solved, label, answer.alternatives is not None, parts.shown_options(part))


def _panels(answer: AnySimplexAnswer, points: list[FrontierPoint], limited: str) -> list[FrontierPanel]:
    """Choose the panels: the goal and the SLOPE, or else the SLOPE and any error not on the horizontal axis."""
    baseline, title = answer.baseline, capital(parts.objective_name(answer))
    slopes = [point.design.slope for point in points]
    intervals = [pick(point.error_bars.interval) if point.error_bars else None for point in points]
    slope = FrontierPanel("SLOPE", slopes, answer.slope, baseline.slope, intervals=intervals, level=parts.level(answer))
    error = FrontierPanel("Expected error", list(map(total_error, points)), total_error(answer), total_error(baseline))
    objectives = [point.design.solve.objective for point in points]
    objective = FrontierPanel("Objective", objectives, answer.solve.objective, baseline.objective, title)
    if answer.goal == "error":
        first, second = objective if parts.has_own_objective(answer) else error, slope
    elif parts.has_own_objective(answer):
        return [slope, objective]
    elif limited == "expected error":
        return [slope]
    else:
        first, second = slope, error
    return [first, second] if any(value is not None for value in second.values) else [first]


def _curve(part: Part[AnySimplexAnswer], points: list[FrontierPoint], label: str, limited: str) -> Chart:
    answer = part.answer
    panels, marks = _panels(answer, points, limited), answer.evidence.frontier
    axis = FrontierAxis(
        label=label,
        bounds=[point.bound for point in points],
        solves=[point.design.solve for point in points],
        design=marks.design if marks else None,
        baseline=marks.baseline if marks else None,
        is_discrete=answer.alternatives is not None or bool(parts.counts(answer)),
    )
    trade = "SLOPE" if panels[0].label == "SLOPE" else "expected error"
    subject = f"{trade} against {limited}" if limited and limited != trade else ONE_MORE_BOUND
    return frontier_curve(axis, panels, subject, parts.design_name(answer), bool(part.measure.ratio))


def _weights(points: list[tuple[float, dict[str, float]]], label: str, selects: bool, shown: dict[str, str]) -> Chart:
    """Draw each bound's weights: as lines, or as a heat map for many options or a selection, whose weights jump."""
    options = list(points[0][1])
    peaks = floats([list(weights.values()) for _, weights in points]).max(axis=0)
    names = parts.largest(dict(zip(options, peaks.tolist(), strict=True)), _MOST_OPTIONS)
    title, caption = "Weights along the frontier", "The best design's weights at each bound."
    if len(names) < np.count_nonzero(peaks):
        title += f": the largest {len(names)} of {len(options):,}"
    elif len(names) < len(options):
        caption += " Options that never get weight are left out."
    if selects or len(names) > len(_LINES):
        kept = [points[i] for i in np.unique(np.linspace(0, len(points) - 1, MOST_COLUMNS).round().astype(int))]
        digits = 2 - int(np.log10(peaks.max()))
        values = [[round(weights[name], digits) for _, weights in kept] for name in names]
        rows, columns = [shown.get(name, name) for name in names], [number(bound) for bound, _ in kept]
        figure = heat_map(values, rows, columns, ("", label, "Weight"), title)
        return Chart("frontier_weights", caption, figure)
    figure = new_figure(3.5)
    ax = style_axes(figure.add_subplot(), label, "Weight")
    bounds, entries = [bound for bound, _ in points], []
    for name, (colour, marker, dashes) in zip(names, _LINES, strict=False):
        along = [weights[name] for _, weights in points]
        style = LineStyle(color=colour, marker=marker, linestyle=dashes, markevery=max(len(points) // 12, 1))
        entries.append(
            (shorten(shown.get(name, name)), ax.plot(bounds, along, markersize=5, clip_on=False, **style)[0])
        )
    ax.set_ylim(bottom=0)
    add_legend(figure, entries, 3 if max(len(name) for name, _ in entries) <= 16 and len(entries) != 4 else 2)
    return Chart("frontier_weights", caption, finish_figure(figure, title))
