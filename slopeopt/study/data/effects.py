"""Reading a published table with one estimate of an effect for each site.

It is held as a summary of one stratum and two arms of n / 2, each with the variance se^2 n / 4, whose means are the
estimate and 0. The difference of the arms then has the table's estimate and standard error, and the SLOPE se^2 n / 2.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.cells import ARM, CONTROL, CellMoments, Cells
from slopeopt.study.data.covariates import combine
from slopeopt.study.data.effect_columns import effect_columns
from slopeopt.study.data.effect_limits import FAR_FROM_SYMMETRIC, lean, limits_of_ratios, standard_error
from slopeopt.study.data.sample import Sample, column_names, read_sites
from slopeopt.study.preparation.steps import Prepared
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_LARGEST = 1e50  # An estimate or a standard error, in absolute value. Its inverse is the least standard error.
_LARGEST_LOG = 25.0  # Of a ratio, or as its standard error.
_LEAST_N, _LARGEST_N = 4, 1e12
_STAND_IN_N = 1000.0  # For a table without n. No estimate or error depends on it.
_USUAL_RATIOS = (0.6, 1.7)  # Where the median of ratios mostly lies, and that of their logs seldom does.
_POOLED = re.compile(
    r"((grand |sub ?-?)?total|overall|pooled|summary|combined)( (effect|estimate))?|"
    r"(re|fe|ee|(random|fixed|common|equal)[ -]effects?) model"
)
_OF_PEOPLE = ("weight", "cluster", "adjust", "bins", "id", "transform", "incomplete", "shrink")
_OF_MODELS = ("variance", "errors", "estimator", "ratio")
_NO_PLACE = {
    "its estimates have no covariates. To match sites by their traits, use `attributes` and `similar`": ("covariates",),
    "each of its rows already compares the arms": ("treatment", "arm", "control"),
    "it has no rows of people": _OF_PEOPLE,
    "it has no outcomes to model. To name one of its columns, use `columns`": ("model", *_OF_MODELS),
    "it has no outcomes to make z-scores from": ("standardize",),
}
_ALSO_TRUE = {"model": "strata", "errors": "normal", "standardize": "none"}


def check_effects_keys(settings: DataSettings) -> None:
    """Refuse the keys of ``[data]`` that a table of effects cannot honour."""
    for reason, keys in _NO_PLACE.items():
        for key in keys:
            value = getattr(settings, key)
            if value not in ([], DataSettings.model_fields[key].default, _ALSO_TRUE.get(key)):
                raise InputError(f"Remove `{key}`, which cannot go with a table of `effects`: {reason}.")
    if len(settings.outcomes) > 1:
        raise InputError("A table of `effects` is of one outcome, which `outcomes` may name. Pick its rows by `where`.")
    if settings.reverse and settings.measure != "difference":
        raise InputError("`reverse` cannot go with ratios, since reversing an outcome need not invert one. Remove it.")


def read_effects(prepared: Prepared, settings: DataSettings) -> Sample:
    table, notes = prepared.table, WarningLog()
    columns = effect_columns(table, settings, notes)
    table = _without_pooled_rows(table, settings, notes)
    site, sites = _read_distinct_sites(table, settings)
    cells = _EffectCells(table, columns, [sites.labels[at] for at in site] if settings.site else None)
    estimate, se = cells.effects(settings.measure != "difference", notes)
    n = cells.people() if "n" in columns else np.full(len(table), _STAND_IN_N)
    order = np.argsort(site)
    rows = np.repeat(n[order] / 2, 2)
    mean = np.column_stack([estimate[order], np.zeros(len(table))]).reshape(-1, 1)
    scatter = np.repeat((se**2 * n / 4)[order], 2) * (rows - 1)
    roles = np.tile([ARM, CONTROL], len(table))
    return Sample(
        prepared=replace(prepared, untransformed=table, table=table),
        sites=sites,
        outcomes=Names("outcome", list(settings.outcomes) or ["outcome"]),
        covariates=[],
        model="strata",
        arms=("treatment", "control"),
        strata=combine({}, len(table))[1],
        cells=Cells(len(sites), np.repeat(site[order], 2), roles, np.zeros_like(roles)),
        cell_moments=CellMoments(rows, rows, rows, mean, scatter[:, None, None]),
        rows=None,
        account=prepared.account(len(table), [("it pools the others", len(prepared.table) - len(table), False)]),
        binary=[],
        notes=notes,
        counts_people="n" in columns,
    )


def effects_of(sample: Sample) -> tuple[Array, Array]:
    """Return each site's estimate and standard error, from the sample of a table of effects."""
    moments, arm = sample.cell_moments, sample.cells.role == ARM
    return moments.mean[arm, 0], np.sqrt(2 * moments.scatter[arm, 0, 0] / (moments.divisor * moments.rows)[arm])


