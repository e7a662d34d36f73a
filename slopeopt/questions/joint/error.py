"""The expected error of a joint design and of its baseline."""

import math
from collections.abc import Sequence

from slopeopt.expected_error.model import ExpectedError
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.single_source import single_source_error
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.joint.candidate import JointChoice
from slopeopt.study.fit import Fit
from slopeopt.study.targets import Mix


def joint_error(choices: Sequence[JointChoice], fit: Fit, violation: Violation | None, level: float) -> ExpectedError:
    """Where the site is drawn at random among several, the squared errors are averaged."""
    sampling, slope, estimate, clusters = 0.0, 0.0, 0.0, math.inf
    for choice in choices:
        site, mix = sampling_of(fit, choice.candidate.site), Mix(choice.candidate.recruitment.points, choice.mix)
        sampling += choice.share * site.model_variance(fit.scale.index(choice.index), mix)
        slope += choice.share * choice.candidate.variance(choice.index, choice.mix, fit)
        estimate += choice.share * choice.estimate(fit)
        clusters = min(clusters, site.clusters)
    return single_source_error(sampling, slope, estimate, violation, clusters, level)
