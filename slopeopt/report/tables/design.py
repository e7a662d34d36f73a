"""The tables that designs share."""

from collections.abc import Mapping, Sequence

from slopeopt.expected_error.model import ExpectedError
from slopeopt.questions.answers import DesignAnswer, SolveStatus
from slopeopt.questions.index.answer import IndexDetails
from slopeopt.questions.recruitment.answer import RecruitmentEvidence
from slopeopt.questions.simplex.answer import Alternative, AnySimplexAnswer, FrontierPoint, WeightUncertainty
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.report import parts
from slopeopt.report.formats import capital, joined
from slopeopt.report.parts import Part, details, largest, level, objective_name, shown_options
from slopeopt.report.tables.attributes import attribute_columns, attribute_labels, beside_target
from slopeopt.report.tables.error import bar_columns, error_columns, error_sizes, ratio_columns
from slopeopt.report.tables.table import Cell, ReportColumn, ReportTable, Value, each, if_any
from slopeopt.report.terms import pick

_MOST_SELECTED_NAMED = 8
_MOST_WEIGHTS_SHOWN = 5
_MOST_WEIGHT_COLUMNS = 1000


def weights(part: Part[AnySimplexAnswer], option_kind: str, heading: str = "Weight", hide: bool = False) -> ReportTable:
    """A row for each option. With ``hide``, the table is only in files."""
    answer, names = part.answer, list(part.answer.weights)

    def by_option(values: Mapping[str, Cell] | None) -> list[Cell]:
        return [] if values is None else [values.get(name) for name in names]

    spread, index = answer.weight_uncertainty or WeightUncertainty(), details(answer, IndexDetails)
    intervals, planned = by_option(spread.weight_intervals), set(parts.planned_sites(part))
    columns = [
        ReportColumn(
            option_kind, capital(parts.option_name(part, option_kind)), names, "text", shown=shown_options(part)
        ),
        ReportColumn("weight", heading, by_option(answer.weights), "weight"),
        ReportColumn("count", "People", by_option(parts.counts(answer)), "count"),
        ReportColumn("weight", f"{level(answer)} interval", intervals, "weight", is_interval=True),
        ReportColumn("se", None, by_option(spread.weight_se)),
        ReportColumn("baseline", "Baseline", by_option(answer.baseline.weights), "weight"),
    ]
    if isinstance(answer.evidence.own, RecruitmentEvidence) and (shares := answer.evidence.own.shares):
        reference = None if shares.reference == answer.baseline.weights else "Reference"
        columns.append(ReportColumn("reference", reference, by_option(shares.reference), "weight"))
        columns.append(ReportColumn("source", "Source", by_option(shares.source), "weight"))
    columns += [
        ReportColumn("anderson", "Anderson", by_option(index.anderson.weights if index else None), "weight"),
        ReportColumn("chosen_probability", "Chosen in draws", by_option(spread.chosen_probability), "percent"),
        ReportColumn("planned", "Planned", [name in planned for name in names] if planned else [], "flag"),
    ]
    title, sizes = "The design against the baseline", list(answer.weights.values())
    if (sources := details(answer, SourcesDetails)) and (known := sources.site_attributes):
        similar = list(known[names[0]])
        own = attribute_columns([known[name] for name in names], similar, columns)
        target = sources.target_attributes
        columns += beside_target(own, [target[name] for name in similar] if target else [])
        title += attribute_labels(part, similar)
    lines = part.measure.lines(parts.option_name(part, option_kind))
    return ReportTable(
        "weights", title, columns, sizes, terminal_rows=20, indexed=True, only_in_files=hide, row_name=lines
    )


def comparison(part: Part[DesignAnswer]) -> ReportTable:
    """A row each for the design, the baseline and, for an index, Anderson's."""
    answer, baseline, index = part.answer, part.answer.baseline, details(part.answer, IndexDetails)

    def rows(
        of_design: Value, of_baseline: Value | None = None, of_anderson: Value | None = None
    ) -> list[Value | None]:
        return [of_design, of_baseline, of_anderson][: 3 if index else 2]

    name, title = parts.design_name(answer) if parts.keeps_baseline(answer) else "recommended", "Designs compared"
    slopes, measure = rows(answer.slope, baseline.slope, index.anderson.slope if index else None), part.measure
    columns = [
        ReportColumn("design", "Design", rows(name, "baseline", "Anderson"), "text"),
        ReportColumn("slope", "SLOPE" if if_any(slopes) else None, slopes, "brief"),
    ]
    if answer.uncertainty and if_any(slopes):
        columns += bar_columns("slope", rows(answer.uncertainty), level(answer))
        held = rows(answer.uncertainty.held_out.slope, answer.uncertainty.held_out.baseline_slope)
        columns.append(ReportColumn("held_out_slope", "Held-out SLOPE" if if_any(held) else None, held, "brief"))
    interval_heading = (
        f"{level(answer)} prediction interval"
        if parts.predicts_one_site(answer)
        else f"Target's {level(answer)} interval"
    )
    if isinstance(answer.estimate, int | float):
        estimates = rows(answer.estimate, pick(baseline.estimate))
        intervals = each(rows(answer.error, baseline.error), lambda error: error.interval)
        errors = _estimate_errors(answer, rows(answer.error, baseline.error))
        columns += ratio_columns(measure, estimates, intervals, interval_heading, errors)
        columns.append(ReportColumn("estimate", None if measure.ratio else "Estimate", estimates, errors=errors))
        title += "" if measure.ratio else f". The estimate is {answer.estimate_of}"
    if index:
        own, anderson = index.signal, index.anderson.signal
        if own.effect is not None:
            columns.append(
                ReportColumn("effect", "Effect", rows(own.effect, index.baseline_effect, anderson.effect), "brief")
            )
        columns.append(
            ReportColumn("correlation", "Correlation", rows(own.correlation, 1.0, anderson.correlation), "brief")
        )
    if answer.error:
        columns += error_columns(
            rows(answer.error, baseline.error),
            in_full=True,
            interval_heading=None if measure.ratio else interval_heading,
        )
        title += f". Errors are in {parts.outcome_units(part)}"
    return ReportTable("comparison", title, columns, follows_chart="weights", indexed=True)


