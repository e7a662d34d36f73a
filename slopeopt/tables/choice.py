"""Choosing one of the named tables in a file: a workbook's sheets, or the data sets of a SAS or R file."""

from collections.abc import Mapping, Sequence
from typing import Any

from slopeopt._utils.names import Names, listing, quote
from slopeopt.errors import InputError


def named_table(names: Sequence[str], sheet: str | int, kind: str, place: str) -> str:
    """Return the name that ``sheet`` gives, or else the name at that position, counted from 1."""
    known = Names(kind, names)
    if known.get(sheet) is not None or not str(sheet).isdecimal():
        return names[known.find(sheet, place)]
    if not 1 <= int(sheet) <= len(names):
        raise InputError(f"There is no `sheet` {sheet} in {place}. Counted from 1, they are {listing(names)}.")
    return names[int(sheet) - 1]


def likeliest_table(scores: Mapping[str, Any], kind: str, place: str) -> tuple[str, list[str]]:
    """Return the only table with the highest score, and a note if there are others. ``kind`` is the format's word."""
    top = max(scores.values())
    best = [name for name, score in scores.items() if score == top]
    if len(best) > 1:
        raise InputError(f"{place} holds several {kind}s: {listing(best)}. Set `sheet` to one of them.")
    note = f"{quote(best[0])} of {place} was read. Set `sheet` to read another {kind}."
    return best[0], [note] if len(scores) > 1 else []
