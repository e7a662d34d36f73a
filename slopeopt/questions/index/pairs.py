"""The moments that an index is chosen on, for each source-target pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array, square_root, unit_diagonal
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.quantities import CorrelationQuantity
from slopeopt.questions.index.covariance import positive_part
from slopeopt.study.contrast import DIFFERENCE
from slopeopt.study.data.cells import CONTROL
from slopeopt.study.fit import Fit
from slopeopt.study.models.shrink import towards_exchangeable
from slopeopt.study.overlap import check_overlap
from slopeopt.study.targets import Target

_ROUNDING = 1e-9  # An eigenvalue of the correlations this far below 0 is still taken as 0.


class Pair:
    """One source transported to one target. ``within`` is E_Q cov(Y | X) in raw units, summed over the arms."""

    def __init__(self, fit: Fit, source: int, target: Target) -> None:
        self.fit, self.source, self.target = fit, source, target
        self.mix, self.laws = check_overlap(fit, [source], target), fit.laws(source)
        self.moments = [law.moments(self.mix) for law in self.laws]
        self.within = fit.contrast.summed(moments.within for moments in self.moments)
        self.indefinite = (
            self.laws[0].estimator == "eif" and np.linalg.eigvalsh(unit_diagonal(self.within)[0])[0] < -_ROUNDING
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
            if not control.usable(self.mix)[self.mix.shares > 0].all():
                return None
            return DIFFERENCE.value([self.moments[0].mean, control.moments(self.mix).mean])
        except InputError:
            return None


@dataclass(frozen=True)
class IndexMoments:
    """For each pair, on the z-scale: E_Q cov(Y | X), cov_Q E(Y | X), and the effects where there are any."""

    within: list[Array]
    between: list[Array]
    effects: Array | None

    @property
    def totals(self) -> list[Array]:
        return [s + b for s, b in zip(self.within, self.between, strict=True)]

    def correlation_with(self, baseline: Array) -> CorrelationQuantity:
        return CorrelationQuantity(tuple(square_root(total) for total in self.totals), baseline)

    def required_effects(self) -> Array:
        if self.effects is None:
            raise InputError(
                "An effect needs `treatment`, and a `control` arm with rows in every stratum of the target. "
                "Give those, or remove effect() and objective = 'robustness'."
            )
        return self.effects
