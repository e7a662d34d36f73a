"""What one row of ``slope`` is about."""

from typing import NamedTuple

from slopeopt.estimands.base import Estimand
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.study.targets import Mix, Target


class Transport(NamedTuple):
    """An estimand carried from a source to a target, whose mix after any trimming is ``mix``."""

    source: int
    target: Target
    mix: Mix
    estimand: Estimand
    found: SlopeEstimate
