"""The held-out gain: choose a design on some rows, and score it and the baseline on the others."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt._utils.warning_log import WarningLog
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Scale
from slopeopt.uncertainty.batches import run_batches
from slopeopt.uncertainty.failures import FAILURES, describe_failures, failure_reason
from slopeopt.uncertainty.intervals import Interval, normal_interval
from slopeopt.uncertainty.protocols import Choice, Design
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.settings import Uncertainty

_MOST_SIMULATED = 5_000_000  # Values, where rows are simulated from a summary table.
_NO_GAIN = 1e-9  # A gain, as a share of the baseline's SLOPE, that is only rounding.


@dataclass(frozen=True, kw_only=True)
class HeldOut:
    slope: float | None = None
    baseline_slope: float | None = None
    gain: float | None = None
    interval: Interval = None
    beats_baseline: bool = False
    folds: int
    repeats: int
    failed: dict[str, int] = field(default_factory=dict)


def repeats(settings: Uncertainty) -> int:
    """How many times the rows are split into folds."""
    return int(np.clip(settings.draws // 20, 2, 10))


def held_out(
    design: Design[Choice],
    resampler: Resampler,
    settings: Uncertainty,
    log_ratio_se: float,
    level: float,
    log: WarningLog,
) -> HeldOut:
    """``log_ratio_se`` is the bootstrap's standard error of log(slope / baseline slope) about its true value."""
    found, cells = HeldOut(folds=settings.folds, repeats=repeats(settings)), design.fit.cell_moments
    if resampler.units is None and cells.rows.sum() * cells.mean.shape[1] > _MOST_SIMULATED:
        log.add("The summary table counts too many people to split into folds, so there is no held-out gain.")
        return found
    work, sizes = partial(_score_folds, design, resampler), [found.folds] * found.repeats
    results = list(run_batches(work, sizes, settings.seed, 1, settings.jobs, "Held-out gain"))
    failed = sum((lost for _, lost in results), Counter[str]())
    found = replace(found, failed=dict(sorted(failed.items())))
    if failed:
        log.add(
            f"{failed.total()} of {sum(sizes)} held-out folds could not be scored ({describe_failures(failed)}). "
            "Fewer `folds` or coarser strata would keep more."
        )
    if scored := [scores for scores, _ in results if scores]:
        found = _with_gain(found, scored, log_ratio_se, level)
    if not design.judged_by_slope:
        return found
    if found.interval is None:
        log.add("The held-out gain has no interval here, so the design is not shown to beat the baseline.")
    elif not found.beats_baseline:
        low, high = found.interval
        log.add(
            f"The design is not shown to beat the baseline: its held-out gain is {found.gain:.1%}, "
            f"with a {settings.level * 100:g}% interval of {low:.1%} to {high:.1%}."
        )
    return found


def _with_gain(found: HeldOut, by_repeat: Sequence[Sequence[Array]], log_ratio_se: float, level: float) -> HeldOut:
    slope, baseline = _debiased([fold for scores in by_repeat for fold in scores], found.folds)
    found = replace(found, slope=slope, baseline_slope=baseline, gain=1 - slope / baseline if baseline > 0 else None)
    means = np.array([_debiased(scores, found.folds) for scores in by_repeat])
    if not means.min() > 0:
        return found
    # The random choice of folds adds a little error of its own.
    split_variance = np.var(np.log(means[:, 0] / means[:, 1]), ddof=1) / len(means) if len(means) > 1 else 0.0
    ends = normal_interval(float(np.log(slope / baseline)), float(np.sqrt(log_ratio_se**2 + split_variance)), level)
    if ends is None:
        return found
    interval = [float(-np.expm1(end)) + 0.0 for end in reversed(ends)]
    return replace(found, interval=interval, beats_baseline=interval[0] > _NO_GAIN)


def _score_folds(
    design: Design[Choice], resampler: Resampler, generator: np.random.Generator, folds: int
) -> tuple[list[Array], Counter[str]]:
    """For each fold that can be scored: the design's and the baseline's SLOPE there, on any fold, and on all rows."""
    scores, failed = [], Counter[str]()
    splits, step = resampler.splits(generator, folds), max(resampler.most_at_once // 2, 1)
    # The bias is O(1 / rows in a fold), so skip the jackknife for data too large to hold every fold at once.
    biased = not (design.for_mean and design.fit.sample.stratified) and step >= folds
    for first in range(0, folds, step):
        pairs = splits.pairs(range(first, min(first + step, folds)))
        for train, test in pairs:
            try:
                solve_options = SolveOptions.lasting(design.time_limit, prove=False)
                choices = design.choose(train, solve_options), design.baseline(train)
                own = typical = whole = _scores(design, choices, test, train.scale)
                if biased:
                    typical = _mean_scores(design, choices, [other for _, other in pairs], train.scale)
                    whole = _scores(design, choices, design.fit.unshrunk, train.scale)
                scores.append(np.array([own, typical, whole]))
            except FAILURES as error:
                failed[failure_reason(error)] += 1
    return scores, failed


def _scores(design: Design[Choice], choices: Sequence[Choice], fit: Fit, scale: Scale) -> Array:
    return np.array([design.score(choice, fit, scale) for choice in choices])


def _mean_scores(design: Design[Choice], choices: Sequence[Choice], fits: Sequence[Fit], scale: Scale) -> Array:
    found = []
    for fit in fits:
        with suppress(*FAILURES):
            found.append(_scores(design, choices, fit, scale))
    return np.asarray(np.mean(found, axis=0))


def _debiased(scores: Sequence[Array], folds: int) -> Array:
    """The mean held-out scores, less the bias of scoring on few rows, by the grouped jackknife.

    Noise in a small fold looks like variance between sites, for one, and would count against a
    baseline that pools them all. A bias of b on all the rows is about ``folds`` times b on a fold.
    """
    own, typical, whole = np.mean(scores, axis=0)
    bias = (typical - whole) * folds / (folds - 1)
    return np.asarray(own * np.clip(1 - divide(bias, typical), 0.0, None))
