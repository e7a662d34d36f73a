"""Checks of a table of counts: for blanks, and for columns that its counts were summed over."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, name_key, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.given_targets.counts import Counts
from slopeopt.tables import Table

_MOST_UNPLACED = 0.05  # The share of the people that may be on rows with a blank covariate.
_ROUNDING = 1e-12  # The floating-point error allowed in that share.


def check_count_table(table: Table, counts: Counts, sizes: Array, blanks: Mapping[str, Array], log: WarningLog) -> None:
    """Check a table that has no totals. ``sizes`` are its counts, and ``blanks`` has a mask for each covariate."""
    if (unknown := np.isnan(sizes)).any():
        raise InputError(
            f"In {table.name}, the count {quote(counts.column)} is blank or missing in {_rows(table, unknown)}. "
            "Fill it in, with 0 if there is nobody, or leave such rows out with `where`."
        )
    unplaced = np.any([np.zeros(len(table), dtype=bool), *blanks.values()], axis=0) & (sizes > 0)
    if unplaced.any():
        share, names = sizes[unplaced].sum() / sizes.sum(), [name for name in blanks if blanks[name][unplaced].any()]
        text = (
            f"In {table.name}, {' or '.join(map(quote, names))} is blank or missing for {100 * share:.3g}% "
            f"of the people, in {_rows(table, unplaced)}."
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


def _rows(table: Table, flagged: Array) -> str:
    others = int(flagged.sum()) - 1
    return table.row_name(int(flagged.argmax())) + f" and {others:,} more" * (others > 0)


def _summed_over(table: Table, counts: Counts, covariates: list[str]) -> list[str]:
    """The categories that differ between rows with the same covariates."""
    codes = pd.DataFrame({name: table.codes(name) for name in counts.categories})
    own = [name for name in codes if name_key(name) in map(name_key, covariates)]
    strata = len(codes[own].drop_duplicates()) if own else 1
    others = [name for name in codes if name not in own and name_key(name) != name_key(counts.column)]
    return [name for name in others if len(codes[[*own, name]].drop_duplicates()) > strata]
