"""A design chosen again in each draw: the intervals of its SLOPE, estimate and weights, and its held-out gain."""

import math
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import SlopeoptError
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.uncertainty.allowances import Allowances, Assessor
from slopeopt.uncertainty.draws import Draws, bootstrap
from slopeopt.uncertainty.held_out import held_out, repeats, warn_of_held_out
from slopeopt.uncertainty.protocols import Choice, Design
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.settings import Uncertainty
from slopeopt.uncertainty.summaries import DesignUncertainty, ErrorBars, EstimateErrorBars, Interval

# The numbers of one draw's choice that get intervals. "estimate" is among them.
ChoiceStatistics = Callable[[Choice, Fit], dict[str, Array]]


class DrawScores(NamedTuple):
    """A draw's numbers for a whole design. "True" means scored on the data as given."""

    slope: float
    true: float  # The true SLOPE of the draw's choice.
    optimism: float  # The true SLOPE less the fitted SLOPE.
    true_ratio: float  # The true SLOPE over the baseline's.
    ratio_error: float  # The fitted ratio less the true one, to first order.
    timed_out: float  # 1 if the time limit was reached.


class WeightSpread(NamedTuple):
    """By option: the weight's SD over draws, its percentile interval, and how often it is not zero."""

    se: dict[str, float]
    intervals: dict[str, list[float]]
    chosen: dict[str, float]


@dataclass(frozen=True)
class DesignDraws:
    """A design's bootstrap draws and their summary. ``timed_out`` of the draws reached the time limit."""

    design: Design[Any]
    summary: DesignUncertainty
    draws: Draws
    assessor: Assessor
    timed_out: int

    def slope_bars(self, slope: float | None, sd: Array, footprint: Footprint, used: int) -> ErrorBars:
        """Return error bars for a further SLOPE, such as a frontier point's, that ``used`` of the draws gave."""
        design = self.design
        allowances = self.assessor.allowances(footprint, used, design.estimand_is_mean, design.slope_is_variance)
        return allowances.of_slope(slope, self.draws.if_measured(sd, footprint.loads))

    def weights(self, statistic: str, labels: Sequence[str]) -> WeightSpread | None:
        """Return the weights' spread. A table of effects has none: its weights rest on variances taken as known."""
        moments = self.draws.moments.get(statistic)
        if moments is None or self.design.fit.from_effects or np.isnan(moments.sd).any():
            return None
        columns = moments.sd, moments.percentiles(self.draws.settings.level), moments.nonzero
        return WeightSpread(*(dict(zip(labels, column.tolist(), strict=True)) for column in columns))

    def warn_of_failures(self, log: WarningLog) -> None:
        if self.timed_out:
            text = f"In [{self.design.name}], {self.timed_out:,} draws reached the time limit."
            log.add(text, "slow draws", "They used the best design found, so a rerun may differ.")
        self.draws.warn_of_failures(self.design.name, log)


def resample_design(
    design: Design[Choice],
    choice: Choice,
    slope: float | None,
    estimate: NumberOrTerms | None,
    statistics: ChoiceStatistics[Choice],
    weights: Collection[str],
    assessor: Assessor,
    settings: Uncertainty,
    log: WarningLog,
) -> DesignDraws:
    """Return the draws of a ``choice`` with this fitted ``slope``. The statistics in ``weights`` get percentiles."""
    resampler = Resampler(design.fit, design.sources, design.targets)
    each_draw, held_out_solves = partial(_redesign, design, statistics), repeats(settings) * settings.folds
    draws = bootstrap(design, resampler, each_draw, settings, log, design.discrete, weights, held_out_solves)
    allowances = _allowances(design, choice, assessor, draws.used)
    scores, sources = draws.of("scores", len(DrawScores._fields)), design.sources_used(choice)
    mean, inflation = DrawScores(*scores.mean.tolist()), allowances.inflation if allowances.slope_varies else math.nan
    sd = DrawScores(*(inflation * draws.if_measured(scores.sd, sources)).tolist())
    # The error of scoring and the design's own quality come from the same rows, so their SDs add.
    ratio_se = (sd.ratio_error + sd.true_ratio) / (mean.true_ratio or math.nan)
    freedom = allowances.tail_freedom if allowances.largest_unit else math.inf
    held = held_out(design, resampler, settings, ratio_se, allowances.adjusted_level(freedom))
    warn_of_held_out(design, held, settings.level, log)
    estimate_sd = draws.if_measured(draws.of("estimate", 1).sd, sources)
    summary = DesignUncertainty(
        held_out=held,
        se=sd.slope,
        interval=_slope_interval(slope, held.slope, mean, sd, allowances),
        estimate=EstimateErrorBars.of(allowances.of_estimate(estimate, estimate_sd)),
        draws=draws.count,
    )
    return DesignDraws(design, summary, draws, assessor, round(mean.timed_out * int(scores.count[0])))


def _allowances(design: Design[Choice], choice: Choice, assessor: Assessor, draws: int) -> Allowances:
    """Return a choice's allowances. A search avoids long tails, so the baseline's rows at its sites count too."""
    footprint, kinds = design.footprint(choice), (design.estimand_is_mean, design.slope_is_variance)
    own = assessor.allowances(footprint, draws, *kinds)
    if assessor.long_tailed.isdisjoint(footprint.loads):
        return own
    baseline = design.footprint(design.baseline(design.fit))
    shared = {site: load for site, load in baseline.loads.items() if site in footprint.loads}
    other = assessor.allowances(Footprint(baseline.index, shared), draws, *kinds)
    tail_freedom, largest_unit = min(own.tail_freedom, other.tail_freedom), max(own.largest_unit, other.largest_unit)
    return replace(own, tail_freedom=tail_freedom, largest_unit=largest_unit)


def _slope_interval(
    slope: float | None, held_out_slope: float | None, mean: DrawScores, sd: DrawScores, allowances: Allowances
) -> Interval:
    """Return the SLOPE's interval. An optimised SLOPE is biased low, so an unbiased estimate's is covered too."""
    if slope is None or (interval := allowances.about(slope, sd.slope)) is None:
        return None
    unbiased = held_out_slope or slope + max(mean.optimism, 0.0)
    se = sd.optimism * (unbiased / mean.true if mean.true > 0 else 1.0)
    ends = [*interval, *(allowances.about(unbiased, se) or [])]
    return [max(min(ends), 0.0), max(ends)]


def _redesign(design: Design[Choice], statistics: ChoiceStatistics[Choice], fit: Fit) -> dict[str, Array]:
    """Choose again on a resample, and return that choice's statistics and its `DrawScores`.

    The SLOPE on the data as given less that on the resample imitates the optimism of a fitted SLOPE. It is not taken on
    the log scale, where a draw that misses every event would be infinitely far off.
    """
    solve_options = SolveOptions.lasting(design.time_limit, prove=False)
    choice, baseline = design.choose(fit, solve_options), design.baseline(fit)
    timed_out, slope = not solve_options.remaining, design.score(choice, fit)
    given, drawn = design.fit.unshrunk, fit.unshrunk
    true = optimism = true_ratio = ratio_error = math.nan
    with suppress(SlopeoptError, ZeroDivisionError):
        true = design.score(choice, given)
        optimism = true - (slope if drawn is fit else design.score(choice, drawn))
        true_baseline = design.score(baseline, given)
        true_ratio = true / true_baseline
        ratio_error = (true_ratio * (true_baseline - design.score(baseline, drawn)) - optimism) / true_baseline
    scores = DrawScores(slope, true, optimism, true_ratio, ratio_error, timed_out)
    return statistics(choice, fit) | {"scores": np.array(scores)}
