"""One table, which every medium shows in its own way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from slopeopt.report import formats
from slopeopt.report.parts import Json

_STYLES: dict[str, Callable[[Any], str]] = {
    "text": lambda value: formats.visible(str(value)),
    "flag": lambda value: "yes" if value else "no",
    "count": lambda value: f"{value:,}",
    "number": lambda value: formats.number(value, padded=True),
    "exact": formats.number,
    "weight": formats.weight,
    "percent": formats.percent,
}


@dataclass(frozen=True)
class Column:
    """``key`` names it in data. Without a ``heading`` it is left out of tables for reading.

    A ``paired`` column holds intervals, which are two columns of data.
    """

    key: str
    heading: str | None
    values: Sequence[Any]
    style: str = "number"
    paired: bool = False

    def cell(self, row: int) -> str:
        value, show = self.values[row], _STYLES[self.style]
        if value is None or (self.paired and None in value):
            return "" if self.style == "text" else formats.MISSING
        return " to ".join(map(show, value)) if self.paired else show(value)


@dataclass(frozen=True)
class View:
    """A table as text. ``cut`` says what was left off, if anything."""

    name: str
    title: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    cut: str


@dataclass(frozen=True)
class Table:
    """``name`` is part of a file name.

    Where rows must be cut, those largest in ``priority`` stay. A ``sweep`` keeps evenly spaced ones, with both ends.
    """

    name: str
    title: str
    columns: Sequence[Column]
    priority: Sequence[float | None] | None = None
    sweep: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def flat(self) -> dict[str, Sequence[Any]]:
        """Every value at full precision, by column."""
        data: dict[str, Sequence[Any]] = {}
        for column in self.columns:
            if not column.paired:
                data[column.key] = column.values
                continue
            for i, end in enumerate(("low", "high")):
                data[f"{column.key}_{end}"] = [None if pair is None else pair[i] for pair in column.values]
        return data

    def view(self, most: int) -> View:
        size, priority = len(self), self.priority
        rows: Sequence[int]
        if size <= most:
            rows, which = range(size), ""
        elif self.sweep:
            rows, which = [round(i * (size - 1) / (most - 1)) for i in range(most)], f"{most:,}"
        elif priority is not None:
            rows, which = sorted(range(size), key=lambda i: -(priority[i] or 0))[:most], f"The largest {most:,}"
        else:
            rows, which = range(most), f"The first {most:,}"
        shown = [column for column in self.columns if column.heading is not None]
        return View(
            self.name,
            formats.visible(self.title),
            [formats.visible(column.heading or "") for column in shown],
            [column.style not in ("text", "flag") for column in shown],
            [[column.cell(row) for column in shown] for row in rows],
            which and f"{which} of {size:,} rows are shown.",
        )


@dataclass(frozen=True)
class Field:
    """A key of some JSON records, as a column. ``rename`` is its name in data, where that differs."""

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
            paired=field.key.endswith(("interval", "bounds")),
        )
        for field in fields
        if field.key in present
    ]
