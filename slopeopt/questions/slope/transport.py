"""The source, target and estimand behind one row of ``slope``."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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


def stacked(found: Sequence[SlopeEstimate]) -> SlopeEstimate:
    """Several estimates of a number as one, whose ``estimate`` and ``slope`` are arrays over them."""
    values = zip(*[each.values for each in found], strict=True)
    slopes = zip(*[each.slopes for each in found], strict=True)
    return SlopeEstimate(found[0].contrast, [np.array(arm) for arm in values], [np.array(arm) for arm in slopes])
