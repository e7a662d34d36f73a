"""What a workbook's packed parts say of its sheets before they are loaded: their size, and merged cells in .ods.

The reader holds a sheet as a full rectangle, so one far-away cell would cost gigabytes.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np

from slopeopt.tables.damage import DamagedFile, number_at, raised_for_damage
from slopeopt.tables.packed import check_unpacked_size, read_member

Span = tuple[tuple[int, int], tuple[int, int]]  # The first and last cells, each a row and a column from 0.

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Z]{1,3})(\d+)["'][^>]*(?<!/)>\s*<(?!/)""")
_ROW_RECORD, _CELL_RECORDS, _SHEET_RECORD = 0, range(2, 12), 156  # In .xlsb.
_BAD_XML = (ElementTree.ParseError, LookupError, ValueError)  # The last two for an encoding that is not known.


@dataclass
class SheetShape:
    """The rectangle from the first cell to the last filled one, and how many cells are ``filled``."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    merged: list[Span] = field(default_factory=list)


def column_letters(number: int) -> str:
    """Return a spreadsheet's name for a column counted from 1, such as "AA" for 27."""
    return column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""


class SheetShapes:
    """The shapes of a workbook's sheets, as far as they can be known before the sheets are loaded.

    An .xls file gives none: it is not packed and has at most 256 columns, so it is safe to load and then measure.
    The sheets of an .ods file are ``loaded_at_once``, when it is opened.
    """

    def __init__(self, archive: ZipFile | None, place: str) -> None:
        self._place, self._parts, self.loaded_at_once = place, dict[str, str](), dict[str, SheetShape]()
        self._members: dict[str, str] = {}
        if archive is None:
            return
        self._archive = archive
        check_unpacked_size(sum(member.file_size for member in self._archive.infolist()), place)
        self._members = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}
        if "content.xml" in self._members:
            self.loaded_at_once = dict(_open_document_shapes(self._read("content.xml")))
        else:
            self._parts = dict(self._sheet_parts())

    def of(self, sheet: str) -> SheetShape | None:
        """Return a sheet's shape, or None if it is not known."""
        if (part := self._parts.get(sheet)) in self._members:
            return (_binary_shape if part.endswith(".bin") else _xml_shape)(self._read(part))
        return self.loaded_at_once.get(sheet)

    def _read(self, part: str) -> bytes:
        if part not in self._members:
            raise DamagedFile(f"it lacks its part {part}")
        return read_member(self._archive, self._members[part], self._place)

    def _sheet_parts(self) -> Iterator[tuple[str, str]]:
        for book in ("workbook.xml", "workbook.bin"):
            if f"xl/{book}" in self._members:
                links = _parse_xml(self._read(f"xl/_rels/{book}.rels"))
                parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
                for name, link in (_binary_sheets if book.endswith(".bin") else _xml_sheets)(self._read(f"xl/{book}")):
                    yield name, posixpath.normpath(parts.get(link, ""))[1:].lower()


def _parse_xml(part: bytes) -> ElementTree.Element:
    with raised_for_damage(*_BAD_XML):
        return ElementTree.fromstring(part)


def _xml_sheets(book: bytes) -> Iterator[tuple[str, str]]:
    for sheet in _parse_xml(book).iterfind(".//{*}sheet"):
        yield sheet.get("name", ""), next((value for key, value in sheet.items() if key.endswith("}id")), "")


def _xml_shape(sheet: bytes) -> SheetShape:
    rows, filled, letters = 0, 0, set[bytes]()
    for cell in _FILLED_CELL.finditer(sheet):
        rows, filled = max(rows, int(cell[2])), filled + 1
        letters.add(cell[1])
    columns = (np.polyval([letter - ord("A") + 1 for letter in each], 26) for each in letters)
    return SheetShape(rows, int(max(columns, default=0)), filled)


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """Yield each .xlsb record's type, and where its content starts. Types and lengths have seven bits to a byte."""
    at = 0
    while at < len(data):
        fields = []
        for _ in range(2):
            value = shift = 0
            while shift == 0 or data[at - 1] & 0x80:
                if at >= len(data):
                    raise DamagedFile("a record is cut short")
                value, shift, at = value | (data[at] & 0x7F) << shift, shift + 7, at + 1
            fields.append(value)
        yield fields[0], at
        at += fields[1]


def _binary_sheets(book: bytes) -> Iterator[tuple[str, str]]:
    for kind, at in _records(book):
        if kind == _SHEET_RECORD:
            texts, at = [], at + 8
            for _ in range(2):
                end = at + 4 + 2 * max(number_at(book, at, "<i"), 0)
                texts.append(book[at + 4 : end].decode("utf-16-le", "replace"))
                at = end
            yield texts[1], texts[0]


def _binary_shape(sheet: bytes) -> SheetShape:
    shape, row = SheetShape(), 0
    for kind, at in _records(sheet):
        if kind == _ROW_RECORD:
            row = number_at(sheet, at, "<I")
        elif kind in _CELL_RECORDS:
            shape.rows, shape.filled = max(shape.rows, row + 1), shape.filled + 1
            shape.columns = max(shape.columns, number_at(sheet, at, "<I") + 1)
    return shape


def _closed_elements(content: bytes) -> Iterator[ElementTree.Element]:
    with raised_for_damage(*_BAD_XML):
        for _, element in ElementTree.iterparse(io.BytesIO(content)):
            yield element


def _open_document_shapes(content: bytes) -> Iterator[tuple[str, SheetShape]]:
    shape, top = SheetShape(), 0
    for element in _closed_elements(content):
        if element.tag == f"{_TABLE}table":
            yield element.get(f"{_TABLE}name", ""), shape
            shape, top = SheetShape(), 0
        elif element.tag == f"{_TABLE}table-row":
            top = _add_row(shape, element, top)
            element.clear()


def _add_row(shape: SheetShape, row: ElementTree.Element, top: int) -> int:
    """Widen ``shape`` by an .ods row that starts at row ``top``, and return the position of the next row."""

    def count(element: ElementTree.Element, what: str) -> int:
        with raised_for_damage(ValueError):
            return int(element.get(f"{_TABLE}number-{what}", 1))

    left, height = 0, count(row, "rows-repeated")
    for cell in row:
        width = count(cell, "columns-repeated")
        if len(cell) or any(key.endswith("}value-type") for key in cell.attrib):
            shape.rows, shape.columns = top + height, max(shape.columns, left + width)
            shape.filled += height * width
            down, across = count(cell, "rows-spanned") - 1, count(cell, "columns-spanned") - 1
            if down > 0:
                shape.merged += [((top, x), (top + down, x + across)) for x in range(left, left + min(width, 1024))]
        left += width
    return top + height
