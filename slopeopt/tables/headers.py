"""Clean headers: one distinct name for each column that holds something."""

from dataclasses import replace
from typing import TypeVar

import pandas as pd

from slopeopt._utils.names import as_label, name_key, quote
from slopeopt.errors import InputError
from slopeopt.tables.grid import Grid
from slopeopt.tables.notation import is_blank

_STAND_INS = ("unnamed: 0", "...1")  # What pandas and readr call an unnamed first column.
_Value = TypeVar("_Value")


def clean_headers(grid: Grid, place: str) -> Grid:
    """Drop empty unnamed columns, and set unnamed row names apart.

    Columns that share a header become one column with a fault, which is an error only if that column is read.
    """
    index, notes, faults = grid.index, list(grid.notes), dict(grid.faults)
    kept: dict[str, tuple[int, str]] = {}
    for position, (raw, column) in enumerate(zip(grid.headers, grid.columns, strict=True)):
        header = as_label(raw)
        if not header and _is_empty(column):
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


def _is_empty(column: pd.Series) -> bool:
    return not column.count() or all(map(is_blank, column))
