"""How each outcome's cells became numbers, for an index's scripts, which must read them in the same way."""

import math

import numpy as np

from slopeopt._utils.names import as_label, float_or_nan, name_key
from slopeopt.study.preparation.steps import Prepared
from slopeopt.tables.cells import holds_numbers
from slopeopt.tables.notation import parse_number

_MOST_READINGS = 200  # More spellings than this are a notation, such as decimal commas, and are not listed.


def readings(prepared: Prepared, column: str) -> dict[str, float | None]:
    """Map each cell or value label that float() would misread to its number before any transform, or to None."""
    stored, table = prepared.as_read.stored(column), prepared.untransformed.with_own_notes()
    found: dict[str, float | None] = {name_key(code): None for code in stored.missing.codes}
    recoded = any(step["step"] == "recode" and step["column"] == column for step in prepared.steps)
    if holds_numbers(stored.cells) and not stored.labels and not recoded:
        return found
    distinct, values = stored.distinct(), table.numbers(column)
    codes, rows = np.unique(distinct.codes[table.positions], return_index=True)
    spelt: dict[str, float | None] = {}
    for code, value in zip(codes.tolist(), values[rows].tolist(), strict=True):
        cell = distinct.cells[code] if code >= 0 else ""
        for text in (as_label(cell), stored.text(cell)):
            if float_or_nan(text) != value and (text or not math.isnan(value)):
                is_notation = any(parse_number(text, mark) == value for mark in ".,")
                (spelt if is_notation else found)[name_key(text)] = None if math.isnan(value) else value
    return found | (spelt if len(spelt) <= _MOST_READINGS else {})


def is_text(prepared: Prepared, column: str) -> bool:
    """Whether a statistical package would load a column as text."""
    stored = prepared.as_read.stored(column)
    cells = () if holds_numbers(stored.cells) else stored.distinct().cells
    return any(
        isinstance(cell, str) and cell.strip() not in ("", ".") and math.isnan(float_or_nan(cell)) for cell in cells
    )
