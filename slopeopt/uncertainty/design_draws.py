"""A design chosen again in each draw: the intervals of its SLOPE, estimate and weights, and its held-out gain."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import inline
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import SlopeoptError
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.study.fit import Fit
from slopeopt.uncertainty.draws import DrawCount, Draws, bootstrap
from slopeopt.uncertainty.held_out import HeldOut, held_out, repeats
from slopeopt.uncertainty.intervals import EstimateErrorBars, Interval, error_bars, normal_interval, t_adjusted_level
from slopeopt.uncertainty.protocols import Choice, Design
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.settings import Uncertainty

# The numbers of one draw's choice that get intervals. "estimate" is among them.
ChoiceStatistics = Callable[[Choice, Fit, SolveOptions], dict[str, Array]]


class DrawScores(NamedTuple):
    """A draw's numbers for a whole design. "True" means scored on the data as given."""

    slope: float
    optimism: float  # log(true SLOPE / fitted SLOPE)
    log_ratio_error: float  # The fitted log(SLOPE / baseline's SLOPE), less the true one.
    true_log_ratio: float  # The true log(SLOPE / baseline's SLOPE).
    timed_out: float  # 1 if the time limit was reached.


@dataclass(frozen=True, kw_only=True)
class DesignUncertainty:
    held_out: HeldOut
    se: float
    interval: Interval
    estimate: EstimateErrorBars = inline()
    draws: DrawCount


@dataclass(frozen=True)
class WeightSpread:
    """By option: the weight's SD over draws, its percentile interval, and how often it is not zero."""

    se: dict[str, float]
    intervals: dict[str, list[float]]
    chosen: dict[str, float]


@dataclass(frozen=True)
class DesignDraws:
    """``level`` is adjusted for the number of draws, of which ``timed_out`` reached the time limit."""

    summary: DesignUncertainty
    draws: Draws
    level: float
    timed_out: int

    def weights(self, statistic: str, labels: Sequence[str]) -> WeightSpread | None:
        moments = self.draws.moments.get(statistic)
        if moments is None:
            return None
        columns = moments.sd, moments.percentiles(self.draws.settings.level), moments.nonzero
        return WeightSpread(*(dict(zip(labels, column.tolist(), strict=True)) for column in columns))

    def warn_of_failures(self, log: WarningLog) -> None:
        if self.timed_out:
            log.add(
                f"{self.timed_out:,} draws reached the time limit and used the best design found, "
                "so a rerun may differ."
            )
        self.draws.warn_of_failures(log)


def resample_design(
    design: Design[Choice],
    choice: Choice,
    slope: float,
    estimate: NumberOrTerms | None,
    statistics: ChoiceStatistics[Choice],
    weights: Collection[str],
    settings: Uncertainty,
    log: WarningLog,
) -> DesignDraws:
    """The uncertainty of a ``choice`` with this ``slope`` and ``estimate``.

    ``weights`` names the statistics that get percentile intervals.
    """
    resampler, each_draw = Resampler(design.fit, design.targets), partial(_redesign, design, statistics)
    held_out_solves = repeats(settings) * settings.folds
    draws = bootstrap(design, resampler, each_draw, settings, log, design.discrete, weights, held_out_solves)
    level, sources = t_adjusted_level(settings.level, draws.used - 1), design.sources_used(choice)
    scores = draws.of("scores", len(DrawScores._fields))
    mean, sd = DrawScores(*scores.mean), DrawScores(*draws.if_measured(scores.sd, sources))
    # A fold's design and the one reported each vary in quality, which adds to the error of scoring.
    log_ratio_se = float(np.sqrt(sd.log_ratio_error**2 + 2 * sd.true_log_ratio**2))
    held = held_out(design, resampler, settings, log_ratio_se, level, log)
    interval = normal_interval(slope, float(sd.slope), level, design.for_mean)
    if interval is not None:
        # An optimised SLOPE is biased low, so the interval also covers one about an unbiased estimate.
        unbiased = held.slope or slope * np.exp(mean.optimism)
        ends = [*interval, *unbiased * np.exp(normal_interval(0.0, sd.optimism, level) or [])]
        interval = [max(min(ends), 0.0), max(ends)]
    estimate_se = draws.if_measured(draws.of("estimate", 1).sd, sources)
    summary = DesignUncertainty(
        held_out=held,
        se=float(sd.slope),
        interval=interval,
        estimate=EstimateErrorBars.of(error_bars(estimate, estimate_se, level)),
        draws=draws.count,
    )
    return DesignDraws(summary, draws, level, round(mean.timed_out * int(scores.count[0])))


def _redesign(design: Design[Choice], statistics: ChoiceStatistics[Choice], fit: Fit) -> dict[str, Array]:
    """Choose again on a resample, and see how that choice does on the data as given.

    The difference between the two imitates that between a fitted SLOPE and the true one.
    """
    solve_options = SolveOptions.lasting(design.time_limit, prove=False)
    choice, baseline, scale = design.choose(fit, solve_options), design.baseline(fit), fit.scale
    timed_out = not solve_options.remaining
    slope = design.score(choice, fit, scale)
    given, drawn = design.fit.unshrunk, fit.unshrunk
    try:
        true = design.score(choice, given, scale)
        fitted = slope if drawn is fit else design.score(choice, drawn, scale)
        optimism = math.log(true / fitted)
        true_log_ratio = math.log(true / design.score(baseline, given, scale))
        log_ratio_error = math.log(fitted / design.score(baseline, drawn, scale)) - true_log_ratio
    except (SlopeoptError, ValueError, ZeroDivisionError):
        optimism = true_log_ratio = log_ratio_error = math.nan
    found = statistics(choice, fit, SolveOptions.lasting(design.time_limit, prove=False))
    return found | {"scores": np.array(DrawScores(slope, optimism, log_ratio_error, true_log_ratio, timed_out))}
