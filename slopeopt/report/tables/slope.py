"""The tables of the ``slope`` question."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from slopeopt._utils.names import quote
from slopeopt.questions.slope.answer import SlopeAnswer, SlopeDifference, SlopeRow
from slopeopt.report.formats import joined
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part, level
from slopeopt.report.tables.error import bar_columns, error_columns, error_sizes, ratio_columns
from slopeopt.report.tables.table import Cell, ReportColumn, ReportTable, each, if_any
from slopeopt.report.terms import TermRow, pick, term_rows


def _labels(
    measure: ShownMeasure, rows: Sequence[SlopeRow | SlopeDifference], terms: Sequence[str | None] = ()
) -> list[ReportColumn]:
    return [
        ReportColumn("source", "Source", [row.source for row in rows], "text"),
        ReportColumn("target", "Target", [row.target for row in rows], "text"),
        ReportColumn(
            "estimand", None if measure.averages_effects else "Estimand", [row.estimand for row in rows], "text"
        ),
        ReportColumn("term", "Term", if_any(terms), "text"),
    ]


def _by_term(
    lines: list[TermRow],
    key: str,
    heading: str | None,
    values: Sequence[Cell | Mapping[str, Cell]],
    span: bool = False,
    errors: Sequence[float | None] = (),
) -> ReportColumn:
    """A column of each line's own term in ``values``, which are intervals if ``span`` is set.

    A line is read to the second digit of its error, or with none to three digits, as a SLOPE is.
    """
    cells = list(map(pick, values, [line.term for line in lines]))
    return ReportColumn(key, heading, cells, "number" if errors else "brief", is_interval=span, errors=errors)


def _estimate_errors(lines: list[TermRow]) -> list[float | None]:
    """Each estimate's error: the expected error, or else its standard error, if it has one."""
    bars = [line.row.estimate_error_bars for line in lines]
    return [
        size or (pick(own.estimate_se, line.term) if own else None)
        for line, own, size in zip(lines, bars, error_sizes([line.row.error for line in lines]), strict=True)
    ]


def _tipping_columns(lines: list[TermRow]) -> list[ReportColumn]:
    searches = [line.search for line in lines]
    return [
        ReportColumn("gamma", "Gamma", each(searches, lambda own: own.tipping.gamma if own.tipping else None), "brief"),
        ReportColumn("kl", "KL (nats)", each(searches, lambda own: own.tipping.kl if own.tipping else None), "brief"),
    ]


def _calibration_columns(lines: list[TermRow], level: str, gamma: str, interval: str) -> list[ReportColumn]:
    """The observed and predicted biases. ``gamma`` and ``interval`` are the keys for gamma and the bias's interval."""
    column, fits = partial(_by_term, lines), [line.row.calibration for line in lines]
    bars = each(fits, lambda fit: fit.error_bars)
    errors = [pick(own.bias_se, line.term) if own else None for own, line in zip(bars, lines, strict=False)]
    return [
        column(gamma, "Fitted gamma", each(fits, lambda fit: fit.gamma)),
        column("bias", "Observed bias", each(fits, lambda fit: fit.bias), errors=errors),
        column("bias_se", None, each(bars, lambda own: own.bias_se)),
        column(interval, f"{level} interval", each(bars, lambda own: own.bias_interval), span=True, errors=errors),
        column(
            "predicted_bias", "Tangent (gamma times SLOPE)", each(fits, lambda fit: fit.predicted_bias), errors=errors
        ),
    ]


def _estimate_columns(lines: list[TermRow], level: str, measure: ShownMeasure) -> list[ReportColumn]:
    """The SLOPE and the estimate, each with its error bars."""
    column, rows, interval = partial(_by_term, lines), [line.row for line in lines], f"{level} interval"
    bars, estimate_bars = [row.error_bars for row in rows], [row.estimate_error_bars for row in rows]
    ratios, errors = [], _estimate_errors(lines)
    if measure.ratio:
        logs = [pick(row.estimate) for row in rows]
        ratios = ratio_columns(
            measure, logs, [row.error.interval if row.error else None for row in rows], f"Target's {interval}", errors
        )
        sampled = each(estimate_bars, lambda own: measure.shown_interval(pick(own.estimate_interval)))
        ratios.insert(1, replace(ratios[1], key="ratio_sampling", heading=interval, values=sampled))
    return [
        column("slope", "SLOPE", [row.slope for row in rows]),
        column("se", None, each(bars, lambda own: own.se)),
        column("slope", interval, each(bars, lambda own: own.interval), span=True),
        column("slope_range", "Range under the margins", if_any([row.slope_range for row in rows]), span=True),
        *ratios,
        column("estimate", None if ratios else "Estimate", [row.estimate for row in rows], errors=errors),
        column("estimate_se", None, each(estimate_bars, lambda own: own.estimate_se)),
        column(
            "estimate",
            None if ratios else interval,
            each(estimate_bars, lambda own: own.estimate_interval),
            span=True,
            errors=errors,
        ),
        column("analytic_se", None, if_any([row.analytic_se for row in rows])),
    ]


