"""Telling a table of counts, with a row for each kind of person, from a table of people."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import listing, name_key, quote, words
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.sample import Sample
from slopeopt.tables import Table

EACH_ONCE = "1"  # As `weight`, it says that the rows are people.
_PEOPLE = r"people|persons?|individuals|adults|children|households|pupils|students|patients|cases|obs|pop|population"
_SURELY_COUNTS = re.compile(rf"(({_PEOPLE}|n|total|weighted) )?(freq|frequency|counts?|fw|fweight)")
_COUNTS = re.compile(
    rf"n|num|number|total|size|((n|no|num|number|total)( of)? )?({_PEOPLE})( size| \d+)?|{_SURELY_COUNTS.pattern}"
)
_SHARES = re.compile(r"(\w+ )?(shares?|percent|percentage|pct|prop|proportion|fraction|weights?|wt|p)|")
# As `weight`, these names can be neither a sampling weight nor the size of a household.
_GROUP_SIZES = re.compile(rf"n|pop|population|(({_PEOPLE}|n|total) )?(freq|frequency|counts?)")
_SAMPLING_WEIGHTS = re.compile(r"weight|wg?t|\b[a-z]?w\b")

_MOST_REPEATS = 3  # Rows for each stratum, on average, where a table of counts has had its levels merged.


class Counts(NamedTuple):
    """How a target's table is weighted.

    Attributes
    ----------
    column
        The column of weights or counts, if any.
    keys
        The columns that tell the rows of a table of counts apart. With keys, the target is known, and not a sample.
    categories
        The columns that describe the rows, if ``column`` counts people. Empty for a sampling weight.
    """

    column: str | None
    keys: Sequence[str] = ()
    categories: Sequence[str] = ()


class _Columns(NamedTuple):
    """A table's columns. Of the ``others``, the ``unused`` are not outcomes, and ``counts`` are named like counts."""

    covariates: list[str]
    others: list[str]
    unused: list[str]
    counts: list[str]


def find_counts(table: Table, sample: Sample, weight: str | None, log: WarningLog) -> Counts:
    """Decide how a table's rows are weighted: by `weight`, or else by a column of counts, which a note then names."""
    if weight == EACH_ONCE and table.columns.get(weight) is None:
        return Counts(None)
    table, columns = table.with_own_notes(), _sort_columns(table, sample)
    if len(table) > LIMITS["strata"] and not _named(_COUNTS, columns.counts):
        return Counts(weight)
    numeric, keys = _numeric_columns(table, columns), _keys(table, columns, weight)
    if not sample.stratified:  # Rows that differ in a number may well be people, so only the names can tell.
        columns = columns._replace(counts=_named(_COUNTS, columns.counts))
        keys = keys if set(numeric) <= {*columns.counts, *keys} else []
    if weight is None:
        weight = _guess_column(table, columns, numeric, keys, sample.stratified, log)
    elif not sample.stratified and name_key(weight) not in map(name_key, columns.counts):
        keys = []
    if weight is None:
        return Counts(None)
    if not _counts_people(table, weight, keys):
        return Counts(weight, keys)
    return Counts(weight, keys, keys or _categories(table, columns, numeric))


def is_share(column: str) -> bool:
    """Whether a column is named as shares or weights, and not as whole people."""
    return bool(_SHARES.fullmatch(words(column)))


def _may_be_sampling_weight(column: str) -> bool:
    return bool(_SAMPLING_WEIGHTS.search(words(column)))


def _named(pattern: re.Pattern[str], columns: Sequence[str]) -> list[str]:
    return [name for name in columns if pattern.fullmatch(words(name))]


def _sort_columns(table: Table, sample: Sample) -> _Columns:
    covariates = [table.columns.labels[table.columns.find(each.name)] for each in sample.covariates]
    others = [name for name in table.columns.labels if name not in covariates]
    unused = [name for name in others if sample.outcomes.get(name) is None or sample.rows is None]
    return _Columns(covariates, others, unused, _named(_COUNTS, unused) or _named(_SHARES, unused))


def _numeric_columns(table: Table, columns: _Columns) -> list[str]:
    """Return the columns of numbers, with any count that has a typo, which must be refused and not passed over."""
    return [
        name
        for name in columns.others
        if table.kind(name) == "number" or (name in columns.counts and _has_number(table, name))
    ]


