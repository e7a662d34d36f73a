"""What an interval allows for, beyond the draws' SD: few clusters, a long tail, and events that were not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.study.events import EventSteps, event_steps
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint, loaded_binary_outcomes, residuals, without_binary
from slopeopt.study.row_units import row_units
from slopeopt.uncertainty.intervals import error_bars, normal_interval, t_adjusted_level
from slopeopt.uncertainty.summaries import ErrorBars, Interval


@dataclass(frozen=True)
class Allowances:
    """How the intervals of an estimate and its SLOPE are widened, with ``draws`` usable draws.

    ``inflation`` multiplies the draws' SD, and ``cluster_freedom`` limits t's degrees of freedom. If the SLOPE
    ``is_variance``, its upper end has at most ``tail_freedom``, and is multiplied by 1 + ``largest_unit``, the largest
    relative influence of a unit of resampling. A block that is drawn whole counts as one cluster. Unless
    ``slope_varies`` in the draws, as it does not for a table of effects, they cannot measure the SLOPE's error.
    """

    level: float
    draws: float = math.inf
    inflation: float = 1.0
    cluster_freedom: float = math.inf
    is_variance: bool = False
    tail_freedom: float = math.inf
    largest_unit: float = 0.0
    events: EventSteps = EventSteps()
    slope_varies: bool = True

    def adjusted_level(self, freedom: float = math.inf) -> float:
        """Return `t_adjusted_level` for the draws, and for the lesser of ``freedom`` and ``cluster_freedom``."""
        return t_adjusted_level(self.level, min(freedom, self.cluster_freedom), self.draws - 1)

    def of_estimate(self, value: NumberOrTerms | None, sd: Array, freedoms: Sequence[float] = (math.inf,)) -> ErrorBars:
        """Return an estimate's error bars. ``sd`` and ``freedoms`` have an entry for each of the value's terms."""
        bars = self._symmetric(value, sd, freedoms)
        if not isinstance(bars.interval, list) or not isinstance(value, float):
            return bars
        low, high = bars.interval
        below, above = self._with_events(value - low, self.events.down), self._with_events(high - value, self.events.up)
        return replace(bars, interval=[value - below, value + above])

    def of_slope(self, value: NumberOrTerms | None, sd: Array, freedoms: Sequence[float] = (math.inf,)) -> ErrorBars:
        bars = self._symmetric(value, sd if self.slope_varies else np.full(len(sd), np.nan), freedoms)
        if not self.is_variance or not isinstance(value, float) or not isinstance(bars.se, float):
            return bars
        return replace(bars, interval=self.about(value, bars.se, freedoms[0]))

    def about(self, slope: float, se: float, freedom: float = math.inf) -> Interval:
        """Return the interval for a SLOPE that is one number. ``se`` is already inflated."""
        usual = normal_interval(slope, se, self.adjusted_level(freedom), self.is_variance)
        if usual is None or not self.is_variance:
            return usual
        wide = normal_interval(slope, se, self.adjusted_level(min(freedom, self.tail_freedom)), positive=True)
        assert wide is not None
        top = wide[1] * (1 + self.largest_unit)
        bottom = max(slope - self._with_events(slope - usual[0], self.events.slope_down), 0.0)
        return [min(bottom, usual[0]), slope + self._with_events(top - slope, self.events.slope)]

    def _symmetric(self, value: NumberOrTerms | None, sd: Array, freedoms: Sequence[float]) -> ErrorBars:
        return error_bars(value, self.inflation * sd, [self.adjusted_level(freedom) for freedom in freedoms])

    def _with_events(self, width: float, step: float) -> float:
        """Widen a half-width by ``step`` for each of -log((1 - level) / 2) events, the Poisson limit for none seen."""
        return math.hypot(width, -math.log((1 - self.level) / 2) * step)


@dataclass(frozen=True)
class Assessor:
    """Finds the `Allowances` for each SLOPE of one question. ``long_tailed`` holds the sites with long tails."""

    fit: Fit
    level: float
    long_tailed: frozenset[int] = frozenset()

    def allowances(self, footprint: Footprint, draws: float, is_mean: bool, is_variance: bool) -> Allowances:
        fit, rows, units = self.fit, self.fit.sample.rows, row_units(self.fit)
        found = Allowances(self.level, draws, is_variance=is_variance, slope_varies=not fit.from_effects)
        if is_mean:
            found = replace(found, events=event_steps(fit, footprint))
        if rows is None or not footprint.loads or (units.of_row is None and not is_variance):
            return found
        weights, influences, slope = [], [], 0.0
        for site, load in footprint.loads.items():
            places, shares, squares, variances = residuals(fit, footprint.index, site, load)
            slope += float(shares @ squares)
            if rows.cluster is None and loaded_binary_outcomes(fit, footprint.index):
                _, _, squares, variances = residuals(fit, without_binary(fit, footprint.index), site, load)
            influence = shares * (squares - variances)
            if units.of_row is not None:
                unit = np.unique(units.of_row[places], return_inverse=True)[1]
                if units.uncompared is not None and fit.settings.contrast:
                    shares = np.where(units.uncompared[places], 0.0, shares)
                weights.append(np.bincount(unit, shares))
                influence = np.bincount(unit, influence)
            influences.append(influence)
        found = _with_clusters(found, weights)
        influence = np.concatenate(influences) / (slope or 1.0)
        if not is_variance or not influence.any():
            return found
        unseen = rows.cluster is not None or not self.long_tailed.isdisjoint(footprint.loads)
        return replace(
            found, tail_freedom=_effective_count(influence**2), largest_unit=max(float(influence.max()), 0.0) * unseen
        )


def _with_clusters(found: Allowances, weights: Sequence[Array]) -> Allowances:
    """Allow for few clusters: resampling G finds (G - 1) / G of their variance. ``weights`` is theirs, by site."""
    varied = [each[each > 0] for each in weights if np.count_nonzero(each) > 1]
    if not varied:
        return found
    variances, counts = np.array([[each @ each, len(each)] for each in varied]).T
    freedoms = np.array([max(_effective_count(each) - 1, 1.0) for each in varied])
    return replace(
        found,
        inflation=math.sqrt(variances @ (counts / (counts - 1)) / variances.sum()),
        cluster_freedom=float(variances.sum() ** 2 / (variances**2 @ (1 / freedoms))),
    )


def _effective_count(parts: Array) -> float:
    """Return Kish's effective number of parts, (sum x)^2 / sum x^2."""
    scaled = parts / parts.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))