def _without_pooled_rows(table: Table, settings: DataSettings, notes: WarningLog) -> Table:
    """Leave out the lines in which a forest plot sums up the others, such as "Total (95% CI)"."""
    if settings.site is None:
        return table
    site, sites = read_sites(table.with_own_notes(), settings)
    pooled = [
        at for at, name in enumerate(sites.labels) if _POOLED.fullmatch(re.split("[(:,]", name.lower())[0].strip())
    ]
    if len(pooled) in (0, len(sites)):
        return table
    names = listing(sites.labels[at] for at in pooled)
    notes.add(f"In {table.name}, {names} was left out, as it pools other rows. If it is a site, rename it by `recode`.")
    return table.take(np.flatnonzero(~np.isin(site, pooled)))


def _read_distinct_sites(table: Table, settings: DataSettings) -> tuple[Array, Names]:
    site, sites = read_sites(table, settings)
    if settings.site is None and len(table) > 1:
        raise InputError(f"{table.name} has {len(table):,} effects. Give `site`, the column that names each one.")
    if (site < 0).any():
        (column,) = column_names(table, [settings.site], "site")
        row = table.row_name(int(np.argmin(site)))
        raise InputError(f"In {row} of {table.name}, {quote(column)} is missing. Name the site, or remove the row.")
    if (counts := np.bincount(site)).max() > 1:
        first, second = (table.row_name(int(row)) for row in np.flatnonzero(site == counts.argmax())[:2])
        raise InputError(
            f"In {table.name}, {first} and {second} are both of the site {quote(sites.labels[counts.argmax()])}, and "
            "`effects` takes one row for each. Keep one with `where`, or if they are separate trials, name them apart."
        )
    return site, sites


@dataclass(frozen=True)
class _EffectCells:
    """A table's numbers, read by the part that they play. ``sites`` names each row, if a column does."""

    table: Table
    columns: Mapping[str, str]
    sites: list[str] | None

    def effects(self, is_ratio: bool, notes: WarningLog) -> tuple[Array, Array]:
        """Return the estimates and their standard errors, which for a ratio are those of its log."""
        if "ratio" in self.columns:
            return self._log_ratios(notes)
        estimate = self._numbers("estimate")
        if "lower" in self.columns:
            part, se = "upper", self._se_about(estimate, is_ratio)
        else:
            part = "se" if "se" in self.columns else "variance"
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
        n = self._numbers("n")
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
        fix = f'columns = {{ratio = "{self.columns["estimate"]}"}}'
        fix = f"give {fix}" + ' and measure = "risk_ratio" or "odds_ratio"' * (not is_ratio)
        lopsided = limits_of_ratios(estimate, lower, upper) | (lean(estimate, lower, upper) > FAR_FROM_SYMMETRIC)
        rule = f"has limits far from symmetric about it, as a ratio has. If these are ratios, {fix}"
        self._require(~lopsided, "estimate", f"{rule}. Otherwise correct the row, or give `se`")
        return standard_error(lower, upper)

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
