"""Reading the attributes of a design's options, from a table, a mapping or the covariates."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, name_key, quote
from slopeopt._utils.validation import is_table, to_label
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.attributes import Attribute
from slopeopt.study.data.covariates import Points
from slopeopt.study.preparation.steps import with_missing
from slopeopt.study.settings import FileSettings
from slopeopt.tables import Labels, Table, read_table


def names_file(spec: Any) -> bool:
    """Whether a setting is a table, or {file = ...} with keys for reading it, and not values by name."""
    return not isinstance(spec, Mapping) or not isinstance(spec.get("file", {}), Mapping | pd.Series)


def read_file(spec: Any, key: str) -> Table:
    with_keys = isinstance(spec, Mapping)
    settings = FileSettings.parse(**{str(k): v for k, v in spec.items()}) if with_keys else FileSettings()
    source = settings.file if with_keys else spec
    if not is_table(source):
        raise InputError(
            f"`{key}` cannot be {quote(spec)}. Give a file's name, or {{file = ...}} with keys for reading it."
        )
    return with_missing(settings.read(source), settings.missing_by_column)


def _given(value: Any) -> Any:
    return value


def name_attribute(options: Names) -> dict[str, Attribute]:
    """The options' own names, as in count(site == 'Peru')."""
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
    """Columns of a table, where ``rows`` gives each option's row, or -1."""
    return {
        column: Attribute(partial(_column_numbers, table, column, rows), partial(_column_labels, table, column, rows))
        for column in columns
    }


def read_attributes(spec: Any, options: Names, others: Names | None = None) -> tuple[dict[str, Attribute], list[Table]]:
    """Attributes from a table or a mapping, and the tables read.

    A table may list more than the options. A mapping may also name ``others``, such as the target.
    """
    if spec is None:
        return {}, []
    if names_file(spec):
        table = spec if isinstance(spec, Table) else read_file(spec, "attributes")
        rows = rows_of(table, options)
        if (rows < 0).all() and table is not spec:
            raise InputError(
                f"The first column of {table.name} names no {options.kind}. "
                f"It should hold {listing(options.labels, 4)}."
            )
        return table_attributes(table, table.value_columns(), rows), [table]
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


def rows_of(table: Table, options: Names) -> Array:
    """Each option's row in a table of attributes, or -1."""
    names = table.row_labels()
    return _rows([names.names.labels[code] if code >= 0 else None for code in names.codes], options, table.name)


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
    """Attributes from several places. A later one replaces an earlier one of the same name."""
    return dict({name_key(name): (name, a) for group in groups for name, a in group.items()}.values())


def split_attributes(spec: Any, outcomes: Names) -> tuple[object, object, list[Table]]:
    """Attributes that cover both outcomes and strata, as one set for each, and the tables read."""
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
