"""Where a target has outcomes: the gamma that explains them, and the real bias beside the tangent's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.curve import Curve, calibrate
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope, row_population
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.tilting import Tilt
from slopeopt.questions.slope.answer import Calibration
from slopeopt.questions.slope.transport import Transport
from slopeopt.study.data.cells import arm_minus_control
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import Population
from slopeopt.study.overlap import covered_points
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix

_MEAN = Mean()


class _MeanBias(NamedTuple):
    """A target site's observed mean, less the one transported to it."""

    site: int
    mix: Mix
    found: SlopeEstimate
    bias: float


class Calibrator:
    """The observed value is that of the target's own analysed rows, less any that are trimmed."""

    def __init__(self, fit: Fit, index: Index, tilt: Tilt | None) -> None:
        self._fit, self._index, self._tilt = fit, index, tilt
        self._means: dict[int, float] = {}
        self._has_outcomes = [fit.is_source(site) for site in range(len(fit.sample.sites))]

    def gammas(self, transports: Sequence[Transport]) -> dict[int, float | None]:
        """From one source, the gamma that explains the mean of each target site that has outcomes."""
        fit, source = self._fit, transports[0].source
        laws, mixes = fit.laws(source), {each.target.site: each.mix for each in transports}
        at_hand = {each.target.site: each.found for each in transports if isinstance(each.estimand, Mean)}
        gaps = []
        for site, mix in mixes.items():
            if site is None or site == source or not self._has_outcomes[site]:
                continue
            if (observed := self.observed(_MEAN, source, site, mix)) is not None:
                found = at_hand.get(site) or estimate_slope(_MEAN, laws, self._index, mix, self._tilt)
                gaps.append(_MeanBias(site, mix, found, observed - found.estimate))
        # Under strata, every site's mix lies on the same points, so one curve serves them all.
        groups = [gaps] if fit.sample.stratified and self._tilt is None else [[gap] for gap in gaps]
        gammas: dict[int, float | None] = {}
        for group in filter(None, groups):
            shares = np.array([gap.mix.shares for gap in group])
            union = Mix(group[0].mix.points, shares.mean(axis=0))
            populations = [law.population(self._index, union, fit.sample.stratified) for law in laws]
            curve = Curve(populations, group[0].found.slopes, self._tilt)
            bias, slopes = np.array([(gap.bias, gap.found.slope) for gap in group]).T
            guesses = np.divide(bias, slopes, out=np.zeros(len(bias)), where=slopes != 0)
            roots = calibrate(curve, shares, shares @ curve.means(0.0) + bias, guesses)
            gammas |= dict(zip((gap.site for gap in group), roots, strict=True))
        return gammas

    def calibrate(self, transport: Transport, gammas: Mapping[int, float | None]) -> Calibration | None:
        target, found = transport.target, transport.found
        if target.site is None or target.site not in gammas:
            return None
        gamma, bias = gammas[target.site], self.bias(transport)
        # For an effect, the mean's gamma tilts the arm up and the control arm down, so their SLOPEs add.
        response = sum(found.slopes[1:], found.slopes[0])
        return Calibration(
            gamma,
            None if bias is None else found.named(bias),
            None if gamma is None else found.named(gamma * response),
        )

    def bias(self, transport: Transport) -> Any:
        """The observed value less the transported one, or None where the target shows none."""
        source, target, mix, estimand, found = transport
        if target.site is None or not self._has_outcomes[target.site]:
            return None
        observed = self.observed(estimand, source, target.site, mix)
        return None if observed is None else observed - found.estimate

    def observed(self, estimand: Estimand, source: int, site: int, mix: Mix) -> Any:
        fit = self._fit
        if isinstance(estimand, Mean) and not mix.trimmed:
            if site not in self._means:
                cells = [fit.sample.cells.of(site, role) for role in fit.roles]
                levels = [
                    np.average(self._index.level(fit.cell_moments.mean[c]), weights=fit.cell_moments.mass[c])
                    for c in cells
                ]
                self._means[site] = float(arm_minus_control(levels))
            return self._means[site]
        try:
            values = [estimand.value(self._population(source, site, role, mix)) for role in fit.roles]
        except InputError:
            return None
        return arm_minus_control(values)

    def _population(self, source: int, site: int, role: int, mix: Mix) -> Population:
        fit, sample, rows = self._fit, self._fit.sample, self._fit.sample.rows
        cells = sample.cells.of(site, role)
        if rows is None:
            own = fit.law(site, role)
            return own.population(self._index, Mix(mix.points, _as_shares(own.source_shares(mix) * (mix.shares > 0))))
        span = rows.span(cells)
        if rows.points is None:
            points = sample.strata.take(
                np.repeat(sample.cells.stratum[cells], np.diff(rows.starts[cells.start : cells.stop + 1]))
            )
        else:
            points = rows.points.take(span)
        # A resample trims only what the data as given trim.
        mass = covered_points(fit.original or fit, [source], points) * (1.0 if fit.counts is None else fit.counts[span])
        shares = _as_shares(mass if rows.weights is None else mass * rows.weights[span])
        means = self._index.level(fit.law(source, role).means(points))
        return row_population(points, self._index.level(rows.outcomes[:, span].T), shares, means, mix)


def _as_shares(mass: Array) -> Array:
    if not mass.any():
        raise InputError("None of the target's analysed rows is left after trimming.")
    return mass / mass.sum()
