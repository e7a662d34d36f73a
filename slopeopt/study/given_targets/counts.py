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

_MOST_REPEATS = 3  # Rows for each stratum, on average, where a table of counts has had its levels merged.


class Counts(NamedTuple):
    """The ``column`` of weights, if any. In a table of counts, ``keys`` are the columns that tell the rows apart."""

    column: str | None
    keys: Sequence[str] = ()


def find_counts(table: Table, sample: Sample, weight: str | None, log: WarningLog) -> Counts:
    if weight == EACH_ONCE and table.columns.get(weight) is None:
        return Counts(None)
    covariates = [table.columns.labels[table.columns.find(each.name)] for each in sample.covariates]
    others = [name for name in table.columns.labels if name not in covariates]
    named = [name for name in others if sample.outcomes.get(name) is None or sample.rows is None]
    counts = [name for name in named if _COUNTS.fullmatch(words(name))]
    counts = counts or [name for name in named if _SHARES.fullmatch(words(name))]
    if len(table) > LIMITS["strata"] and not any(_COUNTS.fullmatch(words(name)) for name in counts):
        return Counts(weight)
    quiet = table.with_own_notes()
    # A count with a slip in it must be refused, not passed over.
    numeric = [name for name in others if quiet.kind(name) == "number" or (name in counts and _has_number(quiet, name))]
    keys = _keys(quiet, covariates, [name for name in others if name not in counts], bool(counts))
    if not sample.stratified:  # Rows that differ in a number may well be people, so only the names can tell.
        counts = [name for name in counts if _COUNTS.fullmatch(words(name))]
        keys = keys if set(numeric) <= {*counts, *keys} else []
    if weight is not None:
        return Counts(weight, keys if sample.stratified or name_key(weight) in map(name_key, counts) else ())
    counts = [name for name in counts if name in numeric]
    sure = [name for name in counts if _SURELY_COUNTS.fullmatch(words(name))]
    if not keys:
        if sure:
            text = f"Each row of {table.name} is taken as one person. If {quote(sure[0])} counts people"
            log.add(f"{text}, set weight = {quote(sure[0])}.", gravity=Gravity.SUSPECT)
        return Counts(None)
    if len(chosen := sure or counts) == 1 and (sure or sample.stratified):
        log.add(
            f"{table.name} was read as a table of counts, with {quote(chosen[0])} as the size of each row. "
            f"If its rows are people, set weight = {EACH_ONCE}.",
            gravity=Gravity.NOTE,
        )
        return Counts(chosen[0], keys)
    unclear = chosen or [name for name in numeric if name in named and keys == covariates and _could_count(quiet, name)]
    if unclear and (chosen or sample.stratified):
        raise InputError(
            f"{table.name} has one row for each value of {listing(keys)}, so it may be a table of counts. "
            f"Name the column that counts people in `weight`, from {listing(unclear, 6)}. "
            f"If its rows are people, set weight = {EACH_ONCE}."
        )
    return Counts(None)


def _keys(table: Table, covariates: list[str], others: list[str], has_counts: bool) -> list[str]:
    """The columns that tell the rows apart, if they make a table of counts. ``others`` are not named as counts."""
    if len(table) < 2:
        return []
    codes = pd.DataFrame({name: table.codes(name) for name in (*covariates, *others)})
    strata = len(codes[covariates].drop_duplicates()) if covariates else 0
    if strata == len(table) or (has_counts and not others and len(table) <= _MOST_REPEATS * strata):
        return covariates
    # With further categories, most combinations must occur. People who merely differ would leave most out.
    levels = codes.nunique()
    keys = [name for name in codes if name in covariates or levels[name] <= len(table) / 2 + 1]
    return (
        keys
        if keys and levels[keys].astype(float).prod() <= 2 * len(table) and not codes[keys].duplicated().any()
        else []
    )


def _has_number(table: Table, column: str) -> bool:
    parsed = table.numbers_in_cells(column)
    return not parsed.yes_no and not np.isnan(parsed.values).all()


def _could_count(table: Table, column: str) -> bool:
    """Whether numbers are not negative, and are not just the rows' numbers."""
    try:
        values = table.numbers(column)
    except InputError:
        return False
    return bool((values >= 0).all() and not (np.diff(values) == 1).all())
