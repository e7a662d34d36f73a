"""Covariates as strata or as model terms, coded the same way for the study and for any target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, as_label, listing, name_key, quote, shown_strata
from slopeopt.errors import InputError
from slopeopt.tables import Labels, Table

CovariateColumn = Labels | Array  # Categories, or numbers with NaN for missing.
FEW_VALUES = 10  # A numeric covariate with more distinct values makes the default model linear.


@dataclass(frozen=True)
class Covariate:
    """One covariate's coding: categorical if it has ``levels``, else numeric. ``cuts`` bin a number into levels."""

    name: str
    levels: Names | None = None
    values: Array | None = None
    cuts: Array | None = None

    def read(self, table: Table) -> CovariateColumn:
        """Read this covariate from a table. Levels that the study lacks are numbered after the study's own."""
        if self.levels is None:
            return table.numbers(self.name)
        if self.cuts is not None:
            numbers = table.numbers(self.name)
            codes = np.where(np.isnan(numbers), -1, np.searchsorted(self.cuts, numbers))
            return Labels(codes.astype(np.int32), self.levels, None)
        return self.recode(table.labels(self.name))

    def recode(self, found: Labels) -> Labels:
        assert self.levels is not None
        labels, positions = list(self.levels.labels), []
        for i, label in enumerate(found.names.labels):
            position = self.levels.get(label)
            if position is None and found.values is not None:
                position = self.levels.get(found.values[i])
            if position is None:
                position = len(labels)
                labels.append(label)
            positions.append(position)
        codes = np.array([*positions, -1], dtype=np.int32)[found.codes]
        if len(labels) == len(self.levels):
            return Labels(codes, self.levels, self.values)
        unknown = np.full(len(labels) - len(self.levels), np.nan)
        values = None if self.values is None else np.concatenate([self.values, unknown])
        return Labels(codes, Names(self.levels.kind, labels), values)


def present(column: CovariateColumn) -> Array:
    return column.codes >= 0 if isinstance(column, Labels) else ~np.isnan(column)


def take(column: CovariateColumn, rows: Array | slice) -> CovariateColumn:
    return Labels(column.codes[rows], column.names, column.values) if isinstance(column, Labels) else column[rows]


@dataclass(frozen=True)
class Points:
    """Covariate values at which a law is evaluated: strata, or the rows of a table.

    For strata, ``stratum`` is each point's position among the study's, or -1 where it has none.
    """

    size: int
    columns: Mapping[str, CovariateColumn]
    stratum: Array | None = None

    def take(self, rows: Array | slice) -> "Points":
        size = len(range(self.size)[rows]) if isinstance(rows, slice) else len(rows)
        columns = {name: take(column, rows) for name, column in self.columns.items()}
        return Points(size, columns, None if self.stratum is None else self.stratum[rows])

    @cached_property
    def groups(self) -> Array:
        """A group number for each point, shared by the points that have the same covariate values."""
        group = np.zeros(self.size, dtype=np.int64)
        for column in self.columns.values():
            values = np.unique(column.codes if isinstance(column, Labels) else column, return_inverse=True)[1]
            group = np.unique(group * self.size + values, return_inverse=True)[1]
        return group

    @cached_property
    def labels(self) -> list[str]:
        """Each point's covariate values, joined with ``|``."""
        parts = [
            [c.names.labels[code] for code in c.codes] if isinstance(c, Labels) else [as_label(v) for v in c]
            for c in self.columns.values()
        ]
        return ["|".join(values) for values in zip(*parts, strict=True)] if parts else ["all"] * self.size

    @property
    def naming(self) -> str:
        """The words " of 'lunch|sex'", which follow strata's labels in a message to name their covariates."""
        return f" of {quote('|'.join(self.columns))}" if self.columns else ""

    def aliases(self) -> dict[str, int]:
        """Return other names for the strata: value-label codes ("1|2" for "free|male"), and the labels in reports."""
        parts = []
        for column in self.columns.values():
            assert isinstance(column, Labels)
            names = column.names.labels if column.values is None else column.values
            parts.append([as_label(names[code]) for code in column.codes])
        shown = {name_key(label): i for i, label in enumerate(shown_strata(self.labels, list(self.columns)).values())}
        return shown | {name_key("|".join(codes)): i for i, codes in enumerate(zip(*parts, strict=True))}

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The covariates as users' functions see them: numbers where they are numbers, else text."""
        shown = {}
        for name, column in self.columns.items():
            if isinstance(column, Labels):
                levels = np.array(column.names.labels, dtype=object) if column.values is None else column.values
                column = levels[column.codes]
            shown[name] = column
        return pd.DataFrame(shown, index=pd.RangeIndex(self.size))


