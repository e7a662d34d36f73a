"""The tables of an index design."""

from slopeopt.report.parts import Json, has_scalar_estimate
from slopeopt.report.tables.error import error_columns
from slopeopt.report.tables.table import Field, Table, columns_of


def by_pair(part: Json) -> Table:
    pairs = part.get("pairs") or []
    fields = [Field("source", "Source", "text"), Field("target", "Target", "text"), Field("slope", "SLOPE")]
    if has_scalar_estimate(part):
        fields.append(Field("estimate", "Estimate"))
    fields += [
        Field("trimmed", "Trimmed" if any(pair["trimmed"] for pair in pairs) else None, "percent"),
        Field("shrinkage", "Shrinkage", "percent"),
        Field("effective_size", "Effective rows"),
    ]
    columns = columns_of(pairs, *fields) + error_columns(part, pairs, in_full=True) if len(pairs) > 1 else []
    return Table("pairs", "The index in each pair", columns, [pair["slope"] for pair in pairs], terminal_rows=10)
