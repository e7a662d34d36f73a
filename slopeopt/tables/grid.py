"""What the reader of each format returns: headers and cells, not yet interpreted."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd


@dataclass
class Grid:
    """The cells of a table, by column.

    Attributes
    ----------
    headers
        Each column's header, blank where the file gives none.
    rows
        What the user calls each data row: its line, sheet row or index label.
    index
        Row names that stand apart from the columns.
    value_labels
        For a column's position, the label of each code.
    variable_labels
        For a column's position, the description that the file gives it.
    usual_decimal
        The decimal mark that the format implies, if any.
    faults, column_notes
        For a column's position, why the column cannot be read, and the warnings to give if it is read.
    files
        In a stack of files, the name of each row's file.
    positions
        Each row's position in the table as it was read, if some rows have been left out.
    """

    headers: list[str]
    columns: list[pd.Series]
    rows: pd.Index
    index: pd.Series | None = None
    value_labels: dict[int, dict[object, str]] = field(default_factory=dict)
    usual_decimal: str | None = "."
    notes: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    column_notes: dict[int, list[str]] = field(default_factory=dict)
    files: pd.Categorical | None = None
    positions: np.ndarray | None = None
    variable_labels: dict[int, str] = field(default_factory=dict)

    def take(self, rows: np.ndarray) -> "Grid":
        return replace(
            self,
            columns=[column.iloc[rows] for column in self.columns],
            rows=self.rows[rows],
            index=None if self.index is None else self.index.iloc[rows],
            files=None if self.files is None else self.files[rows],
            positions=rows if self.positions is None else self.positions[rows],
        )

    def with_column(self, position: int, cells: pd.Series, labels: dict[object, str]) -> "Grid":
        others = {at: own for at, own in self.value_labels.items() if at != position}
        columns = [*self.columns[:position], cells, *self.columns[position + 1 :]]
        return replace(self, columns=columns, value_labels=others | ({position: labels} if labels else {}))
