"""One table, which every medium shows in its own way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from slopeopt.report import formats
from slopeopt.report.parts import Json

_STYLES: dict[str, Callable[[Any], str]] = {
    "text": lambda value: formats.visible(str(value)),
    "flag": lambda value: "yes" if value else "no",
    "mixed": formats.scalar,
    "cell": lambda value: f"{value:.6g}" if isinstance(value, float) else formats.visible(str(value)),
    "count": lambda value: f"{value:,}",
    "number": lambda value: formats.number(value, padded=True),
    "exact": formats.number,
    "weight": formats.weight,
    "percent": formats.percent,
}


@dataclass(frozen=True)
class Column:
    """``key`` names it in data. Without a ``heading`` it is left out of tables for reading.

    With ``is_interval``, each value is a pair, which makes two columns of data. With ``is_detail``, it is left
    out of the terminal. ``shown`` replaces some values in tables for reading.
    """

    key: str
    heading: str | None
    values: Sequence[Any]
    style: str = "number"
    is_interval: bool = False
    is_detail: bool = False
    shown: Mapping[str, str] | None = None

    def cell(self, row: int) -> str:
        value, show = self.values[row], _STYLES[self.style]
        value = self.shown.get(value, value) if self.shown else value
        if value is None or (self.is_interval and None in value):
            return "" if self.style in ("text", "cell") else formats.MISSING
        return " to ".join(map(show, value)) if self.is_interval else show(value)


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
class Table:
    """Columns of equal length. A table with no rows is left out of every report.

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
        The chart that it follows on the page, by default the one of the same name. Without one, it comes last.
    indexed
        The first column names the rows, and so is the index of a data frame.
    only_in_files
        Another table says it better, so it is left off the page and the terminal.
    """

    name: str
    title: str
    columns: Sequence[Column]
    priority: Sequence[float | None] | None = None
    sweep: bool = False
    terminal_rows: int = 0
    follows_chart: str | None = None
    indexed: bool = False
    only_in_files: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def flat(self) -> dict[str, Sequence[Any]]:
        """Every value at full precision, by column."""
        data: dict[str, Sequence[Any]] = {}
        for column in self.columns:
            if not column.is_interval:
                data[column.key] = column.values
                continue
            for i, end in enumerate(("low", "high")):
                data[f"{column.key}_{end}"] = [None if pair is None else pair[i] for pair in column.values]
        return data

    def formatted(self, max_rows: int, details: bool = True) -> FormattedTable:
        size, priority = len(self), self.priority
        rows: Sequence[int]
        if size <= max_rows:
            rows, which = range(size), ""
        elif self.sweep:
            rows, which = [round(i * (size - 1) / (max_rows - 1)) for i in range(max_rows)], f"{max_rows:,}"
        elif priority is not None:
            rows, which = sorted(range(size), key=lambda i: -(priority[i] or 0))[:max_rows], f"The largest {max_rows:,}"
        else:
            rows, which = range(max_rows), f"The first {max_rows:,}"
        shown = [column for column in self.columns if column.heading is not None and (details or not column.is_detail)]
        return FormattedTable(
            self.name,
            formats.visible(self.title),
            [formats.visible(column.heading or "") for column in shown],
            [column.style not in ("text", "flag", "mixed", "cell") for column in shown],
            [[column.cell(row) for column in shown] for row in rows],
            f"{which} of {size:,} rows are shown." if which else "",
            self.follows_chart or self.name,
        )


@dataclass(frozen=True)
class Field:
    """A key of some JSON records, as a column. ``rename`` is its name in data, where that differs.

    A key that ends in "interval", "bounds" or "range" holds intervals.
    """

    key: str
    heading: str | None = None
    style: str = "number"
    rename: str | None = None


def columns_of(records: Sequence[Json], *fields: Field) -> list[Column]:
    """A column for each field that some record has."""
    present = set().union(*records)
    return [
        Column(
            field.rename or field.key,
            field.heading,
            [record.get(field.key) for record in records],
            field.style,
            is_interval=field.key.endswith(("interval", "bounds", "range")),
        )
        for field in fields
        if field.key in present
    ]


def with_rows(tables: Sequence[Table]) -> list[Table]:
    return [table for table in tables if len(table)]
