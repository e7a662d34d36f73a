"""Who can be recruited: the source's strata, or with continuous covariates the rows of the reference frame."""

from abc import ABC, abstractmethod

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.optimize.constraints.attributes import Attribute
from slopeopt.questions.recruitment.recruits import Frame, Recruits, describe_recruits
from slopeopt.questions.simplex.attributes import covariate_attributes, merged, table_attributes
from slopeopt.study.data.covariates import Points
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import check_overlap, covered_points
from slopeopt.study.targets import Mix, Target, rows_of_target


class RecruitmentOptions(ABC):
    """A mix's options. `attributes` may also name the ``others``. With ``one_each``, an option is one person."""

    names: Names
    points: Points
    attributes: dict[str, Attribute]
    others: Names | None = None
    one_each = False

    @abstractmethod
    def reference_shares(self, fit: Fit) -> Array: ...

    def recruits(self, w: Array, whole: bool) -> Recruits | None:
        """Return a description of the people that a mix takes, or None where the options' names suffice."""
        return None


class StrataOptions(RecruitmentOptions):
    def __init__(self, fit: Fit, source: int, reference: Target, log: WarningLog) -> None:
        self._source, self._reference, strata = source, reference, fit.sample.strata
        usable = covered_points(fit, [source], strata)
        if not usable.all():
            log.add(
                f"{listing(np.array(strata.labels)[~usable])}{strata.naming} cannot be recruited: the source "
                f"{quote(fit.sample.sites.labels[source])} has fewer than two analysed rows there.",
                "strata left out",
            )
        self._kept = np.flatnonzero(usable)
        self.points = strata.take(self._kept)
        self.names = Names("stratum", self.points.labels, self.points.aliases())
        self.attributes, self.others = covariate_attributes(self.points), Names("stratum", strata.labels)

    def reference_shares(self, fit: Fit) -> Array:
        mix = check_overlap(fit, [self._source], self._reference)
        assert mix.points.stratum is not None
        held = mix.shares > 0
        return np.bincount(mix.points.stratum[held], mix.shares[held], fit.sample.strata.size)[self._kept]


class FrameOptions(RecruitmentOptions):
    """The rows of the reference frame. They are the people who can be recruited, so they are not resampled."""

    def __init__(self, fit: Fit, reference: Target, mix: Mix) -> None:
        rows, kept = rows_of_target(fit.sample, reference), np.flatnonzero(mix.shares > 0)
        self._frame, raw = None, {}
        if rows is None:
            self.points = mix.points.take(kept)
            self.names, columns = Names("row", self.points.labels), {}
        else:
            table, position = rows
            kept = kept[np.argsort(position[kept])]
            self._frame = Frame(reference.prepared or fit.sample.prepared, position[kept])
            self.points, self.one_each = mix.points.take(kept), reference.site is not None or reference.is_sample
            self.names = Names("row", self._frame.names)
            columns = table_attributes(table, table.columns.labels, position[kept])
            # A constraint is in the file's own units, as a margin is.
            prepared = self._frame.prepared
            raw = table_attributes(prepared.untransformed.with_own_notes(), prepared.transforms, position[kept])
        self.attributes, self._shares = merged(columns, covariate_attributes(self.points), raw), mix.shares[kept]

    def reference_shares(self, fit: Fit) -> Array:
        return self._shares

    def recruits(self, w: Array, whole: bool) -> Recruits:
        return describe_recruits(self.points, self._frame, self._shares, w, whole)
