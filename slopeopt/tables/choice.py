"""Choosing one of the named tables in a file: a workbook's sheets, or the data sets of a SAS or R file."""

from collections.abc import Mapping, Sequence

from slopeopt._utils.names import Names, listing, quote
from slopeopt.errors import InputError
from slopeopt.tables import layout


def named_table(names: Sequence[str], sheet: str | int, kind: str, place: str) -> str:
    """Return the name that ``sheet`` gives, or else the name at that position, counted from 1."""
    known = Names(kind, names)
    if known.get(sheet) is not None or not str(sheet).isdecimal():
        return names[known.find(sheet, place)]
    if not 1 <= int(sheet) <= len(names):
        raise InputError(f"There is no `sheet` {sheet} in {place}. Counted from 1, they are {listing(names)}.")
    return names[int(sheet) - 1]


def choose_table(
    headers: Mapping[str, Sequence[str]], sheet: str | int | None, expect: Sequence[str], kind: str, place: str
) -> tuple[str, list[str]]:
    """Return the table that ``sheet`` names, or else the only one with the most expected columns, and any note on it.

    ``headers`` holds each table's column names, and ``kind`` is what the format calls a table.
    """
    if sheet is not None:
        return named_table(list(headers), sheet, kind, place), []
    scores = {name: layout.matches(columns, expect) for name, columns in headers.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"{place} holds several {kind}s: {listing(best)}. Set `sheet` to one of them.")
    note = f"{quote(best[0])} of {place} was read. Set `sheet` to read another {kind}."
    return best[0], [note] if len(headers) > 1 else []
