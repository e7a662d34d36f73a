"""Who the people in a plan over a frame's rows are: their covariates, and the rows themselves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import optional
from slopeopt.study.data.covariates import Points
from slopeopt.study.preparation.steps import Prepared
from slopeopt.tables import Labels, Table

NEEDS_FRAME = "a regression model, under which the options are rows"

_MOST_SHARED_ROWS = 1_000  # Shares can give every row some weight, so only the heaviest are listed.
_MOST_CELLS = 2_000_000  # Past this, the columns after the covariates are cut.


@dataclass(frozen=True)
class ProfileEntry:
    """A covariate's share at one ``level``, or its mean where ``level`` is None."""

    covariate: str
    level: str | None
    reference: float
    design: float


@dataclass(frozen=True)
class ChosenRows:
    """The chosen ``rows`` by name, and their cells as in the file, in ``columns`` out of ``all_columns``."""

    rows: list[str]
    columns: dict[str, list[float | str | None]]
    all_columns: int


@dataclass(frozen=True)
class Recruits:
    profile: list[ProfileEntry]
    """Each ``covariate``'s mean, or its share at a ``level``, in the ``reference`` and in the ``design``."""
    chosen_rows: ChosenRows | None = optional(f"{NEEDS_FRAME}, and a reference that has rows")
    """The chosen rows of the reference, with their columns as in the file, by the name that each has as an option."""


@dataclass(frozen=True)
class Frame:
    """A sampling frame: option i is the row of the ``prepared`` table at ``position[i]``."""

    prepared: Prepared
    position: Array

    @property
    def names(self) -> list[str]:
        """Each row's place in the file, from 1."""
        return [str(row + 1) for row in self.prepared.table.positions[self.position].tolist()]


def describe_recruits(points: Points, frame: Frame | None, reference: Array, w: Array, whole: bool) -> Recruits:
    """The covariate profile of a mix, and its rows: all for ``whole`` people, and otherwise the heaviest."""
    profile = []
    for name, column in points.columns.items():
        if isinstance(column, Labels):
            before, after = (np.bincount(column.codes, each, len(column.names)).tolist() for each in (reference, w))
            levels = zip(column.names.labels, before, after, strict=True)
            profile += [ProfileEntry(name, *level) for level in levels if level[1] or level[2]]
            continue
        if frame is not None and (transform := frame.prepared.transforms.get(name)):
            values = frame.prepared.untransformed.with_own_notes().numbers(name)[frame.position]
            profile.append(ProfileEntry(name, None, float(reference @ values), float(w @ values)))
            name = f"{transform.function}({name})"
        profile.append(ProfileEntry(name, None, float(reference @ column), float(w @ column)))
    if frame is None:
        return Recruits(profile)
    chosen = np.sort(np.argsort(-w, kind="stable")[: min(np.count_nonzero(w), len(w) if whole else _MOST_SHARED_ROWS)])
    table, rows = frame.prepared.as_read, frame.prepared.table.positions[frame.position[chosen]]
    covariates = {table.columns.labels[table.columns.find(name)] for name in points.columns}
    others = [name for name in table.columns.labels if name not in covariates][: _MOST_CELLS // len(rows)]
    kept = {*covariates, *others}
    columns = {name: _cells(table, name, rows) for name in table.columns.labels if name in kept}
    return Recruits(profile, ChosenRows([str(row + 1) for row in rows.tolist()], columns, len(table.columns)))


def _cells(table: Table, column: str, rows: Array) -> list[float | str | None]:
    """A column's cells for JSON. Text stays as it is spelt, so that an id keeps its zeros."""
    stored, shown = table.stored(column), list[float | str | None]()
    for cell in stored.cells.iloc[rows].tolist():
        if not pd.api.types.is_scalar(cell):
            shown.append(str(cell))
        elif pd.isna(cell):
            shown.append(None)
        elif type(cell) is float and cell not in stored.labels:
            shown.append(int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell)
        else:
            shown.append(cell if type(cell) is int and cell not in stored.labels else stored.text(cell))
    return shown
