"""Reading the attributes of a design's options, from a table, a mapping or the covariates."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, as_label, listing, name_key, quote
from slopeopt._utils.validation import is_table, to_label
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.attributes import Attribute
from slopeopt.study.data.covariates import Points
from slopeopt.study.preparation.steps import with_missing
from slopeopt.study.settings import FileSettings
from slopeopt.tables import Labels, Table, read_table
from slopeopt.tables.cells import holds_numbers


def names_file(spec: Any) -> bool:
    """Return whether a setting is a table, or {file = ...} with keys for reading it, and not values by name."""
    return not isinstance(spec, Mapping) or not isinstance(spec.get("file", {}), Mapping | pd.Series)


def read_file(spec: Any, key: str, name_columns: Sequence[str] = ()) -> Table:
    """Read a table whose rows are named by its first column, or by one of ``name_columns``."""
    with_keys = isinstance(spec, Mapping)
    settings = FileSettings.parse(**{str(k): v for k, v in spec.items()}) if with_keys else FileSettings()
    source = settings.file if with_keys else spec
    if not is_table(source):
        raise InputError(
            f"`{key}` cannot be {quote(spec)}. Give a file's name, or {{file = ...}} with keys for reading it."
        )
    table = settings.read(source, as_text=name_columns)
    first = table.columns.labels[0]
    if table.path and holds_numbers(table.stored(first).cells):  # A long text file's 011 and 0011 were both read as 11.
        table = settings.read(source, as_text=[*name_columns, first])
    return with_missing(table, settings.missing_by_column)


def _given(value: Any) -> Any:
    return value


def name_attribute(options: Names) -> dict[str, Attribute]:
    """Return the attribute that holds the options' own names, as in count(site == 'Peru')."""
    labels = Labels(np.arange(len(options)), options, None)
    return {options.kind: _from_labels(options.kind, labels)}


def _numbers(name: str, labels: Labels) -> Array:
    if labels.values is None:
        example = quote(labels.names.labels[0])
        raise InputError(f"{quote(name)} is not a number. Use a condition, as in share({name} == {example}).")
    return labels.values[labels.codes]


def _from_labels(name: str, labels: Labels) -> Attribute:
    return Attribute(partial(_numbers, name, labels), partial(_given, labels))


def _number_labels(numbers: Array) -> Labels:
    return read_table(pd.DataFrame({"value": numbers})).labels("value")


def covariate_attributes(points: Points) -> dict[str, Attribute]:
    return {
        name: _from_labels(name, column)
        if isinstance(column, Labels)
        else Attribute(partial(_given, column), partial(_number_labels, column))
        for name, column in points.columns.items()
    }


def _column_numbers(table: Table, column: str, rows: Array) -> Array:
    return np.append(table.numbers(column), np.nan)[rows]


def _column_labels(table: Table, column: str, rows: Array) -> Labels:
    labels = table.labels(column, na_is_name=table.kind(column) == "text")
    return Labels(np.append(labels.codes, -1)[rows], labels.names, labels.values)


def table_attributes(table: Table, columns: Iterable[str], rows: Array) -> dict[str, Attribute]:
    """Return a table's columns as attributes, where ``rows`` gives each option's row, or -1."""
    return {
        column: Attribute(partial(_column_numbers, table, column, rows), partial(_column_labels, table, column, rows))
        for column in columns
    }


def read_attributes(
    spec: Any, options: Names, others: Names | None = None, name_column: str | None = None
) -> tuple[dict[str, Attribute], list[Table]]:
    """Return the attributes in a table or a mapping, and the tables read.

    A table may list more than the options. A mapping may also name ``others``, such as the target.
    ``name_column`` is what the study calls its column of these names.
    """
    if spec is None:
        return {}, []
    if names_file(spec):
        table = _read_table(spec, options, others, name_column)
        return table_attributes(table, table.value_columns(), rows_of(table, options)), [table]
    attributes: dict[str, Attribute] = {}
    tables = []
    for column, values in spec.items():
        where = f"the attribute {quote(column)}"
        try:
            listed = ["|".join(map(to_label, k)) if isinstance(k, tuple) else to_label(k) for k, _ in values.items()]
            cells = [value if isinstance(value, int | float) else to_label(value) for _, value in values.items()]
        except (AttributeError, ValueError):
            raise InputError(f"In `attributes`, {where} must give a value for each name, as in {{Peru = 3}}.") from None
        for name in listed:
            if others is None or others.get(name) is None:
                options.find(name, where)
        if not cells or not name_key(column):
            raise InputError(f"In `attributes`, {where} is empty. Give a value for each {options.kind}.")
        table = read_table(pd.DataFrame({str(column): cells}, index=listed))
        table.name = "`attributes`"
        attributes |= table_attributes(table, [str(column)], _rows(listed, options, where))
        tables.append(table)
    return attributes, tables


