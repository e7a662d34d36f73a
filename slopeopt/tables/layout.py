"""Finding a table's header below any titles, and its last row above any footnotes."""

import re
from collections.abc import Sequence
from statistics import median_high

from slopeopt._utils.names import as_label, name_key, quote
from slopeopt.errors import InputError
from slopeopt.tables.notation import is_blank, is_number

Row = Sequence[object]

HEAD_ROWS = 200
FOOT_ROWS = 20
_FOOTNOTE = re.compile(r"#\s|\*|```|(sources?|notes?)\s*:|\(\d+ rows?\b", re.IGNORECASE)
_TOTALS = ("total", "totals", "grand total", "sum")


def filled(row: Row) -> list[object]:
    """The cells of a row that hold something."""
    return [cell for cell in row if not is_blank(cell)]


def matches(row: Row, expect: Sequence[str]) -> int:
    """How many of the expected column names a row holds."""
    return len({name_key(name) for name in expect} & {name_key(c) for c in filled(row)}) if expect else 0


def find_header(rows: Sequence[Row], expect: Sequence[str]) -> int | None:
    """The position of the header among the first rows of a page, or None if they are all empty."""
    sizes = {i: size for i, row in enumerate(rows) if (size := len(filled(row)))}
    if not sizes:
        return None
    by_shape = _header_by_shape(rows, sizes)
    if not expect or matches(rows[by_shape], expect) == len(set(expect)):
        return by_shape
    found = {i: matches(rows[i], expect) for i in list(sizes)[:50]}
    best = max(found, key=lambda i: (found[i], i == by_shape))
    # One name in a data row, as in the first column of a covariance table, does not make it the header.
    convincing = found[best] >= 2 or (found[best] == 1 and is_all_text(rows[best]) and sizes[best] >= sizes[by_shape])
    return best if convincing else by_shape


def _header_by_shape(rows: Sequence[Row], sizes: dict[int, int]) -> int:
    """Return the header's position, judged by ``sizes``: the number of filled cells in each row that has any."""
    candidates = [i for i in sizes if not _is_comment(rows[i])] or list(sizes)
    width = median_high(sizes[i] for i in candidates[len(candidates) // 2 :])
    if width == 1 and sizes[candidates[0]] == 1:  # Notes of one cell may outnumber the rows of a short table.
        wider = [i for i in candidates if sizes[i] > 1]
        if len(wider) > 1 and could_be_header(rows, wider[0]):
            return wider[0]
    return _first_below_titles(rows, sizes, candidates, width)


def _first_below_titles(rows: Sequence[Row], sizes: dict[int, int], candidates: list[int], width: int) -> int:
    """Return the first candidate row that is not a title, in a table whose rows of data fill ``width`` cells."""
    header = candidates[0]
    for i in candidates[1:]:
        is_title = sizes[header] == 1 and width > 1 and not _has_blank_corner(rows[header], rows[i])
        if is_title or (sizes[i] > sizes[header] and could_be_header(rows, i)):
            header = i
        elif sizes[i] >= width:
            follows_blank = i - 1 not in sizes
            return i if follows_blank and could_be_header(rows, i) and _has_text_above_number(rows, i) else header
    return header


def _is_comment(row: Row) -> bool:
    first = str(filled(row)[0]).strip()
    return first.startswith("# ") and not re.match(r"# of \w+$", first)


def _has_blank_corner(row: Row, below: Row) -> bool:
    """Whether a row of one cell heads a column of values beside unnamed row names."""
    position = next(i for i, cell in enumerate(row) if not is_blank(cell))
    if not 0 < position < len(below) or len(filled(below)) != 2:
        return False
    return not is_blank(below[position - 1]) and is_number(below[position])


def is_all_text(row: Row) -> bool:
    return all(isinstance(cell, str) and not is_number(cell) for cell in filled(row))


def could_be_header(rows: Sequence[Row], i: int) -> bool:
    """Whether row ``i`` is all text, and none of its cells comes again below it, as a category would."""
    pairs = (pair for row in rows[i + 1 :] for pair in zip(rows[i], row, strict=False))
    return is_all_text(rows[i]) and not any(a == b and not is_blank(a) for a, b in pairs)


def _has_text_above_number(rows: Sequence[Row], i: int) -> bool:
    """Whether a row has a word, and not a missing value, above a number."""
    return any(
        len(str(a)) > 0 and name_key(a) not in ("na", ".", "#n/a") and is_number(b)
        for row in rows[i + 1 : i + 4]
        for a, b in zip(rows[i], row, strict=False)
    )


def check_header(row: Row, place: str) -> None:
    """Refuse a table that starts with its data."""
    cells = filled(row)
    if all(map(is_number, cells)) and not all(as_label(cell).isdigit() for cell in cells):
        raise InputError(f"There is no header in {place}: it starts with numbers. Add a row of column names.")


def count_footnotes(rows: Sequence[Row], numbers: Sequence[int], header: Row) -> int:
    """Count a table's last rows that are notes or a total. ``numbers`` are the rows' numbers on the page."""
    if len(filled(header)) < 2:
        return 0
    start = len(rows)
    for i in range(len(rows) - 1, 0, -1):
        cells = filled(rows[i])
        if not cells or not isinstance(cells[0], str):
            break
        marked = _FOOTNOTE.match(cells[0].strip()) and len(cells) < len(filled(header))
        if not marked and (len(cells) > 1 or is_number(cells[0])):
            break
        repeated = any(cells[0] in row for row in rows[:i])
        if not repeated and (marked or numbers[i] - numbers[i - 1] > max(1, numbers[1] - numbers[0])):
            start = i
    if start > 1 and _is_total(rows[:start], header):
        start -= 1
    return len(rows) - start


def _is_total(rows: Sequence[Row], header: Row) -> bool:
    """Whether the last row is a total, and not a row of a table that lists an outcome called "total"."""
    *above, last = rows
    cells = filled(last)
    if not cells or name_key(cells[0]).rstrip(":") not in _TOTALS or matches(header, [str(cells[0])]):
        return False
    position = list(last).index(cells[0])
    names = [row[position] for row in above if position < len(row)]
    if cells[0] in names:
        return False
    if matches(header, [str(name) for name in names]) == len(names):  # A covariance table.
        return True
    return len(set(names)) < len(names) or len(cells) < len(filled(above[-1])) or any(map(is_number, names))


def skipped_note(rows: Sequence[Row], where: str, place: str) -> list[str]:
    """A note of the rows that were left out above or below the table, if any hold something."""
    texts = [" ".join(as_label(cell) for cell in cells)[:60] for row in rows if (cells := filled(row))]
    if not texts:
        return []
    count = "1 row was" if len(texts) == 1 else f"{len(texts):,} rows were"
    return [f"In {place}, {count} skipped {where} the table, starting with {quote(texts[0])}."]
