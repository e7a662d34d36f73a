"""A table whose columns are converted when they are asked for."""

import copy
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Literal, NoReturn

import numpy as np
import pandas as pd

from slopeopt._utils.names import Names, as_label, listing, name_key, quote
from slopeopt.errors import InputError
from slopeopt.tables.cells import Distinct, Stored, holds_numbers
from slopeopt.tables.decimals import mark_of_file
from slopeopt.tables.floats import as_doubles, as_typed
from slopeopt.tables.grid import Grid
from slopeopt.tables.labels import Labels, make_labels
from slopeopt.tables.notation import MissingCodes, split_pair
from slopeopt.tables.numbers import Parsed, parse_column, thousands_read_as_decimals
from slopeopt.tables.sentinels import likely_missing_levels, likely_sentinels
from slopeopt.tables.value_labels import read_codes

_ROW_NAMES = -1  # The position that stands for the row names kept apart from the columns.
_FEW_UNLABELLED = 10  # A labelled column with more unlabelled values is a measurement.


class Table:
    """Named columns, each readable as numbers or as labels. Made by `read_table`.

    Attributes
    ----------
    name
        The file's name, or "the data frame", for messages.
    path
        The file's path; None for a DataFrame or a stack of files.
    files
        The name and the hash of each file that the table comes from.
    columns
        The cleaned headers, found under any spelling.
    """

    def __init__(
        self,
        grid: Grid,
        name: str,
        missing: MissingCodes,
        files: list[tuple[str, str]],
        path: Path | None,
        decimal: str | None,
    ) -> None:
        self.name = name
        self.path = path
        self.files = files
        self.columns = Names("column", grid.headers)
        self._notes: dict[tuple[str, int], None] = {}  # Each warning with the position of its column, in order.
        self.grid = grid
        self._whole: Table | None = None
        self._decimal = decimal
        self._missing = missing
        self._own_missing: dict[int, MissingCodes] = {}
        self._typed_cells: dict[int, pd.Series] = {}
        self._distinct_values: dict[int, Distinct] = {}
        self._parsed_values: dict[int, Parsed] = {}

    def __len__(self) -> int:
        return len(self.grid.rows)

    def with_own_notes(self) -> "Table":
        """Return a copy whose columns can be read without adding warnings to this table."""
        other = copy.copy(self)
        other._notes = self._notes.copy()
        return other

    def _changed(self, grid: Grid, position: int | None = None) -> "Table":
        """Return a copy with a new grid, forgetting what was cached for the column at ``position``, or else for all."""
        other = self.with_own_notes()
        other.grid, other._own_missing = grid, dict(self._own_missing)
        for kept in ("_typed_cells", "_distinct_values", "_parsed_values"):
            setattr(other, kept, {at: x for at, x in getattr(self, kept).items() if position not in (None, at)})
        return other

    def take(self, rows: np.ndarray) -> "Table":
        """Return a table of some rows. They keep their names, and the decimal mark that the whole file shows."""
        other = self._changed(self.grid.take(rows))
        other._whole = self._whole or self
        return other

    def with_missing(self, column: str, codes: Sequence[float | str]) -> "Table":
        """Return a copy with more codes for a missing value in one column."""
        position = self._find(column)
        other = self._changed(self.grid, position)
        other._own_missing[position] = MissingCodes([*self._missing_in(position).codes, *codes])
        return other

    def with_column(self, column: str, cells: pd.Series, labels: Mapping[object, str] | None = None) -> "Table":
        """Return a copy with new cells in a column, to which the user's codes for a missing value do not apply."""
        position = self._find(column)
        other = self._changed(self.grid.with_column(position, cells, dict(labels or {})), position)
        other._own_missing[position], other._typed_cells[position] = MissingCodes(), cells
        return other

    def with_cells_from(self, column: str, rows: np.ndarray) -> "Table":
        """Return a copy in which row i of one column holds what stood in row ``rows[i]``."""
        position = self._find(column)
        cells = self._cells(position).iloc[rows].reset_index(drop=True)
        grid = self.grid.with_column(position, cells, self.grid.value_labels.get(position, {}))
        other = self._changed(grid, position)
        other._typed_cells[position] = cells
        return other

    def with_row_names_in(self, column: str) -> "Table":
        """Return a copy in which ``column`` names the rows. The two tables share their notes."""
        other = copy.copy(self)
        other._name_column = self._find(column)
        return other

    def without_units(self) -> "Table":
        """Return the table without a first row of units: one with no number, and a word over a column of numbers.

        The two tables share their notes.
        """
        first, rest = self.take(np.arange(1)), self.take(np.arange(1, len(self)))
        cells = {name: first._parsed(self._find(name)) for name in self.value_columns()}
        if not len(rest) or not all(np.isnan(parsed.values).all() for parsed in cells.values()):
            return self
        units = [name for name, parsed in cells.items() if parsed.unread.any() and rest.kind(name) == "number"]
        for name in units:
            self._note(self._find(name), f"{self.row_name(0)} was taken as a row of units, and skipped.")
        rest._notes = self._notes
        return rest if units else self

    def stored(self, column: str) -> Stored:
        """Return a column as it is stored, before it is read as numbers or labels."""
        return self._stored(self._find(column))

    def _stored(self, position: int) -> Stored:
        labels, fault = self.grid.value_labels.get(position, {}), self.grid.faults.get(position)
        return Stored(
            self._cells(position), labels, self._missing_in(position), fault, partial(self._distinct, position)
        )

    def variable_label(self, column: str) -> str:
        """The description that the file gives a column. It is empty if there is none, or no such column."""
        position = self.columns.get(column)
        return "" if position is None else self.grid.variable_labels.get(position, "").strip()

    def numbers_in_cells(self, column: str) -> Parsed:
        """The number in each of a column's distinct cells, where it holds one. This refuses nothing."""
        return self._parsed(self._find(column))

    @property
    def positions(self) -> np.ndarray:
        """Each row's position, from 0, in the table as it was read."""
        return np.arange(len(self)) if self.grid.positions is None else self.grid.positions

    @property
    def notes(self) -> list[str]:
        """Warnings for the user, each once for all the columns that it is about. Reading a column may add to them."""
        about: dict[str, list[int]] = {}
        for text, position in self._notes:
            about.setdefault(text, []).append(position)
        return [*self.grid.notes, *(f"In {self._place(at)} of {self.name}, {text}" for text, at in about.items())]

    def _place(self, positions: list[int]) -> str:
        names = [self.columns.labels[position] for position in positions if position != _ROW_NAMES]
        columns = [f"{'columns' if len(names) > 1 else 'column'} {listing(names, len(names))}"] if names else []
        return " and ".join(["the row names"] * (_ROW_NAMES in positions) + columns)

    def _note(self, position: int, *texts: str) -> None:
        self._notes.update({(text, position): None for text in texts})

    def add_note(self, column: str, text: str) -> None:
        """Warn of something in a column. ``text`` follows the column's name."""
        self._note(self._find(column), text)

    def row_name(self, i: int) -> str:
        """Data row ``i`` as the user sees it: its line, its row in the sheet, or its index label."""
        label, file = self.grid.rows[i], "" if self.grid.files is None else f" ({self.grid.files[i]})"
        return f"row {label if isinstance(label, int | np.integer) else quote(label)}{file}"

    def kind(self, column: str) -> Literal["number", "text", "labelled"]:
        """What a column holds. Numbers with a typo are still "number", so that `numbers` reports it."""
        position = self._find(column)
        cells = self._cells(position)
        if position in self.grid.value_labels:
            return "number" if self._is_partly_labelled(position) else "labelled"
        if holds_numbers(cells):
            return "number"
        if isinstance(cells.dtype, pd.CategoricalDtype):
            return "text"
        return "number" if self._parsed(position).is_number_column(self._distinct(position)) else "text"

    def numbers(self, column: str) -> np.ndarray:
        """A column as float64, with NaN where it is missing. The result may share the source's memory."""
        position = self._find_for_reading(column)
        cells = self._cells(position)
        if holds_numbers(cells):
            values = as_doubles(cells)
            if (codes := self._missing_in(position).numbers) and (coded := np.isin(values, codes)).any():
                values = np.where(coded, np.nan, values)
        else:
            distinct, parsed = self._distinct(position), self._parsed(position)
            if fault := parsed.fault(distinct):
                self._refuse(position, distinct.spread(fault.flagged, False), fault.reason)
            self._note(position, *parsed.notes)
            values = distinct.spread(parsed.values, np.nan)
        if position in self.grid.value_labels:
            values = self._by_value_labels(position, values)
        if (infinite := np.isinf(values)).any():
            self._refuse(position, infinite, "which is infinite. Correct it, or leave the cell blank.")
        self._note_sentinels(position, likely_sentinels(values))
        return values

    def number_pairs(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        """Read a column of cells such as "5.1 (2.0)" or "5.1 ± 2.0" as two. A lone number's second is NaN."""
        position = self._find_for_reading(column)
        firsts, seconds = zip(*map(split_pair, self._cells(position)), strict=True)
        # Read as one column, the two halves settle one decimal mark.
        halves = self.take(np.tile(np.arange(len(self)), 2))
        halves = halves.with_column(column, pd.Series([*firsts, *seconds], dtype=object))
        halves = halves.with_missing(column, self._missing_in(position).codes)
        halves._notes = self._notes
        values = halves.numbers(column)
        return values[: len(self)], values[len(self) :]

    def check_counts(self, column: str) -> None:
        """Refuse a column of counts in which a mark that was read as the decimal one may stand for thousands."""
        position = self._find(column)
        if self._decimal is None and not holds_numbers(self._cells(position)):
            distinct = self._distinct(position)
            if fault := thousands_read_as_decimals(distinct, self._parsed(position), self._mark_of_file):
                self._refuse(position, distinct.spread(fault.flagged, False), fault.reason)

    def labels(self, column: str, *, kind: str = "value", na_is_name: bool = False, identifies: bool = False) -> Labels:
        """Read a column as categories. ``kind`` says what they name, and ``na_is_name`` keeps "NA" as a category.

        In a column that ``identifies`` sites or groups, 1.1 and 1.10 are two codes, and so are 011 and 0011.
        """
        position = self._find_for_reading(column)
        labels = self._labels(position, kind, na_is_name, identifies)
        codes = [] if labels.values is None else likely_sentinels(labels.values)
        self._note_sentinels(position, codes)
        if not identifies:
            levels = likely_missing_levels(labels.names.labels, labels.values)
            self._note_sentinels(position, [code for code in levels if code not in codes])
        na = labels.names.get("NA") if na_is_name and position not in self.grid.value_labels else None
        if na is not None and not all(len(name) == 2 and name.isalpha() for name in labels.names.labels):
            self._note(position, "'NA' was read as a name. If it means no value, list it in `missing`.")
        return labels

    def codes(self, column: str) -> np.ndarray:
        """Return a code for each row's cell, or -1 for a blank. Quicker than `labels`, and adds no warning."""
        position = self._find(column)
        cells, missing = self._cells(position), self._missing_in(position)
        if holds_numbers(cells):
            return pd.factorize(cells.mask(cells.isin(missing.numbers)))[0]
        distinct = self._distinct(position)
        common = np.flatnonzero(distinct.counts > 1)
        blank = [i for i in common if missing.covers(name_key(as_label(distinct.cells[i])))]
        return np.where(np.isin(distinct.codes, blank), -1, distinct.codes)

    def row_labels(self) -> Labels:
        """The names of the rows of a covariance or attribute table."""
        return self._labels(self._name_column, "name", True, True)

    def value_columns(self) -> list[str]:
        """The columns other than the one that names the rows."""
        return [header for i, header in enumerate(self.columns.labels) if i != self._name_column]

    @cached_property
    def _name_column(self) -> int:
        """The position of the column that names the rows: any unnamed row names, unless they only number the rows."""
        if self.grid.index is None:
            return 0
        index = self._labels(_ROW_NAMES, "name", True, True)
        are_headers = all(self.columns.get(name) is not None for name in index.names.labels)
        if index.values is None or are_headers or len(self.columns) == 1:
            return _ROW_NAMES
        if self.kind(self.columns.labels[0]) != "number":
            return 0
        numbered = any(np.array_equal(index.values[index.codes], np.arange(len(self)) + k) for k in (0, 1))
        return 0 if numbered and self.path is not None else _ROW_NAMES

    def _find(self, column: str) -> int:
        return self.columns.find(column, self.name)

    def _find_for_reading(self, column: str) -> int:
        position = self._find(column)
        if position in self.grid.faults:
            raise InputError(f"In {self.name}, column {quote(column)} {self.grid.faults[position]}")
        self._note(position, *self.grid.column_notes.get(position, ()))
        return position

    def _missing_in(self, position: int) -> MissingCodes:
        return self._own_missing.get(position, self._missing)

    def _cells(self, position: int) -> pd.Series:
        if position not in self._typed_cells:
            self._typed_cells[position] = as_typed(
                self.grid.index if position == _ROW_NAMES else self.grid.columns[position]
            )
        return self._typed_cells[position]

    def _distinct(self, position: int) -> Distinct:
        if position not in self._distinct_values:
            self._distinct_values[position] = Distinct.of(self._cells(position))
        return self._distinct_values[position]

    def _parsed(self, position: int) -> Parsed:
        if position not in self._parsed_values:
            self._parsed_values[position] = parse_column(
                self._distinct(position),
                self._missing_in(position),
                decimal=self._decimal,
                usual=self.grid.usual_decimal,
                elsewhere=lambda: self._mark_of_file,
            )
        return self._parsed_values[position]

    @cached_property
    def _mark_of_file(self) -> str | None:
        """The decimal mark on which the columns agree, over all the file's rows."""
        return self._whole._mark_of_file if self._whole else mark_of_file(self.grid.columns, self._missing)

    def _by_value_labels(self, position: int, values: np.ndarray) -> np.ndarray:
        labels, missing = self.grid.value_labels[position], self._missing_in(position)
        listed = [c for c, text in labels.items() if isinstance(c, int | float) and missing.covers(name_key(text))]
        values = np.where(np.isin(values, listed), np.nan, values)
        values, notes = read_codes(values, labels, self._is_partly_labelled(position))
        self._note(position, *notes)
        return values

    def _is_partly_labelled(self, position: int) -> bool:
        """Whether a column is a measurement with a few labelled codes, such as 99 for "refused"."""
        unlabelled = set(self._distinct(position).cells) - self.grid.value_labels[position].keys()
        return holds_numbers(self._cells(position)) and len(unlabelled) > _FEW_UNLABELLED

    def _labels(self, position: int, kind: str, na_is_name: bool, identifies: bool) -> Labels:
        cells, distinct = self._cells(position), self._distinct(position)
        if holds_numbers(cells):
            numbers = np.array(distinct.cells, dtype=float)
        else:
            parsed = self._parsed(position)
            numbers = np.full(len(distinct.cells), np.nan) if parsed.ambiguity else parsed.values
        files = cache(partial(self._files_of_values, position))
        labels, notes = make_labels(
            self._stored(position),
            np.where(np.isinf(numbers), np.nan, numbers),
            kind=kind,
            na_is_name=na_is_name,
            identifies=identifies,
            files_of=lambda value: files().get(value, {0}),
        )
        self._note(position, *notes)
        return labels

    def _files_of_values(self, position: int) -> dict[int, set[int]]:
        """In a stack, the files in which each of a column's distinct values occurs.

        A stack's only categorical column holds the keys of `file`, which were all typed in one place.
        """
        files: dict[int, set[int]] = {}
        if self.grid.files is not None and not isinstance(self._cells(position).dtype, pd.CategoricalDtype):
            pairs = zip(self._distinct(position).codes.tolist(), self.grid.files.codes.tolist(), strict=True)
            for value, file in set(pairs):
                files.setdefault(value, set()).add(file)
        return files

    def _note_sentinels(self, position: int, codes: list[int]) -> None:
        if codes:
            remedy = f"If so, set missing = {codes}, or give `missing` by column."
            self._note(position, f"{' and '.join(map(str, codes))} may stand for a missing value. {remedy}")

    def _refuse(self, position: int, flagged: np.ndarray, reason: str) -> NoReturn:
        row, others = int(flagged.argmax()), int(flagged.sum()) - 1
        more = f" The same goes for {others:,} more {'row' if others == 1 else 'rows'}." if others else ""
        raise InputError(
            f"In {self.name}, {self.row_name(row)} of column {quote(self.columns.labels[position])} "
            f"holds {quote(self._cells(position).iloc[row])}, {reason}{more}"
        )
