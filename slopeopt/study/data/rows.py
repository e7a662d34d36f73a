"""Reading a table with one row per person."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from slopeopt._utils.arrays import CONSTANT_SD, Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, lookalikes, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import RowAccount, Step
from slopeopt.study.data.binary import binary_in_rows
from slopeopt.study.data.cells import ARM, CONTROL, INCOMPLETE, OTHER_ARM, CellMoments, Cells, moments_of_rows
from slopeopt.study.data.covariates import Covariate, Points, choose_covariates, combine
from slopeopt.study.data.gaps import Gaps
from slopeopt.study.data.lost_rows import LostRows
from slopeopt.study.data.repeated_ids import warn_of_repeated_ids
from slopeopt.study.data.row_filter import RowFilter, warn_of_gaps
from slopeopt.study.data.sample import Rows, Sample, check_size, column_names, read_roles, read_sites
from slopeopt.study.data.site_scales import NO_SCALE, read_on_site_scales
from slopeopt.study.preparation.steps import Prepared
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_BLOCK = 1 << 16  # Rows copied at once.


def read_rows(prepared: Prepared, settings: DataSettings) -> Sample:
    return read_on_site_scales(partial(_read_raw_rows, prepared, settings), settings)


def _read_raw_rows(prepared: Prepared, settings: DataSettings, unscaled_sites: Collection[int]) -> Sample:
    """Read the columns, set aside the rows that cannot be analysed, sort the rows by cell, and take their moments."""
    table, notes = prepared.table, WarningLog()
    outcomes = _outcome_names(table, settings)
    names = column_names(table, settings.covariates, "covariates")
    site, sites = read_sites(table, settings)
    role, arms = read_roles(table, settings)
    covariates, columns, model = choose_covariates(table, names, settings.bins, settings.model)
    stratified = isinstance(model, str) and model == "strata"
    if settings.adjust is not None and not stratified:
        raise InputError("`adjust` needs the strata model. Group numeric covariates with `bins`.")

    row_filter = RowFilter(table, settings)
    weights = row_filter.drop_unplaced(site, columns)
    kept: Any = slice(None) if row_filter.left.all() else np.flatnonzero(row_filter.left)
    points = Points(len(table), columns).take(kept)
    stratum, strata = combine(points.columns if stratified else {}, points.size)  # type: ignore[arg-type]

    def cell_keys(role: Array) -> Array:
        return Cells.keys(site[kept], role[kept], stratum, strata.size)

    numbers = {name: table.numbers(name) for name in outcomes.labels}
    observed = row_filter.drop_incomplete(numbers, stratified, partial(cell_keys, role))
    if (block := _group_codes(table, settings.adjust, "adjust")) is not None:
        row_filter.drop_blanks(block < 0, settings.adjust, f"the block {settings.adjust}", True)
    row_filter.drop(np.isin(site, list(unscaled_sites)) & (role <= CONTROL), NO_SCALE, True)
    in_other_arm, role = role == OTHER_ARM, np.where(row_filter.left, role, np.int8(INCOMPLETE))
    lost = LostRows(row_filter.blanks, numbers, site, row_filter.drop_other_arms(in_other_arm))
    account = prepared.account(int(np.count_nonzero(row_filter.left)), row_filter.reasons)
    _require_arm(table, role, account)

    order, starts, occupied = _sort(cell_keys(role), None if observed is None else observed[kept])
    position = order if isinstance(kept, slice) else kept[order]
    cells = Cells.from_keys(occupied, len(sites), strata.size)
    check_size(len(occupied), len(outcomes))
    values = _sorted_outcomes(list(numbers.values()), kept, order)
    _clear_incomplete(values, cells, starts)

    _warn_of_lookalikes(sites, covariates, notes)
    lost.warn(notes)
    if settings.cluster is None:
        roles = [name for name in (settings.site, settings.treatment, settings.weight) if name is not None]
        in_use = [*outcomes.labels, *names, *column_names(table, roles, "data")]
        warn_of_repeated_ids(table, settings.id, in_use, row_filter.left, site, notes)
    rows = Rows(
        starts,
        values,
        position,
        None if weights is None else weights[position],
        _clusters(table, settings, position, notes),
        None if block is None else block[position],
        None if stratified else points.take(order),
    )
    analysed = cells.role <= CONTROL
    binary = binary_in_rows(values, starts, analysed)
    if observed is None or not np.isnan(values).any():
        moments = moments_of_rows(values, rows.weights, starts)
    else:
        rows, moments, unsettled = _fit_gaps(rows)
        seen = observed[row_filter.left]
        warn_of_gaps(seen, outcomes.labels, [sites.labels[at] for at in cells.site[unsettled]], notes)
        step = Step(step="incomplete", column=None, rows=int(np.count_nonzero(~seen.all(axis=1))))
        account["steps"] = [*account.get("steps", ()), step]
    _refuse_constant(outcomes, moments, analysed, lost)
    return Sample(
        prepared, sites, outcomes, covariates, model, arms, strata, cells, moments, rows, account, binary, notes
    )


def _fit_gaps(rows: Rows) -> tuple[Rows, CellMoments, Array]:
    """Return the rows with their gaps filled, the cells' moments by EM, and the cells in which EM did not settle."""
    gaps = Gaps.of(rows.outcomes, rows.weights, rows.starts)
    moments, unsettled = gaps.fit()
    gaps.fill(rows.outcomes, moments)
    return replace(rows, gaps=gaps, influences=gaps.influences(rows.outcomes, moments)), moments, unsettled


