"""Reading a table with one row per person."""

from dataclasses import replace
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, lookalikes, quote
from slopeopt._utils.validation import as_list
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import Step
from slopeopt.study.data.binary import binary_in_rows
from slopeopt.study.data.cells import ARM, CONTROL, INCOMPLETE, OTHER_ARM, CellMoments, Cells, moments_of_rows
from slopeopt.study.data.covariates import Points, choose_covariates, combine, present, take
from slopeopt.study.data.gaps import Gaps
from slopeopt.study.data.lost_rows import LostRows
from slopeopt.study.data.repeated_ids import warn_of_repeated_ids
from slopeopt.study.data.row_filter import RowFilter, check_keeping, find_gaps, keep_gaps, warn_of_gaps
from slopeopt.study.data.sample import Rows, Sample, check_size, column_names, read_roles, read_sites
from slopeopt.study.preparation.steps import Prepared
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_BLOCK = 1 << 16  # Rows copied at once.
_SAME_MEAN = 1e-14  # Relative to the mean: the rounding between cells of a constant outcome.


def read_weights(table: Table, name: str) -> Array:
    weights = table.numbers(name)
    if (weights < 0).any():
        at = int(np.argmax(weights < 0))
        raise InputError(
            f"The weight {quote(name)} is negative ({weights[at]:g}) in {table.row_name(at)} of {table.name}. "
            "Weights must be 0 or more; list a code for a missing value in `missing`."
        )
    if not (weights > 0).any():
        raise InputError(f"The weight {quote(name)} has no value above 0 in {table.name}. Name another column.")
    return weights / np.nanmax(weights)


