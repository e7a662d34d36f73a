"""Where a target has outcomes: the gamma that explains them, and the real bias beside the tangent's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.curve import Curve, calibrate
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope, row_population
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.tilting import Tilt
from slopeopt.questions.slope.answer import Calibration
from slopeopt.questions.slope.transport import Transport, stacked
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import Population
from slopeopt.study.models.risks import needs_halves, with_halves
from slopeopt.study.overlap import covered_points
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix


class Calibrator:
    """Compares transported estimates with the value in the target's own analysed rows, less any that are trimmed."""

    def __init__(self, fit: Fit, index: Index, tilt: Tilt | None) -> None:
        self._fit, self._index, self._tilt = fit, index, tilt
        self._means: dict[int, float | None] = {}
        self._has_outcomes = [fit.is_source(site) for site in range(len(fit.sample.sites))]

    def of(self, transports: Sequence[Transport]) -> list[Calibration | None]:
        """Return the calibration of each row of one source, or None unless its target is another site with outcomes."""
        of_mean = self._of_mean(transports)
        calibrations = [of_mean.get(transport.target.site) for transport in transports]
        return [
            own if own is None or isinstance(transport.estimand, Mean) else self._at_gamma(transport, own.gamma)
            for transport, own in zip(transports, calibrations, strict=True)
        ]

    def _of_mean(self, transports: Sequence[Transport]) -> dict[int | None, Calibration]:
        """The mean's calibration at each target site, whether or not the mean has rows."""
        fit, source = self._fit, transports[0].source
        laws, mixes = fit.laws(source), {each.target.site: each.mix for each in transports}
        observed = {
            site: mean
            for site, mix in mixes.items()
            if site is not None and site != source and self._has_outcomes[site]
            if (mean := self.observed(Mean(), source, site, mix)) is not None
        }
        found = {each.target.site: each.found for each in transports if isinstance(each.estimand, Mean)} or {
            site: estimate_slope(Mean(), laws, self._index, mixes[site], self._tilt) for site in observed
        }
        # Under strata, every site's mix lies on the same points, so one curve serves them all.
        groups = [list(observed)] if fit.sample.stratified and self._tilt is None else [[site] for site in observed]
        calibrations: dict[int | None, Calibration] = {}
        for sites in filter(None, groups):
            on_curve = self._on_one_curve(
                source, [mixes[s] for s in sites], [found[s] for s in sites], np.array([observed[s] for s in sites])
            )
            calibrations.update(zip(sites, on_curve, strict=True))
        return calibrations

    def _on_one_curve(
        self, source: int, mixes: Sequence[Mix], found: Sequence[SlopeEstimate], observed: Array
    ) -> list[Calibration]:
        """The gammas that explain the observed means of targets whose mixes share their points."""
        shares, means = np.array([mix.shares for mix in mixes]), stacked(found)
        union, coarse = Mix(mixes[0].points, shares.mean(axis=0)), self._fit.sample.stratified
        populations = [law.population(self._index, union, coarse) for law in self._fit.laws(source)]
        curve = Curve(populations, found[0], self._tilt)
        biases, slopes = observed - means.estimate, means.slope
        guesses = np.divide(biases, slopes, out=np.zeros(len(biases)), where=slopes != 0)
        gammas = calibrate(curve, shares, curve.means(0.0, shares) + biases, guesses)
        return [
            Calibration(gamma, bias, None if gamma is None else gamma * response)
            for gamma, bias, response in zip(gammas, biases.tolist(), means.response.tolist(), strict=True)
        ]

    def _at_gamma(self, transport: Transport, gamma: float | None) -> Calibration:
        found, bias = transport.found, self.bias(transport)
        predicted = None if gamma is None else found.named(gamma * found.response)
        return Calibration(gamma, None if bias is None else found.named(bias), predicted)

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
                self._means[site] = self._contrasted(site, levels)
            return self._means[site]
        try:
            values = [estimand.value(self._population(source, site, role, mix)) for role in fit.roles]
        except InputError:
            return None
        # A summary's population is its law, which has any halves already.
        return self._contrasted(site, values, halved=fit.sample.rows is None)

    def _contrasted(self, site: int, values: Sequence[Any], halved: bool = False) -> Any:
        """Return a target's own estimate from its arms' values. A ratio has any halves, or is None if undefined."""
        fit = self._fit
        if fit.contrast.is_linear:
            return fit.contrast.value(values)
        if not halved and needs_halves(fit.sample, fit.cell_moments, site):
            rows = [fit.cell_moments.rows[fit.sample.cells.of(site, role)].sum() for role in fit.roles]
            values = list(map(with_halves, values, rows))
        return None if np.isnan(log_ratio := fit.contrast.value(values)) else float(log_ratio)

    def _population(self, source: int, site: int, role: int, mix: Mix) -> Population:
        fit, sample, rows = self._fit, self._fit.sample, self._fit.sample.rows
        cells = sample.cells.of(site, role)
        if rows is None or sample.has_gaps:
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
