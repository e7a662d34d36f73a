"""Reading `attributes` as the list of sites for a new study."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict

from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, as_label, listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.questions.new_study.site_list import SiteList, rows_meeting
from slopeopt.questions.simplex.attributes import names_file, read_file
from slopeopt.study.data.subtotals import is_called_total
from slopeopt.study.settings import FileSettings
from slopeopt.tables import Table, read_table

_SITE = "site"


class SiteListSettings(FileSettings):
    """The keys of `attributes` as a table. The rows that fail ``where`` are not on the list."""

    model_config = ConfigDict(title="`attributes`")

    where: str | None = None


def read_site_list(spec: Any, name_column: str | None, log: WarningLog) -> SiteList:
    """Read `attributes`. The names are in ``name_column``, which is the study's, or else in the first column."""
    headers = [name_column, _SITE] if name_column else [_SITE]
    table, where = _read_table(spec, headers)
    table = _with_names(table, name_column, log).without_units()
    if where is not None:
        kept = rows_meeting(table, where, "attributes", log)
        if not kept.all():
            log.note(f"The `where` of `attributes` keeps {kept.sum():,} of the {len(kept):,} rows of {table.name}.")
        table = table.take(np.flatnonzero(kept))
    check_limit("listed sites", len(table), "Plan for one region at a time, or on a random sample of the list.")
    sites = _site_names(table)
    if totals := [name for name in sites.labels if is_called_total(name)]:
        log.add(
            f"The row {listing(totals)} of {table.name} counts as a site. If it adds up the others, delete it.",
            gravity=Gravity.SUSPECT,
        )
    return SiteList(table, sites)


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
    return _table_of_values(spec), None


def _table_of_values(by_column: Mapping[Any, Any]) -> Table:
    """Return each attribute's values by site as a table, with a row for every site that any of them names."""
    sites, columns = Names(_SITE, []), {}
    for column, values in by_column.items():
        by_name = [(as_label(name), value) for name, value in values.items()]
        sites = sites.extended(name for name, _ in by_name)
        rows = sites.find_all((name for name, _ in by_name), f"the attribute {quote(column)}")
        columns[str(column)] = pd.Series([value for _, value in by_name], rows)
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(sites)))
    frame.insert(0, _SITE, list(sites.labels), allow_duplicates=True)
    table = read_table(frame)
    table.name = "`attributes`"
    return table


def _with_names(table: Table, name_column: str | None, log: WarningLog) -> Table:
    """Return the table with its rows named by the study's column, or by "site" unless an earlier column names them."""
    if name_column is not None and table.columns.get(name_column) is not None:
        return table.with_row_names_in(name_column)
    columns, row_names = Names("column", table.value_columns()), cache(table.with_own_notes().row_labels)
    by_row_numbers = len(columns) == len(table.columns) and row_names().values is not None
    if columns.get(_SITE) is not None and (by_row_numbers or len(row_names().names) < len(table)):
        return table.with_row_names_in(_SITE)
    if by_row_numbers:
        log.note(
            f"The sites are named by the row numbers of {table.name}. "
            f"If a column holds their names, call it {quote(_SITE)}."
        )
    return table


def _site_names(table: Table) -> Names:
    labels = table.row_labels()
    if (blank := labels.codes < 0).any():
        raise InputError(f"In {table.name}, {table.row_name(int(blank.argmax()))} has no site's name. Give it one.")
    if (repeated := np.bincount(labels.codes) > 1).any():
        names = listing((labels.names.labels[code] for code in np.flatnonzero(repeated)), 6)
        raise InputError(
            f"There is more than one row for {names} in {table.name}. "
            "Give each site one row, with its name in the first column."
        )
    sites = labels.names.subset(labels.codes.tolist())
    sites.kind = _SITE
    return sites
