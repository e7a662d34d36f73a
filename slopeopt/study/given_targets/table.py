"""A target given by a table: of people, or of counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, name_key, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import Reason
from slopeopt.study.data.covariates import Points, present
from slopeopt.study.data.repeated_ids import warn_of_repeated_ids
from slopeopt.study.data.row_filter import read_weights
from slopeopt.study.data.sample import Sample
from slopeopt.study.data.subtotals import subtotal_rows
from slopeopt.study.given_targets.counts import Counts, find_counts, is_share
from slopeopt.study.given_targets.settings import TargetSettings
from slopeopt.study.preparation.people import Traits
from slopeopt.study.preparation.steps import Prepared, for_columns_of, prepare, with_missing
from slopeopt.study.settings import DataSettings
from slopeopt.study.targets import Target, place
from slopeopt.tables import Table
from slopeopt.tables.cells import holds_numbers
from slopeopt.tables.recode import recode

_MOST_UNPLACED = 0.05  # The share of the people that may be on rows with a blank covariate.
_ROUNDING = 1e-12  # The floating-point error allowed in that share.


def from_table(given: TargetSettings, sample: Sample, settings: DataSettings, log: WarningLog) -> Target:
    prepared = _prepare(given, sample, settings, log)
    table, names = prepared.table, [covariate.name for covariate in sample.covariates]
    counts = find_counts(table, sample, given.weight, log)
    weights = np.ones(len(table)) if counts.column is None else read_weights(table, counts.column)
    if counts.column is not None and counts.categories and not is_share(counts.column):
        if _lost_spelling(table, counts.column):
            _prepare(given, sample, settings, log, [counts.column]).table.check_counts(counts.column)
        table.check_counts(counts.column)
    keys = counts.keys or counts.categories
    totals = subtotal_rows(table, keys, weights, log) if keys else np.zeros(len(table), dtype=bool)
    rows = np.flatnonzero(~totals)
    if totals.any():  # The word "Total" may stand in a column of numbers.
        table, weights = table.take(rows), weights[rows]
        prepared = replace(prepared, untransformed=prepared.untransformed.take(rows), table=table)
    columns = {covariate.name: covariate.read(table) for covariate in sample.covariates}
    complete = np.all([np.ones(len(table), dtype=bool), *map(present, columns.values())], axis=0)
    position = np.flatnonzero(complete & (weights > 0))
    if not len(position):
        raise InputError(f"The target {table.name} has no row with every covariate. Check {listing(names)}.")
    reasons: list[Reason] = [
        ("it is a total of other rows", totals.sum(), False),
        ("a covariate is missing", (~complete).sum(), False),
        ("the weight is missing or 0", complete.sum() - len(position), False),
    ]
    if counts.categories:
        _check_count_table(table, counts, weights, {name: ~present(column) for name, column in columns.items()}, log)
    elif dropped := len(table) - len(position):
        log.add(
            f"{dropped:,} of the {len(table):,} rows of {table.name} lack a covariate or a weight and are left out."
        )
    cluster = _clusters(table, settings.cluster, position)
    if given.id is not None and cluster is None:
        _warn_of_visits(table, given.id, settings.site, position, log)
    points, point = place(Points(len(table), columns).take(position), sample)
    name = str(given.name or (table.path.stem if table.path else "target"))
    account = prepared.account(len(position), reasons)
    return Target(name, None, points, point, weights[position], prepared, position, cluster, account, not counts.keys)


def _lost_spelling(table: Table, column: str) -> bool:
    """Whether a file's column came as numbers with fractions. A long text file's 12.450 comes as 12.45."""
    return table.path is not None and holds_numbers(table.stored(column).cells) and any(table.numbers(column) % 1 > 0)


def _clusters(table: Table, column: str | None, position: Array) -> Array | None:
    """The cluster of each row in ``position``, if the table has the study's column. A row with none is its own."""
    if column is None or table.columns.get(column) is None:
        return None
    codes = table.labels(column, identifies=True).codes[position]
    return np.where(codes < 0, codes.max() + 1 + np.arange(len(codes)), codes)


def _warn_of_visits(table: Table, id_column: str, site: str | None, position: Array, log: WarningLog) -> None:
    has_sites = site is not None and table.columns.get(site) is not None
    sites = table.codes(str(site)) + 1 if has_sites else np.zeros(len(table), dtype=int)
    warn_of_repeated_ids(table, id_column, (), np.isin(np.arange(len(table)), position), sites, log)


