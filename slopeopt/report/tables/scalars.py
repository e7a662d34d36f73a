"""The table of an answer whose fields the report does not know."""

from slopeopt.report.parts import Json, scalar_fields
from slopeopt.report.tables.table import Column, Table


def fields(part: Json) -> Table:
    values = scalar_fields(part)
    columns = [Column("field", "Field", list(values), "text"), Column("value", "Value", list(values.values()), "mixed")]
    return Table("fields", "The answer's fields", columns, terminal_rows=40, indexed=True)
