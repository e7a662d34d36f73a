"""The lines of a text file as records, each with one cell for each header."""

import csv
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.tables.layout import filled
from slopeopt.tables.separators import split


@dataclass
class Records:
    """Rows of text, with the line on which each starts and its number of cells."""

    texts: list[str]
    lines: np.ndarray
    sizes: np.ndarray
    separator: str

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, part: slice) -> "Records":
        return Records(self.texts[part], self.lines[part], self.sizes[part], self.separator)

    def cells(self) -> list[list[str]]:
        return split(self.texts, self.separator)

    def without_blanks(self) -> "Records":
        nothing = self.separator + ' \t\xa0"'
        kept = np.array([bool(text.strip(nothing)) for text in self.texts], dtype=bool)
        texts = self.texts if kept.all() else [self.texts[i] for i in np.flatnonzero(kept)]
        return Records(texts, self.lines[kept], self.sizes[kept], self.separator)


def find_records(lines: list[str], separator: str, place: str, notes: list[str]) -> Records:
    """Join the lines that a quoted cell runs over, and count each record's cells."""
    reader = csv.reader([*lines, ""], delimiter=separator, skipinitialspace=True)
    sizes, ends = [], [0]
    try:
        for row in reader:
            sizes.append(len(row))
            ends.append(reader.line_num)
    except csv.Error:
        raise _open_quote(place, ends[-1] + 1) from None
    if sizes.pop():  # The empty line that was added has become part of a cell.
        raise _open_quote(place, ends[-2] + 1)
    starts = np.array(ends[:-2], dtype=np.int64)
    if len(sizes) == len(lines):
        return Records(lines, starts + 1, np.array(sizes), separator)

    texts = ["\n".join(lines[start:end]) for start, end in zip(ends[:-2], ends[1:-1], strict=True)]
    swallowed = []
    for i in np.flatnonzero(np.diff(ends[:-1]) > 1):
        try:
            (row,) = csv.reader([texts[i]], delimiter=separator, skipinitialspace=True, strict=True)
        except csv.Error:
            raise _open_quote(place, ends[i] + 1) from None
        if any("\n" in cell and cell.count(separator) >= max(len(row) - 1, 1) for cell in row):
            swallowed.append(i)
    if swallowed:
        first, last = ends[swallowed[0]] + 1, ends[swallowed[0] + 1]
        notes.append(f"In {place}, quotation marks join rows {first} to {last} into one. Check that they should.")
    return Records(texts, starts + 1, np.array(sizes), separator)


def _open_quote(place: str, line: int) -> InputError:
    return InputError(
        f"In {place}, row {line} opens a quotation mark that is not closed, or has a cell that is too long. "
        "Correct it, or check that the file is whole."
    )


def pad_to_width(records: Records, width: int, place: str, notes: list[str]) -> None:
    """Pad rows that are short, and refuse one that has values beyond the last header."""
    long, short = np.flatnonzero(records.sizes > width), np.flatnonzero(records.sizes < width)
    for i in long:
        (row,) = split([records.texts[i]], records.separator)
        if extra := filled(row[width:]):
            raise InputError(
                f"In {place}, row {records.lines[i]} has {len(row)} cells but the header has {width}, so "
                f"{quote(extra[0])} has no column. Put quotation marks round a value that holds "
                f"{quote(records.separator)}, or set `separator` if that is not the one."
            )
    uneven = [(short, "fewer cells than the header. The last ones were taken as blank")]
    if len(long) < len(records):
        uneven.append((long, "more cells than the header, all blank. Check that no value has shifted"))
    for rows, what in uneven:
        if len(rows):
            which = "has" if len(rows) == 1 else f"and {len(rows) - 1:,} more have"
            notes.append(f"In {place}, row {records.lines[rows[0]]} {which} {what}.")
    for i in short:
        records.texts[i] += (records.separator + '""') * (width - records.sizes[i])
