"""What the reader of each format returns: headers and cells, not yet interpreted. The headers are then cleaned."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from slopeopt._utils.names import as_label, name_key, quote
from slopeopt.errors import InputError
from slopeopt.tables.notation import is_blank

_STAND_INS = ("unnamed: 0", "...1")  # What pandas and readr call an unnamed first column.
_Value = TypeVar("_Value")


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


def clean_headers(grid: Grid, place: str) -> Grid:
    """Drop empty unnamed columns, and set unnamed row names apart.

    Columns that share a header become one column with a fault, which is an error only if that column is read.
    """
    index, notes, faults = grid.index, list(grid.notes), dict(grid.faults)
    kept: dict[str, tuple[int, str]] = {}
    for position, (raw, column) in enumerate(zip(grid.headers, grid.columns, strict=True)):
        header = as_label(raw)
        if not header and (not column.count() or all(map(is_blank, column))):
            continue
        if not kept and index is None and (not header or name_key(header) in _STAND_INS):
            index = column
            continue
        if not header:
            header = f"column {position + 1}"
            notes.append(f"In {place}, {header} has values but no header. It is called {quote(header)}.")
        first, other = kept.setdefault(name_key(header), (position, header))
        if first != position:
            names = quote(header) if header == other else f"{quote(other)} and {quote(header)}"
            faults[first] = (
                f"has a duplicate header: columns {first + 1} and {position + 1} are called {names}. "
                "Rename or remove one."
            )
    if not kept:
        raise InputError(f"There are no named columns in {place}.")
    positions = [position for position, _ in kept.values()]

    def renumbered(by_position: dict[int, _Value]) -> dict[int, _Value]:
        return {new: by_position[old] for new, old in enumerate(positions) if old in by_position}

    return replace(
        grid,
        headers=[header for _, header in kept.values()],
        columns=[grid.columns[position] for position in positions],
        index=index,
        value_labels=renumbered(grid.value_labels),
        variable_labels=renumbered(grid.variable_labels),
        column_notes=renumbered(grid.column_notes),
        faults=renumbered(faults),
        notes=notes,
    )
