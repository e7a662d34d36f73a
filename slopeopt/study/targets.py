"""A target: the population that a result is carried to. `given_targets/` reads those that are not sites."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.study.data.account import RowAccount
from slopeopt.study.data.covariates import Points, combine
from slopeopt.study.data.sample import Sample
from slopeopt.study.preparation.steps import Prepared
from slopeopt.tables import Labels, Table


@dataclass(frozen=True)
class Mix:
    """Shares of a population at some covariate values. ``trimmed`` is the share that was cut."""

    points: Points
    shares: Array
    trimmed: float = 0.0


@dataclass(frozen=True)
class Margins:
    """Each margin's ``goal``, and its ``least`` and ``most`` values within each stratum, strata by margins."""

    goal: Array
    least: Array
    most: Array


@dataclass(frozen=True, eq=False)
class Target:
    """A site of the study, or entries with a ``point`` and a weight each.

    Entries come from the rows of the ``prepared`` table at ``position``, if there is one. They are resampled only if
    they are a sample of people. ``margins`` are all that is really known of a target that has them.
    """

    name: str
    site: int | None = None
    points: Points | None = None
    point: Array | None = None
    weights: Array | None = None
    prepared: Prepared | None = None
    position: Array | None = None
    cluster: Array | None = None
    account: RowAccount | None = None
    is_sample: bool = False
    margins: Margins | None = None

    @property
    def table(self) -> Table | None:
        return None if self.prepared is None else self.prepared.table


def site_target(sample: Sample, site: int) -> Target:
    cells = sample.cells.of(site)
    if cells.start == cells.stop:
        raise InputError(
            f"The site {quote(sample.sites.labels[site])} has no usable rows: each lacks a covariate or a weight. "
            "Fill them in, or leave the site out."
        )
    return Target(sample.sites.labels[site], site)


def rows_of_target(sample: Sample, target: Target) -> tuple[Table, Array] | None:
    """Return the table behind a target's points under a regression, and each point's row. None for shares."""
    if target.site is not None and sample.rows is not None:
        return sample.table, sample.rows.position[sample.rows.span(sample.cells.of(target.site))]
    return None if target.table is None or target.position is None else (target.table, target.position)


def place(entries: Points, sample: Sample) -> tuple[Points, Array]:
    """Return the distinct points of a target's entries, matched to the study's strata, and each entry's point."""
    if not sample.stratified:
        return entries, np.arange(entries.size)
    point, strata = combine(entries.columns, entries.size)  # type: ignore[arg-type]
    known = {codes: i for i, codes in enumerate(level_codes(sample.strata))}
    return Points(strata.size, strata.columns, np.array([known.get(c, -1) for c in level_codes(strata)])), point


def level_codes(strata: Points) -> list[tuple[int, ...]]:
    codes = [column.codes.tolist() for column in strata.columns.values() if isinstance(column, Labels)]
    return list(zip(*codes, strict=True)) or [()]
