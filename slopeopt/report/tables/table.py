"""One table, which every medium shows in its own way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeVar

from slopeopt.report import formats

Cell = str | float | list[float] | None  # A list is an interval.
Style = Literal[
    "text", "flag", "mixed", "cell", "count", "amount", "number", "exact", "weight", "percent", "brief", "gain", "ratio"
]
Record = TypeVar("Record")
Value = TypeVar("Value")

_NUMBER_STYLES: dict[Style, Callable[[float], str]] = {
    "text": str,
    "flag": lambda value: "yes" if value else "no",
    "mixed": formats.scalar,
    "cell": lambda value: f"{value:.6g}" if isinstance(value, float) else str(value),
    "count": lambda value: f"{value:,}",
    "amount": formats.amount,
    "number": lambda value: formats.number(value, padded=True),
    "exact": formats.number,
    "weight": formats.weight,
    "percent": formats.percent,
    "brief": formats.brief,
    "gain": formats.gain,
    "ratio": formats.brief,
}


@dataclass(frozen=True)
class ReportColumn:
    """A column, named ``key`` in data. Without a ``heading`` it is only in data, and without ``values`` nowhere.

    With ``is_interval``, each value is a pair, which makes two columns of data. With ``is_detail``, the column is
    left out of the terminal. ``shown`` replaces some names in tables for reading, and ``errors`` has each row's
    error, to whose second digit the row is read. With ``is_annotation``, the column is only in tables for reading.
    """

    key: str
    heading: str | None
    values: Sequence[Cell]
    style: Style = "number"
    is_interval: bool = False
    is_detail: bool = False
    shown: Mapping[str, str] | None = None
    errors: Sequence[float | None] = ()
    is_annotation: bool = False

    @property
    def is_shown(self) -> bool:
        """Whether the column is in tables for reading. One of intervals is not, where every one is unknown."""
        known = (pair for pair in self.values if isinstance(pair, list) and None not in pair)
        return self.heading is not None and bool(self.values) and (not self.is_interval or any(known))

    def cell(self, row: int) -> str:
        value, show = self.values[row], _NUMBER_STYLES[self.style]
        if self.errors and (error := self.errors[row]):
            show = partial(formats.to_precision, uncertainty=error, least_digits=2 if self.style == "ratio" else 1)
        if isinstance(value, str):
            return formats.visible(self.shown.get(value, value) if self.shown else value)
        if value is None or (isinstance(value, list) and None in value):
            return "" if self.style in ("text", "cell") else formats.MISSING
        return " to ".join(map(show, value)) if isinstance(value, list) else show(value)


@dataclass(frozen=True)
class FormattedTable:
    """A table as text. ``omission_note`` says which rows were left off, if any."""

    name: str
    title: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    omission_note: str
    follows_chart: str


@dataclass(frozen=True)
class ReportTable:
    """A table, with as many rows as its first column. One with no rows is left out of every report.

    Attributes
    ----------
    name
        Part of a file name.
    priority
        A number for each row. Where rows must be left off, the largest stay.
    sweep
        Keep evenly spaced rows instead, with the first and the last.
    terminal_rows
        The most rows in the terminal summary. With 0, the table is only on the page and in files.
    follows_chart
        The chart above the table on the page, by default that of the same name. With no chart, the table is last.
    indexed
        The first column names the rows, and so is the index of a data frame.
    only_in_files
        Leave the table off the page and the terminal, where another says the same.
    row_name
        What the rows are, in the plural, for the note on those left off.
    """

    name: str
    title: str
    columns: Sequence[ReportColumn]
    priority: Sequence[float | None] | None = None
    sweep: bool = False
    terminal_rows: int = 0
    follows_chart: str | None = None
    indexed: bool = False
    only_in_files: bool = False
    row_name: str = "rows"

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def flat(self) -> dict[str, Sequence[Cell]]:
        """Every value at full precision, by column."""
        data: dict[str, Sequence[Cell]] = {}
        for column in self.columns:
            if column.is_annotation or len(column.values) < len(self):
                continue
            if not column.is_interval:
                data[column.key] = column.values
                continue
            for i, end in enumerate(("low", "high")):
                data[f"{column.key}_{end}"] = [pair[i] if isinstance(pair, list) else None for pair in column.values]
        return data

    def _kept(self, max_rows: int) -> tuple[Sequence[int], str]:
        """Return the positions of the rows to show, and words for them that are empty where none is left off."""
        size, priority = len(self), self.priority
        if size <= max_rows:
            return range(size), ""
        if self.sweep:
            return [round(i * (size - 1) / (max_rows - 1)) for i in range(max_rows)], f"{max_rows:,}"
        if priority is not None:
            return sorted(range(size), key=lambda i: -(priority[i] or 0))[:max_rows], f"The largest {max_rows:,}"
        return range(max_rows), f"The first {max_rows:,}"

    def formatted(self, max_rows: int, details: bool = True) -> FormattedTable:
        rows, which = self._kept(max_rows)
        shown = [column for column in self.columns if column.is_shown]
        shown = [column for column in shown if details or not column.is_detail]
        return FormattedTable(
            self.name,
            formats.visible(self.title),
            [formats.visible(column.heading or "") for column in shown],
            [column.style not in ("text", "flag", "mixed", "cell") for column in shown],
            [[column.cell(row) for column in shown] for row in rows],
            f"{which} of {len(self):,} {self.row_name} are shown." if which else "",
            self.follows_chart or self.name,
        )


def each(records: Sequence[Record | None], read: Callable[[Record], Value]) -> list[Value | None]:
    """A column's values: ``read`` of each record that is not None. Empty where every record is None."""
    return [None if record is None else read(record) for record in records] if if_any(records) else []


def if_any(values: Sequence[Value]) -> Sequence[Value]:
    """A column's values, for an optional field. Empty where every value is None."""
    return values if any(value is not None for value in values) else []


def with_rows(tables: Sequence[ReportTable]) -> list[ReportTable]:
    return [table for table in tables if len(table)]
