"""The numbers in a table of effects: each estimate, its standard error and its people, checked."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.effect_limits import FAR_FROM_SYMMETRIC, lean, limits_of_ratios, standard_error
from slopeopt.tables import Table

_LARGEST = 1e50  # An estimate or a standard error, in absolute value. Its inverse is the least standard error.
_LARGEST_LOG = 25.0  # Of a ratio, or as its standard error.
_LEAST_N, _LARGEST_N = 4, 1e12
_USUAL_RATIOS = (0.6, 1.7)  # Where the median of ratios mostly lies, and that of their logs seldom does.


@dataclass(frozen=True)
class EffectValues:
    """A table's numbers, read by the part that they play. ``sites`` names each row, if a column does."""

    table: Table
    columns: Mapping[str, str]
    sites: list[str] | None

    def effects(self, is_ratio: bool, notes: WarningLog) -> tuple[Array, Array]:
        """Return the estimates and their standard errors, which for a ratio are those of its log."""
        if "ratio" in self.columns:
            return self._log_ratios(notes)
        estimate = self._numbers("estimate")
        part = next(part for part in ("se", "variance", "upper") if part in self.columns)
        if part == "upper":
            se = self._se_about(estimate, is_ratio)
        else:
            if "lower" in self.columns:
                limits = (self.table.numbers(self.columns[limit]) for limit in ("lower", "upper"))
                self._require(~limits_of_ratios(estimate, *limits), "estimate", self._as_if_ratio(is_ratio))
            se = self._numbers(part)
            self._require(se > 0, part, "must be above 0, as no estimate is exact. If it was rounded, give more digits")
            se = se if part == "se" else np.sqrt(se)
        self._require(se > 1 / _LARGEST, part, "gives a standard error too small to work with. Use smaller units")
        if is_ratio:
            too_large = "is too large for the log of a ratio. Check it, and `measure`"
            self._require(np.abs(estimate) < _LARGEST_LOG, "estimate", too_large)
            self._require(se < _LARGEST_LOG, part, too_large)
            self._warn_if_not_logs(estimate, notes)
        return estimate, se

    def people(self) -> Array:
        self.table.check_counts(self.columns["n"])
        n = self.table.numbers(self.columns["n"])
        self._require(~np.isnan(n), "n", "is missing. Fill it in, or remove the column: the least error needs no n")
        whole = (n >= _LEAST_N) & (n < _LARGEST_N) & (n % 1 == 0)
        self._require(whole, "n", f"must be a whole number, {_LEAST_N} or more. Give the people in both arms together")
        return n

    def _numbers(self, part: str) -> Array:
        values = self.table.numbers(self.columns[part])
        self._require(~np.isnan(values), part, "is missing. Fill it in, or leave the row out with `where`")
        self._require(np.abs(values) < _LARGEST, part, "is too large to work with. Correct it, or use larger units")
        return values

    def _limits(self, part: str, value: Array) -> tuple[Array, Array]:
        lower, upper = self._numbers("lower"), self._numbers("upper")
        other = quote(self.columns["upper"])
        self._require(lower <= upper, "lower", f"is above {other}: the limits are the wrong way round. Swap them")
        self._require(lower < upper, "lower", f"equals {other}, which is a standard error of 0. Give more digits")
        inside = (lower <= value) & (value <= upper)
        self._require(inside, part, "is outside its own limits. Check the signs, and that all three are on one scale")
        return lower, upper

    def _se_about(self, estimate: Array, is_ratio: bool) -> Array:
        lower, upper = self._limits("estimate", estimate)
        lopsided = limits_of_ratios(estimate, lower, upper) | (lean(estimate, lower, upper) > FAR_FROM_SYMMETRIC)
        self._require(~lopsided, "estimate", f"{self._as_if_ratio(is_ratio)}. Otherwise correct the row, or give `se`")
        return standard_error(lower, upper)

    def _as_if_ratio(self, is_ratio: bool) -> str:
        fix = f'columns = {{ratio = "{self.columns["estimate"]}"}}'
        fix += ' and measure = "risk_ratio" or "odds_ratio"' * (not is_ratio)
        return f"has limits far from symmetric about it, as a ratio has. If these are ratios, give {fix}"

    def _log_ratios(self, notes: WarningLog) -> tuple[Array, Array]:
        ratio, if_logs = self._numbers("ratio"), "If these are logs, call the ratio's column `estimate`"
        self._require(ratio > 0, "ratio", f"must be above 0, as a ratio is. {if_logs}")
        lower, upper = self._limits("ratio", ratio)
        self._require(lower > 0, "lower", f"must be above 0. If it was rounded, give more digits. {if_logs}")
        if (lopsided := lean(ratio, lower, upper, on_logs=True) > FAR_FROM_SYMMETRIC).any():
            notes.add(
                f"{self._place(int(lopsided.argmax()))}, the limits are far from symmetric about the ratio on a log "
                f"scale ({lopsided.sum():,} of {len(ratio):,} rows are so). Check them: their width gives the weight.",
                gravity=Gravity.SUSPECT,
            )
        return np.log(ratio), standard_error(np.log(lower), np.log(upper))

    def _warn_if_not_logs(self, estimate: Array, notes: WarningLog) -> None:
        if (estimate > 0).all() and _USUAL_RATIOS[0] < np.median(estimate) < _USUAL_RATIOS[1]:
            notes.add(
                f"{quote(self.columns['estimate'])} is read as the log of a ratio, but is always above 0 and near 1, "
                "as ratios are. If it holds the ratios themselves, give `ratio`, `lower` and `upper`.",
                gravity=Gravity.SUSPECT,
            )

    def _place(self, row: int) -> str:
        site = f" (the site {quote(self.sites[row])})" if self.sites else ""
        return f"In {self.table.row_name(row)} of {self.table.name}{site}"

    def _require(self, valid: Array, part: str, rule: str) -> None:
        if not valid.all():
            raise InputError(f"{self._place(int(np.argmin(valid)))}, {quote(self.columns[part])} {rule}.")
