"""The columns of an expected error and of error bars, in any table. ``level`` is the intervals', such as "95%"."""

from collections.abc import Sequence

from slopeopt.expected_error.model import ExpectedError
from slopeopt.report.formats import capital, ratio_error
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.tables.table import ReportColumn, each, if_any
from slopeopt.report.terms import pick
from slopeopt.uncertainty.summaries import DesignUncertainty, ErrorBars


def bar_columns(key: str, bars: Sequence[ErrorBars | DesignUncertainty | None], level: str) -> list[ReportColumn]:
    """The standard error and the interval of the column named ``key``, which holds SLOPEs."""
    return [
        ReportColumn("se", None, each(bars, lambda own: pick(own.se))),
        ReportColumn(key, f"{level} interval", each(bars, lambda own: pick(own.interval)), "brief", is_interval=True),
    ]


def ratio_columns(
    measure: ShownMeasure,
    logs: Sequence[float | None],
    intervals: Sequence[list[float] | None] = (),
    interval_heading: str | None = None,
    errors: Sequence[float | None] = (),
) -> list[ReportColumn]:
    """The ratios and their intervals, from their logs and the logs' ``errors``.

    There are none for a level or a difference.
    """
    if not measure.ratio:
        return []
    spans = if_any(list(map(measure.shown_interval, intervals)))
    ratios = measure.ratios(logs)
    errors = list(map(ratio_error, ratios, errors))
    return [
        ReportColumn("ratio", capital(measure.ratio), if_any(ratios), "ratio", errors=errors),
        ReportColumn("ratio", interval_heading, spans, "ratio", is_interval=True, errors=errors),
    ]


def error_sizes(errors: Sequence[ExpectedError | None]) -> list[float | None]:
    """Each row's total error, or else its sampling error, by which its estimate is rounded."""
    return [error.largest_known if error else None for error in errors]


def error_columns(
    errors: Sequence[ExpectedError | None], in_full: bool = False, interval_heading: str | None = None
) -> list[ReportColumn]:
    """The expected error's columns. The total is shown, or the sampling error where no row has a total.

    With ``in_full``, the parts are shown too, and the interval if it has a heading, though not in the terminal.
    Data always has them.
    """
    sampling, violation = each(errors, lambda error: error.sampling), each(errors, lambda error: error.violation)
    total, interval = each(errors, lambda error: error.total), each(errors, lambda error: error.interval)
    has_total = any(value is not None for value in total)
    parts = in_full and has_total
    sampling_heading = "Sampling error" if parts or not has_total else None
    interval_heading = interval_heading if parts and any(interval) else None
    return [
        ReportColumn("error_total", "Expected error" if has_total else None, total, "brief"),
        ReportColumn("error_sampling", sampling_heading, sampling, "brief", is_detail=has_total),
        ReportColumn("error_violation", "Violation error" if parts else None, violation, "brief", is_detail=True),
        ReportColumn(
            "error_interval", interval_heading, interval, is_interval=True, is_detail=True, errors=error_sizes(errors)
        ),
    ]
