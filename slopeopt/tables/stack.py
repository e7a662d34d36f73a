"""Several tables as one, with their columns matched by name."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from slopeopt._utils.names import listing, name_key, quote
from slopeopt.errors import InputError
from slopeopt.tables.cells import Stored, holds_numbers
from slopeopt.tables.grid import Grid
from slopeopt.tables.notation import MissingCodes, parse_number
from slopeopt.tables.table import Table

_BY_LABELS = "the files' value labels do not agree with each other, so each file's labels were used, not its codes."


def stack(tables: Sequence[Table], missing: MissingCodes, sites: tuple[str, Sequence[str]] | None = None) -> Table:
    """Stack tables, each with its own decimal mark and labels. ``sites`` is a column's name and each table's site."""
    sizes, uses = [len(table) for table in tables], Counter(table.name for table in tables)
    names = [f"{table.name} {i}" if uses[table.name] > 1 else table.name for i, table in enumerate(tables, 1)]
    of_row = np.repeat(np.arange(len(tables)), sizes)
    rows = tables[0].grid.rows.append([table.grid.rows for table in tables[1:]])
    grid = Grid([], [], rows, files=pd.Categorical.from_codes(of_row, names))
    grid.notes = [note for table in tables for note in table.notes]
    headers = {name_key(header): header for table in reversed(tables) for header in table.columns.labels}
    order = dict.fromkeys(name_key(header) for table in tables for header in table.columns.labels)
    if sites is not None:
        _check_own_sites(tables, *sites)
        order.pop(name_key(sites[0]), None)
        grid.headers.append(sites[0])
        grid.columns.append(pd.Series(pd.Categorical.from_codes(of_row, sites[1])))
    for key in order:
        _add_column(grid, headers[key], tables, names)
    name = " and ".join(names) if len(names) <= 2 else f"the {len(names):,} files"
    return Table(grid, name, missing, [file for table in tables for file in table.files], path=None, decimal=None)


def _check_own_sites(tables: Sequence[Table], column: str, sites: Sequence[str]) -> None:
    for table, site in zip(tables, sites, strict=True):
        if table.columns.get(column) is not None:
            own = table.labels(column, na_is_name=True, identifies=True).names
            if len(own) > 1 or (len(own) == 1 and own.get(site) is None):
                raise InputError(
                    f"`file` makes {table.name} the site {quote(site)}, but its column {quote(column)} holds "
                    f"{listing(own.labels, 4)}. Remove `site`, or give `file` as a list."
                )


def _add_column(grid: Grid, header: str, tables: Sequence[Table], names: Sequence[str]) -> None:
    position, notes = len(grid.headers), []
    own = {i: table.stored(header) for i, table in enumerate(tables) if table.columns.get(header) is not None}
    if absent := [name for i, name in enumerate(names) if i not in own]:
        notes.append(f"the rows of {listing(absent, 6)} are blank, as there is no such column there.")
    labelled, parts = any(stored.labels for stored in own.values()), {}
    for i, stored in own.items():
        parts[i], fault = _in_common_notation(tables[i], header, stored, labelled, notes)
        if fault:
            grid.faults[position] = f"of {names[i]} {fault}"
    labels = _shared_labels(list(own.values()))
    if labels and all(stored.labels or holds_numbers(parts[i]) for i, stored in own.items()):
        grid.value_labels[position] = labels
    elif labelled:
        notes.append(_BY_LABELS)
        parts = {i: _as_labels(stored) if stored.labels else parts[i] for i, stored in own.items()}
    numeric = all(map(holds_numbers, parts.values()))
    columns = [parts.get(i, pd.Series(np.full(len(table), np.nan))) for i, table in enumerate(tables)]
    grid.headers.append(header)
    grid.columns.append(pd.Series(np.concatenate([_as_array(column, numeric) for column in columns])))
    grid.column_notes[position] = notes
    if len(described := {table.variable_label(header) for table in tables} - {""}) == 1:
        grid.variable_labels[position] = described.pop()  # Labels that differ may name different units.


def _shared_labels(columns: Sequence[Stored]) -> dict[object, str]:
    """The value labels of all the files together, or none if they disagree."""
    pairs = {(code, name_key(text)) for stored in columns for code, text in stored.labels.items()}
    labels = {code: text for stored in columns for code, text in stored.labels.items()}
    most_codes = max(len(stored.labels) - len(set(map(name_key, stored.labels.values()))) for stored in columns)
    agree = len(labels) == len(pairs) and len(pairs) - len({text for _, text in pairs}) <= most_codes
    return labels if agree else {}


def _as_array(column: pd.Series, numeric: bool) -> np.ndarray:
    if numeric and not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu"):
        return column.to_numpy(dtype=float, na_value=np.nan)
    return column.to_numpy(dtype=None if numeric else object)


def _in_common_notation(
    table: Table, header: str, stored: Stored, as_codes: bool, notes: list[str]
) -> tuple[pd.Series, str | None]:
    """Return a column's cells rewritten to read the same under any file's decimal mark, and any fault in them."""
    if holds_numbers(stored.cells) or stored.labels or stored.fault:
        return stored.cells, stored.fault
    distinct = stored.distinct()
    marked = [isinstance(cell, str) and ("," in cell or "." in cell) for cell in distinct.cells]
    if not as_codes and not any(marked):
        return stored.cells, None
    parsed = table.numbers_in_cells(header)
    if parsed.ambiguity and not parsed.unread.any():
        example = distinct.cells[parsed.ambiguity.flagged.argmax()]
        return stored.cells, f"has {quote(example)}, {parsed.ambiguity.reason}"
    notes += parsed.notes
    if as_codes and not parsed.unread.any() and not parsed.yes_no:
        return pd.Series(distinct.spread(parsed.values, np.nan)), None
    cells = np.array([*distinct.cells, None], dtype=object)
    for i in np.flatnonzero(marked & ~np.isnan(parsed.values)):
        if "," in cells[i] or parse_number(cells[i], ".") != parsed.values[i]:
            cells[i] = float(parsed.values[i])
    return pd.Series(cells[distinct.codes], dtype=object), None


def _as_labels(stored: Stored) -> pd.Series:
    distinct = stored.distinct()
    texts = [None if stored.is_listed(cell) else stored.labels.get(cell, cell) for cell in distinct.cells]
    return pd.Series(np.array([*texts, None], dtype=object)[distinct.codes], dtype=object)
