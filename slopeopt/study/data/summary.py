"""Reading a published table with one row per site and stratum."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from slopeopt._utils.arrays import Array, square_root
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, quote
from slopeopt._utils.validation import as_list
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import make_account
from slopeopt.study.data.binary import binary_in_summary
from slopeopt.study.data.cells import CONTROL, INCOMPLETE, CellMoments, Cells, moments_of_rows
from slopeopt.study.data.covariates import Covariate, combine
from slopeopt.study.data.sample import LARGEST_OUTCOME, Rows, Sample, check_size, column_names, read_roles, read_sites
from slopeopt.study.data.site_scales import NO_SCALE, read_on_site_scales
from slopeopt.study.data.subtotals import subtotal_rows
from slopeopt.study.data.summary_headers import SummaryHeaders
from slopeopt.study.preparation.steps import Prepared
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_PRINTED_ROUNDING = 0.02  # How far below 0 printed correlations can push an eigenvalue.
_EIGENVALUE_ROUNDING = 1e-12  # How far below 0 floating point alone can push one.
_LARGEST_N = 1e12  # People in one row of the table.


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
    headers = SummaryHeaders([name for name in table.columns.labels if name not in keyed])
    outcomes, of_columns = _outcomes(table, headers, settings)
    n = _sizes(table, headers, of_columns)
    if (totals := subtotal_rows(table, keyed, n, notes)).any():
        table, n = table.take(np.flatnonzero(~totals)), n[~totals]
    site, sites = read_sites(table, settings)
    role, arms = read_roles(table, settings)
    unscaled = np.isin(site, list(unscaled_sites)) & (role <= CONTROL)
    role[unscaled] = INCOMPLETE
    columns = {
        name: table.labels(name, kind=f"value of {name}")
        for name in column_names(table, settings.covariates, "covariates")
    }
    _require(table, site >= 0, str(settings.site), "is missing")
    for name, column in columns.items():
        _require(table, column.codes >= 0, name, "is missing")
    stratum, strata = combine(columns, len(table))
    keys = Cells.keys(site, role, stratum, strata.size)
    order = np.argsort(keys, kind="stable")
    repeated = np.flatnonzero((np.diff(keys[order]) == 0) & (role[order][1:] <= CONTROL))
    if len(repeated):
        first, second = order[repeated[0] : repeated[0] + 2]
        raise InputError(
            f"In {table.name}, {table.row_name(int(first))} and {table.row_name(int(second))} describe the same "
            "site and stratum. Name the column that tells them apart in `site`, `covariates` or `treatment`."
        )
    _require(table, (n >= 0) & (n % 1 == 0) & (n < _LARGEST_N), "n", "must be a whole number of people, 0 or more")
    check_size(len(table), len(outcomes))
    mean, covariance = _moments(table, headers, of_columns, n, notes)
    order = order[n[order] > 0]
    if not (n >= 2).any():
        raise InputError(f"No row of {table.name} has an n of 2 or more. Give numbers of people, not shares.")
    cell_moments = CellMoments(n[order], n[order], n[order], mean[order], (covariance * (n - 1)[:, None, None])[order])
    cells = Cells.from_keys(keys[order], len(sites), strata.size)
    used, set_aside = n[role <= CONTROL].sum(), n[unscaled].sum()
    reasons = [(NO_SCALE, set_aside, True), ("in another arm", n.sum() - used - set_aside, True)]
    account = make_account(n.sum(), used, reasons, prepared.steps)
    prepared = replace(prepared, untransformed=table, table=table)
    covariates = [Covariate(name, column.names, column.values) for name, column in columns.items()]
    named, binary = Names("outcome", outcomes), binary_in_summary(cell_moments)
    return Sample(
        prepared, sites, named, covariates, "strata", arms, strata, cells, cell_moments, None, account, binary, notes
    )


def _require(table: Table, valid: Array, column: str, rule: str) -> None:
    if not valid.all():
        row = table.row_name(int(np.argmin(valid)))
        raise InputError(f"In {row} of {table.name}, {quote(column)} {rule}. Correct it, or remove the row.")


def _outcomes(table: Table, headers: SummaryHeaders, settings: DataSettings) -> tuple[list[str], list[str]]:
    """Return the outcomes' names, and each one's name within the headers, which is "" for a bare `mean`."""
    outcomes = as_list(settings.outcomes)
    if len(outcomes) <= 1 and headers.find("mean") and not (outcomes and headers.find("mean", outcomes[0])):
        return outcomes or ["outcome"], [""]
    if not headers.outcomes:
        raise InputError(f"{table.name} needs the columns n, mean and sd; or mean_A, sd_A and cor_A_B.")
    check_limit("outcomes", len(outcomes or headers.outcomes), "List only the components of the index.")
    known = Names("outcome", headers.outcomes)
    found = known.find_all(map(headers.spelling, outcomes), f"`outcomes`: {table.name} has no mean of it")
    names = [known.labels[i] for i in found] or [name for name in known.labels if headers.find("sd", name)]
    return names or headers.outcomes, names or headers.outcomes


def _sizes(table: Table, headers: SummaryHeaders, outcomes: list[str]) -> Array:
    columns = headers.sizes(outcomes) or column_names(table, ["n"], "summary")
    n = table.numbers(columns[0])
    for column in columns[1:]:
        same = (table.numbers(column) == n) | np.isnan(n)
        _require(table, same, column, f"differs from {quote(columns[0])}, and the outcomes need one `n`")
    return n


def _moments(
    table: Table, headers: SummaryHeaders, outcomes: list[str], n: Array, notes: WarningLog
) -> tuple[Array, Array]:
    means, sds = (
        [headers.find(statistic, name) or f"{statistic}_{name}".rstrip("_") for name in outcomes]
        for statistic in ("mean", "sd")
    )
    mean, sd = (np.column_stack([table.numbers(column) for column in columns]) for columns in (means, sds))
    for i in range(len(outcomes)):
        _require(table, (np.abs(mean[:, i]) < LARGEST_OUTCOME) | (n == 0), means[i], "must be a number")
        valid_sd = (sd[:, i] >= 0) & (sd[:, i] < LARGEST_OUTCOME)
        _require(table, valid_sd | (n < 2), sds[i], "must be 0 or more")
        if not (sd[:, i] > 0).any():
            raise InputError(f"{quote(sds[i])} is never above 0 in {table.name}: the outcome is constant.")
    correlation = np.tile(np.eye(len(outcomes)), (len(table), 1, 1))
    for i, j in combinations(range(len(outcomes)), 2):
        name, plain = headers.correlation(outcomes[i], outcomes[j]), f"cor_{outcomes[i]}_{outcomes[j]}"
        if name is None:
            raise InputError(f"{table.name} needs a column {quote(plain)}: the correlation within each stratum.")
        values = np.where((n < 2) | (sd[:, i] * sd[:, j] == 0), 0.0, table.numbers(name))
        _require(table, np.abs(values) <= 1, name, "must be between -1 and 1")
        correlation[:, i, j] = correlation[:, j, i] = values
    lowest = np.linalg.eigvalsh(correlation)[:, 0]
    contradiction = f"values contradict each other (eigenvalue {lowest.min():.3g})"
    _require(table, lowest > -_PRINTED_ROUNDING, "cor", contradiction)
    for row in np.flatnonzero(lowest < -_EIGENVALUE_ROUNDING):
        correlation[row] = (correlation[row] - lowest[row] * np.eye(len(outcomes))) / (1 - lowest[row])
        notes.add(
            f"The correlations in {table.row_name(int(row))} of {table.name} are slightly inconsistent "
            f"(eigenvalue {lowest[row]:.2g}).",
            "rounded correlations",
            "Rounding can make them so. They were shrunk just enough to agree.",
            Gravity.NOTE,
        )
    sd = np.nan_to_num(sd)
    return np.nan_to_num(mean), correlation * sd[:, :, None] * sd[:, None, :]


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
