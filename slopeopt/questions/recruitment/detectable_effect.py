"""The least effect that a recruitment plan can detect."""

import math

import numpy as np
from scipy.special import ndtri

from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.cells import ARM, CONTROL
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix

_SIZE, _POWER = 0.05, 0.8  # Of a two-sided test.


def detectable_effect(fit: Fit, source: int, index: Index, mix: Mix, n: int, log: WarningLog) -> float:
    """Return (z_0.975 + z_0.8) sqrt(2 (S_1 + S_0) / n), for half of n in each arm, or NaN without a control arm."""
    try:
        laws = [fit.law(source, role) for role in (ARM, CONTROL)] if fit.sample.arms[CONTROL] is not None else []
    except InputError:
        laws = []
    if not laws or not laws[CONTROL].reaches(mix.points)[mix.shares > 0].all():
        log.add("There is no `mde`: it needs a `control` arm with rows of every kind that the plan recruits.")
        return math.nan
    if fit.settings.cluster is not None:
        log.add(
            "`mde` assumes that individuals are randomised. If whole clusters will be, it is far too small: "
            "multiply it by the square root of the design effect."
        )
    variance = np.sum([mix.shares @ law.variances(index, mix.points) for law in laws])
    return float((ndtri(1 - _SIZE / 2) + ndtri(_POWER)) * np.sqrt(2 * variance / n))
