"""Sites' attributes, beside their weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from slopeopt._utils.names import name_key
from slopeopt.report.formats import joined, scalar
from slopeopt.report.parts import Part
from slopeopt.report.tables.table import ReportColumn, Style

Attributes = Mapping[str, float | str]

_TERMINAL_ATTRIBUTES = 3
_PAGE_ATTRIBUTES = 8


def attribute_columns(rows: Sequence[Attributes], similar: list[str], own: list[ReportColumn]) -> list[ReportColumn]:
    """A column for each attribute, those of `similar` first. One named like a column of ``own`` gains "listed_"."""
    leading = set(map(name_key, similar))
    names = list(dict.fromkeys(name for row in rows for name in row))
    names.sort(key=lambda name: name_key(name) not in leading)
    ours = {name_key(text) for column in own for text in (column.key, column.heading or column.key)}
    taken = ours | set(map(name_key, names))
    columns = []
    for position, name in enumerate(names):
        key = name
        if name_key(name) in ours:
            while name_key(key) in taken:
                key = f"listed_{key}"
            taken.add(name_key(key))
        values = [_whole(row.get(name)) for row in rows]
        style: Style = "text" if any(isinstance(value, str) for value in values) else "exact"
        is_detail = position >= _TERMINAL_ATTRIBUTES or name_key(name) not in leading
        columns.append(
            ReportColumn(key, key if position < _PAGE_ATTRIBUTES else None, values, style, is_detail=is_detail)
        )
    return columns


def _whole(value: float | str | None) -> float | str | None:
    """A whole number as an integer, so that a CSV file gives a code or a count as the list did."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def beside_target(columns: Sequence[ReportColumn], target: Sequence[float | str]) -> list[ReportColumn]:
    """Attributes' columns for reading only, each headed with the ``target``'s own value, if it has any."""
    notes = [f" (target: {scalar(value)})" for value in map(_whole, target)] or [""] * len(columns)
    return [
        replace(column, heading=column.heading and column.heading + note, is_annotation=True)
        for column, note in zip(columns, notes, strict=True)
    ]


def attribute_labels(part: Part[object], names: Iterable[str]) -> str:
    """The attributes that have a variable label, to end the title of a table of sites."""
    shown = [part.labelled(name) for name in names if name in part.shown_columns]
    return f", with {joined(shown[:_PAGE_ATTRIBUTES], len(shown))}" if shown else ""
