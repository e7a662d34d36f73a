"""Reading a published table with one row per site and stratum."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array, square_root
from slopeopt._utils.names import Names
from slopeopt._utils.validation import as_list
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import make_account
from slopeopt.study.data.binary import binary_in_summary
from slopeopt.study.data.cells import CONTROL, INCOMPLETE, CellMoments, Cells, moments_of_rows
from slopeopt.study.data.covariates import Covariate, combine
from slopeopt.study.data.sample import Rows, Sample, check_size, column_names, read_sites
from slopeopt.study.data.site_scales import NO_SCALE, read_on_site_scales
from slopeopt.study.data.subtotals import subtotal_rows
from slopeopt.study.data.summary_layout import find_layout
from slopeopt.study.data.summary_spreads import warn_of_standard_errors
from slopeopt.study.data.summary_values import read_moments, read_sizes, require
from slopeopt.study.preparation.steps import Prepared
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table


def read_summary(prepared: Prepared, settings: DataSettings) -> Sample:
    return read_on_site_scales(partial(_read_raw_summary, prepared, settings), settings)


def _read_raw_summary(prepared: Prepared, settings: DataSettings, unscaled_sites: Collection[int]) -> Sample:
    for key in ("weight", "cluster", "adjust", "bins"):
        if getattr(settings, key):
            raise InputError(f"`{key}` needs one row per person. Give `file`, or remove `{key}`.")
    if settings.model not in (None, "strata") or settings.errors == "empirical":
        raise InputError("A summary table allows only the strata model with normal errors. Give `file` for others.")
    table, notes = prepared.table, WarningLog()
    given = {key: getattr(settings, key) for key in ("site", "treatment", "covariates")}
    keyed = [name for key, names in given.items() if names for name in column_names(table, as_list(names), key)]
    layout = find_layout(table, keyed, settings, notes)
    sizes = read_sizes(table, layout)
    if (totals := subtotal_rows(table, keyed, sizes.sum(axis=0), notes)).any():
        table, sizes = table.take(np.flatnonzero(~totals)), sizes[:, ~totals]
    site, sites = read_sites(table, settings)
    role, arms = layout.roles(table, settings)
    columns = {
        name: table.labels(name, kind=f"value of {name}")
        for name in column_names(table, settings.covariates, "covariates")
    }
    require(table, site >= 0, str(settings.site), "is missing")
    for name, column in columns.items():
        require(table, column.codes >= 0, name, "is missing")
    stratum, strata = combine(columns, len(table))
    # From here on, arms that stand side by side are stacked, each with all of the table's rows.
    site, stratum, n = np.tile(site, len(sizes)), np.tile(stratum, len(sizes)), sizes.ravel()
    unscaled = np.isin(site, list(unscaled_sites)) & (role <= CONTROL)
    role[unscaled] = INCOMPLETE
    keys = Cells.keys(site, role, stratum, strata.size)
    order = np.argsort(keys, kind="stable")
    _refuse_repeats(table, order, (np.diff(keys[order]) == 0) & (role[order][1:] <= CONTROL))
    check_size(len(n), len(layout.outcomes))
    mean, covariance = read_moments(table, layout, sizes, notes)
    order = order[n[order] > 0]
    cell_moments = CellMoments(n[order], n[order], n[order], mean[order], (covariance * (n - 1)[:, None, None])[order])
    cells = Cells.from_keys(keys[order], len(sites), strata.size)
    used, set_aside = n[role <= CONTROL].sum(), n[unscaled].sum()
    reasons = [(NO_SCALE, set_aside, True), ("in another arm", n.sum() - used - set_aside, True)]
    account = make_account(n.sum(), used, reasons, prepared.steps)
    prepared = replace(prepared, untransformed=table, table=table)
    covariates = [Covariate(name, column.names, column.values) for name, column in columns.items()]
    named, binary = Names("outcome", layout.outcomes), binary_in_summary(cell_moments)
    # A 0/1 outcome's SDs are shown right by its means.
    for i in sorted(set(range(len(named))) - {outcome.position for outcome in binary}):
        warn_of_standard_errors(table, layout, i, n, mean[:, i], np.sqrt(covariance[:, i, i]), notes)
    return Sample(
        prepared, sites, named, covariates, "strata", arms, strata, cells, cell_moments, None, account, binary, notes
    )


def _refuse_repeats(table: Table, order: Array, same_as_next: Array) -> None:
    if same_as_next.any():
        first, second = order[same_as_next.argmax() :][:2] % len(table)
        raise InputError(
            f"In {table.name}, {table.row_name(int(first))} and {table.row_name(int(second))} describe the same "
            "site and stratum. Name the column that tells them apart in `site`, `covariates` or `treatment`; "
            "or give them different names, or keep one with `where`."
        )


def with_rows(sample: Sample, generator: np.random.Generator) -> Sample:
    """Return the sample with simulated normal rows that have exactly its moments, for splitting into folds."""
    cell_moments, parts = sample.cell_moments, []
    for n, mean, scatter in zip(cell_moments.rows.astype(int), cell_moments.mean, cell_moments.scatter, strict=True):
        root = square_root(scatter)[::-1][: n - 1]
        noise = generator.normal(size=(n, len(root)))
        basis, triangle = np.linalg.qr(noise - noise.mean(axis=0))
        parts.append(mean + (basis * np.sign(triangle.diagonal())) @ root)
    starts = np.concatenate([[0], np.cumsum(cell_moments.rows)]).astype(int)
    rows = Rows(starts, np.ascontiguousarray(np.concatenate(parts).T), np.arange(starts[-1]))
    return replace(sample, rows=rows, cell_moments=moments_of_rows(rows.outcomes, None, starts))
