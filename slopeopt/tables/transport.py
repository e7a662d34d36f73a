"""The data sets in a SAS transport file (.xpt), of version 5 or 8.

pyreadstat reads whatever follows the first data set as more of its rows, so it is given one data set at a time.
"""

import re
from collections.abc import Sequence

from slopeopt._utils.names import name_key, quote
from slopeopt.tables.choice import likeliest_table, named_table
from slopeopt.tables.damage import DamagedFile
from slopeopt.tables.layout import matches

_RECORD = 80  # Bytes. Every header starts at a multiple of this.
_MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")


def one_data_set(data: bytes, place: str, *, sheet: str | int | None, expect: Sequence[str]) -> tuple[bytes, list[str]]:
    """Return a transport file that holds only the chosen data set, and any note on the choice."""
    starts = [found.start() for found in _MEMBER_HEADER.finditer(data) if found.start() % _RECORD == 0]
    if not starts:
        raise DamagedFile("it holds no data set")
    if len(starts) == 1 and sheet is None:
        return data, []
    members = [data[start:end] for start, end in zip(starts, [*starts[1:], len(data)], strict=True)]
    names = [_text(member, 2 * _RECORD + 8, 32 if _is_version_8(member) else 8) for member in members]
    if len(set(names)) < len(names):
        names = [f"{name} ({position})" for position, name in enumerate(names, 1)]
    scores = {name: matches(_columns(member), expect) for name, member in zip(names, members, strict=True)}
    if len(members) == 1 and name_key(sheet) not in (name_key(names[0]), "1"):
        return data, [f"`sheet` was ignored, as {place} holds one data set, {quote(names[0])}."]
    if sheet is None:
        name, notes = likeliest_table(scores, "data set", place)
    else:
        name, notes = named_table(names, sheet, "data set", place), []
    return data[: starts[0]] + members[names.index(name)], notes


def _columns(member: bytes) -> list[str]:
    """Return a data set's column names. After five header records, each column has a description of a fixed size."""
    size, count = _text(member, 74, 4), _text(member, 4 * _RECORD + 52, 6)
    if not (size.isdecimal() and count.isdecimal()):
        raise DamagedFile("a data set's header is incomplete")
    starts = [5 * _RECORD + column * int(size) for column in range(int(count))]
    return [(_is_version_8(member) and _text(member, at + 88, 32)) or _text(member, at + 8, 8) for at in starts]


def _is_version_8(member: bytes) -> bool:
    return b"MEMBV8" in member[:_RECORD]


def _text(member: bytes, start: int, length: int) -> str:
    return member[start : start + length].decode("latin-1").strip(" \0")
