"""One candidate site of the joint design, with its index and its recruitment as two designs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.estimands.tilting import Tilt, TiltMoments
from slopeopt.optimize.region import Region
from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.joint.bilinear import Bilinear
from slopeopt.questions.joint.tilted import TiltedProblem
from slopeopt.questions.recruitment.design import RecruitmentDesign
from slopeopt.questions.simplex.problem import SimplexProblem
from slopeopt.study.fit import Fit
from slopeopt.study.targets import Mix


@dataclass(frozen=True)
class Candidate:
    site: int
    index: IndexDesign
    recruitment: RecruitmentDesign

    def halves(self, fit: Fit) -> tuple[SimplexProblem, SimplexProblem]:
        return self.index.problem(fit), self.recruitment.problem(fit)

    def checked_regions(self) -> list[Region]:
        return [design.problem(design.fit).checked_region() for design in (self.index, self.recruitment)]

    def _covariances(self, fit: Fit) -> Array:
        points = self.recruitment.points
        return fit.scale.covariance(fit.contrast.summed(law.covariances(points) for law in fit.laws(self.site)))

    def _tilted_slopes(self, tilt: Tilt, fit: Fit, index: Array, mix: Array) -> Array:
        outcome, target = fit.scale.index(index), Mix(self.recruitment.points, mix)
        return np.array(
            [TiltMoments.of(tilt, law.population(outcome, target)).covariance for law in fit.laws(self.site)]
        )

    def problem(self, fit: Fit) -> Bilinear:
        indices, mixes = self.halves(fit)
        parts, tilt = (self._covariances(fit), indices.region, mixes.region), self.recruitment.tilt
        if tilt is None:
            return Bilinear(*parts)
        return TiltedProblem(*parts, partial(self._tilted_slopes, tilt, fit))

    def slope(self, index: Array, mix: Array, fit: Fit) -> float:
        if (tilt := self.recruitment.tilt) is None:
            return self.variance(index, mix, fit)
        self.recruitment.require_rows(fit, mix)
        return float(fit.contrast.summed(np.abs(self._tilted_slopes(tilt, fit, index, mix) @ mix)))

    def variance(self, index: Array, mix: Array, fit: Fit) -> float:
        """The SLOPE under the exponential tilt."""
        self.recruitment.require_rows(fit, mix)
        return max(float(mix @ (self._covariances(fit) @ index @ index)), 0.0)

    def estimate(self, index: Array, mix: Array, fit: Fit) -> float:
        outcome, points = fit.scale.index(index), self.recruitment.points
        return fit.contrast.value(float(mix @ outcome.level(law.means(points))) for law in fit.laws(self.site))


@dataclass(frozen=True)
class JointChoice:
    """A candidate, with an index and a mix. ``share`` is its part in a baseline that draws a site at random."""

    candidate: Candidate
    index: Array
    mix: Array
    share: float = 1.0

    def slope(self, fit: Fit) -> float:
        return self.candidate.slope(self.index, self.mix, fit)

    def estimate(self, fit: Fit) -> float:
        return self.candidate.estimate(self.index, self.mix, fit)
