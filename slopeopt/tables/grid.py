"""What the reader of each format returns: headers and cells, not yet interpreted."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Grid:
    """The cells of a table, by column.

    Attributes
    ----------
    headers
        One per column, blank where the file gives none.
    rows
        What the user calls each data row: its line, sheet row or index label.
    index
        Row names that stand apart from the columns.
    value_labels
        For a column's position, the label of each code.
    usual_decimal
        The decimal mark that the format implies, if any.
    """

    headers: list[str]
    columns: list[pd.Series]
    rows: pd.Index
    index: pd.Series | None = None
    value_labels: dict[int, dict[object, str]] = field(default_factory=dict)
    usual_decimal: str | None = "."
    notes: list[str] = field(default_factory=list)
