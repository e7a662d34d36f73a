"""What a column looks like, from its header and its values."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import name_key, words
from slopeopt.errors import InputError
from slopeopt.scenario.starter import vocabulary
from slopeopt.tables import Table

FEW_VALUES = 10


@dataclass(eq=False)
class Column:
    """A readable column. ``codes`` numbers each row's value from 0, with -1 for a blank.

    ``values`` names those of a category, and is empty for a measurement. ``numbers`` is None unless every cell is
    a number, a yes or no, or blank. ``label`` is the file's variable label, and ``kind`` is as `Table.kind` gives it.
    """

    name: str
    label: str
    kind: str
    numbers: np.ndarray | None
    codes: np.ndarray
    values: tuple[str, ...]

    @property
    def levels(self) -> int:
        return int(self.codes.max(initial=-1)) + 1

    @property
    def blank(self) -> float:
        """The share of the rows that have no value."""
        return float(np.mean(self.codes < 0))

    @property
    def is_binary(self) -> bool:
        """Whether the values are 0 and 1, or no and yes."""
        return self.numbers is not None and bool(np.isin(self.numbers[self.codes >= 0], (0, 1)).all())

    def is_named(self, pattern: str) -> bool:
        """Whether the whole header matches."""
        return is_spelt(self.name, pattern)

    def mentions(self, pattern: str) -> bool:
        """Whether some words of the header or of the variable label match."""
        return has_words(f"{self.name} {self.label}", pattern)


def is_spelt(text: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, words(text)))


def has_words(text: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(text)))


def read_columns(table: Table) -> list[Column]:
    """The columns that can be read and that vary."""
    columns = (_read(table, at, name) for at, name in enumerate(table.columns.labels) if not table.stored(name).fault)
    return [column for column in columns if column.levels > 1]


def _read(table: Table, position: int, name: str) -> Column:
    kind, label, numbers = table.kind(name), table.grid.variable_labels.get(position, ""), None
    label = "" if name_key(label) == name_key(name) else label
    with suppress(InputError):
        numbers = table.numbers(name)
    is_place = is_spelt(name, f"{vocabulary.SITE}|{vocabulary.PLACE}")
    if numbers is not None:
        codes, distinct = pd.factorize(numbers)
        if len(distinct) > (FEW_VALUES if (distinct % 1 > 0).any() and not is_place else LIMITS["sites"]):
            return Column(name, label, kind, numbers, codes, ())
    is_place = is_place or is_spelt(name, vocabulary.PERHAPS_PLACE)
    labels = table.labels(name, na_is_name=is_place and kind != "number", identifies=is_place)
    return Column(name, label, kind, numbers, labels.codes, labels.names.labels)


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A code from 0 for each pair of codes that occurs, and -1 where either is blank."""
    known = (first >= 0) & (second >= 0)
    pairs = np.full(len(first), -1)
    pairs[known] = np.unique((first.astype(np.int64) * (second.max() + 1) + second)[known], return_inverse=True)[1]
    return pairs


def determines(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether rows with the same first code have the same second code, blanks aside."""
    pairs = cross(first, second)
    return bool(pairs.max() + 1 == len(np.unique(first[pairs >= 0])))


def the_only(columns: Iterable[Column]) -> Column | None:
    """The only column given, or None if there are none or several. Of a name and its code, the name is taken."""
    found = sorted(columns, key=lambda column: column.kind == "number")
    alike = all(determines(a.codes, b.codes) and determines(b.codes, a.codes) for a, b in pairwise(found))
    return found[0] if found and alike else None
