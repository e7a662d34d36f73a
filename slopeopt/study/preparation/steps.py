"""The steps that prepare a table, and the record of what each did."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd

from slopeopt._utils.conditions import parse_condition
from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.study.data.account import Reason, RowAccount, Step, make_account
from slopeopt.study.preparation.people import Traits, fill_by_person
from slopeopt.study.preparation.transforms import Transform
from slopeopt.study.preparation.where import evaluate
from slopeopt.study.settings import PreparationSettings
from slopeopt.tables import Table
from slopeopt.tables.recode import recode, refuse_unseen

Rule = TypeVar("Rule")


@dataclass(frozen=True)
class Prepared:
    """A table at three stages: with its codes for `missing` only; after `recode`, `id` and `where`; and transformed."""

    as_read: Table
    untransformed: Table
    table: Table
    transforms: Mapping[str, Transform] = field(default_factory=dict)
    steps: Sequence[Step] = ()
    reasons: Sequence[Reason] = ()

    def account(self, used: float, reasons: Sequence[Reason]) -> RowAccount:
        """Return the account of rows, given the ``reasons`` for which more were dropped after preparation."""
        return make_account(len(self.as_read), used, [*self.reasons, *reasons], self.steps)


def prepare(
    table: Table,
    settings: PreparationSettings,
    transforms: Mapping[str, Transform],
    in_use: Collection[str] = (),
    strict: bool = True,
    traits: Traits | None = None,
) -> Prepared:
    """Apply `missing`, `recode`, `id`, `where` and `transform` to a table, and record what each did.

    If ``strict``, a value that `recode` or `where` names must occur, and `where` must keep some row.
    ``traits`` are the columns that `id` fills. Codes missing in every column are counted in the columns ``in_use``.
    """
    table, own = with_missing(table, settings.missing_by_column), _columns(table, settings.missing_by_column, "missing")
    used = [table.columns.labels[at] for at in map(table.columns.get, in_use) if at is not None]
    counts = {column: _count_listed(table, column) for column in dict.fromkeys([*own, *used])}
    steps = [Step(step="missing", column=column, rows=n) for column, n in counts.items() if n or column in own]
    as_read = table
    for column, rule in zip(_columns(table, settings.recode, "recode"), settings.recode.values(), strict=True):
        recoded = recode(table, column, rule)
        if strict and recoded.unseen:
            raise refuse_unseen(table, column, recoded.unseen[0])
        table = recoded.table
        steps.append(Step(step="recode", column=column, rows=recoded.rows))
    if settings.id is not None:
        table, filled = fill_by_person(table, _columns(table, [settings.id], "id")[0], traits or Traits())
        steps += [Step(step="id", column=column, rows=rows) for column, rows in filled.items()]
    reasons: list[Reason] = []
    if settings.where:
        table, reasons = _keep_where(table, settings.where, strict)
        steps.append(Step(step="where", column=None, rows=len(as_read) - len(table)))
    untransformed, fitted = table, {}
    for column, transform in zip(_columns(table, transforms, "transform"), transforms.values(), strict=True):
        values = table.numbers(column)
        transform.check_domain(table, column, values)
        fitted[column] = transform = transform.fitted(values)
        changed = transform.apply(values)
        table = table.with_column(column, pd.Series(changed))
        count = np.count_nonzero(~np.isnan(values) & (transform.limits is None or changed != values))
        steps.append(Step(step="transform", column=column, rows=int(count)))
        if transform.limits is not None:
            steps[-1]["limits"] = list(transform.limits)
    return Prepared(as_read, untransformed, table, fitted, steps, reasons)


def with_missing(table: Table, by_column: Mapping[str, Sequence[float | str]]) -> Table:
    for column, codes in zip(_columns(table, by_column, "missing"), by_column.values(), strict=True):
        table = table.with_missing(column, codes)
    return table


def for_columns_of(table: Table, by_column: Mapping[str, Rule]) -> dict[str, Rule]:
    """Return the entries of a setting by column whose columns are in ``table``."""
    return {column: rule for column, rule in by_column.items() if table.columns.get(column) is not None}


def _columns(table: Table, names: Collection[str], key: str) -> list[str]:
    return [table.columns.labels[at] for at in table.columns.find_all(names, f"`{key}`, for {table.name}")]


def _count_listed(table: Table, column: str) -> int:
    stored = table.stored(column)
    if not stored.missing.codes:
        return 0
    if stored.cells.dtype.kind in "iuf" and not stored.labels:
        return int(stored.cells.isin(stored.missing.numbers).sum())
    distinct = stored.distinct()
    return int(distinct.counts @ np.array([stored.is_listed(cell) for cell in distinct.cells], dtype=bool))


def _keep_where(table: Table, where: str, strict: bool) -> tuple[Table, list[Reason]]:
    true, false = evaluate(parse_condition(where, "`where`"), table, strict)
    if strict and not true.any():
        raise InputError(f"No row of {table.name} meets `where`, {quote(where)}. Loosen it.")
    reasons = [
        ("it does not meet `where`", false.sum(), False),
        ("it lacks a value that `where` needs", (~true & ~false).sum(), False),
    ]
    return table if true.all() else table.take(np.flatnonzero(true)), reasons
