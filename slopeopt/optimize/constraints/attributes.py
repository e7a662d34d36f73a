"""What is known of each option, such as its cost or region, and conditions on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.conditions import ORDER, Condition, Logic, Test
from slopeopt._utils.names import Names, listing, quote, suggestion
from slopeopt.errors import InputError
from slopeopt.tables import Labels


@dataclass(frozen=True)
class Attribute:
    """One value per option, read only when a constraint asks for it."""

    numbers: Callable[[], Array]
    labels: Callable[[], Labels]


class Attributes:
    """The attributes of a set of options. Using an attribute that some option lacks is an error."""

    def __init__(self, options: Names, columns: Mapping[str, Attribute]) -> None:
        self._options = options
        self._names = Names("attribute", list(columns))
        self._columns = list(columns.values())

    def subset(self, kept: Sequence[int]) -> "Attributes":
        """The attributes of the kept options. A condition may still name a value that only the others have."""

        def cut(column: Attribute) -> Attribute:
            def labels() -> Labels:
                whole = column.labels()
                return Labels(whole.codes[kept], whole.names, whole.values)

            return Attribute(lambda: column.numbers()[kept], labels)

        columns = dict(zip(self._names.labels, map(cut, self._columns), strict=True))
        return Attributes(self._options.subset(kept), columns)

    def numbers(self, name: str) -> Array:
        values = self._column(name).numbers()
        self._require(name, ~np.isnan(values))
        return values

    def holds(self, condition: Condition) -> Array:
        """A mask of the options that meet a condition."""
        if not isinstance(condition, Logic):
            return self._test(condition)
        parts = np.array([self.holds(part) for part in condition.parts])
        if condition.operator == "not":
            return ~parts[0]
        return np.asarray(parts.all(axis=0) if condition.operator == "and" else parts.any(axis=0))

    def _test(self, test: Test) -> Array:
        name = test.attribute
        if not test.operator:
            values = self.numbers(name)
            if not np.isin(values, (0, 1)).all():
                raise InputError(f"{quote(name)} is not a yes/no attribute. Compare it with a value.")
            return values == 1
        if test.operator in ORDER:
            if isinstance(test.values[0], str):
                raise InputError(f"{test.operator} needs a number, not {quote(test.values[0])}.")
            return ORDER[test.operator](self.numbers(name), test.values[0])
        labels = self._column(name).labels()
        self._require(name, labels.codes >= 0)
        wanted = []
        for value in test.values:
            code = labels.names.get(value)
            if code is None:
                hint = suggestion(value, labels.names.labels)
                raise InputError(f"{quote(name)} never has the value {quote(value)}. {hint}")
            wanted.append(code)
        return np.isin(labels.codes, wanted, invert=test.operator == "!=")

    def _column(self, name: str) -> Attribute:
        position = self._names.get(name)
        if position is None:
            hint = suggestion(name, self._names.labels)
            raise InputError(f"Unknown attribute {quote(name)}. {hint} Give others in `attributes`.")
        return self._columns[position]

    def _require(self, name: str, known: Array) -> None:
        if not known.all():
            lacking = listing(self._options.labels[i] for i in np.flatnonzero(~known))
            raise InputError(
                f"The attribute {quote(name)} has no value for {lacking}. "
                f"Give one for every {self._options.kind} in `attributes`."
            )
