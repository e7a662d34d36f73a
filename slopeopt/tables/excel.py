"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any
from zipfile import ZipFile

import pandas as pd

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import listing, quote
from slopeopt.errors import InputError
from slopeopt.tables import layout
from slopeopt.tables.choice import named_table
from slopeopt.tables.damage import raised_for_damage
from slopeopt.tables.grid import Grid
from slopeopt.tables.header_rows import Header, read_header
from slopeopt.tables.notation import is_blank
from slopeopt.tables.sheet_shapes import SheetShape, SheetShapes, column_letters

_SMALL_SHEET = 1_000_000  # A sheet that spans at most so many cells is read however empty it is.
_LEAST_FILLED = 0.01  # A larger sheet is refused if under this share of its cells are filled.


def _calamine_damage() -> AbstractContextManager[None]:
    from python_calamine import CalamineError

    return raised_for_damage(CalamineError, OSError)


class _Sheet:
    """The cells of one sheet, and the position of its header."""

    def __init__(self, book: Any, shapes: SheetShapes, name: str, expect: Sequence[str], place: str) -> None:
        if (shape := shapes.of(name)) is not None:
            _check_shape(shape, name, place)
        self.name = name
        with _calamine_damage():
            sheet = book.get_sheet_by_name(name)
            self.rows: list[list[object]] = sheet.to_python(skip_empty_area=False) if sheet.height else []
        if shape is None and self.rows:
            filled = sum(len(row) - row.count("") for row in self.rows)
            _check_shape(SheetShape(len(self.rows), len(self.rows[0]), filled), name, place)
        self.merged = getattr(sheet, "merged_cell_ranges", None) or (shape.merged if shape else [])
        held = [i for i, row in enumerate(self.rows) if row.count("") < len(row) and not all(map(is_blank, row))]
        start = held[0] if held else 0
        head = self.rows[start : start + layout.HEAD_ROWS]
        position = layout.find_header(head, expect)
        self.likeliest_header = [] if position is None else head[position]
        found = Header([], 0, 0) if position is None else read_header(head, position, expect)
        self.header, self.position = found.names, start + found.last
        self.notes = layout.skipped_note(head[: found.first], "above", place) + found.notes(place)
        self.body = [i for i in held if i > self.position]

    def fill_merged(self) -> None:
        """Copy the value of each cell that is merged down a column into all the rows that it covers."""
        for (top, left), (bottom, right) in self.merged:
            if left == right and self.position < top < len(self.rows) and left < len(self.header):
                for row in self.rows[top + 1 : bottom + 1]:
                    row[left] = self.rows[top][left]


class _SprawlingSheet(InputError):
    """A sheet that is too large, or nearly all empty."""


def _check_shape(shape: SheetShape, sheet: str, place: str) -> None:
    cells = shape.rows * shape.columns
    reach = f"Sheet {quote(sheet)} of {place} reaches to column {column_letters(shape.columns)} and row {shape.rows:,}"
    if cells > max(_SMALL_SHEET, shape.filled / _LEAST_FILLED):
        raise _SprawlingSheet(
            f"{reach}, but only {shape.filled:,} of its cells are filled. Delete the stray cells out there."
        )
    if cells > LIMITS["cells in a sheet"]:
        raise _SprawlingSheet(f"{reach}, and the limit is {LIMITS['cells in a sheet']:,} cells. Save it as CSV.")


def read_workbook(
    data: bytes, archive: ZipFile | None, place: str, sheet: str | int | None, expect: Sequence[str]
) -> Grid:
    """Read the chosen sheet, or the only one that holds the table. ``archive`` is ``data`` opened, if a zip."""
    from python_calamine import CalamineWorkbook

    shapes = SheetShapes(archive, place)
    for name, shape in shapes.loaded_at_once.items():
        _check_shape(shape, name, place)
    with _calamine_damage():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    notes: list[str] = []
    if sheet is None:
        page = _only_table(book, shapes, expect, place, notes)
    else:
        page = _Sheet(book, shapes, named_table(book.sheet_names, sheet, "sheet", place), expect, place)
    if not page.body:
        raise InputError(f"There are no rows of data in sheet {quote(page.name)} of {place}.")
    layout.check_header(page.likeliest_header, place)
    page.fill_merged()

    foot = page.body[-layout.FOOT_ROWS :]
    end = len(page.body) - layout.count_footnotes([page.rows[i] for i in foot], foot, page.header)
    notes += page.notes
    notes += layout.skipped_note([page.rows[i] for i in page.body[end:]], "below", place)
    cells = zip(*(page.rows[i] for i in page.body[:end]), strict=True)
    empty = _column([""] * end)
    return Grid(
        page.header,
        [empty if column.count("") == end else _column(column) for column in cells],
        pd.Index(page.body[:end]) + 1,
        usual_decimal=None,
        notes=notes,
    )


def _column(cells: Sequence[object]) -> pd.Series:
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return pd.Series([None if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series(cells, dtype=object)


def _only_table(book: Any, shapes: SheetShapes, expect: Sequence[str], place: str, notes: list[str]) -> _Sheet:
    """The one visible sheet that has the most expected columns, or that holds a table at all."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    visible = [s for s in sheets if s.visible == SheetVisibleEnum.Visible] or sheets
    pages, refusals = [], []
    for each in visible:
        try:
            pages += [page for page in [_Sheet(book, shapes, each.name, expect, place)] if page.body]
        except _SprawlingSheet as error:
            refusals.append(str(error))
    if refusals and not any(0 < len(set(expect)) == layout.matches(page.header, expect) for page in pages):
        raise InputError(refusals[0] + " Or set `sheet`, if the table is on another." * bool(pages))
    if not pages:
        raise InputError(f"There are no rows of data in {place}.")
    scores = [(layout.matches(page.header, expect), len(layout.filled(page.header)) > 1) for page in pages]
    best = [page for page, score in zip(pages, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        raise InputError(
            f"Several sheets of {place} could hold the table: {listing(page.name for page in best)}. "
            "Set `sheet` to one of them."
        )
    if len(pages) + len(refusals) > 1:
        notes.append(f"Sheet {quote(best[0].name)} of {place} was read. Set `sheet` to read another.")
    return best[0]