def read_rows(prepared: Prepared, settings: DataSettings) -> Sample:
    table = prepared.table
    check_limit("outcomes", len(as_list(settings.outcomes)), "List only the components of the index.", "outcomes")
    outcomes = column_names(table, settings.outcomes, "outcomes")
    if not outcomes:
        raise InputError("[data] needs `outcomes`: one or more columns.")
    names = column_names(table, settings.covariates, "covariates")
    site, sites = read_sites(table, settings)
    role, arms = read_roles(table, settings)
    covariates, columns, model = choose_covariates(table, names, settings.bins, settings.model)
    stratified = isinstance(model, str) and model == "strata"
    if settings.adjust is not None and not stratified:
        raise InputError("`adjust` needs the strata model. Group numeric covariates with `bins`.")

    row_filter = RowFilter(len(table))
    row_filter.drop_blanks(site < 0, settings.site, "the site")
    for name, column in zip(names, columns, strict=True):
        row_filter.drop_blanks(~present(column), name, f"the covariate {name}")
    weights = None
    if settings.weight is not None:
        weights = read_weights(table, *column_names(table, [settings.weight], "weight"))
        row_filter.drop_blanks(np.isnan(weights), settings.weight, "the weight")
        row_filter.drop(weights == 0, "the weight is 0")
    kept: Any = slice(None) if row_filter.left.all() else np.flatnonzero(row_filter.left)
    points = Points(len(site[kept]), {name: take(c, kept) for name, c in zip(names, columns, strict=True)})
    stratum, strata = combine(points.columns if stratified else {}, points.size)  # type: ignore[arg-type]

    numbers = {name: table.numbers(name) for name in outcomes}
    blanks, observed = find_gaps(table, numbers), None
    if settings.incomplete == "keep" and len(outcomes) > 1 and any(map(np.any, blanks.values())):
        check_keeping(settings, stratified)
        observed, cell = ~np.isnan(np.column_stack(list(numbers.values()))), np.zeros(len(table), dtype=int)
        cell[kept] = _cell_keys(site[kept], role[kept], stratum, strata.size)
        keep_gaps(row_filter, observed, cell, outcomes)
    for name, gaps in blanks.items() if observed is None else ():
        row_filter.drop_blanks(gaps, name, f"the outcome {name}", True)
    block = _group_codes(table, settings.adjust, "adjust")
    if block is not None:
        row_filter.drop_blanks(block < 0, settings.adjust, f"the block {settings.adjust}", True)
    in_other_arm, role = role == OTHER_ARM, np.where(row_filter.left, role, np.int8(INCOMPLETE))
    if settings.treatment is not None:
        no_arm = table.labels(str(settings.treatment)).codes < 0
        in_other_arm &= ~no_arm
        row_filter.drop_blanks(no_arm, settings.treatment, "the treatment", True)
        row_filter.drop(in_other_arm, "in another arm", True)
    lost = LostRows(row_filter.blanks, numbers, site, in_other_arm)
    account = prepared.account(int(np.count_nonzero(row_filter.left)), row_filter.reasons)
    if not (role == ARM).any():
        why = "; ".join(f"{entry['rows']:,} where {entry['reason']}" for entry in account["reasons"])
        raise InputError(f"No row of {table.name} is left to analyse ({why}). Check those columns.")

    keys = _cell_keys(site[kept], role[kept], stratum, strata.size)
    order, starts, occupied = _sort(keys)
    if observed is not None:
        order = np.lexsort((*np.packbits(observed[kept], axis=1).T, keys))
    position = order if isinstance(kept, slice) else kept[order]
    cells = Cells.from_keys(occupied, len(sites), strata.size)
    check_size(len(occupied), len(outcomes))
    values = _sorted_outcomes(list(numbers.values()), kept, order)
    for incomplete in np.flatnonzero(cells.role == INCOMPLETE):
        values[:, starts[incomplete] : starts[incomplete + 1]] = 0.0

    notes = WarningLog()
    _warn_of_lookalikes([sites, *(each.levels for each in covariates if each.levels is not None)], notes)
    lost.warn(notes)
    if settings.cluster is None:
        roles = [key for key in (settings.site, settings.treatment, settings.weight) if key is not None]
        in_use = [*outcomes, *names, *column_names(table, roles, "data")]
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
    binary, influences = binary_in_rows(values, starts, analysed), None
    if observed is None or not np.isnan(values).any():
        cell_moments = moments_of_rows(values, rows.weights, starts)
    else:
        fitted = Gaps.of(values, rows.weights, starts)
        cell_moments, unsettled = fitted.fit()
        fitted.fill(values, cell_moments)
        rows, influences = replace(rows, gaps=fitted), fitted.influences(values, cell_moments)
        seen = observed[row_filter.left]
        warn_of_gaps(seen, outcomes, [sites.labels[at] for at in cells.site[unsettled]], notes)
        step = Step(step="incomplete", column=None, rows=int(np.count_nonzero(~seen.all(axis=1))))
        account["steps"] = [*account.get("steps", ()), step]
    _refuse_constant(outcomes, cell_moments, analysed, lost)
    named = Names("outcome", outcomes)
    return Sample(
        prepared,
        sites,
        named,
        covariates,
        model,
        arms,
        strata,
        cells,
        cell_moments,
        rows,
        account,
        binary,
        notes,
        influences,
    )


def _cell_keys(site: Array, role: Array, stratum: Array, strata: int) -> Array:
    return (site * np.int32(4) + role) * np.int32(strata) + stratum


def _sorted_outcomes(numbers: list[Array], kept: Array | slice, order: Array) -> Array:
    """Outcomes by rows: those that are ``kept``, in this ``order``."""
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


def _warn_of_lookalikes(groups: list[Names], notes: WarningLog) -> None:
    for levels in groups:
        for group in lookalikes(levels.labels):
            text = f"{listing(group)} look alike, but are taken as different."
            notes.add(text, "like names", "If they are one, join them with `recode`.", Gravity.SUSPECT)


def _refuse_constant(outcomes: list[str], cell_moments: CellMoments, analysed: Array, lost: LostRows) -> None:
    for i, name in enumerate(outcomes):
        means = cell_moments.mean[analysed, i]
        if not cell_moments.scatter[analysed, i, i].any() and np.ptp(means) <= _SAME_MEAN * abs(means[0]):
            raise InputError(
                lost.explain_constant(name, means[0])
                or f"The outcome {quote(name)} is constant ({means[0]:g}) in the analysed rows, "
                "so its SLOPE would be 0 for no good reason. Remove it from `outcomes`."
            )


def _sort(keys: Array) -> tuple[Array, Array, Array]:
    """The order that groups rows by key, where each group starts, and the keys that occur."""
    counts = np.bincount(keys)
    occupied = np.flatnonzero(counts)
    # NumPy sorts 16-bit keys by radix, in linear time.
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
