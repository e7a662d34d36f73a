"""How much room a table needs, so that the page can stack the cells of one that would not fit."""

from rich.cells import cell_len

from slopeopt.report.tables.table import FormattedTable

_CHARACTER = 0.62  # The width of a digit in a wide sans-serif font, in ems.
_PADDING = 1.0  # Of a cell, in ems.
_LONGEST_WORD = 16  # The style sheet may break a longer word.
_PHONE, _PAGE = 30, 58  # The room for a table at 390 pixels, and on a wide screen or on A4, in ems of its own font.


def has_long_word(text: str) -> bool:
    return any(cell_len(word) > _LONGEST_WORD for word in text.split())


def width_class(table: FormattedTable) -> str:
    """Return "narrow" if the table fits a phone, "wide" if it needs the whole page, and otherwise "widest"."""
    ems = 0.0
    for i, heading in enumerate(table.headings):
        words = [word for text in (heading, *(row[i] for row in table.rows)) for word in text.split()]
        ems += _CHARACTER * min(max(map(cell_len, words), default=0), _LONGEST_WORD) + _PADDING
    return "narrow" if ems <= _PHONE else "wide" if ems <= _PAGE else "widest"
