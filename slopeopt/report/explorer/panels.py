"""What the explorer shows of one point: its figures against the baseline's, and its weights or sites."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from slopeopt._utils.conditions import fill_blank
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.new_study.answer import NewStudyAnswer, StudyFrontierPoint
from slopeopt.questions.simplex.answer import AnySimplexAnswer, FrontierPoint
from slopeopt.report import formats, parts
from slopeopt.report.explorer.adoption import constraints_line, study_lines
from slopeopt.report.formats import capital, counted
from slopeopt.report.parts import Part, total_error
from slopeopt.report.tables.new_study import baseline_name
from slopeopt.report.tables.table import FormattedTable, ReportColumn, ReportTable

_MOST_IN_FIXED_ORDER = 10  # So few options all keep their rows as the slider moves, even at a weight of 0.
_MOST_ROWS = 20
_OPTION_KINDS = {"index": "outcome", "sources": "site"}


@dataclass(frozen=True)
class ComparedFigure:
    """A quantity at a point and at the baseline."""

    name: str
    value: float | None
    baseline: float | None
    show: Callable[[float], str] = formats.brief

    def row(self) -> list[str]:
        cells = [formats.MISSING if value is None else self.show(value) for value in (self.value, self.baseline)]
        if self.value is None or not self.baseline:
            return [self.name, *cells, formats.MISSING]
        change = round((self.value - self.baseline) / abs(self.baseline), 3)
        return [self.name, *cells, ("+" if change > 0 else "-" if change else "") + formats.gain(abs(change))]


@dataclass(frozen=True)
class PointPanel:
    """A point's contents. ``lines`` adopt it, and are empty where it has no design."""

    solve: SolveStatus
    figures: list[ComparedFigure]
    weights: FormattedTable
    lines: list[str]


def _simplex_figures(answer: AnySimplexAnswer, frontier: str, point: FrontierPoint) -> list[ComparedFigure]:
    baseline = answer.baseline
    figures = [
        ComparedFigure("SLOPE", point.design.slope, baseline.slope),
        ComparedFigure("Expected error", total_error(point), total_error(baseline)),
    ]
    if point.error and point.error.total is None:
        theirs = baseline.error.sampling if baseline.error else None
        figures.append(ComparedFigure("Sampling error", point.error.sampling, theirs))
    if parts.has_own_objective(answer):
        name = capital(parts.objective_name(answer))
        figures.append(ComparedFigure(name, point.design.solve.objective, baseline.objective))
    if marks := answer.evidence.frontier:
        quantity = formats.visible(fill_blank(frontier, "").strip().strip("<>=≤≥").strip())
        figures.append(ComparedFigure(f"Bound on {quantity}", point.bound, marks.baseline, formats.number))
    return figures


def simplex_panel(part: Part[AnySimplexAnswer], frontier: str, point: FrontierPoint) -> PointPanel:
    answer, baseline, weights = part.answer, part.answer.baseline, point.design.weights or {}
    names = list(weights) if len(weights) <= _MOST_IN_FIXED_ORDER else parts.largest(weights)
    kind = parts.recruitment_option_kind(part) if part.question == "recruitment" else _OPTION_KINDS.get(part.question)
    heading = capital(parts.option_name(part, kind or "option"))
    people = sum((parts.counts(answer) or {}).values())
    names = names[:_MOST_ROWS]
    columns = [
        ReportColumn("option", heading, names, "text", shown=parts.shown_options(part)),
        ReportColumn("people", "People" if people else None, [round(people * weights[n]) for n in names], "count"),
        ReportColumn("weight", "Weight", [weights[name] for name in names], "weight"),
        ReportColumn("baseline", "Baseline", [baseline.weights[name] for name in names], "weight"),
    ]
    lines = [constraints_line(answer, frontier, point.bound)] if weights else []
    return PointPanel(
        point.design.solve, _simplex_figures(answer, frontier, point), _weights_table(columns, weights), lines
    )


def study_panel(part: Part[NewStudyAnswer], frontier: str, point: StudyFrontierPoint) -> PointPanel:
    answer, random, weights, people = part.answer, part.answer.baseline, point.weights or {}, point.people or {}
    figures = [ComparedFigure("Expected error", point.error.total if point.error else None, random.error.total)]
    if parts.has_costs(answer):
        figures.append(ComparedFigure("Cost", point.cost, random.cost, formats.amount))
    own = answer.error.largest_known
    detectable = answer.mde * random.error.largest_known / own if own else None
    figures += [
        ComparedFigure("New sites", len(people), len(answer.people), formats.scalar),
        ComparedFigure("People", sum(people.values()), sum(answer.people.values()), formats.scalar),
        ComparedFigure(f"Detectable {'log ratio' if part.measure.ratio else 'effect'}", point.mde, detectable),
        # With the default SD, every plan has the same SLOPE, which is assumed.
        ComparedFigure("SLOPE", None if answer.assumptions.sd_from == "default" else point.slope, None),
    ]
    names = sorted(weights, key=lambda name: (name not in people, -weights[name]))[:_MOST_ROWS]
    columns = [
        ReportColumn("site", "Site", names, "text"),
        ReportColumn("people", "People", [people.get(name, "reused") for name in names], "count"),
        ReportColumn("weight", "Weight", [weights[name] for name in names], "weight"),
    ]
    lines = study_lines(part, frontier, point) if weights else []
    return PointPanel(point.solve, figures, _weights_table(columns, weights), lines)


def _weights_table(columns: list[ReportColumn], weights: Mapping[str, float]) -> FormattedTable:
    """Return the table whose first column names some of the ``weights``, with a note on those that it leaves off."""
    table, named = ReportTable("weights", "This point's weights", columns).formatted(_MOST_ROWS), columns[0].values
    rest = [weight for name, weight in weights.items() if weight and name not in named]
    note = f"Not shown: {len(rest):,} more, with a weight of {formats.weight(sum(rest))} in all. See result.json."
    return replace(table, omission_note=note if rest else "")


def figures_note(part: Part[AnySimplexAnswer | NewStudyAnswer]) -> str:
    """Say how to read the figures: their units, and what the baseline is. It does not move with the slider."""
    answer = part.answer
    scale = "SLOPE and errors" if part.measure.ratio else "Errors"
    note = f"{scale} are in {parts.outcome_units(part)}. " if answer.error else ""
    if not isinstance(answer, NewStudyAnswer):
        note += "The figures are fitted on the data that chose the weights, which flatters them."
        return note + (" The baseline breaks the constraints." if answer.baseline.breaks else "")
    size = counted(len(answer.people), "new site")
    return f"{note}The baseline is {baseline_name(answer).lower()} at the recommended design's size, {size}."
