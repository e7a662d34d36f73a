"""The data frames and matrices in a parsed R file. Only the one that is chosen is converted."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from slopeopt.tables.damage import DamagedFile
from slopeopt.tables.grid import Grid
from slopeopt.tables.r_columns import RColumn, VectorFault, read_column
from slopeopt.tables.r_objects import MOST_ELEMENTS, RValue
from slopeopt.tables.r_parser import RFile


class RTable(NamedTuple):
    """A table's headers, the function that converts it, and whether it is only the output of R's table()."""

    headers: list[str]
    grid: Callable[[], Grid]
    is_tally: bool = False


def tables_in(file: RFile, place: str) -> dict[str, RTable]:
    """The file's own object if it is a table, or else the tables that it holds under a name."""
    root = RValue(file.root, file)
    if table := _as_table(root):
        return {place: table}
    return {name: table for name, value in root.members() if name and (table := _as_table(value))}


def _as_table(value: RValue) -> RTable | None:
    """Return a data frame, or a numeric matrix with row and column names, as a table. Anything else gives None."""
    if "data.frame" in value.classes:
        return RTable([name for name, _ in value.members()], partial(_frame, value))
    names = [each.texts() for each in value.attribute("dimnames").elements()]
    if len(names) == 2 and 0 < len(names[0]) * len(names[1]) == len(value.numbers()):
        return RTable(names[1], partial(_matrix, value, *names), "table" in value.classes)
    return None


def _matrix(matrix: RValue, rows: list[str], headers: list[str]) -> Grid:
    def column(position: int) -> RColumn:
        return RColumn(whole().cells.iloc[position * len(rows) : (position + 1) * len(rows)].reset_index(drop=True))

    whole = cache(partial(read_column, matrix, len(rows) * len(headers)))
    return _grid(headers, column, len(rows), pd.Series(rows))


def _frame(frame: RValue) -> Grid:
    """Convert a data frame. R's foreign keeps labels on the frame, whereas haven and rio keep them on each column."""
    size, index = _rows(frame.attribute("row.names"))
    members, label_sets = frame.members(), dict(frame.attribute("label.table").members())
    set_names = dict(enumerate(_per_column(frame, "val.labels")))

    def column(position: int) -> RColumn:
        name = set_names.get(position)
        return read_column(members[position][1], size, label_sets.get(name) if name else None)

    grid = _grid([name for name, _ in members], column, size, index)
    descriptions = dict(enumerate(_per_column(frame, "var.labels") or _per_column(frame, "variable.labels")))
    for position, (_, vector) in enumerate(members):
        if text := " ".join(vector.attribute("label").texts()) or descriptions.get(position):
            grid.variable_labels[position] = text
    return grid


def _per_column(frame: RValue, attribute: str) -> list[str]:
    """Return a frame's attribute with an entry for each column, or nothing if removing a column has left it stale."""
    texts = frame.attribute(attribute).texts()
    return texts if len(texts) == len(frame.elements()) else []


def _rows(names: RValue) -> tuple[int, pd.Series | None]:
    """The number of rows, and their names if those are text. R stores the row names 1 to n as (NA, -n)."""
    if texts := names.texts():
        return len(texts), pd.Series(texts)
    numbers = names.numbers()
    size = abs(numbers[1]) if len(numbers) == 2 and np.isnan(numbers[0]) else len(numbers)
    if not size <= MOST_ELEMENTS:
        raise DamagedFile("a data frame has an impossible number of rows")
    return int(size), None


def _grid(headers: list[str], read: Callable[[int], RColumn], size: int, index: pd.Series | None) -> Grid:
    grid = Grid(headers, [], pd.RangeIndex(1, size + 1), index)
    for position in range(len(headers)):
        try:
            column = read(position)
        except VectorFault as fault:
            column = RColumn(pd.Series(np.broadcast_to(np.nan, size), copy=False))
            grid.faults[position] = str(fault)
        grid.columns.append(column.cells)
        if column.labels:
            grid.value_labels[position] = column.labels
        grid.column_notes[position] = column.notes
    return grid