def _keys(table: Table, columns: _Columns, weight: str | None) -> list[str]:
    """Return the columns that tell the rows apart if the table is one of counts, and otherwise none."""
    if len(table) < 2:
        return []
    covariates, given = columns.covariates, "" if weight is None else name_key(weight)
    others = [name for name in columns.others if name not in columns.counts and name_key(name) != given]
    codes = pd.DataFrame({name: table.codes(name) for name in (*covariates, *others)})
    strata = len(codes[covariates].drop_duplicates()) if covariates else 0
    if strata == len(table) or (columns.counts and not others and len(table) <= _MOST_REPEATS * strata):
        return covariates
    keys, sizes = _crossed(codes, covariates), columns.counts if weight is None else [weight]
    if not keys and not all(map(_may_be_sampling_weight, sizes)):
        # A pivot table leaves a label blank where it repeats the one above.
        keys = _crossed(codes.mask(codes < 0).ffill(), covariates)
    return keys


def _crossed(codes: pd.DataFrame, covariates: list[str]) -> list[str]:
    """Return the covariates and other categories if they are crossed: most combinations occur, and none twice.

    People who merely differ would leave most combinations out.
    """
    levels = codes.nunique(dropna=False)
    keys = [name for name in codes if name in covariates or _could_be_category(levels[name], len(codes))]
    crossed = keys and levels[keys].astype(float).prod() <= 2 * len(codes) and not codes[keys].duplicated().any()
    return keys if crossed else []


def _could_be_category(levels: int, rows: int) -> bool:
    return levels <= rows / 2 + 1


def _guess_column(
    table: Table, columns: _Columns, numeric: list[str], keys: list[str], stratified: bool, log: WarningLog
) -> str | None:
    """Return the column that plainly holds counts, or None if the rows are people. If unclear, ask for `weight`."""
    counts = [name for name in columns.counts if name in numeric]
    sure = _named(_SURELY_COUNTS, counts)
    if not keys:
        if sure:
            text = f"Each row of {table.name} is taken as one person. If {quote(sure[0])} counts people"
            log.add(f"{text}, set weight = {quote(sure[0])}.", gravity=Gravity.SUSPECT)
        return None
    chosen = sure or counts
    if len(chosen) == 1 and (sure or stratified):
        log.note(
            f"{table.name} was read as a table of counts, with {quote(chosen[0])} as the size of each row. "
            f"If its rows are people, set weight = {EACH_ONCE}."
        )
        return chosen[0]
    if not chosen and stratified and keys == columns.covariates:
        chosen = [name for name in numeric if name in columns.unused and _could_count(table, name)]
    if chosen:
        raise InputError(
            f"{table.name} has one row for each value of {listing(keys)}, so it may be a table of counts. "
            f"Name the column that counts people in `weight`, from {listing(chosen, 6)}. "
            f"If its rows are people, set weight = {EACH_ONCE}."
        )
    return None


def _counts_people(table: Table, column: str, keys: list[str]) -> bool:
    """Whether a column of weights gives the size of a group on each row, and is not a survey's sampling weight."""
    if _GROUP_SIZES.fullmatch(words(column)):
        return True
    if keys and _may_be_sampling_weight(column):  # The people of a small survey may all differ.
        codes = pd.DataFrame({name: table.codes(name) for name in keys})
        return len(table.columns) == len(keys) + 1 and not codes.duplicated().any()
    return bool(keys)


def _categories(table: Table, columns: _Columns, numeric: list[str]) -> list[str]:
    """The covariates, and the other columns that hold words or few numbers, and are not named as counts or shares."""
    others = [name for name in columns.unused if name not in columns.counts and not is_share(name)]
    return columns.covariates + [
        name
        for name in others
        if name not in numeric or _could_be_category(len(np.unique(table.codes(name))), len(table))
    ]


def _has_number(table: Table, column: str) -> bool:
    parsed = table.numbers_in_cells(column)
    return not parsed.yes_no and not np.isnan(parsed.values).all()


def _could_count(table: Table, column: str) -> bool:
    """Whether a column holds numbers that are not negative, and that do not just number the rows."""
    try:
        values = table.numbers(column)
    except InputError:
        return False
    return bool((values >= 0).any() and not (values < 0).any() and not (np.diff(values) == 1).all())
