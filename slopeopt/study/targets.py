"""The three kinds of target: a site, a table of people, and known shares."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, name_key, quote
from slopeopt._utils.validation import Label, Weights, as_list, to_label, to_number, to_weights
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import RowAccount, make_account
from slopeopt.study.data.covariates import Column, Covariate, Points, combine, present
from slopeopt.study.data.rows import read_weights
from slopeopt.study.data.sample import Sample
from slopeopt.study.settings import DataSettings, FileSettings
from slopeopt.tables import Labels, Table

_ROUNDED_SHARES = 0.02  # Printed shares may miss a total of 1 or 100 by this much of it, with no warning.


@dataclass(frozen=True)
class Mix:
    """Shares of a population at some covariate values. ``trimmed`` is the share that was cut."""

    points: Points
    shares: Array
    trimmed: float = 0.0


@dataclass(frozen=True, eq=False)
class Target:
    """A site of the study, or entries with a ``point`` and a weight each.

    Entries come from the rows of ``table`` at ``position``. Without a table they are known shares.
    """

    name: str
    site: int | None = None
    points: Points | None = None
    point: Array | None = None
    weights: Array | None = None
    table: Table | None = None
    position: Array | None = None
    cluster: Array | None = None
    account: RowAccount | None = None


class TargetSettings(FileSettings):
    model_config = ConfigDict(title="a target")

    shares: Weights | None = None
    weight: Label | None = None
    name: Label | None = None


def read_target(spec: Any, sample: Sample, settings: DataSettings, log: WarningLog, key: str = "target") -> Target:
    if isinstance(spec, Target):
        return spec
    if isinstance(spec, pd.DataFrame):
        spec = {"file": spec}
    if not isinstance(spec, Mapping):
        try:
            site = sample.sites.find(to_label(spec), f"`{key}`")
        except ValueError:
            raise InputError(f"`{key}` must be a site, {{file = ...}} or {{shares = {{...}}}}.") from None
        return site_target(sample, site)
    given = TargetSettings(**{str(name): value for name, value in spec.items()})
    if (given.file is None) == (given.shares is None):
        raise InputError(f"`{key}` needs either `file` or `shares`, and not both.")
    if given.file is not None:
        return _from_table(given, sample, settings, log)
    if extra := given.model_fields_set - {"shares", "name"}:
        raise InputError(f"{listing(sorted(extra))} belongs with `file`, not with `shares`. Remove it.")
    return _from_shares(str(given.name or key), to_weights(given.shares), sample, log)


def read_targets(specs: Any, sample: Sample, settings: DataSettings, log: WarningLog) -> list[Target]:
    """Several targets, each with a name of its own."""
    specs = as_list(specs)
    targets = [read_target(spec, sample, settings, log) for spec in specs]
    if not targets:
        raise InputError("`target` is an empty list. Give at least one.")
    names = [name_key(target.name) for target in targets]
    for i, target in enumerate(targets):
        if names.count(names[i]) > 1 and target.site is None:
            targets[i] = replace(target, name=f"{target.name} {i + 1}")
    sample.sites.find_all([target.name for target in targets if target.site is not None], "`target`")
    return targets


def site_target(sample: Sample, site: int) -> Target:
    cells = sample.cells.of(site)
    if cells.start == cells.stop:
        raise InputError(
            f"The site {quote(sample.sites.labels[site])} has no usable rows: each lacks a covariate or a weight. "
            "Fill them in, or leave the site out."
        )
    return Target(sample.sites.labels[site], site)


def rows_of_target(sample: Sample, target: Target) -> tuple[Table, Array] | None:
    """Under a regression: the table that a target's points come from, and each one's row. Shares have none."""
    if target.site is not None and sample.rows is not None:
        return sample.table, sample.rows.position[sample.rows.span(sample.cells.of(target.site))]
    return None if target.table is None or target.position is None else (target.table, target.position)


def _from_table(given: TargetSettings, sample: Sample, settings: DataSettings, log: WarningLog) -> Target:
    names = [covariate.name for covariate in sample.covariates]
    table = given.read(given.file, expect=names, also_missing=settings.missing)
    for name in names:
        table.columns.find(name, f"the target {table.name}")
    columns = {covariate.name: covariate.read(table) for covariate in sample.covariates}
    weights = np.ones(len(table)) if given.weight is None else read_weights(table, str(given.weight))
    complete = np.all([np.ones(len(table), dtype=bool), *map(present, columns.values())], axis=0)
    position = np.flatnonzero(complete & (weights > 0))
    if not len(position):
        raise InputError(f"The target {table.name} has no row with every covariate. Check {listing(names)}.")
    reasons: list[tuple[str, float, bool]] = [
        ("a covariate is missing", (~complete).sum(), False),
        ("the weight is missing or 0", complete.sum() - len(position), False),
    ]
    if dropped := len(table) - len(position):
        log.add(
            f"{dropped:,} of the {len(table):,} rows of {table.name} lack a covariate or a weight and are left out."
        )
    cluster = None
    if settings.cluster is not None and table.columns.get(settings.cluster) is not None:
        codes = table.labels(str(settings.cluster)).codes[position]
        cluster = np.where(codes < 0, codes.max() + 1 + np.arange(len(codes)), codes)
    points, point = _place(Points(len(table), columns).take(position), sample)
    name = str(given.name or (table.path.stem if table.path else "target"))
    account = make_account(len(table), len(position), reasons)
    return Target(name, None, points, point, weights[position], table, position, cluster, account)


def _from_shares(name: str, shares: list[tuple[str, float]], sample: Sample, log: WarningLog) -> Target:
    weights = np.array([share for _, share in shares])
    if not 0 < weights.sum() < np.inf:
        raise InputError(f"The shares of {quote(name)} are all 0, or too large to add. Give shares or counts.")
    if (
        (weights % 1).any()
        and min(abs(weights.sum() / whole - 1) for whole in (1, 100)) > _ROUNDED_SHARES
        and weights.max() < 1
    ):
        log.add(f"The shares of {quote(name)} add up to {weights.sum():.3g}. They were rescaled to add up to 1.")
    covariates = sample.covariates
    if not covariates and len(shares) > 1:
        raise InputError("With no `covariates` there is one stratum, so `shares` cannot tell any apart.")
    parts = [_split(label, sample) for label, _ in shares]
    columns = {c.name: _column(c, [values[i] for values in parts]) for i, c in enumerate(covariates)}
    points, point = _place(Points(len(shares), columns), sample)
    if len(set(point.tolist())) < len(shares):
        twice = [label for (label, _), at in zip(shares, point, strict=True) if (point == at).sum() > 1]
        raise InputError(f"In `shares`, {listing(twice)} name the same stratum. Give it once.")
    return Target(name, None, points, point, weights)


def _split(label: str, sample: Sample) -> list[str]:
    """A stratum's label as one value for each covariate."""
    covariates = sample.covariates
    values = [label] if len(covariates) == 1 else label.split("|")[: None if covariates else 0]
    if len(values) == len(covariates):
        return values
    known = Names("stratum", sample.strata.labels)
    at = known.get(label)
    if at is None:
        order = "|".join(covariate.name for covariate in covariates)
        raise InputError(
            f"The stratum {quote(label)} in `shares` must have the form {order}, as in {listing(known.labels, 2)}."
        )
    return [c.names.labels[c.codes[at]] for c in sample.strata.columns.values() if isinstance(c, Labels)]


def _column(covariate: Covariate, values: list[str]) -> Column:
    if covariate.levels is not None:
        distinct = {name_key(value): value.strip() for value in values}
        codes = np.array([list(distinct).index(name_key(value)) for value in values])
        return covariate.recode(Labels(codes, Names("value", list(distinct.values())), None))
    try:
        return np.array([to_number(value) for value in values])
    except ValueError:
        raise InputError(f"In `shares`, {quote(covariate.name)} must be a number. Or give a `file`.") from None


def _place(entries: Points, sample: Sample) -> tuple[Points, Array]:
    """The distinct points of a target's entries, matched to the study's strata, and each entry's."""
    if not sample.stratified:
        return entries, np.arange(entries.size)
    point, strata = combine(entries.columns, entries.size)  # type: ignore[arg-type]
    known = {codes: i for i, codes in enumerate(level_codes(sample.strata))}
    return Points(strata.size, strata.columns, np.array([known.get(c, -1) for c in level_codes(strata)])), point


def level_codes(strata: Points) -> list[tuple[int, ...]]:
    codes = [column.codes.tolist() for column in strata.columns.values() if isinstance(column, Labels)]
    return list(zip(*codes, strict=True)) or [()]
