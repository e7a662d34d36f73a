"""The list of sites for a new study: reading it, and taking numbers and conditions from its columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict

from slopeopt._utils.arrays import Array
from slopeopt._utils.conditions import parse_condition
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, quote, suggestion
from slopeopt._utils.validation import to_number
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.attributes import Attributes
from slopeopt.questions.simplex.attributes import merged, name_attribute, names_file, read_file, table_attributes
from slopeopt.study.preparation.where import evaluate
from slopeopt.study.settings import FileSettings
from slopeopt.tables import Table, read_table

_SITE = "site"


class SiteListSettings(FileSettings):
    """The keys of `attributes` as a table. The rows that fail ``where`` are not on the list."""

    model_config = ConfigDict(title="`attributes`")

    where: str | None = None


@dataclass(frozen=True, eq=False)
class SiteList:
    """A table with one row for each of the ``sites``, in their order."""

    table: Table
    sites: Names

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def attributes(self) -> Attributes:
        """The columns, as constraints read them."""
        columns = table_attributes(self.table, self.table.columns.labels, np.arange(len(self)))
        return Attributes(self.sites, merged(name_attribute(self.sites), columns))

    def named(self, mask: Array, most: int = 6) -> str:
        """Return the names of the sites in a mask, for a message."""
        return listing((self.sites.labels[at] for at in np.flatnonzero(mask)), most)

    def column(self, name: str, key: str) -> str:
        """Return the header of the column that the setting ``key`` names."""
        columns = Names("column", self.table.value_columns())
        if (position := columns.get(name)) is not None:
            return columns.labels[position]
        if self.table.columns.get(name) is not None:
            raise InputError(
                f"`{key}` cannot use {quote(name)}, which holds the sites' names. "
                f"If it does not, put a column of names first in {self.table.name}."
            )
        raise InputError(f"Unknown column {quote(name)} in `{key}`. {suggestion(name, columns.labels)}")

    def numbers(self, key: str, value: float | str, needed: Array | None = None, remedy: str = "") -> Array:
        """Return each site's value of a setting that is a number or a column. None may be negative.

        A blank is refused, with the ``remedy``, at the sites in ``needed``, which is all by default. Elsewhere it is 0.
        """
        if isinstance(value, str) and self.table.columns.get(value) is None:
            value = _number_if_any(value)
        if not isinstance(value, str):
            if value < 0:
                raise InputError(f"`{key}` is negative ({value:g}). Give 0 or more.")
            return np.full(len(self), value)
        column = self.column(value, key)
        if key.endswith("people"):
            self.table.check_counts(column)
        values = self.table.numbers(column)
        self.refuse_blanks(column, key, np.isnan(values) & (True if needed is None else needed), remedy)
        if (negative := values < 0).any():
            raise InputError(f"{quote(column)} in `{key}` is negative at {self.named(negative)}. Give 0 or more.")
        return np.nan_to_num(values)

    def refuse_blanks(self, column: str, key: str, blank: Array, remedy: str = "") -> None:
        """Refuse the sites in the mask ``blank``. The default ``remedy`` takes them off the list."""
        if blank.any():
            remedy = remedy or f'set attributes = {{file = ..., where = "{filled(column)}"}}'
            raise InputError(
                f"{quote(column)} in `{key}` is blank at {self.named(blank, 12)}. "
                f"Fill it in, or leave those sites out: {remedy}."
            )

    def meeting(self, where: str, key: str, log: WarningLog) -> Array:
        """Return a mask of the sites that meet the `where` of the setting ``key``."""
        holds, fails = evaluate(parse_condition(where, f"the `where` of `{key}`"), self.table)
        if not holds.any():
            raise InputError(f"No site meets the `where` of `{key}`, {quote(where)}. Loosen it.")
        if (unknown := ~holds & ~fails).any():
            log.add(f"These sites are left out of `{key}`, since its `where` meets a blank: {self.named(unknown)}.")
        return holds


def filled(column: str) -> str:
    """Return the condition that a column is not blank."""
    return f"{column if column.isidentifier() else f'`{column}`'} != ''"


def _number_if_any(text: str) -> float | str:
    try:
        return to_number(text)
    except ValueError:
        return text


def read_site_list(spec: Any, name_column: str | None, log: WarningLog) -> SiteList:
    """Read `attributes`. The names are in ``name_column``, which is the study's, or else in the first column."""
    headers = [name_column, _SITE] if name_column else [_SITE]
    table, where = _read_table(spec, headers)
    table = _with_names(table, name_column).without_units()
    check_limit("listed sites", len(table), "Plan for one region at a time, or on a random sample of the list.")
    whole = SiteList(table, _site_names(table))
    if where is None:
        return whole
    kept = whole.meeting(where, "attributes", log)
    if not kept.all():
        log.note(f"The `where` of `attributes` keeps {kept.sum():,} of the {len(kept):,} sites in {table.name}.")
    rows = np.flatnonzero(kept)
    return SiteList(table.take(rows), whole.sites.subset(rows.tolist()))


def _read_table(spec: Any, headers: list[str]) -> tuple[Table, str | None]:
    """Return the table, and the condition that its rows must meet."""
    if not isinstance(spec, Mapping):
        return read_file(spec, "attributes", headers), None
    if "file" in spec and names_file(spec):
        where = SiteListSettings.parse(**{str(key): value for key, value in spec.items()}).where
        return read_file({key: spec[key] for key in spec if key != "where"}, "attributes", headers), where
    if not spec or not all(isinstance(values, Mapping | pd.Series) for values in spec.values()):
        raise InputError(
            "`attributes` must be the list of sites: a file's name, {file = ...} with keys for reading it, "
            "or each attribute's values by site, as in {cost = {Peru = 3, Ghana = 2}}."
        )
    frame = pd.DataFrame({str(column): {str(k): v for k, v in values.items()} for column, values in spec.items()})
    table = read_table(frame.rename_axis(_SITE).reset_index(allow_duplicates=True))
    table.name = "`attributes`"
    return table, None


def _with_names(table: Table, name_column: str | None) -> Table:
    """Return the table with its rows named by the study's column, or by "site" where column one has repeats."""
    if name_column is not None and table.columns.get(name_column) is not None:
        return table.with_row_names_in(name_column)
    if table.columns.get(_SITE) is not None and len(table.with_own_notes().row_labels().names) < len(table):
        return table.with_row_names_in(_SITE)
    return table


def _site_names(table: Table) -> Names:
    labels = table.row_labels()
    if (blank := labels.codes < 0).any():
        raise InputError(f"In {table.name}, {table.row_name(int(blank.argmax()))} has no site's name. Give it one.")
    if (repeated := np.bincount(labels.codes) > 1).any():
        names = listing((labels.names.labels[code] for code in np.flatnonzero(repeated)), 6)
        raise InputError(
            f"{table.name[0].upper() if table.path is None else table.name[0]}{table.name[1:]} has more than one row "
            f"for {names}. Give each site one row, with its name in the first column."
        )
    return labels.names.subset(labels.codes.tolist())
