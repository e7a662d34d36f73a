"""Giving some of a column's values new ones."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from slopeopt._utils.names import as_label, name_key, quote, suggestion
from slopeopt.errors import InputError
from slopeopt.tables.cells import Stored
from slopeopt.tables.notation import parse_number
from slopeopt.tables.table import Table

BLANK = ""  # As an old value, this matches any missing cell. As a new value, it makes a cell missing.


class Recoded(NamedTuple):
    """A recoded table, the number of ``rows`` changed, and the old values that were ``unseen`` in cells and labels."""

    table: Table
    rows: int
    unseen: list[str]


def recode(table: Table, column: str, rule: Mapping[str, float | str]) -> Recoded:
    """Replace the values that ``rule`` names by their text, value label or number, all at once, so two can swap."""
    stored = table.stored(column)
    distinct = stored.distinct()
    listed = {i for i, cell in enumerate(distinct.cells) if stored.is_listed(cell)}
    # A last None stands for the rows that hold nothing, whose code is -1.
    cells = [None if i in listed else cell for i, cell in enumerate([*distinct.cells, None])]
    numbers = np.append(table.numbers_in_cells(column).values, np.nan)
    old_of = {i: old for i, old in _old_values(stored, cells, numbers, rule, column).items() if i not in listed}
    touched = {cells[i] for i in old_of}
    labels = {code: text for code, text in stored.labels.items() if code not in touched and not stored.is_listed(code)}
    codes = {name_key(text): code for code, text in labels.items()}
    for i, old in old_of.items():
        new = rule[old]
        cells[i] = None if new == BLANK else codes.get(name_key(new), new) if isinstance(new, str) else new
    counts = np.append(distinct.counts, np.count_nonzero(distinct.codes < 0))
    defined = [*stored.labels, *stored.labels.values(), *getattr(stored.cells.dtype, "categories", ()), BLANK]
    known = {*map(name_key, defined), *map(name_key, old_of.values())}
    return Recoded(
        table.with_column(column, _as_column(cells, distinct.codes), labels),
        int(counts[list(old_of)].sum()),
        [old for old in rule if name_key(old) not in known],
    )


def _as_column(cells: list[object], codes: np.ndarray) -> pd.Series:
    """Return ``cells[codes]``, as doubles unless some cell is text or an integer that a double would round."""
    fit = (cell is None or isinstance(cell, float) or (isinstance(cell, int) and abs(cell) <= 2**53) for cell in cells)
    values = np.array(cells, dtype=float if all(fit) else object)
    return pd.Series(values[codes], dtype=values.dtype)


def _old_values(
    stored: Stored, cells: list[object], numbers: np.ndarray, rule: Mapping[str, float | str], column: str
) -> dict[int, str]:
    """For each cell that changes, the old value in the rule that names it."""
    by_key, found = {name_key(old): old for old in rule}, dict[int, str]()
    for i, cell in enumerate(cells):
        keys = [BLANK] if cell is None else list(dict.fromkeys(map(name_key, (as_label(cell), stored.text(cell)))))
        named = [by_key[key] for key in keys if key in by_key]
        if len({rule[old] for old in named}) > 1:
            raise InputError(
                f"In `recode`, {quote(named[0])} and {quote(named[1])} are one value of {quote(column)}. Give it once."
            )
        if named or (BLANK in by_key and stored.missing.covers(keys[-1])):
            found[i] = named[0] if named else by_key[BLANK]
    for old in set(rule) - set(found.values()):
        found = dict.fromkeys(np.flatnonzero(numbers == parse_number(old, ".")).tolist(), old) | found
    return found


def refuse_unseen(table: Table, column: str, old: str) -> InputError:
    stored = table.stored(column)
    cells = stored.distinct().cells
    if any(stored.is_listed(cell) and name_key(old) in map(name_key, (cell, stored.text(cell))) for cell in cells):
        return InputError(f"{quote(old)} of {quote(column)} is in both `missing` and `recode`. Keep it in one.")
    hint = suggestion(old, dict.fromkeys(filter(None, map(stored.text, cells[:1000]))))
    return InputError(f"In `recode`, {quote(column)} never has the value {quote(old)} in {table.name}. {hint}")
