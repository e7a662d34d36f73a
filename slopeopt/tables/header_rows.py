"""A header that runs over several rows: groups above the names, or a survey's questions below them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from slopeopt._utils.names import as_label, listing, name_key
from slopeopt.tables import layout
from slopeopt.tables.layout import Row
from slopeopt.tables.notation import MissingCodes, is_blank, is_number, yes_no_words

_QUALTRICS = '{"ImportId"'
_LOOKED_AT = 50  # Rows of data, to tell what each column holds.


class Header(NamedTuple):
    """The columns' names, from the rows ``first`` to ``last`` of a page."""

    names: list[str]
    first: int
    last: int

    def notes(self, place: str) -> list[str]:
        if self.first == self.last:
            return []
        shown = listing(filter(None, self.names), 6)
        return [f"In {place}, the header has {self.last - self.first + 1} rows. The columns are called {shown}."]


def read_header(rows: Sequence[Row], position: int, expect: Sequence[str]) -> Header:
    """Read a header of up to three rows around ``position``, the likeliest row of names in a page's first ``rows``."""
    for last in range(position, min(position + 3, len(rows))):
        if last and any(str(cell).startswith(_QUALTRICS) for cell in rows[last]):
            first = max(last - 2, 0)
            return Header(_best([_texts(row) for row in rows[first:last]], expect), first, last)
    alone = Header(_texts(rows[position]), position, position)
    if _continues_header(rows, position + 1):
        names = _best(_readings(rows[position], rows[position + 1]), expect)
        below = _texts(rows[position + 2])
        # pandas writes the name of the index on a third row.
        if below and below[0] and not names[0] and not any(below[1:]):
            return Header([below[0], *names[1:]], position, position + 2)
        return Header(names, position, position + 1)
    if position and layout.filled(rows[position - 1]) and layout.is_all_text(rows[position - 1]):
        upper, *joined = _readings(rows[position - 1], rows[position])
        if not _are_distinct(alone.names) or sum(map(bool, upper)) > 1:
            # A blank that the row above does not fill, such as a corner, is no reason to join them.
            names = _best([alone.names, *joined], expect)
            if names != alone.names:
                return Header(names, position - 1, position)
    return alone


def _texts(row: Row) -> list[str]:
    return ["" if is_blank(cell) else as_label(cell) for cell in row]


def _readings(upper_row: Row, lower_row: Row) -> list[list[str]]:
    """Return three readings of two rows: the upper; the lower, with groups on repeated names; and with all groups."""
    width = max(len(upper_row), len(lower_row))
    upper, lower = ([*_texts(row), *[""] * (width - len(row))] for row in (upper_row, lower_row))
    uses, group, short, full = Counter(map(name_key, lower)), "", [], []
    for above, below in zip(upper, lower, strict=True):
        group = above or (group if below else "")
        full.append(below if name_key(group) == name_key(below) else f"{group} {below}".strip())
        short.append(below if below and uses[name_key(below)] == 1 else full[-1])
        group = group if below else ""
    return [upper, short, full]


def _best(readings: list[list[str]], expect: Sequence[str]) -> list[str]:
    """Return the best reading: by distinct names, then by most expected names, then by fewest blanks."""
    return max(readings, key=lambda names: (_are_distinct(names), layout.matches(names, expect), sum(map(bool, names))))


def _are_distinct(names: list[str]) -> bool:
    keys = [name_key(name) for name in names if name]
    return len(set(keys)) == len(keys)


def _continues_header(rows: Sequence[Row], i: int) -> bool:
    """Whether a row has words over every column of numbers, and some further sign that it is not data.

    The signs are two different words, groups in the row above, or a new word over a column of categories.
    """
    body = [row for row in rows[i + 1 : i + 1 + _LOOKED_AT] if layout.filled(row)]
    if len(body) < 2 or not layout.could_be_header(rows, i):
        return False
    missing, over_numbers, over_categories = MissingCodes(), [], []
    for position, cell in enumerate(rows[i]):
        below = [row[position] for row in body if position < len(row) and not missing.covers(name_key(row[position]))]
        if not all(map(is_number, below)):
            over_categories += [cell] * (len(set(below)) <= len(below) / 2)
        elif is_blank(cell) or not below:
            continue
        elif missing.covers(name_key(cell)) or name_key(cell) in yes_no_words([]):
            return False
        else:
            over_numbers.append(name_key(cell))
    upper = _texts(rows[i - 1])
    grouped = not all(upper[1:]) or not _are_distinct(upper) or len(upper) < len(rows[i])
    return bool(over_numbers) and (grouped or len(set(over_numbers)) > 1 or bool(over_categories))
