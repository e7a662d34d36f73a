"""Clean headers: one distinct name for each column that holds something."""

from dataclasses import replace

import pandas as pd

from slopeopt._utils.names import name_key, quote
from slopeopt.errors import InputError
from slopeopt.tables.cells import cell_text
from slopeopt.tables.grid import Grid
from slopeopt.tables.notation import is_blank

_STAND_INS = ("unnamed: 0", "...1")  # What pandas and readr call an unnamed first column.


def clean_headers(grid: Grid, place: str) -> Grid:
    """Drop empty unnamed columns, set unnamed row names apart, and refuse a header that comes twice."""
    index, notes = grid.index, list(grid.notes)
    kept: dict[str, tuple[int, str]] = {}
    for position, (raw, column) in enumerate(zip(grid.headers, grid.columns, strict=True)):
        header = cell_text(raw)
        if not header and _is_empty(column):
            continue
        if not kept and index is None and (not header or name_key(header) in _STAND_INS):
            index = column
            continue
        if not header:
            header = f"column {position + 1}"
            notes.append(f"In {place}, {header} has values but no header. It is called {quote(header)}.")
        key = name_key(header)
        if key in kept:
            first, other = kept[key]
            names = quote(header) if header == other else f"{quote(other)} and {quote(header)}"
            raise InputError(
                f"There is a duplicate header in {place}: columns {first + 1} and {position + 1} "
                f"are called {names}. Rename or remove one."
            )
        kept[key] = position, header
    if not kept:
        raise InputError(f"There are no named columns in {place}.")
    positions = [position for position, _ in kept.values()]
    return replace(
        grid,
        headers=[header for _, header in kept.values()],
        columns=[grid.columns[position] for position in positions],
        index=index,
        value_labels={new: grid.value_labels[old] for new, old in enumerate(positions) if old in grid.value_labels},
        faults={new: grid.faults[old] for new, old in enumerate(positions) if old in grid.faults},
        notes=notes,
    )


def _is_empty(column: pd.Series) -> bool:
    return not column.count() or all(map(is_blank, column))