def _estimate_errors(answer: DesignAnswer, errors: Sequence[ExpectedError | None]) -> list[float | None]:
    """The error by which each row's estimate is rounded: its own, or else the design's standard error."""
    se = pick(answer.uncertainty.estimate.estimate_se) if answer.uncertainty else None
    return [size or se for size in error_sizes(errors)]


def constraints(answer: parts.Optimised) -> ReportTable:
    rows = answer.constraints
    one_sided = any(row.price is None and row.loosening_price is not None for row in rows)
    priced = any(row.price is not None for row in rows)
    columns = [
        ReportColumn("constraint", "Constraint", [row.text for row in rows], "text"),
        ReportColumn("value", "Value", [row.value for row in rows], "exact"),
        ReportColumn("binding", "Binds", [row.binding for row in rows], "flag"),
        ReportColumn("price", "Price" if priced else None, [row.price for row in rows], "brief"),
        ReportColumn(
            "loosening_price", "Price to loosen" if one_sided else None, [row.loosening_price for row in rows], "brief"
        ),
    ]
    unit = f" (price: change in the {objective_name(answer)} per unit of the bound)" if priced or one_sided else ""
    return ReportTable("constraints", f"Constraints{unit}", columns, terminal_rows=12, follows_chart="weights")


def _slope_column(rows: Sequence[FrontierPoint | Alternative]) -> ReportColumn:
    """The SLOPE, which is not shown where every row has an error and no SLOPE, as a pool of planned sites has."""
    slopes = [row.design.slope for row in rows]
    return ReportColumn(
        "slope", None if not if_any(slopes) and any(row.error for row in rows) else "SLOPE", slopes, "brief"
    )


def _solver_columns(answer: DesignAnswer, rows: Sequence[FrontierPoint | Alternative]) -> list[ReportColumn]:
    """The objective where no other column has it, and the status where some solve is not proved."""
    heading = capital(objective_name(answer).replace("root-mean-square expected", "RMS"))
    solves = [row.design.solve for row in rows]
    objectives = [solve.objective for solve in solves]
    return [
        ReportColumn("objective", heading if parts.has_own_objective(answer) else None, objectives, "brief"),
        *status_columns(solves),
    ]


def status_columns(solves: Sequence[SolveStatus]) -> list[ReportColumn]:
    """The status and the gap, which are shown only where some solve is not proved."""
    statuses = [solve.status for solve in solves]
    return [
        ReportColumn("status", None if all(solve.proved for solve in solves) else "Status", statuses, "text"),
        ReportColumn("gap", "Gap" if "feasible" in statuses else None, [solve.gap for solve in solves], "percent"),
    ]


def _weight_columns(
    part: Part[AnySimplexAnswer], rows: Sequence[FrontierPoint | Alternative], shown: bool
) -> list[ReportColumn]:
    names, designs = part.answer.weights, [row.design.weights or {} for row in rows]
    if not rows or len(names) > _MOST_WEIGHT_COLUMNS:
        return []
    headings = {name: name for name in names} | parts.shown_recruits(part) if shown else {}
    return [
        ReportColumn(f"weight_{name}", headings.get(name), [design.get(name) for design in designs], "weight")
        for name in names
    ]


def alternatives(part: Part[AnySimplexAnswer]) -> ReportTable:
    answer, rows, shown = part.answer, part.answer.alternatives or [], parts.shown_recruits(part)
    chosen = [[shown.get(name, name) for name in largest(row.design.weights or {})] for row in rows]
    selections = [joined(names[:_MOST_SELECTED_NAMED], len(names)) for names in chosen]
    columns = [
        _slope_column(rows),
        *error_columns([row.error for row in rows]),
        *_solver_columns(answer, rows),
        ReportColumn("selection", "Selection", selections, "text"),
        *_weight_columns(part, rows, shown=False),
    ]
    return ReportTable("alternatives", "Next-best selections", columns, terminal_rows=5)


def frontier(part: Part[AnySimplexAnswer]) -> ReportTable:
    answer, points = part.answer, part.answer.frontier
    has_slopes = parts.has_slopes(part)
    columns = [
        ReportColumn("bound", "Bound", [point.bound for point in points], "exact"),
        _slope_column(points),
        *bar_columns("slope", [point.error_bars for point in points if has_slopes], level(answer)),
        *_solver_columns(answer, points),
        ReportColumn("draws_used", None, if_any([point.draws_used for point in points])),
        *error_columns([point.error for point in points]),
        *_weight_columns(part, points, shown=len(answer.weights) <= _MOST_WEIGHTS_SHOWN),
    ]
    return ReportTable(
        "frontier",
        f"Frontier of {answer.frontier_text}",
        columns,
        sweep=True,
        terminal_rows=6,
        row_name=part.measure.lines("bound"),
    )
