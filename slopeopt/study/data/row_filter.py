"""Which rows are analysed, and why the others are not."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import Reason
from slopeopt.study.data.covariates import CovariateColumn, present
from slopeopt.study.data.gaps import can_be_fitted
from slopeopt.study.data.sample import LARGEST_OUTCOME, column_names
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_GAPPY = 0.1  # A share of the rows kept. An outcome that is blank in more is named.


class RowFilter:
    """Sets rows aside, each under the first reason that applies.

    ``left`` marks the rows that remain, and ``blanks`` has, by column, the rows that were lost to a blank in it.
    """

    def __init__(self, table: Table, settings: DataSettings) -> None:
        self._table, self._settings = table, settings
        self.left = np.ones(len(table), dtype=bool)
        self.reasons: list[Reason] = []
        self.blanks: dict[str, Array] = {}

    def drop_blanks(self, blank: Array, column: object, role: str, in_target: bool = False) -> None:
        self.drop(blank, f"{role} is missing", in_target)
        if blank.any():
            self.blanks[str(column)] = blank

    def drop(self, unfit: Array, reason: str, in_target: bool = False) -> None:
        self.reasons.append((reason, int(np.count_nonzero(unfit & self.left)), in_target))
        self.left &= ~unfit

    def drop_unplaced(self, site: Array, covariates: Mapping[str, CovariateColumn]) -> Array | None:
        """Drop the rows with no site, covariate or weight, which are in no target either. Return any weights."""
        self.drop_blanks(site < 0, self._settings.site, "the site")
        for name, column in covariates.items():
            self.drop_blanks(~present(column), name, f"the covariate {name}")
        if (weight := self._settings.weight) is None:
            return None
        weights = read_weights(self._table, *column_names(self._table, [weight], "weight"))
        self.drop_blanks(np.isnan(weights), weight, "the weight")
        self.drop(weights == 0, "the weight is 0")
        return weights

    def drop_incomplete(
        self, outcomes: Mapping[str, Array], stratified: bool, keys: Callable[[], Array]
    ) -> Array | None:
        """Drop the rows that lack an outcome. If `incomplete` keeps them, return the mask of outcomes seen, by row.

        ``keys`` gives the cell of each row that is left, and is called only if gaps are kept.
        """
        found = {name: _missing_rows(self._table, name, values) for name, values in outcomes.items()}
        gaps = {name: missing for name, missing in found.items() if missing is not None and missing.any()}
        if self._settings.incomplete == "keep" and len(outcomes) > 1 and gaps:
            _check_keeping(self._settings, stratified)
            return self._keep_gaps(outcomes, keys())
        for name, missing in gaps.items():
            self.drop_blanks(missing, name, f"the outcome {name}", True)
        return None

    def _keep_gaps(self, outcomes: Mapping[str, Array], keys: Array) -> Array:
        """Drop only the rows with no outcome, and those with gaps in a cell too thin to fit."""
        observed = ~np.isnan(np.column_stack(list(outcomes.values())))
        empty, unfit = ~observed.any(axis=1), np.zeros(len(observed), dtype=bool)
        cells, own = np.unique(keys[~empty[self.left]], return_inverse=True)
        self.drop(empty, "every outcome is missing", True)
        if len(rest := observed[self.left]):
            unfit[self.left] = ~can_be_fitted(rest, own, len(cells))[own] & ~rest.all(axis=1)
        self.drop(unfit, "an outcome is missing, in a cell with too few rows to allow for that", True)
        for name, seen in zip(outcomes, observed.T, strict=True):
            if (lost := ~seen & (unfit | empty)).any():
                self.blanks[name] = lost
        return observed

    def drop_other_arms(self, in_neither: Array) -> Array:
        """Drop the rows in neither the arm nor the control arm. Return the mask of those whose arm is known."""
        if (treatment := self._settings.treatment) is None:
            return in_neither
        no_arm = self._table.labels(treatment).codes < 0
        self.drop_blanks(no_arm, treatment, "the treatment", True)
        self.drop(in_neither & ~no_arm, "in another arm", True)
        return in_neither & ~no_arm


def read_weights(table: Table, name: str) -> Array:
    """Return a column of weights, divided by the largest."""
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


def _missing_rows(table: Table, outcome: str, numbers: Array) -> Array | None:
    """Return the mask of rows that lack an outcome, or None if none does. Refuse an empty or a huge outcome."""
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


def _check_keeping(settings: DataSettings, stratified: bool) -> None:
    """Refuse the settings that need each row's own outcomes, as gaps are fitted within cells, as normal."""
    remedies = {
        "the strata model. Group numeric covariates with `bins`": not stratified,
        "the regression estimator. Remove `estimator`": settings.estimator != "regression",
        "normal errors. Remove `errors`": settings.errors == "empirical",
        "cells with no blocks. Remove `adjust`": settings.adjust is not None,
    }
    for remedy, applies in remedies.items():
        if applies:
            raise InputError(f"incomplete = 'keep' needs {remedy}, or set incomplete = 'drop'.")


def warn_of_gaps(observed: Array, names: Sequence[str], unsettled: list[str], log: WarningLog) -> None:
    """Warn of outcomes with many gaps, and of sites where EM is ``unsettled``. ``observed`` is rows by outcomes."""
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
