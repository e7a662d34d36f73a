"""The list of sites for a new study: the numbers and conditions that settings take from its columns."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.conditions import parse_condition
from slopeopt._utils.names import Names, listing, quote, suggestion
from slopeopt._utils.validation import to_number
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.attributes import Attributes
from slopeopt.questions.simplex.attributes import merged, name_attribute, table_attributes
from slopeopt.study.preparation.where import evaluate
from slopeopt.tables import Table

_CODE = re.compile(r"0\d")  # A postcode such as 01234 is text.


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

    def described(self, site_positions: Array) -> list[dict[str, float | str]]:
        """Return these sites' values by column, without blanks. No result rests on them, so this refuses nothing."""
        table = self.table.take(site_positions)
        rows: list[dict[str, float | str]] = [{} for _ in site_positions]
        for column in table.value_columns():
            with suppress(InputError):  # A column that cannot be read, such as one of lists, is not shown.
                labels = table.labels(column, na_is_name=self.table.kind(column) == "text", identifies=True)
                names, numbers = labels.names.labels, labels.values
                are_codes = numbers is None or self.table.kind(column) != "number" or any(map(_CODE.match, names))
                values = names if numbers is None or are_codes else numbers.tolist()
                for row in np.flatnonzero(labels.codes >= 0):
                    rows[row][column] = values[labels.codes[row]]
        return rows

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
                f"Fill it in, or leave those sites out: {remedy}. Join several conditions with `and`."
            )


def rows_meeting(table: Table, where: str, key: str, log: WarningLog) -> Array:
    """Return a mask of the rows of a list that meet the `where` of the setting ``key``."""
    holds, fails = evaluate(parse_condition(where, f"the `where` of `{key}`"), table)
    if not holds.any():
        raise InputError(f"No site meets the `where` of `{key}`, {quote(where)}. Loosen it.")
    if (unknown := ~holds & ~fails).any():
        labels = table.row_labels()
        names = listing((labels.names.labels[code] if code >= 0 else "" for code in labels.codes[unknown]), 6)
        log.add(f"These sites are left out of `{key}`, since its `where` meets a blank: {names}.")
    return holds


def filled(column: str) -> str:
    """Return the condition that a column is not blank."""
    return f"{column if column.isidentifier() else f'`{column}`'} != ''"


def _number_if_any(text: str) -> float | str:
    try:
        return to_number(text)
    except ValueError:
        return text