def listed_names(spec: Any, options: Names, name_column: str | None) -> list[str]:
    """Return every name that `attributes` gives a value for, whether or not it is among the ``options``."""
    if names_file(spec):
        return list(_read_table(spec, options, None, name_column).row_labels().names.labels)
    columns = [values for values in spec.values() if isinstance(values, Mapping | pd.Series)]
    return list({name_key(name): as_label(name) for values in columns for name, _ in values.items()}.values())


def _read_table(spec: Any, options: Names, others: Names | None, name_column: str | None) -> Table:
    """Read a table of attributes, find its column of names, and drop any row of units."""
    headers = list(dict.fromkeys([name_column or options.kind, options.kind]))
    table = spec if isinstance(spec, Table) else read_file(spec, "attributes", headers)
    table = _with_row_names(table, headers, options)
    if not isinstance(spec, Table) and max(_named_rows(table, options)) < 0:
        raise InputError(
            f"The first column of {table.name} names no {options.kind}. "
            f"It, or a column called {quote(headers[0])}, should hold {listing(options.labels, 4)}."
        )
    first_is_named = any(_named_rows(table, names)[0] >= 0 for names in (options, others) if names is not None)
    return table if first_is_named else table.without_units()


def _with_row_names(table: Table, headers: Sequence[str], options: Names) -> Table:
    """Return the table with its rows named by a column in ``headers``, unless column one names more options."""
    first = _named_rows(table, options)
    for header in headers:
        if table.columns.get(header) is not None:
            renamed = table.with_row_names_in(header)
            own = _named_rows(renamed, options)
            if len(set(own) - {-1}) >= len(set(first) - {-1}) and own != first:
                return renamed
    return table


def _named_rows(table: Table, options: Names) -> list[int]:
    """Return the option that each row of a table names, or -1."""
    found = [None if name is None else options.get(name) for name in _row_names(table.with_own_notes(), options)]
    return [-1 if option is None else option for option in found]


def _row_names(table: Table, options: Names) -> list[str | None]:
    """Return each row's name. A row named 11 gets None where the table also has 011, and only 011 is an option."""
    labels = table.row_labels()
    names = list[str | None](labels.names.labels)
    if labels.values is not None:
        for at, name in enumerate(labels.names.labels):
            option = options.get(name)
            own = None if option is None else labels.names.get(options.labels[option])
            if own is not None and own != at and labels.values[own] == labels.values[at]:
                names[at] = None
    return [names[code] if code >= 0 else None for code in labels.codes]


def rows_of(table: Table, options: Names) -> Array:
    """Return each option's row in a table of attributes, or -1."""
    return _rows(_row_names(table, options), options, table.name)


def _rows(listed: Sequence[str | None], options: Names, where: str) -> Array:
    rows = np.full(len(options), -1)
    for row, name in enumerate(listed):
        option = None if name is None else options.get(name)
        if option is not None and rows[option] >= 0:
            raise InputError(f"The {options.kind} {quote(name)} is in {where} twice. Give it once.")
        if option is not None:
            rows[option] = row
    return rows


def merged(*groups: Mapping[str, Attribute]) -> dict[str, Attribute]:
    """Return the union of several sets of attributes. Where two share a name, the later is kept."""
    return dict({name_key(name): (name, a) for group in groups for name, a in group.items()}.values())


def split_attributes(spec: Any, outcomes: Names) -> tuple[object, object, list[Table]]:
    """Split the joint design's `attributes` into the outcomes' and the strata's, and return the tables read too."""
    if spec is None:
        return None, None, []
    if names_file(spec):
        table = read_file(spec, "attributes")
        return table, table, [table]
    halves: tuple[dict[str, dict[object, object]], dict[str, dict[object, object]]] = ({}, {})
    for column, values in spec.items():
        if not isinstance(values, Mapping | pd.Series):
            return spec, spec, []
        for name, value in values.items():
            halves[outcomes.get(name) is None].setdefault(column, {})[name] = value
    return *halves, []
