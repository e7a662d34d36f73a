"""The least effect that a recruitment plan can detect. It compares two arms, with or without `contrast`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.expected_error.design_effect import design_effect
from slopeopt.expected_error.model import MDE_FACTOR, warn_of_unclustered_cells
from slopeopt.study.data.cells import CONTROL
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, site_target


@dataclass(frozen=True)
class PlannedTrial:
    """A trial of ``n`` people, half in each arm, whose variances and clusters are like those of the ``source``."""

    fit: Fit
    source: int
    index: Index
    n: int

    @classmethod
    def of(cls, fit: Fit, source: int, index: Index, n: int) -> "PlannedTrial":
        """Return the trial on a fit of both arms, though the study's own ``fit`` may transport only one."""
        if not fit.settings.contrast:
            settings = fit.settings.model_copy(update={"contrast": True})
            fit = replace(fit, settings=settings, site_laws=replace(fit.site_laws, settings=settings))
        return cls(fit, source, index, n)

    def detectable_effect(self, mix: Mix) -> float:
        """Return (z_0.975 + z_0.8) sqrt(2 D (S_1 + S_0) / n), or NaN where the source's controls miss the mix."""
        try:
            laws = [] if self.fit.sample.arms[CONTROL] is None else self.fit.laws(self.source)
        except InputError:
            laws = []
        if not laws or not laws[CONTROL].reaches(mix.points)[mix.shares > 0].all():
            return math.nan
        variance = np.sum([mix.shares @ law.variances(self.index, mix.points) for law in laws]) * self.design_effect
        return float(MDE_FACTOR * np.sqrt(2 * variance / self.n))

    @cached_property
    def design_effect(self) -> float:
        """D, for the difference between the arms at the source's own mix, over the part that both arms cover.

        At a plan's mix only some of each cluster's rows would count, so a narrow plan would seem to gain power.
        """
        fit = self.fit
        if fit.settings.cluster is None:
            return 1.0
        own = fit.mix(site_target(fit.sample, self.source))
        shares = own.shares * np.all([law.reaches(own.points) for law in fit.laws(self.source)], axis=0)
        return design_effect(fit, [self.source], self.index, Mix(own.points, shares / shares.sum()))

    def warn_of_clusters(self, log: WarningLog) -> None:
        warn_of_unclustered_cells(self.fit, [self.source], log)
        log.add(
            f"`mde` assumes clusters like the source's {quote(self.fit.settings.cluster)}: as large, and assigned to "
            f"arms in the same way. Its variance is multiplied by their design effect, {self.design_effect:.3g}."
        )
