"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from slopeopt._utils.names import Names, listing, quote
from slopeopt.errors import InputError
from slopeopt.tables import layout
from slopeopt.tables.cells import cell_text
from slopeopt.tables.grid import Grid
from slopeopt.tables.notation import is_blank


class _Sheet:
    """The cells of one sheet, and the position of its header."""

    def __init__(self, book: Any, name: str, expect: Sequence[str]) -> None:
        sheet = book.get_sheet_by_name(name)
        self.name = name
        self.rows: list[list[object]] = sheet.to_python(skip_empty_area=False) if sheet.height else []
        self.merged = getattr(sheet, "merged_cell_ranges", None) or []
        start = next((i for i, row in enumerate(self.rows) if layout.filled(row)), 0)
        found = layout.find_header(self.rows[start : start + layout.HEAD_ROWS], expect)
        self.position = start + (found or 0)
        self.header = [] if found is None else self.rows[self.position]
        self.body = [i for i in range(self.position + 1, len(self.rows)) if not all(map(is_blank, self.rows[i]))]

    def fill_merged(self) -> None:
        """Give each row of a cell merged down a column the value that it shows."""
        for (top, left), (bottom, right) in self.merged:
            if left == right and self.position < top < len(self.rows) and left < len(self.header):
                for row in self.rows[top + 1 : bottom + 1]:
                    row[left] = self.rows[top][left]


def read_workbook(data: bytes, place: str, *, sheet: str | int | None, expect: Sequence[str]) -> Grid:
    """Read the chosen sheet, or the only one that holds the table."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    notes: list[str] = []
    if sheet is None:
        page = _only_table(book, expect, place, notes)
    else:
        page = _Sheet(book, _sheet_name(book.sheet_names, sheet, place), expect)
    if not page.body:
        raise InputError(f"There are no rows of data in sheet {quote(page.name)} of {place}.")
    layout.check_header(page.header, place)
    page.fill_merged()

    foot = page.body[-layout.FOOT_ROWS :]
    end = len(page.body) - layout.count_footnotes([page.rows[i] for i in foot], foot, page.header)
    notes += layout.skipped_note(page.rows[: page.position], "above", place)
    notes += layout.skipped_note([page.rows[i] for i in page.body[end:]], "below", place)
    cells = zip(*(page.rows[i] for i in page.body[:end]), strict=True)
    return Grid(
        [cell_text(cell) for cell in page.header],
        [_column(column) for column in cells],
        pd.Index(page.body[:end]) + 1,
        usual_decimal=None,
        notes=notes,
    )


def _column(cells: Sequence[object]) -> pd.Series:
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return pd.Series([None if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series(cells, dtype=object)


def _sheet_name(names: list[str], sheet: str | int, place: str) -> str:
    """The sheet with this name, or else at this position, counted from 1."""
    known = Names("sheet", names)
    if known.get(sheet) is not None or not str(sheet).isdecimal():
        return names[known.find(sheet, place)]
    if not 1 <= int(sheet) <= len(names):
        raise InputError(f"There is no `sheet` {sheet} in {place}. Counted from 1, they are {listing(names)}.")
    return names[int(sheet) - 1]


def _only_table(book: Any, expect: Sequence[str], place: str, notes: list[str]) -> _Sheet:
    """The one visible sheet that has the most expected columns, or that holds a table at all."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    visible = [s for s in sheets if s.visible == SheetVisibleEnum.Visible] or sheets
    pages = [page for page in (_Sheet(book, s.name, expect) for s in visible) if page.body]
    if not pages:
        raise InputError(f"There are no rows of data in {place}.")
    scores = [(layout.matches(page.header, expect), len(layout.filled(page.header)) > 1) for page in pages]
    best = [page for page, score in zip(pages, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        raise InputError(
            f"Several sheets of {place} could hold the table: {listing(page.name for page in best)}. "
            "Set `sheet` to one of them."
        )
    if len(pages) > 1:
        notes.append(f"Sheet {quote(best[0].name)} of {place} was read. Set `sheet` to read another.")
    return best[0]
