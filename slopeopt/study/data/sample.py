"""A study's data in working form, and the parts of reading it that rows and summaries share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, name_key, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import RowAccount
from slopeopt.study.data.binary import BinaryOutcome
from slopeopt.study.data.cells import ARM, CONTROL, OTHER_ARM, CellMoments, Cells
from slopeopt.study.data.covariates import Covariate, Points
from slopeopt.study.data.gaps import Gaps
from slopeopt.study.preparation.steps import Prepared
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Labels, Table
from slopeopt.tables.value_labels import truth_of

_MOST_CELL_COVARIANCES = 200_000_000
LARGEST_OUTCOME = 1e100  # In absolute value. A larger one risks overflow in the moments.


@dataclass(frozen=True)
class Rows:
    """Rows sorted by cell, where cell c holds rows starts[c] to starts[c + 1].

    ``outcomes`` is outcomes by rows. ``position`` is each row's place in the table. ``points`` holds
    the covariates under a regression model. Where there are ``gaps``, ``outcomes`` has their expected values, and
    ``influences`` is each row's influence on its cell's fitted means.
    """

    starts: Array
    outcomes: Array
    position: Array
    weights: Array | None = None
    cluster: Array | None = None
    block: Array | None = None
    points: Points | None = None
    gaps: Gaps | None = None
    influences: Array | None = None

    def span(self, cells: slice) -> slice:
        return slice(int(self.starts[cells.start]), int(self.starts[cells.stop]))


@dataclass(frozen=True)
class SiteScales:
    """Each site's own ``mean`` and ``sd``, as sites by outcomes. They are 0 and 1 but at the ``sites`` that have them.

    ``faults`` has a sentence for each site that has outcomes but cannot have z-scores, which says why.
    """

    mean: Array
    sd: Array
    sites: list[int]
    faults: dict[int, str]


@dataclass(frozen=True)
class Sample:
    """A study's data by cell. ``arms`` names the arm and the control arm. A summary table has no ``rows``.

    With ``site_scales``, the rows and the moments are in each site's z-scores, and ``binary`` is still in raw units.
    ``counts_people`` is False for a table of effects without n, whose cells' numbers of rows must never be reported.
    """

    prepared: Prepared
    sites: Names
    outcomes: Names
    covariates: list[Covariate]
    model: Any
    arms: tuple[str | None, str | None]
    strata: Points
    cells: Cells
    cell_moments: CellMoments
    rows: Rows | None
    account: RowAccount
    binary: list[BinaryOutcome]
    notes: WarningLog
    site_scales: SiteScales | None = None
    counts_people: bool = True

    @property
    def table(self) -> Table:
        return self.prepared.table

    @property
    def counted(self) -> str:
        """The word for what a cell's n counts. A published table has people, but no rows of them."""
        return "people" if self.rows is None else "rows"

    @property
    def has_gaps(self) -> bool:
        return self.rows is not None and self.rows.gaps is not None

    @property
    def stratified(self) -> bool:
        return isinstance(self.model, str) and self.model == "strata"

    def raw_units(self, site: int, outcome: int) -> tuple[float, float]:
        """Return the mean and the SD that take an outcome at a site, as it is held here, back to raw units."""
        scales = self.site_scales
        return (0.0, 1.0) if scales is None else (float(scales.mean[site, outcome]), float(scales.sd[site, outcome]))


def column_names(table: Table, names: Any, key: str) -> list[str]:
    return [table.columns.labels[i] for i in table.columns.find_all(names, f"`{key}`")]


def read_sites(table: Table, settings: DataSettings) -> tuple[Array, Names]:
    if settings.site is None:
        return np.zeros(len(table), dtype=np.int32), Names("site", ["all"])
    (name,) = column_names(table, [settings.site], "site")
    labels = table.labels(name, kind="site", na_is_name=True, identifies=True)
    check_limit("sites", len(labels.names), f"Is {quote(name)} an id? Give the column that names sites.")
    if not len(labels.names):
        raise InputError(f"The site column {quote(name)} is empty. Name another in `site`.")
    return labels.codes, labels.names


def read_roles(table: Table, settings: DataSettings) -> tuple[Array, tuple[str | None, str | None]]:
    """Return each row's role by its treatment alone, and the names of the arm and the control arm."""
    if settings.treatment is None:
        for key in ("arm", "control", "contrast"):
            if getattr(settings, key) not in (None, False):
                raise InputError(f"`{key}` needs `treatment`, the column that holds each row's arm.")
        return np.full(len(table), ARM, dtype=np.int8), (None, None)
    (name,) = column_names(table, [settings.treatment], "treatment")
    labels = table.labels(name, kind="treatment arm")
    levels = labels.names
    arm = None if settings.arm is None else levels.find(settings.arm, "`arm`")
    control = None if settings.control is None else levels.find(settings.control, "`control`")
    arm = _default_arm(labels, control) if arm is None else arm
    if arm is None:
        raise InputError(f"Say which value of {quote(name)} to transport, with `arm`: {listing(levels.labels)}.")
    if control is None and len(levels) == 2:
        control = 1 - arm
    elif control is None and levels.get(0) != arm:
        control = levels.get(0)
    if control == arm:
        raise InputError(f"`arm` and `control` are both {quote(levels.labels[arm])}. Give two different arms.")
    if control is None and settings.contrast:
        raise InputError(f"`contrast` needs `control`, one of {listing(levels.labels)}.")
    roles = np.full(len(levels) + 1, OTHER_ARM, dtype=np.int8)
    roles[arm] = ARM
    if control is not None:
        roles[control] = CONTROL
    return roles[labels.codes], (levels.labels[arm], None if control is None else levels.labels[control])


def _default_arm(treatment: Labels, control: int | None) -> int | None:
    """Return the level to transport where `arm` is not given: the other of two, or else "yes", or else the code 1."""
    truths = [truth_of(label) for label in treatment.names.labels]
    if len(truths) == 2 and control is not None:
        return 1 - control
    if truths in ([0, 1], [1, 0]):
        return truths.index(1)
    codes = [] if treatment.values is None else treatment.values.tolist()
    return codes.index(1) if {1} <= set(codes) <= {0, 1} else None


def check_roles(settings: DataSettings) -> None:
    """Refuse a column that is given two jobs that cannot go together."""
    jobs: dict[str, str] = {}
    for key in ("site", "treatment", "weight", "covariates", "outcomes"):
        value = getattr(settings, key)
        for name in [value] if isinstance(value, str) else value or ():
            if jobs.setdefault(name_key(name), key) != key:
                raise InputError(f"{quote(name)} is in both `{jobs[name_key(name)]}` and `{key}`. Keep one.")


def check_size(cells: int, outcomes: int) -> None:
    if cells * outcomes**2 > _MOST_CELL_COVARIANCES:
        raise InputError(
            f"{cells:,} cells with {outcomes} outcomes are too many: cells times outcomes squared "
            f"may be {_MOST_CELL_COVARIANCES:,} at most. Use fewer strata, sites or outcomes."
        )
