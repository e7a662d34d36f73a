"""What a column looks like, from its header and its values."""

import re
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import name_key, words
from slopeopt.errors import InputError
from slopeopt.scenario.starter import vocabulary
from slopeopt.tables import Labels, Table
from slopeopt.tables.notation import yes_no_words

FEW_VALUES = 10
_MOST_CODES = 3
_MANY_ROWS = 50  # Among so many, whole numbers that never repeat, or never fall, are no accident.


@dataclass(eq=False)
class Column:
    """One column, with its numbers if it has them and its categories if they are not too many."""

    name: str
    position: int
    numbers: np.ndarray | None = None
    labels: Labels | None = None
    is_number: bool = False
    problem: InputError | None = None

    @property
    def words(self) -> str:
        return words(self.name)

    @property
    def levels(self) -> int:
        return len(self.labels.names) if self.labels else 0

    @property
    def is_measure(self) -> bool:
        return self.is_number and self.numbers is not None and not 0 < self.levels <= FEW_VALUES

    def is_called(self, pattern: str) -> bool:
        """Whether some words of the header match."""
        return bool(re.search(rf"\b({pattern})\b", self.words))

    def is_named(self, pattern: str) -> bool:
        """Whether the whole header matches."""
        return bool(re.fullmatch(pattern, self.words))

    def names_group(self, pattern: str) -> bool:
        """Whether the header ends with such a word, or its id."""
        return bool(re.search(rf"(^| )({pattern})( ?(id|name|code|no|num|number|type|gr1))?$", self.words))

    @property
    def besides_yes_and_no(self) -> list[str]:
        """In a column of yes and no, the one or two other values that keep it from being a number."""
        keys = {name_key(label): label for label in (self.labels.names.labels if self.labels else ())}
        answers = yes_no_words(keys)
        others = [label for key, label in keys.items() if key not in answers]
        return others if self.numbers is None and len(keys) - len(others) == 2 and len(others) <= 2 else []


def profile(table: Table, name: str) -> Column:
    column = Column(name, table.columns.find(name), is_number=table.kind(name) == "number")
    try:
        column.numbers = table.numbers(name)
    except InputError as error:
        column.problem = error if column.is_number else None
    many = column.numbers is not None and len(np.unique(column.numbers)) > LIMITS["sites"]
    if not many and not column.problem:
        is_site = any(map(column.names_group, vocabulary.SITES))
        column.labels = table.labels(name, na_is_name=is_site and not column.is_number, identifies=is_site)
    return column


def codes_among_numbers(table: Table, column: Column) -> list[str]:
    """The few words that keep a column from being numbers, if each comes too often to be a slip."""
    if column.problem is None or table.stored(column.name).fault:
        return []
    distinct, unread = table.stored(column.name).distinct(), table.numbers_in_cells(column.name).unread
    texts = [str(distinct.cells[i]) for i in np.flatnonzero(unread)]
    are_codes = 0 < len(texts) <= _MOST_CODES and distinct.counts[unread].min() > 1
    return texts if are_codes and not any(re.search(r"\d", text) for text in texts) else []


def is_weight(column: Column) -> bool:
    return column.is_number and column.is_named(vocabulary.WEIGHT)


def is_named_outcome(column: Column) -> bool:
    return any(map(column.is_called, (vocabulary.OUTCOME, *vocabulary.OUTCOME_FAMILIES)))


def is_code(column: Column) -> bool:
    """Whether a column identifies rows or groups, by its name or because it counts the rows."""
    groups = (*vocabulary.SITES, vocabulary.CLUSTER, "subject|participant|patient|respondent|student|pupil|person")
    if column.is_called(vocabulary.IDENTIFIER) and not (column.is_called("index") and " " in column.words):
        return not (column.is_called(r"id\d") and column.levels == 2)
    if is_named_outcome(column):
        return False
    if any(map(column.names_group, groups)) or re.search(r" (no|nr|num|number)$", column.words):
        return True
    if column.numbers is None or len(values := column.numbers[~np.isnan(column.numbers)]) < 5 or (values % 1).any():
        return False
    steps = np.diff(np.sort(values))
    ordered = (np.diff(values) >= 0).all() and column.is_measure
    return bool((steps == 1).all() or (len(values) >= _MANY_ROWS and (steps.all() or ordered)))


def is_time(column: Column) -> bool:
    """A date, a time of day or a duration. "Income at 12 months" is none."""
    return column.is_called(vocabulary.TIME) and (not is_named_outcome(column) or column.is_called("date|time"))


def determines(first: Column, second: Column) -> bool:
    """Whether rows that agree in the first column agree in the second."""
    if first.labels is None or second.labels is None:
        return False
    known = (first.labels.codes >= 0) & (second.labels.codes >= 0)
    own = first.labels.codes[known].astype(np.int64)
    return bool(known.any()) and len(np.unique(own * second.levels + second.labels.codes[known])) == len(np.unique(own))