def choose_covariates(
    table: Table, names: Sequence[str], bins: Mapping[str, int | list[float]], model: Any
) -> tuple[list[Covariate], dict[str, CovariateColumn], Any]:
    """Return each covariate's coding, its column by name, and the model: the user's, or else the default."""
    known = Names("covariate", names)
    rules = dict(zip(known.find_all(bins, "`bins`"), bins.values(), strict=True))
    numeric = [i for i, name in enumerate(names) if i not in rules and table.kind(name) == "number"]
    if model is None:
        model = "linear" if any(_many_values(table.numbers(names[i])) for i in numeric) else "strata"
    covariates, columns = [], {}
    for i, name in enumerate(names):
        if i in rules:
            covariate = _binned(name, table.numbers(name), rules[i])
            column = covariate.read(table)
        elif i in numeric and model != "strata":
            covariate, column = Covariate(name), table.numbers(name)
            _refuse_row_numbers(name, column)
        else:
            if i in numeric:
                _check_levels(name, pd.Series(table.numbers(name)).nunique(), "strata")
            column = table.labels(name, kind=f"value of {name}")
            _check_levels(name, len(column.names), "strata" if model == "strata" else "model terms")
            covariate = Covariate(name, column.names, column.values)
        covariates.append(covariate)
        columns[name] = column
    for name, column in columns.items():
        if not present(column).any():
            raise InputError(f"The covariate {quote(name)} is empty. Remove it from `covariates`.")
        if isinstance(column, Labels) and 20 < len(column.names) == present(column).sum():
            raise InputError(_AN_ID.format(quote(name)))
    return covariates, columns, model


_AN_ID = "The covariate {} has a different value in every row, like an id. Remove it from `covariates`."


def _many_values(numbers: Array) -> bool:
    return any(np.isfinite(pd.unique(part)).sum() > FEW_VALUES for part in (numbers[:1000], numbers))


def _refuse_row_numbers(name: str, numbers: Array) -> None:
    consecutive = len(numbers) > 100 and np.ptp(numbers) == len(numbers) - 1
    if consecutive and not (numbers % 1).any() and len(pd.unique(numbers)) == len(numbers):
        raise InputError(_AN_ID.format(quote(name)))


def _check_levels(name: str, count: int, what: str) -> None:
    remedy = f"{quote(name)} in `covariates` makes them. If it is an id, remove it; else group it with `bins`."
    check_limit(what, count, remedy)


def _binned(name: str, numbers: Array, rule: int | list[float]) -> Covariate:
    if isinstance(rule, int):
        seen = numbers[~np.isnan(numbers)]
        cuts = np.quantile(seen, np.arange(1, rule) / rule) if len(seen) else np.zeros(0)
        if not len(seen) or len(np.unique(cuts)) < len(cuts) or cuts[-1] >= seen.max():
            raise InputError(
                f"{quote(name)} has too many ties for {rule} equal groups. Ask for fewer, or give the cuts."
            )
    else:
        cuts = np.array(rule)
    edges = next(e for d in (6, 10, 17) if len(set(e := [f"{cut:.{d}g}" for cut in cuts])) == len(cuts))
    middle = [f"({low}, {high}]" for low, high in zip(edges, edges[1:], strict=False)]
    return Covariate(name, Names(f"value of {name}", [f"<={edges[0]}", *middle, f">{edges[-1]}"]), None, cuts)


def combine(columns: Mapping[str, Labels], rows: int) -> tuple[Array, Points]:
    """Return each row's stratum, and the strata: the combinations of levels that occur. No value may be missing."""
    group, levels = np.zeros(rows, dtype=np.int32), np.zeros((1, 0), dtype=np.int32)
    for column in columns.values():
        width = len(column.names)
        group = group * np.int32(width) + column.codes
        occurs = np.zeros(len(levels) * width, dtype=bool)
        occurs[group] = True
        seen = np.flatnonzero(occurs)
        remedy = f"Keep fewer of {listing(columns)} in `covariates`, or use `bins` or model = 'linear'."
        check_limit("strata", len(seen), remedy)
        if not occurs.all():
            group = (np.cumsum(occurs, dtype=np.int32) - 1)[group]
        levels = np.column_stack([levels[seen // width], seen % width])
    coded = {name: Labels(levels[:, i], c.names, c.values) for i, (name, c) in enumerate(columns.items())}
    return group, Points(len(levels), coded, np.arange(len(levels)))


def term_matrix(covariates: Sequence[Covariate], points: Points) -> tuple[Array, list[tuple[str, str]]]:
    """Return the design matrix, with an indicator for each level, and each of its terms' covariate and name."""
    parts, terms = [np.zeros((points.size, 0))], []
    for covariate in covariates:
        column = points.columns[covariate.name]
        if isinstance(column, Labels):
            assert covariate.levels is not None
            parts.append(column.codes[:, None] == np.arange(len(covariate.levels)))
            terms += [(covariate.name, f"{covariate.name}={label}") for label in covariate.levels.labels]
        else:
            parts.append(column[:, None])
            terms.append((covariate.name, covariate.name))
    return np.concatenate(parts, axis=1), terms
