"""The numbers of the forest plot."""

from slopeopt.questions.sources.answer import SourcesAnswer
from slopeopt.report.forest import site_lines, summary_lines
from slopeopt.report.formats import capital, error_behind
from slopeopt.report.parts import Part, level
from slopeopt.report.tables.error import ratio_columns
from slopeopt.report.tables.table import ReportColumn, ReportTable


def forest(part: Part[SourcesAnswer]) -> ReportTable:
    """A row for each site and each summary. It is only in files, since the figure prints the same numbers."""
    measure, sites = part.measure, site_lines(part.answer)
    lines = [*sites, *summary_lines(part.answer, measure.site)] if sites else []
    estimates, intervals = [line.estimate for line in lines], [line.interval for line in lines]
    errors = [line.se or error_behind(line.interval) for line in lines]
    interval = f"{level(part.answer)} interval"
    columns = [
        ReportColumn("name", capital(measure.site), [line.name for line in lines], "text"),
        ReportColumn("kind", None, [line.kind for line in lines], "text"),
        *ratio_columns(measure, estimates, intervals, interval, errors),
        ReportColumn("estimate", None if measure.ratio else "Estimate", estimates, errors=errors),
        ReportColumn("se", None, [line.se for line in lines]),
        ReportColumn("estimate", None if measure.ratio else interval, intervals, is_interval=True, errors=errors),
        ReportColumn("weight", "Weight", [line.weight for line in lines], "weight"),
        ReportColumn("baseline_weight", "Baseline", [line.baseline_weight for line in lines], "weight"),
    ]
    return ReportTable("forest", f"Each {measure.site}'s estimate, and the predictions", columns, only_in_files=True)
