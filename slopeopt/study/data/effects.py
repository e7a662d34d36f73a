"""Reading a published table with one estimate of an effect for each site.

It is held as a summary of one stratum and two arms of n / 2, each with the variance se^2 n / 4, whose means are the
estimate and 0. The difference of the arms then has the table's estimate and standard error, and the SLOPE se^2 n / 2.
"""

import re
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.cells import ARM, CONTROL, CellMoments, Cells
from slopeopt.study.data.covariates import combine
from slopeopt.study.data.effect_columns import effect_columns
from slopeopt.study.data.effect_values import EffectValues
from slopeopt.study.data.sample import Sample, column_names, read_sites
from slopeopt.study.preparation.steps import Prepared
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

_STAND_IN_N = 1000.0  # For a table without n. No estimate or error depends on it.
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
    values = EffectValues(table, columns, [sites.labels[at] for at in site] if settings.site else None)
    estimate, se = values.effects(settings.measure != "difference", notes)
    n = values.people() if "n" in columns else np.full(len(table), _STAND_IN_N)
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
