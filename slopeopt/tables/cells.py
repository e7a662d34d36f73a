"""A column as its distinct values, so that each is cleaned only once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from slopeopt._utils.names import as_label
from slopeopt.tables.notation import MissingCodes


@dataclass
class Distinct:
    """The values that occur in a column, and each row's position among them (-1 where null)."""

    codes: np.ndarray
    cells: list[object]

    @classmethod
    def of(cls, column: pd.Series) -> "Distinct":
        try:
            codes, found = pd.factorize(column)
        except (TypeError, NotImplementedError):  # Lists and the like cannot be hashed.
            codes, found = pd.factorize(column.astype(object).map(str, na_action="ignore"))
        cells = found.tolist()
        if column.dtype == object:
            cells = [_native(cell) for cell in cells]
        return cls(codes.astype(np.min_scalar_type(-len(cells) - 1)), cells)

    @cached_property
    def counts(self) -> np.ndarray:
        """How many rows hold each value."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.cells))

    def spread(self, per_value: np.ndarray, null: float) -> np.ndarray:
        """Expand an array by distinct value to an array by row, with ``null`` for the rows that hold nothing."""
        return np.append(per_value, np.array(null, dtype=per_value.dtype))[self.codes]


class Stored(NamedTuple):
    """A column's cells, with their value labels, the codes that are missing, and any fault that bars reading it."""

    cells: pd.Series
    labels: Mapping[object, str]
    missing: MissingCodes
    fault: str | None
    distinct: Callable[[], Distinct]

    def is_listed(self, cell: object) -> bool:
        """Whether the user lists a cell, or its label, as missing."""
        return self.missing.lists(cell) or (cell in self.labels and self.missing.lists(self.labels[cell]))

    def text(self, cell: object) -> str:
        return as_label(self.labels.get(cell, cell)) or as_label(cell)


def _native(cell: object) -> object:
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "backslashreplace")
    return cell.item() if isinstance(cell, np.bool_ | np.integer | np.floating) else cell


def holds_numbers(column: pd.Series) -> bool:
    """Whether a column is stored as numbers, so that nothing in it needs parsing."""
    return column.dtype.kind in "iuf"
