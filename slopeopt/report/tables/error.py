"""The columns of an expected error, in any table."""

from collections.abc import Sequence

from slopeopt.report.parts import Json, error_part, level
from slopeopt.report.tables.table import Column


def error_columns(part: Json, records: Sequence[Json], in_full: bool = False) -> list[Column]:
    """From each record's ``error``. The total is shown, or the sampling error where no record has a total.

    With ``in_full``, the parts and the interval are shown too, though not in the terminal. Data always has them.
    """
    if not any(record.get("error") for record in records):
        return []
    sampling, violation, total, interval = (
        [error_part(record, key) for record in records] for key in ("sampling", "violation", "total", "interval")
    )
    has_total = any(value is not None for value in total)
    parts = in_full and has_total
    interval_heading = f"Target's {level(part)} interval" if parts and any(interval) else None
    return [
        Column("error_total", "Expected error" if has_total else None, total),
        Column("error_sampling", "Sampling error" if parts or not has_total else None, sampling, is_detail=has_total),
        Column("error_violation", "Violation error" if parts else None, violation, is_detail=True),
        Column("error_interval", interval_heading, interval, is_interval=True, is_detail=True),
    ]
