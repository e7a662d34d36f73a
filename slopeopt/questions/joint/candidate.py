"""A candidate site of the joint design, and the SLOPE, estimate and error of an index and a mix there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.estimands.tilting import Tilt, TiltMoments
from slopeopt.expected_error.model import ExpectedError
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.single_source import single_source_error
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.region import Region
from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.joint.bilinear import Bilinear
from slopeopt.questions.joint.tilted import TiltedProblem
from slopeopt.questions.recruitment.design import RecruitmentDesign
from slopeopt.study.fit import Fit
from slopeopt.study.targets import Mix


@dataclass(frozen=True)
class Candidate:
    """A site, with the two designs that hold its constraints on the index and on the mix."""

    site: int
    index: IndexDesign
    recruitment: RecruitmentDesign

    def checked_regions(self) -> list[Region]:
        return [design.problem(design.fit).checked_region() for design in (self.index, self.recruitment)]

    def covariances(self, fit: Fit) -> Array:
        points = self.recruitment.points
        return fit.scale.covariance(fit.contrast.summed(law.covariances(points) for law in fit.laws(self.site)))

    def tilted_slopes(self, tilt: Tilt, fit: Fit, index: Array, mix: Array) -> Array:
        """Return the mean's SLOPE under a tilt, arms by options."""
        outcome, target, laws = fit.scale.index(index), Mix(self.recruitment.points, mix), fit.laws(self.site)
        return np.array([TiltMoments.of(tilt, law.population(outcome, target)).covariance for law in laws])

    def problem(self, fit: Fit) -> Bilinear:
        indices, mixes = self.index.problem(fit), self.recruitment.problem(fit)
        parts, tilt = (self.covariances(fit), indices.region, mixes.region), self.recruitment.tilt
        if tilt is None:
            return Bilinear(*parts)
        return TiltedProblem(*parts, partial(self.tilted_slopes, tilt, fit))


@dataclass(frozen=True)
class JointChoice:
    """A candidate, with an index and a mix. ``share`` is its part in a baseline that draws a site at random."""

    candidate: Candidate
    index: Array
    mix: Array
    share: float = 1.0

    @property
    def target(self) -> Mix:
        return Mix(self.candidate.recruitment.points, self.mix)

    def slope(self, fit: Fit) -> float:
        candidate, mix = self.candidate, self.mix
        candidate.recruitment.require_rows(fit, mix)
        if (tilt := candidate.recruitment.tilt) is None:
            return self.variance(fit)
        return float(fit.contrast.summed(np.abs(candidate.tilted_slopes(tilt, fit, self.index, mix) @ mix)))

    def variance(self, fit: Fit) -> float:
        """Return the SLOPE under the exponential tilt."""
        return max(float(self.mix @ (self.candidate.covariances(fit) @ self.index @ self.index)), 0.0)

    def estimate(self, fit: Fit) -> float:
        outcome, laws = fit.scale.index(self.index), fit.laws(self.candidate.site)
        return fit.contrast.value(float(self.mix @ outcome.level(law.means(self.target.points))) for law in laws)


def joint_error(choices: Sequence[JointChoice], fit: Fit, violation: Violation | None, level: float) -> ExpectedError:
    """Return the expected error. Where the site is drawn at random among several, the squared errors are averaged."""
    sampling, slope, estimate, freedom = 0.0, 0.0, 0.0, np.inf
    for choice in choices:
        site = sampling_of(fit, choice.candidate.site)
        sampling += choice.share * site.model_variance(fit.scale.index(choice.index), choice.target)
        slope += choice.share * choice.variance(fit)
        estimate += choice.share * choice.estimate(fit)
        freedom = min(freedom, site.freedom(choice.target))
    return single_source_error(sampling, slope, estimate, violation, freedom, level)
