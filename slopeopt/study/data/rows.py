"""Reading a table with one row per person."""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, lookalikes, quote
from slopeopt._utils.validation import as_list
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import make_account
from slopeopt.study.data.binary import binary_in_rows
from slopeopt.study.data.cells import ARM, CONTROL, INCOMPLETE, OTHER_ARM, Cells, moments_of_rows
from slopeopt.study.data.covariates import Points, choose_covariates, combine, present, take
from slopeopt.study.data.lost_rows import LostRows
from slopeopt.study.data.repeated_ids import warn_of_repeated_ids
from slopeopt.study.data.sample import LARGEST_OUTCOME, Rows, Sample, check_size, column_names, read_roles, read_sites
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_BLOCK = 1 << 16  # Rows copied at once.


class _RowFilter:
    """Sets rows aside, each under the first reason that applies."""

    def __init__(self, rows: int) -> None:
        self.left = np.ones(rows, dtype=bool)
        self.reasons: list[tuple[str, float, bool]] = []
        self.blanks: dict[str, Array] = {}

    def drop_blanks(self, blank: Array, column: object, role: str, in_target: bool = False) -> None:
        self.drop(blank, f"{role} is missing", in_target)
        if blank.any():
            self.blanks[str(column)] = blank

    def drop(self, unfit: Array, reason: str, in_target: bool = False) -> None:
        self.reasons.append((reason, int(np.count_nonzero(unfit & self.left)), in_target))
        self.left &= ~unfit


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


def read_rows(table: Table, settings: DataSettings) -> Sample:
    check_limit("outcomes", len(as_list(settings.outcomes)), "List only the components of the index.")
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

    row_filter = _RowFilter(len(table))
    row_filter.drop_blanks(site < 0, settings.site, "the site")
    for name, column in zip(names, columns, strict=True):
        row_filter.drop_blanks(~present(column), name, f"the covariate {name}")
    weights = None
    if settings.weight is not None:
        weights = read_weights(table, *column_names(table, [settings.weight], "weight"))
        row_filter.drop_blanks(np.isnan(weights), settings.weight, "the weight")
        row_filter.drop(weights == 0, "the weight is 0")
    kept: Any = slice(None) if row_filter.left.all() else np.flatnonzero(row_filter.left)
    numbers = [table.numbers(name) for name in outcomes]
    for name, outcome in zip(outcomes, numbers, strict=True):
        if (gaps := _missing_rows(table, name, outcome)) is not None:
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
    lost = LostRows(row_filter.blanks, dict(zip(outcomes, numbers, strict=True)), site, in_other_arm)
    account = make_account(len(table), int(np.count_nonzero(row_filter.left)), row_filter.reasons)
    if not (role == ARM).any():
        why = "; ".join(f"{entry['rows']:,} where {entry['reason']}" for entry in account["reasons"])
        raise InputError(f"No row of {table.name} is left to analyse ({why}). Check those columns.")

    points = Points(len(site[kept]), {name: take(c, kept) for name, c in zip(names, columns, strict=True)})
    stratum, strata = combine(points.columns if stratified else {}, points.size)  # type: ignore[arg-type]
    keys = (site[kept] * np.int32(4) + role[kept]) * np.int32(strata.size) + stratum
    order, starts, occupied = _sort(keys)
    position = order if isinstance(kept, slice) else kept[order]
    cells = Cells.from_keys(occupied, len(sites), strata.size)
    check_size(len(occupied), len(outcomes))
    values = np.empty((len(outcomes), len(position)))
    place = np.empty(len(order), dtype=np.int32 if len(order) < 2**31 else np.intp)
    place[order] = np.arange(len(order), dtype=place.dtype)
    # Reading in the file's order and writing to each cell's run touches all memory in sequence.
    for first in range(0, len(place), _BLOCK):
        part = slice(first, first + _BLOCK)
        source, destination = part if isinstance(kept, slice) else kept[part], place[part].astype(np.intp)
        for row, outcome in zip(values, numbers, strict=True):
            row[destination] = outcome[source]
    for cell in np.flatnonzero(cells.role == INCOMPLETE):
        values[:, starts[cell] : starts[cell + 1]] = 0.0

    notes = WarningLog()
    for levels in (sites, *(covariate.levels for covariate in covariates if covariate.levels is not None)):
        for group in lookalikes(levels.labels):
            text = f"{listing(group)} look alike, but are taken as different."
            notes.add(text, "like names", "If they are one, correct the spelling.", Gravity.SUSPECT)
    lost.warn(notes)
    if settings.cluster is None:
        roles = [key for key in (settings.site, settings.treatment, settings.weight) if key is not None]
        in_use = [*outcomes, *names, *column_names(table, roles, "data")]
        warn_of_repeated_ids(table, in_use, row_filter.left, site, notes)
    rows = Rows(
        starts,
        values,
        position,
        None if weights is None else weights[position],
        _clusters(table, settings, position, notes),
        None if block is None else block[position],
        None if stratified else points.take(order),
    )
    cell_moments = moments_of_rows(values, rows.weights, starts)
    analysed = cells.role <= CONTROL
    for i, name in enumerate(outcomes):
        if not cell_moments.scatter[analysed, i, i].any() and np.ptp(cell_moments.mean[analysed, i]) == 0:
            value = cell_moments.mean[analysed, i][0]
            raise InputError(
                lost.explain_constant(name, value)
                or f"The outcome {quote(name)} is constant ({value:g}) in the analysed rows, "
                "so its SLOPE would be 0 for no good reason. Remove it from `outcomes`."
            )
    named, binary = Names("outcome", outcomes), binary_in_rows(values, starts, analysed)
    return Sample(
        table, sites, named, covariates, model, arms, strata, cells, cell_moments, rows, account, binary, notes
    )


def _missing_rows(table: Table, outcome: str, numbers: Array) -> Array | None:
    """Where an outcome is missing, or None if nowhere."""
    with np.errstate(over="ignore"):
        if numbers @ numbers < LARGEST_OUTCOME:  # One pass clears a column with no gap and no huge value.
            return None
    gaps = np.isnan(numbers)
    if gaps.all():
        raise InputError(f"The outcome {quote(outcome)} is empty in {table.name}. Remove it from `outcomes`.")
    if np.fmax.reduce(numbers) > LARGEST_OUTCOME or np.fmin.reduce(numbers) < -LARGEST_OUTCOME:
        at = int(np.nanargmax(np.abs(numbers)))
        raise InputError(
            f"The outcome {quote(outcome)} is {numbers[at]:g} in {table.row_name(at)}, too large to work with. "
            "Rescale it, or list a code for a missing value in `missing`."
        )
    return gaps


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
    return table.labels(*column_names(table, [name], key), na_is_name=table.kind(name) == "text").codes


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