def _prepare(
    given: TargetSettings, sample: Sample, settings: DataSettings, log: WarningLog, as_text: Sequence[str] = ()
) -> Prepared:
    """Read and prepare a target's table, adding the study's codes for `missing` and its covariates' `transform`."""
    names = [covariate.name for covariate in sample.covariates]
    groups = [name for name in (settings.site, settings.cluster) if name is not None]
    table = given.read(given.file, names, [*groups, *given.code_columns, *as_text], settings.missing_everywhere)
    for name in names:
        table.columns.find(name, f"the target {table.name}")
    table = with_missing(table, for_columns_of(table, settings.missing_by_column))
    borrowed = _borrowed_recoding(table, given, sample, settings, log)
    transforms = {name: transform for name, transform in sample.prepared.transforms.items() if name in names}
    steps = given.model_copy(update={"recode": borrowed | given.recode})
    return prepare(table, steps, transforms, names, traits=Traits.of(dict(settings)))


def _borrowed_recoding(
    table: Table, given: TargetSettings, sample: Sample, settings: DataSettings, log: WarningLog
) -> dict[str, dict[str, float | str]]:
    """Return the study's `recode` for the target's values that are not levels of the study, so must be old codes.

    Any other value may be in the new coding already, so it is left as it is.
    """
    rules, borrowed = {name_key(column): rule for column, rule in settings.recode.items()}, {}
    for covariate in sample.covariates:
        if name_key(covariate.name) in map(name_key, given.recode):
            continue
        rule, levels = rules.get(name_key(covariate.name), {}), None if covariate.cuts is not None else covariate.levels
        held = {old: new for old, new in rule.items() if recode(table, covariate.name, {old: new}).rows}
        if own := {old: new for old, new in held.items() if old and levels is not None and levels.get(old) is None}:
            borrowed[covariate.name] = own
        if left := [old for old in held if old not in own]:
            log.add(
                f"The study recodes {listing(left, 6)} of {quote(covariate.name)}, but the target {table.name} "
                "does not. If it is coded as the study's file is, give it the same `recode`.",
                gravity=Gravity.SUSPECT,
            )
    return borrowed


def _check_count_table(
    table: Table, counts: Counts, sizes: Array, blanks: Mapping[str, Array], log: WarningLog
) -> None:
    """Check a table that has no totals. ``sizes`` are its counts, and ``blanks`` has a mask for each covariate."""
    if (unknown := np.isnan(sizes)).any():
        raise InputError(
            f"In {table.name}, the count {quote(counts.column)} is blank or missing in {_name_rows(table, unknown)}. "
            "Fill it in, with 0 if there is nobody, or leave such rows out with `where`."
        )
    unplaced = np.any([np.zeros(len(table), dtype=bool), *blanks.values()], axis=0) & (sizes > 0)
    if unplaced.any():
        share, names = sizes[unplaced].sum() / sizes.sum(), [name for name in blanks if blanks[name][unplaced].any()]
        text = (
            f"In {table.name}, {' or '.join(map(quote, names))} is blank or missing for {100 * share:.3g}% "
            f"of the people, in {_name_rows(table, unplaced)}."
        )
        if share > _MOST_UNPLACED + _ROUNDING:
            raise InputError(
                f"{text} If a blank repeats the label above, as in a pivot table, write the label on every row. "
                f"If it is unknown, leave those people out with where = \"`{names[0]}` != ''\"."
            )
        log.add(f"{text} They are left out.")
    if summed := _summed_over(table.take(np.flatnonzero(~unplaced)), counts, list(blanks)):
        log.add(
            f"The counts of {table.name} were summed over {listing(summed)}. "
            "If that counts the same people twice, as two years do, keep one value with `where`."
        )


def _name_rows(table: Table, flagged: Array) -> str:
    others = int(flagged.sum()) - 1
    return table.row_name(int(flagged.argmax())) + f" and {others:,} more" * (others > 0)


def _summed_over(table: Table, counts: Counts, covariates: list[str]) -> list[str]:
    """The categories that differ between rows with the same covariates."""
    codes = pd.DataFrame({name: table.codes(name) for name in counts.categories})
    own = [name for name in codes if name_key(name) in map(name_key, covariates)]
    strata = len(codes[own].drop_duplicates()) if own else 1
    others = [name for name in codes if name not in own and name_key(name) != name_key(counts.column)]
    return [name for name in others if len(codes[[*own, name]].drop_duplicates()) > strata]
