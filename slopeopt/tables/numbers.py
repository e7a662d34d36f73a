"""A column of text or mixed cells, read as numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from slopeopt._utils.names import name_key, quote
from slopeopt.tables.cells import Distinct
from slopeopt.tables.decimals import NumbersByMark
from slopeopt.tables.floats import short_decimals
from slopeopt.tables.notation import CURRENCIES, OTHER_MARK, MissingCodes, is_number, yes_no_words

_RANGE = re.compile(r"[<>≤≥]=? ?[\d.,]+|[\d.,]+ ?(\+|(-|–|to) ?[\d.,]+|(or|and) \w+)")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)")
_SET_DECIMAL = 'Set decimal = "." or decimal = "," to say which mark is the decimal one.'
_EITHER_WAY = f"in which the mark may stand for decimals or for thousands. {_SET_DECIMAL}"
_FEW_CODES = 20  # A column with at most so many distinct whole numbers may hold the codes of categories.


@dataclass
class Fault:
    """A mask of the distinct values that cannot be used, and the reason, worded to follow such a value."""

    flagged: np.ndarray
    reason: str


@dataclass
class Parsed:
    """The number for each distinct value of a column: NaN where it is missing or is not one.

    ``ambiguity`` flags numbers that can be read in two ways. Each of ``notes`` follows the column's name.
    """

    values: np.ndarray
    unread: np.ndarray
    yes_no: bool
    ambiguity: Fault | None = None
    notes: list[str] = field(default_factory=list)

    def fault(self, distinct: Distinct) -> Fault | None:
        """Why the column cannot be used as numbers, if it cannot."""
        if not self.unread.any():
            return self.ambiguity
        cell = distinct.cells[distinct.codes[distinct.spread(self.unread, False).argmax()]]
        if is_number(cell):
            return Fault(self.unread, f"which has the wrong decimal mark. Correct it. Or: {_SET_DECIMAL}")
        return Fault(self.unread, "which is not a number. Correct it, or list it in `missing` if it means no value.")

    def is_number_column(self, distinct: Distinct) -> bool:
        """Whether the column is meant as numbers, so that any text in it is a typo."""
        if self.yes_no:
            return False
        if not self.unread.any():
            return True
        read = ~np.isnan(self.values)
        typos, numbers = distinct.counts[self.unread], distinct.counts[read]
        if len(numbers) > _FEW_CODES or (self.values[read] % 1 > 0).any():
            return bool(typos.sum() < numbers.sum())
        if any(_RANGE.fullmatch(name_key(distinct.cells[i])) for i in np.flatnonzero(self.unread)):
            return False
        return bool(typos.max() == 1 and 3 * typos.sum() <= numbers.sum())


def thousands_read_as_decimals(distinct: Distinct, parsed: Parsed, mark_of_file: str | None) -> Fault | None:
    """In a column of counts, find 12.450 beside 830, where nothing in the file proves a decimal point."""
    by_mark = NumbersByMark.of(distinct.cells)
    doubtful, mark = by_mark.ambiguous() & ~np.isnan(parsed.values), by_mark.proven_mark() or mark_of_file
    doubtful &= parsed.values < 1000
    if mark is not None:
        doubtful &= by_mark.as_thousands(mark)
    # Where every count has the mark, the shares are the same either way.
    if doubtful.any() and (parsed.values[~doubtful] > 0).any():
        return Fault(doubtful, _EITHER_WAY)
    return None


def parse_column(
    distinct: Distinct,
    missing: MissingCodes,
    *,
    decimal: str | None,
    usual: str | None,
    elsewhere: Callable[[], str | None],
) -> Parsed:
    """Read each distinct value as a number.

    The decimal mark is the user's ``decimal``; else the one that the column proves; else the ``usual``
    one for the format, or the one that ``elsewhere`` finds in the other columns.
    """
    by_mark = NumbersByMark.of(distinct.cells)
    notes: list[str] = []
    ambiguity = None
    mark = decimal or by_mark.proven_mark()
    if mark is None and by_mark.ambiguous().any():
        mark = _infer_mark(by_mark, usual, elsewhere(), notes)
        if mark is None:
            ambiguity = Fault(by_mark.ambiguous(), _EITHER_WAY)
    values = short_decimals(by_mark.numbers[mark or "."])

    keys = {int(i): name_key(distinct.cells[i]) for i in np.flatnonzero(np.isnan(values))}
    values[np.isin(values, missing.numbers)] = np.nan
    keys = {i: key for i, key in keys.items() if not missing.covers(key)}
    words = yes_no_words(keys.values()) if np.isin(values[~np.isnan(values)], (0, 1)).all() else {}
    for i, key in keys.items():
        values[i] = np.inf if _INFINITY.fullmatch(key) else words.get(key, np.nan)
    unread = np.zeros(len(values), dtype=bool)
    unread[[i for i in keys if np.isnan(values[i])]] = True
    yes_no = any(key in words for key in keys.values()) or any(type(c) is bool for c in distinct.cells)
    yes_no = yes_no and bool(words)
    return Parsed(values, unread, yes_no, ambiguity or _mixed_units(distinct, values, notes), notes)


def _infer_mark(by_mark: NumbersByMark, usual: str | None, elsewhere: str | None, notes: list[str]) -> str | None:
    """Infer the decimal mark of a column of values such as 1.234 from the format and the other columns, or None."""
    if any(by_mark.only(mark).any() for mark in OTHER_MARK):
        return None
    ambiguous = by_mark.ambiguous()
    example = by_mark.cells[int(ambiguous.argmax())]
    mark = elsewhere
    if usual and not by_mark.as_thousands(usual).any():
        mark = usual
    elif usual and not mark:
        whole = np.abs(by_mark.numbers[usual][~ambiguous])
        if ((whole >= 100) & (whole < 1000)).any() and not (whole >= 1000).any():
            mark = usual
    if mark and (by_mark.as_thousands(mark).any() or elsewhere not in (None, mark)):
        number = by_mark.numbers[mark][ambiguous.argmax()]
        notes.append(f'{quote(example)} was read as {number:g}. If that is wrong, set decimal = "{OTHER_MARK[mark]}".')
    return mark


def _mixed_units(distinct: Distinct, values: np.ndarray, notes: list[str]) -> Fault | None:
    """Find a column that mixes 30% with 45, or dollars with euros."""
    read = ~np.isnan(values)
    texts = [cell if ok and isinstance(cell, str) else "" for cell, ok in zip(distinct.cells, read, strict=True)]
    joined = "".join(texts)
    signs = [sign for sign in CURRENCIES if sign in joined]
    if len(signs) > 1:
        flagged = np.array([signs[1] in text for text in texts])
        return Fault(flagged, f"while other rows are in {signs[0]}. Use one currency throughout.")
    if "%" not in joined:
        return None
    percent = np.array(["%" in text for text in texts])
    if (np.abs(values[read & ~percent]) > 1).any():
        return Fault(percent, "while other rows have no % sign. Write them all in one way.")
    notes.append("percentages were read as fractions, so 30% is 0.3.")
    return None
