"""Whether a column's decimal mark is a point or a comma."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from slopeopt.tables.cells import holds_numbers
from slopeopt.tables.notation import OTHER_MARK, MissingCodes, parse_number

_SAMPLE = 1_000  # Rows of each column that are looked at.
_MOST_UNREAD = 0.1  # The share of a column's distinct texts that may fail to parse, if it is to count as numbers.


@dataclass
class NumbersByMark:
    """Some cells, read under each decimal mark."""

    cells: list[object]
    numbers: dict[str, np.ndarray]

    @classmethod
    def of(cls, cells: list[object]) -> "NumbersByMark":
        return cls(cells, {m: np.array([parse_number(c, m) for c in cells], dtype=float) for m in OTHER_MARK})

    def only(self, mark: str) -> np.ndarray:
        """Return the mask of cells that are numbers under this mark alone, such as 12.5 or 1,234,567."""
        return ~np.isnan(self.numbers[mark]) & np.isnan(self.numbers[OTHER_MARK[mark]])

    def ambiguous(self) -> np.ndarray:
        """Return the mask of cells that are a different number under each mark, such as 1.234."""
        point, comma = self.numbers["."], self.numbers[","]
        return ~np.isnan(point) & ~np.isnan(comma) & (point != comma)

    def as_thousands(self, mark: str) -> np.ndarray:
        """Return the mask of ambiguous cells that are the larger number if ``mark`` is the decimal mark."""
        return self.ambiguous() & (np.abs(self.numbers[mark]) > np.abs(self.numbers[OTHER_MARK[mark]]))

    def proven_mark(self) -> str | None:
        """The mark that the cells themselves determine, if they do."""
        mark = max(OTHER_MARK, key=lambda m: self.only(m).sum())
        proofs = [str(self.cells[i]) for i in np.flatnonzero(self.only(mark))]
        if not proofs:
            return None
        # One typo such as 3,5 must not turn a column of 1.234s into thousands.
        grouped = any(OTHER_MARK[mark] in proof for proof in proofs)
        return mark if grouped or 4 * len(proofs) > self.as_thousands(mark).sum() else None


def mark_of_file(columns: Iterable[pd.Series], missing: MissingCodes) -> str | None:
    """The decimal mark on which a file's number columns agree, judged from their first rows."""
    marks = set()
    for column in columns:
        if holds_numbers(column):
            marks.add(column.attrs.get("decimal"))
            continue
        texts = {cell.strip().casefold() for cell in column.iloc[:_SAMPLE] if isinstance(cell, str)}
        by_mark = NumbersByMark.of([text for text in texts if not missing.covers(text)])
        mark = by_mark.proven_mark()
        if mark and np.isnan(by_mark.numbers[mark]).mean() < _MOST_UNREAD:
            marks.add(mark)
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None
