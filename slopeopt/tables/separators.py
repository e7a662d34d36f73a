"""Detecting the separator of a delimited text file."""

import csv
from collections.abc import Sequence
from itertools import islice

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.tables.layout import HEAD_ROWS, filled, find_header, matches
from slopeopt.tables.notation import is_number

NO_SEPARATOR = "\x1f"  # Stands in for the separator in a file of a single column.
_USUAL = ("\t", ";", ",", "|")
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_LEAST_REGULAR = 0.5  # The share of rows that must fit the header, for a separator to be believed.


def check_separator(separator: str) -> str:
    """The character that the user's setting means."""
    character = _NAMED.get(str(separator).lower(), str(separator))
    if len(character) != 1 or not character.isascii() or character.isalnum() or character in '"\r\n\0':
        raise InputError(f'`separator` must be one character, such as ",", ";" or "\\t", not {quote(separator)}.')
    return character


def split(records: Sequence[str], separator: str) -> list[list[str]]:
    """The cells of some records."""
    return list(csv.reader(records, delimiter=separator, skipinitialspace=True))


def find_separator(lines: Sequence[str], expect: Sequence[str]) -> str:
    """The separator that finds the expected headers, or else gives the most rows the header's length."""
    head = list(islice((line for line in lines if line.strip()), HEAD_ROWS))
    scores = {mark: _score(head, mark, expect) for mark in _USUAL if any(mark in line for line in head)}
    best = max(scores, key=lambda mark: scores[mark], default=NO_SEPARATOR)
    found, regular = scores.get(best, (0, 0.0))
    if found == 0 and regular < _LEAST_REGULAR:
        found, regular = _score([line.strip() for line in head], " ", expect)
        if found > 1 or (regular >= _LEAST_REGULAR and head[0].startswith('"')):
            return " "
    return best if scores.get(best, (0, 0.0))[1] > 0 else NO_SEPARATOR


def _score(lines: Sequence[str], separator: str, expect: Sequence[str]) -> tuple[int, float]:
    """How many expected names the header has, and the share of rows that fit it."""
    try:
        rows = split(lines, separator)
    except csv.Error:
        return 0, 0.0
    position = find_header(rows, expect)
    if position is None or len(header := rows[position]) < 2:
        return 0, 0.0
    if position > 0 and all(map(is_number, filled(header))):  # One column of decimal commas.
        return 0, 0.0
    fits = {0: 1.0, 1: 0.9}
    fitting = sum(fits.get(len(row) - len(header), 0.4 if len(row) > 1 else 0) for row in rows[position:])
    return matches(header, expect), fitting / len(rows)
