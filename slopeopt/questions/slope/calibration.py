"""Where a target has outcomes: the gamma that explains them, and the real bias beside SLOPE's forecast."""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.curve import Curve, calibrate
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope, row_population
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.tilting import Tilt
from slopeopt.study.data.cells import arm_minus_control
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import Population
from slopeopt.study.overlap import covered_points
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, Target

_MEAN = Mean()


class Calibrator:
    """The observed value is that of the target's own analysed rows, less any that are trimmed."""

    def __init__(self, fit: Fit, index: Index, tilt: Tilt | None) -> None:
        self._fit, self._index, self._tilt = fit, index, tilt
        self._means: dict[int, float] = {}
        self._has_outcomes = [fit.is_source(site) for site in range(len(fit.sample.sites))]

    def gammas(self, source: int, pairs: list[tuple[Target, Mix, SlopeEstimate | None]]) -> dict[int, float | None]:
        """Gamma for each target site that has outcomes. A reading is the mean's, if it is at hand."""
        fit, laws = self._fit, self._fit.laws(source)
        entries = []
        for target, mix, slope_estimate in pairs:
            if target.site is not None and target.site != source and self._has_outcomes[target.site]:
                observed = self.observed(_MEAN, source, target.site, mix)
                if observed is not None:
                    entries.append(
                        (
                            target.site,
                            mix,
                            observed,
                            slope_estimate or estimate_slope(_MEAN, laws, self._index, mix, self._tilt),
                        )
                    )
        # Under strata, every site's mix lies on the same points, so one curve serves them all.
        groups = [entries] if fit.sample.stratified and self._tilt is None else [[entry] for entry in entries]
        gammas: dict[int, float | None] = {}
        for group in filter(None, groups):
            shares = np.array([mix.shares for _, mix, _, _ in group])
            union = Mix(group[0][1].points, shares.mean(axis=0))
            curve = Curve(
                [law.population(self._index, union, fit.sample.stratified) for law in laws],
                group[0][3].slopes,
                self._tilt,
            )
            bias, slopes = np.array(
                [(seen - slope_estimate.estimate, slope_estimate.slope) for _, _, seen, slope_estimate in group]
            ).T
            guesses = np.divide(bias, slopes, out=np.zeros(len(bias)), where=slopes != 0)
            found = calibrate(curve, shares, shares @ curve.means(0.0) + bias, guesses)
            gammas |= dict(zip((entry[0] for entry in group), found, strict=True))
        return gammas

    def record(
        self, estimand: Estimand, slope_estimate: SlopeEstimate, gamma: float | None, source: int, site: int, mix: Mix
    ) -> dict[str, Any]:
        observed = self.observed(estimand, source, site, mix)
        return {
            "gamma": gamma,
            "bias": None if observed is None else slope_estimate.named(observed - slope_estimate.estimate),
            "predicted_bias": None if gamma is None else slope_estimate.named(gamma * self._response(slope_estimate)),
        }

    def _response(self, slope_estimate: SlopeEstimate) -> Any:
        """For an effect, the mean's gamma tilts the arm up and the control arm down."""
        return (
            slope_estimate.slopes[0]
            if len(slope_estimate.slopes) == 1
            else slope_estimate.slopes[0] + slope_estimate.slopes[1]
        )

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
        shares = _as_shares(
            covered_points(fit, [source], points) * (1.0 if rows.weights is None else rows.weights[span])
        )
        means = self._index.level(fit.law(source, role).means(points))
        return row_population(points, self._index.level(rows.outcomes[:, span].T), shares, means, mix)


def _as_shares(mass: Array) -> Array:
    if not mass.any():
        raise InputError("None of the target's analysed rows is left after trimming.")
    return mass / mass.sum()
