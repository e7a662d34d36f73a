"""The tables of a choice of source sites."""

from slopeopt.report.parts import Json
from slopeopt.report.tables.design import slope_fields
from slopeopt.report.tables.table import Field, Table, columns_of


def ranking(part: Json) -> Table:
    columns = columns_of(
        part.get("ranking") or [],
        Field("site", "Site", "text"),
        *slope_fields(part),
        Field("best_probability", "Best in draws", "percent"),
        Field("rows", "Rows", "count"),
        Field("draws_used", style="count"),
    )
    return Table("ranking", "Each site alone, least sensitive first", columns, terminal_rows=10)
