"""Which rows meet a condition."""

import re

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.conditions import ORDER, Condition, Logic, Test
from slopeopt._utils.names import Names, name_key, quote, suggestion
from slopeopt.errors import InputError
from slopeopt.tables import Table

_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?(?P<time>[ T].*)?")


def evaluate(condition: Condition, table: Table, strict: bool = True) -> tuple[Array, Array]:
    """Return two masks: the rows that meet a condition, and those that fail it. A row with a blank may be in neither.

    If ``strict``, a word that a column never holds is taken for a slip, and refused.
    """
    if not isinstance(condition, Logic):
        holds, known = _test(condition, table, strict)
        return holds & known, ~holds & known
    true, false = (np.array(side) for side in zip(*(evaluate(p, table, strict) for p in condition.parts), strict=True))
    if condition.operator == "not":
        return false[0], true[0]
    of_true, of_false = (np.all, np.any) if condition.operator == "and" else (np.any, np.all)
    return np.asarray(of_true(true, axis=0)), np.asarray(of_false(false, axis=0))


def _test(test: Test, table: Table, strict: bool) -> tuple[Array, Array]:
    """Return two masks: the rows that meet one comparison, and the rows with a value in its column."""
    column = table.columns.labels[table.columns.find(test.attribute, f"`where`, for {table.name}")]
    if test.operator in ("==", "!="):
        equal, known = _equals(table, column, test.values, strict)
        return equal != (test.operator == "!="), known
    if test.operator and isinstance(bound := test.values[0], str):
        dates = _dates(table, column, bound)
        return ORDER[test.operator](dates, _date(bound)), ~np.isnat(dates)
    values = table.numbers(column)
    known = ~np.isnan(values)
    if test.operator:
        return ORDER[test.operator](values, test.values[0]), known
    if not np.isin(values[known], (0, 1)).all():
        raise InputError(f"In `where`, {quote(column)} is not a yes/no column. Compare it with a value.")
    return values == 1, known


def _equals(table: Table, column: str, wanted: tuple[str | float, ...], strict: bool) -> tuple[Array, Array]:
    """Return two masks: the rows equal to a ``wanted`` value, and the rows that can be judged. '' matches a blank."""
    named = [value for value in wanted if value != ""]
    if table.kind(column) == "number" and not any(isinstance(value, str) for value in named):
        values = table.numbers(column)
        equal, known = np.isin(values, named), ~np.isnan(values)
    else:
        labels = table.labels(column, na_is_name="na" in map(name_key, named), identifies=True)
        codes = [_levels_named(value, labels.names) for value in named]
        for value, own in zip(named, codes, strict=True):
            if not own and strict:
                hint = suggestion(value, labels.names.labels)
                raise InputError(f"In `where`, {quote(column)} never has the value {quote(value)}. {hint}")
        equal, known = np.isin(labels.codes, [code for own in codes for code in own]), labels.codes >= 0
    return (equal | ~known, np.ones(len(table), dtype=bool)) if "" in wanted else (equal, known)


def _levels_named(value: str | float, levels: Names) -> list[int]:
    """The positions of the levels that equal a value. A date with no time equals every time of that day."""
    date = _YEAR_FIRST.fullmatch(str(value))
    if date and not date["time"] and not np.isnat(day := _date(date[0])):
        return [at for at, label in enumerate(levels.labels) if _date(label) == day]
    return [] if (at := levels.get(value)) is None else [at]


def _date(text: str) -> np.datetime64:
    try:
        if _YEAR_FIRST.fullmatch(text):
            return np.datetime64(pd.Timestamp(text).date())
    except ValueError:
        pass
    return np.datetime64("NaT", "D")


def _dates(table: Table, column: str, bound: str) -> Array:
    """Return a column's dates as whole days, after checking that they and ``bound`` are written year first."""
    if np.isnat(_date(bound)):
        raise InputError(
            f"In `where`, {quote(column)} needs a number or a date such as '2024-01-31', not {quote(bound)}."
        )
    labels = table.labels(column)
    days = np.array([*map(_date, labels.names.labels), "NaT"], dtype="datetime64[D]")
    if np.isnat(days[:-1]).any():
        odd = labels.names.labels[int(np.isnat(days).argmax())]
        raise InputError(f"In `where`, {quote(column)} holds {quote(odd)}. Save its dates in the form 2024-01-31.")
    return days[labels.codes]
