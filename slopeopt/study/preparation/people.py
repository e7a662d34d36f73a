"""Filling the blanks of a long file, which gives each person's traits on only some of their rows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt.tables import Table
from slopeopt.tables.cells import holds_numbers


class Traits(NamedTuple):
    """The columns that describe a person, and not a visit."""

    site: str | None = None
    treatment: str | None = None
    cluster: str | None = None
    covariates: Sequence[str] = ()

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> Self:
        """The traits that the keys of ``[data]`` name."""
        return cls(keys["site"], keys["treatment"], keys["cluster"], keys["covariates"])


def fill_by_person(table: Table, id_column: str, traits: Traits) -> tuple[Table, dict[str, int]]:
    """Give each blank trait the value on that person's first row that has one, and count those filled by column.

    A trait that the table lacks is passed over, and so is a row with no id.
    """
    person, filled = table.labels(id_column, identifies=True).codes.astype(np.int64), {}
    named = [traits.site, traits.treatment, traits.cluster, *traits.covariates]
    positions = [None if name is None else table.columns.get(name) for name in named]
    site, _, cluster = positions[:3]
    for position in dict.fromkeys(at for at in positions if at is not None):
        column = table.columns.labels[position]
        na_is_name = position == site or (position == cluster and table.kind(column) == "text")
        rows = _rows_to_copy(person, _blanks(table, column, na_is_name))
        copied = rows != np.arange(len(table))
        filled[column] = int(copied.sum())
        if copied.any():
            table = table.with_cells_from(column, rows)
        if position == site:
            person = _within_sites(table, person, id_column, column, copied)
    return table, filled


def _blanks(table: Table, column: str, na_is_name: bool) -> Array:
    stored = table.stored(column)
    if holds_numbers(stored.cells) and not stored.labels:
        return (stored.cells.isna() | stored.cells.isin(stored.missing.numbers)).to_numpy(dtype=bool)
    return table.with_own_notes().labels(column, na_is_name=na_is_name).codes < 0


def _rows_to_copy(person: Array, blank: Array) -> Array:
    """Return the row to copy into each: for a blank, its person's first row with a value, and otherwise itself."""
    rows, first = np.arange(len(person)), np.full(person.max() + 2, -1)
    given = np.flatnonzero(~blank & (person >= 0))
    people, at = np.unique(person[given], return_index=True)
    first[people] = given[at]
    return np.where(blank & (first[person] >= 0), first[person], rows)


def _within_sites(table: Table, person: Array, id_column: str, site_column: str, copied: Array) -> Array:
    """Number the people again, as two sites may use one id for different people. ``copied`` rows had no site."""
    site = table.with_own_notes().labels(site_column, na_is_name=True, identifies=True).codes + 1
    width, known = int(site.max()) + 1, person >= 0
    within = np.full(len(person), -1)
    within[known], pairs = pd.factorize(person[known] * width + site[known])
    sites_of = np.bincount(pairs // width, minlength=person.max() + 2)
    shared = sites_of[person] > 1
    if shared.any():
        text = (
            f"{np.count_nonzero(sites_of > 1):,} of the ids stand at more than one value of {quote(site_column)}, "
            f"as in {table.row_name(int(shared.argmax()))}. Each site's were taken as different people."
        )
        if guessed := np.count_nonzero(shared & copied):
            text += (
                f" But {guessed:,} of their rows had no site and took the id's first, which may be wrong. "
                "Give each person an id of their own, or each row its site."
            )
        table.add_note(id_column, text)
    return within
