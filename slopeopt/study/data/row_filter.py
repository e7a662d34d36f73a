"""Which rows are analysed, and why the others are not."""

from collections.abc import Mapping

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import Reason
from slopeopt.study.data.gaps import can_be_fitted
from slopeopt.study.data.sample import LARGEST_OUTCOME
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_GAPPY = 0.1  # A share of the rows kept. An outcome that is blank in more is named.


class RowFilter:
    """Sets rows aside, each under the first reason that applies."""

    def __init__(self, rows: int) -> None:
        self.left = np.ones(rows, dtype=bool)
        self.reasons: list[Reason] = []
        self.blanks: dict[str, Array] = {}

    def drop_blanks(self, blank: Array, column: object, role: str, in_target: bool = False) -> None:
        self.drop(blank, f"{role} is missing", in_target)
        if blank.any():
            self.blanks[str(column)] = blank

    def drop(self, unfit: Array, reason: str, in_target: bool = False) -> None:
        self.reasons.append((reason, int(np.count_nonzero(unfit & self.left)), in_target))
        self.left &= ~unfit


def find_gaps(table: Table, outcomes: Mapping[str, Array]) -> dict[str, Array]:
    """For each outcome that has any, where it is missing."""
    return {name: gaps for name, values in outcomes.items() if (gaps := _missing_rows(table, name, values)) is not None}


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


def check_keeping(settings: DataSettings, stratified: bool) -> None:
    """Gaps are fitted within cells, as normal, which rules out whatever reads each row's own outcomes."""
    remedies = {
        "the strata model. Group numeric covariates with `bins`": not stratified,
        "the regression estimator. Remove `estimator`": settings.estimator != "regression",
        "normal errors. Remove `errors`": settings.errors == "empirical",
        "cells with no blocks. Remove `adjust`": settings.adjust is not None,
    }
    for remedy, applies in remedies.items():
        if applies:
            raise InputError(f"incomplete = 'keep' needs {remedy}, or set incomplete = 'drop'.")


def keep_gaps(row_filter: RowFilter, observed: Array, cell: Array, names: list[str]) -> None:
    """Drop only the rows with no outcome, and those with gaps in a cell too thin to fit. Both arrays are by row."""
    row_filter.drop(observed.sum(axis=1) == 0, "every outcome is missing", True)
    left, unfit = np.flatnonzero(row_filter.left), np.zeros(len(cell), dtype=bool)
    if len(left):
        cells, own = np.unique(cell[left], return_inverse=True)
        unfit[left] = ~can_be_fitted(observed[left], own, len(cells))[own] & ~observed[left].all(axis=1)
    row_filter.drop(unfit, "an outcome is missing, in a cell with too few rows to allow for that", True)
    for name, seen in zip(names, observed.T, strict=True):
        if (lost := ~seen & (unfit | ~observed.any(axis=1))).any():
            row_filter.blanks[name] = lost


def warn_of_gaps(observed: Array, names: list[str], unsettled: list[str], log: WarningLog) -> None:
    """``observed`` is the analysed rows by outcomes. EM did not settle at the sites in ``unsettled``."""
    if many := [
        f"{quote(name)} in {gap:.0%}"
        for name, gap in zip(names, 1 - observed.mean(axis=0), strict=True)
        if gap > _GAPPY
    ]:
        log.add(
            f"Rows with gaps were kept, and these are blank in many of them: {', '.join(many[:6])}. The answer assumes "
            "that a row's other outcomes and its stratum explain its gaps. They do not where a score is blank because "
            "of what it would have been, as for those who died: fill those in with `recode`."
        )
    if unsettled:
        text = f"The fit to the rows with gaps did not settle at {listing(dict.fromkeys(unsettled), 6)}."
        log.add(f"{text} Use fewer outcomes or coarser strata.", gravity=Gravity.SUSPECT)
