"""CSV, TSV and other delimited text."""

import io
import re
from collections.abc import Sequence

import pandas as pd

from slopeopt._utils.muting import ignoring_warning
from slopeopt._utils.names import name_key
from slopeopt.errors import InputError
from slopeopt.tables import layout
from slopeopt.tables.cells import holds_numbers
from slopeopt.tables.decimals import NumbersByMark
from slopeopt.tables.encoding import decode
from slopeopt.tables.grid import Grid
from slopeopt.tables.header_rows import read_header
from slopeopt.tables.notation import PLAIN
from slopeopt.tables.records import Records, find_records, pad_to_width
from slopeopt.tables.separators import NO_SEPARATOR, check_separator, find_separator

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_MARKUP = re.compile(r'\s*(<(!doctype|html|\?xml|table)|%PDF|\{\\rtf|\[?\s*\{\s*")', re.IGNORECASE)
_BLANKS = ["", "NA", "NaN", ".", "#N/A"]
_SAMPLE = 500  # Rows from which a column's form is judged.
# From pandas 3.1, the default parser is exact and the option is deprecated.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_delimited(
    data: bytes,
    place: str,
    *,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    expect: Sequence[str],
    as_text: Sequence[str],
) -> Grid:
    """Read a text file. Cells stay text, except in long columns of plain numbers that are not in ``as_text``."""
    text, notes = decode(data, encoding, expect, place)
    if _MARKUP.match(text[:1000]):
        raise InputError(f"{place} is a web page, JSON or a document, not a table. Save the table as CSV.")
    if not re.search(r"[^\s,;]", text):
        raise InputError(f"{place} is empty.")
    lines = text.split("\n")
    del text
    if declared := _DECLARED.fullmatch(lines[0]):
        separator, lines[0] = separator or declared[1], ""
    separator = find_separator(lines, expect) if separator is None else check_separator(separator)
    if separator == " ":
        lines = [line.strip() for line in lines]
    records = find_records(lines, separator, place, notes)

    header, body = _header_and_body(records, expect, place, notes)
    if _has_row_names(header, body):
        header = ["", *header]
        notes.append(f"In {place}, each row has one more cell than the header. The first was taken as its name.")
    pad_to_width(body, len(header), place, notes)
    usual = "." if separator in (",", " ", NO_SEPARATOR) else None
    may_convert = [i for i, name in enumerate(header) if name and not layout.matches([name], as_text)]
    columns = _parse(body, len(header), may_convert, decimal, usual)
    return Grid(list(header), columns, pd.Index(body.lines), usual_decimal=usual, notes=notes)


def _header_and_body(
    records: Records, expect: Sequence[str], place: str, notes: list[str]
) -> tuple[list[str], Records]:
    start = next((i for i, text in enumerate(records.texts) if text.strip(records.separator + " ")), 0)
    head = records[start : start + layout.HEAD_ROWS].cells()
    position = layout.find_header(head, expect)
    if position is None:
        raise InputError(f"{place} is empty.")
    layout.check_header(head[position], place)
    header, first, last = found = read_header(head, position, expect)
    body = records[start + last + 1 :].without_blanks()
    if not len(body):
        raise InputError(f"There are no rows of data below the header in {place}.")
    foot = body[-layout.FOOT_ROWS :]
    end = len(body) - layout.count_footnotes(foot.cells(), foot.lines.tolist(), header)
    notes += layout.skipped_note(head[:first], "above", place) + found.notes(place)
    notes += layout.skipped_note(body[end:].cells(), "below", place)
    return header, body[:end]


def _has_row_names(header: list[str], body: Records) -> bool:
    """Whether rows start with a name that has no header, as R's write.table leaves them."""
    if not (body.sizes == len(header) + 1).all():
        return False
    rows = body[:_SAMPLE].cells()
    names = [name_key(row[0]) for row in rows]
    if len(set(names)) < len(names) or not any(row[-1].strip() for row in rows):
        return False
    if set(names) == set(map(name_key, header)):
        return True
    # With commas, the extra cell could be the decimals of a number, whose rows R would not quote.
    numbered = all(name.isdigit() for name in names)
    quoted = body.texts[0].startswith('"')
    return (quoted and numbered) if body.separator == "," else (quoted or numbered)


def _plain_mark(cells: Sequence[str], decimal: str | None, usual: str | None) -> str | None:
    """Return a column's decimal mark if its first cells are many different plain numbers, and otherwise None."""
    distinct = set(cells) - set(_BLANKS)
    if len(distinct) < _SAMPLE / 5 or any(re.match(r"0\d|\d{16}", cell) for cell in distinct):
        return None
    mark = decimal or NumbersByMark.of(list(distinct)).proven_mark() or usual
    return mark if mark and all(PLAIN[mark].fullmatch(cell) for cell in distinct) else None


def _parse(
    body: Records, width: int, may_convert: list[int], decimal: str | None, usual: str | None
) -> list[pd.Series]:
    """Parse the records with pandas' C parser, which converts plain numbers far faster than we can."""
    plain: dict[int, str] = {}
    if len(body) > _SAMPLE:
        sample = list(zip(*body[:_SAMPLE].cells(), strict=False))
        plain = {i: mark for i in may_convert if (mark := _plain_mark(sample[i], decimal, usual))}
    mark = "," if "," in plain.values() and body.separator != "," else "."
    numeric = {i for i in plain if plain[i] == mark}
    data = "\n".join([body.separator.join(map(str, range(width))), *body.texts, ""]).encode(errors="replace")

    def parse(positions: Sequence[int], numeric: set[int]) -> dict[int, pd.Series]:
        with ignoring_warning(category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(data),
                engine="c",
                sep=body.separator,
                decimal=mark,
                usecols=positions,
                index_col=False,
                dtype={str(i): object for i in positions if i not in numeric},
                na_values={str(i): _BLANKS for i in numeric},
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                **_EXACT_FLOATS,
            )
        return {i: frame[str(i)] for i in positions}

    columns = parse(range(width), numeric)
    if irregular := sorted(i for i in numeric if not holds_numbers(columns[i])):
        columns |= parse(irregular, set())
    for i in numeric.difference(irregular):
        if any(mark in cell for cell in sample[i] if cell != "."):
            columns[i].attrs["decimal"] = mark
    return [columns[i] for i in range(width)]