def _outcome_names(table: Table, settings: DataSettings) -> Names:
    check_limit("outcomes", len(settings.outcomes), "List only the components of the index.", "outcomes")
    if not settings.outcomes:
        raise InputError("[data] needs `outcomes`: one or more columns.")
    return Names("outcome", column_names(table, settings.outcomes, "outcomes"))


def _require_arm(table: Table, role: Array, account: RowAccount) -> None:
    if not (role == ARM).any():
        why = "; ".join(f"{entry['rows']:,} where {entry['reason']}" for entry in account["reasons"])
        raise InputError(f"No row of {table.name} is left to analyse ({why}). Check those columns.")


def _sorted_outcomes(numbers: list[Array], kept: Array | slice, order: Array) -> Array:
    """Return the outcomes of the ``kept`` rows in the given ``order``, as an array of outcomes by rows."""
    values = np.empty((len(numbers), len(order)))
    place = np.empty(len(order), dtype=np.int32 if len(order) < 2**31 else np.intp)
    place[order] = np.arange(len(order), dtype=place.dtype)
    # Reading in the file's order and writing to each cell's run touches all memory in sequence.
    for first in range(0, len(place), _BLOCK):
        part = slice(first, first + _BLOCK)
        source, destination = part if isinstance(kept, slice) else kept[part], place[part].astype(np.intp)
        for row, outcome in zip(values, numbers, strict=True):
            row[destination] = outcome[source]
    return values


def _clear_incomplete(values: Array, cells: Cells, starts: Array) -> None:
    """Set to 0 the outcomes of the rows that count only towards a target's shares."""
    for incomplete in np.flatnonzero(cells.role == INCOMPLETE):
        values[:, starts[incomplete] : starts[incomplete + 1]] = 0.0


def _warn_of_lookalikes(sites: Names, covariates: list[Covariate], notes: WarningLog) -> None:
    for levels in (sites, *(each.levels for each in covariates if each.levels is not None)):
        for group in lookalikes(levels.labels):
            text = f"{listing(group)} look alike, but are taken as different."
            notes.add(text, "like names", "If they are one, join them with `recode`.", Gravity.SUSPECT)


def _refuse_constant(outcomes: Names, cell_moments: CellMoments, analysed: Array, lost: LostRows) -> None:
    for i, name in enumerate(outcomes.labels):
        means = cell_moments.mean[analysed, i]
        if not cell_moments.scatter[analysed, i, i].any() and np.ptp(means) <= CONSTANT_SD * abs(means[0]):
            raise InputError(
                lost.explain_constant(name, means[0])
                or f"The outcome {quote(name)} is constant ({means[0]:g}) in the analysed rows, "
                "so its SLOPE would be 0 for no good reason. Remove it from `outcomes`."
            )


def _sort(keys: Array, observed: Array | None) -> tuple[Array, Array, Array]:
    """Return the order of rows by cell and then by pattern of gaps, where each cell starts, and the cells' keys."""
    counts = np.bincount(keys)
    occupied = np.flatnonzero(counts)
    if observed is not None:
        order = np.lexsort((*np.packbits(observed, axis=1).T, keys))
    else:  # NumPy sorts 16-bit keys by radix, in linear time.
        order = np.argsort(keys.astype(np.uint16) if len(counts) <= 1 << 16 else keys, kind="stable")
    return order, np.concatenate([[0], np.cumsum(counts[occupied])]), occupied


def _group_codes(table: Table, name: Any, key: str) -> Array | None:
    if name is None:
        return None
    (column,) = column_names(table, [name], key)
    return table.labels(column, na_is_name=table.kind(column) == "text", identifies=True).codes


def _clusters(table: Table, settings: DataSettings, position: Array, notes: WarningLog) -> Array | None:
    codes = _group_codes(table, settings.cluster, "cluster")
    if codes is None:
        return None
    codes = codes[position]
    lost = codes < 0
    if lost.any():
        notes.add(f"{lost.sum():,} rows have no {quote(settings.cluster)}. Each is resampled on its own.")
        codes[lost] = codes.max() + 1 + np.arange(lost.sum())
    return codes
