"""The moments that an index is chosen on, for each source-target pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array, unit_diagonal
from slopeopt.errors import InputError
from slopeopt.questions.index.covariance import positive_part
from slopeopt.study.data.cells import CONTROL
from slopeopt.study.fit import Fit
from slopeopt.study.models.shrink import towards_exchangeable
from slopeopt.study.overlap import check_overlap
from slopeopt.study.targets import Target


class Pair:
    """One source carried to one target, in raw units."""

    def __init__(self, fit: Fit, source: int, target: Target) -> None:
        self.fit, self.source, self.target = fit, source, target
        self.mix, self.laws = check_overlap(fit, [source], target), fit.laws(source)
        self.moments = [law.moments(self.mix) for law in self.laws]
        self.within = sum((moments.within for moments in self.moments[1:]), self.moments[0].within)
        self.indefinite = (
            self.laws[0].estimator == "eif" and np.linalg.eigvalsh(unit_diagonal(self.within)[0])[0] < -1e-9
        )
        if self.indefinite:
            self.within = positive_part(self.within)
        self.shrinkage = 0.0
        if fit.shrink:
            noise = self.laws[0].noise(self.mix) / len(self.laws)
            shrunk, self.shrinkage = towards_exchangeable(fit.scale.covariance(self.within), noise)
            self.within = shrunk / np.outer(fit.scale.factor, fit.scale.factor)

    @cached_property
    def effects(self) -> Array | None:
        """The transported effect on each outcome, where the control arm covers the target."""
        if self.fit.sample.arms[CONTROL] is None:
            return None
        try:
            control = self.fit.law(self.source, CONTROL)
            if not control.reaches(self.mix.points)[self.mix.shares > 0].all():
                return None
            return self.moments[0].mean - control.moments(self.mix).mean
        except InputError:
            return None


@dataclass(frozen=True)
class Matrices:
    """For each pair, on the z-scale: the covariance that SLOPE uses, and that of the conditional means."""

    within: list[Array]
    between: list[Array]

    @property
    def totals(self) -> list[Array]:
        return [s + b for s, b in zip(self.within, self.between, strict=True)]