def main(part: Part[SlopeAnswer]) -> ReportTable:
    """A line for each row and term. Its data also have the columns of the tipping points and the calibration."""
    answer, measure, lines = part.answer, part.measure, term_rows(part.answer)
    column, rows = partial(_by_term, lines), [line.row for line in lines]
    contrasts, magnitudes = [row.contrast for row in rows], [row.magnitude for row in rows]
    calibrated = _calibration_columns(lines, level(answer), "calibration_gamma", "bias_interval")
    columns = [
        *_labels(part.measure, rows, [line.term for line in lines]),
        *_estimate_columns(lines, level(answer), measure),
        column("arm_slope", "Arm's", each(contrasts, lambda own: own.arms.arm)),
        column("control_slope", "Control's", each(contrasts, lambda own: own.arms.control)),
        column("bounds", "Bounds", each(contrasts, lambda own: own.bounds), span=True),
        column("magnitude_l2", "L2 norm", each(magnitudes, lambda own: own.l2)),
        column("magnitude_mahalanobis", None, if_any(each(magnitudes, lambda own: own.mahalanobis))),
        *(replace(own, key=f"tipping_{own.key}", heading=None) for own in _tipping_columns(lines)),
        *(replace(own, heading=None) for own in calibrated),
        ReportColumn("trimmed", "Trimmed", if_any([row.trimmed for row in rows]), "percent"),
        column("effective_size", "Effective rows", each([row.reweighting for row in rows], lambda w: w.effective_size)),
        column("draws_used", None, if_any([row.draws_used for row in rows])),
        *error_columns(
            [row.error for row in rows], True, None if measure.ratio else f"Target's {level(answer)} interval"
        ),
    ]
    title = (
        f"SLOPEs and errors of {answer.estimate_of}"
        if measure.ratio
        else f"SLOPEs. The estimate is {answer.estimate_of}"
    )
    return ReportTable("rows", title, columns, terminal_rows=40, row_name=measure.lines("SLOPE"))


def differences(part: Part[SlopeAnswer]) -> ReportTable:
    answer = part.answer
    rows = answer.differences or []
    columns = [
        *_labels(part.measure, rows),
        ReportColumn("versus", "Versus", [row.versus for row in rows], "text"),
        ReportColumn("difference", "Difference", [row.difference for row in rows], "brief"),
        *bar_columns("difference", [row.error_bars for row in rows], level(answer)),
        ReportColumn("draws_used", None, [row.draws_used for row in rows]),
    ]
    title = "Differences in SLOPE's magnitude. Below 0, the estimand is less sensitive"
    return ReportTable("differences", title, columns, terminal_rows=12, follows_chart="rows")


def tipping_points(part: Part[SlopeAnswer]) -> ReportTable:
    lines = [line for line in term_rows(part.answer) if line.search]
    labels = _labels(part.measure, [line.row for line in lines], [line.term for line in lines])
    return ReportTable("tipping", "Tipping points", labels + _tipping_columns(lines), terminal_rows=12)


def curve(part: Part[SlopeAnswer]) -> ReportTable:
    answer, measure = part.answer, part.measure
    points = [(row, point) for row in answer.rows if row.beyond_tangent for point in row.beyond_tangent.curve or ()]
    estimates, errors = [point.estimate for _, point in points], error_sizes([row.error for row, _ in points])
    columns = [
        *_labels(part.measure, [row for row, _ in points]),
        ReportColumn("gamma", "Gamma", [point.gamma for _, point in points], "exact"),
        ReportColumn("estimate", None if measure.ratio else "Estimate", estimates, errors=errors),
        *ratio_columns(measure, estimates, errors=errors),
    ]
    title = f"The exact estimate under each tilt: {measure.named(answer.estimate_of)}"
    return ReportTable("curve", title, columns, terminal_rows=12)


def calibration(part: Part[SlopeAnswer]) -> ReportTable:
    answer = part.answer
    lines = [line for line in term_rows(answer) if line.row.calibration]
    labels = _labels(part.measure, [line.row for line in lines], [line.term for line in lines])
    title = "A check of the tangent. Gamma is fitted to each target's own mean, so this predicts nothing"
    title += ". Biases are on the log scale" if part.measure.ratio else ""
    columns = labels + _calibration_columns(lines, level(answer), "gamma", "bias")
    return ReportTable("calibration", title, columns, terminal_rows=12 if answer.draws else 0)


def key_figures(part: Part[SlopeAnswer]) -> ReportTable:
    """The main table's SLOPEs, estimates, errors and tipping points. What every line shares is in the title."""
    table, measure = main(part), part.measure
    labels = [column for column in table.columns if column.is_shown and column.style == "text"]
    varying = [column for column in labels if len(set(column.values)) > 1]
    shared = joined([f"{column.key} {quote(column.values[0])}" for column in labels if column not in varying])
    title = f"Key figures for {shared}" if shared else "Key figures"
    title += (
        ". SLOPEs and errors are on the log scale" if measure.ratio else f". The estimate is {part.answer.estimate_of}"
    )
    tipping = [replace(column, heading="Tipping gamma") for column in table.columns if column.key == "tipping_gamma"]
    columns = [*varying, *_key_columns(part, table), *tipping]
    return replace(table, name="key_figures", title=title, columns=columns, terminal_rows=12)


def _key_columns(part: Part[SlopeAnswer], table: ReportTable) -> list[ReportColumn]:
    """The SLOPE, the estimate and its error. The sampling interval is left out where every row has the target's."""
    shown = [replace(column, is_detail=False) for column in table.columns if column.is_shown]
    if all(row.error and row.error.interval for row in part.answer.rows):
        shown = [own for own in shown if not (own.is_interval and own.key in ("estimate", "ratio_sampling"))]
    figures = [own for own in shown if own.key in ("slope", "estimate", "ratio", "ratio_sampling", "error_interval")]
    return figures + [own for own in shown if own.key in ("error_total", "error_sampling")][:1]
