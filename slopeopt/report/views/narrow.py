"""The tables of weights and of sites, cut down to what the short summary has room for."""

from collections.abc import Sequence
from dataclasses import replace

from slopeopt.report.formats import plural
from slopeopt.report.tables.table import ReportTable

_MOST_ROWS = 20  # Up to so many chosen options are all listed.
_HEAVIEST = 10  # So many are listed of a larger choice. With no more options than this, the unused are listed too.
_EVIDENCE = ("reference", "source", "anderson", "chosen_probability")  # Columns beside the weights and the baseline's.
_OF_SITES = ("site", "reused", "people", "treated", "cost", "weight", "estimate", "ratio", "replacement_1")


def narrow_weights(tables: Sequence[ReportTable]) -> list[ReportTable]:
    """A design's own tables, with only the design and the baseline in its table of weights."""
    return [_weights(table) if table.name == "weights" else table for table in tables if not table.only_in_files]


def _weights(table: ReportTable) -> ReportTable:
    first, *others = table.columns
    kept = [column for column in others if not column.is_interval and column.key not in _EVIDENCE]
    columns = [replace(column, heading="Design") if column.key == "weight" else column for column in kept]
    columns.sort(key=lambda column: column.key not in ("lever", "count"))  # So that the two weights stand together.
    chosen = sum(map(bool, table.priority or ()))
    rows = len(table) if len(table) <= _HEAVIEST else chosen if chosen <= _MOST_ROWS else _HEAVIEST
    options = plural(str(first.heading).lower())
    return replace(table, title="", columns=[first, *columns], terminal_rows=rows, row_name=options)


def narrow_sites(table: ReportTable) -> ReportTable:
    """A new study's sites, without their attributes."""
    columns = [column for column in table.columns if column.key in _OF_SITES]
    return replace(
        table, columns=columns, terminal_rows=_MOST_ROWS if len(table) <= _MOST_ROWS else _HEAVIEST, row_name="sites"
    )
