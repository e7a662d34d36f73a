"""The held-out gain: choose a design on some rows, and score it and the baseline on the others."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.uncertainty.batches import run_batches
from slopeopt.uncertainty.failures import FAILURES, describe_failures, failure_reason
from slopeopt.uncertainty.intervals import normal_interval
from slopeopt.uncertainty.protocols import Choice, Design
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.settings import Uncertainty
from slopeopt.uncertainty.summaries import HeldOut

_MOST_SIMULATED = 5_000_000  # Values, where rows are simulated from a summary table.
_NO_GAIN = 1e-9  # A gain, or a SLOPE, as a share of the baseline's SLOPE, that is only rounding.
_LEAST_SCORED = 0.5  # A share of the folds. Those that fail are not a random part, so the rest must be most.


def repeats(settings: Uncertainty) -> int:
    """Return how many times the rows are split into folds."""
    return int(np.clip(settings.draws // 20, 2, 10))


def held_out(
    design: Design[Choice], resampler: Resampler, settings: Uncertainty, ratio_se: float, level: float
) -> HeldOut:
    """Return the held-out gain. ``ratio_se`` is the bootstrap's relative standard error of slope / baseline slope."""
    found, cells = HeldOut(folds=settings.folds, repeats=repeats(settings)), design.fit.cell_moments
    if design.fit.from_effects:
        return replace(found, reason="a table of effects has no people to hold out")
    if resampler.units is None and cells.rows.sum() * cells.mean.shape[1] > _MOST_SIMULATED:
        return replace(found, reason="the summary table counts too many people to split into folds")
    work, sizes = partial(_score_folds, design, resampler), [found.folds] * found.repeats
    results = list(run_batches(work, sizes, settings.seed, 1, settings.jobs, "Held-out gain"))
    failed = sum((lost for _, lost in results), Counter[str]())
    found = replace(found, failed=dict(sorted(failed.items())))
    if failed.total() > (1 - _LEAST_SCORED) * sum(sizes):
        return replace(found, reason=f"only {sum(sizes) - failed.total()} of {sum(sizes)} folds could be scored")
    return _with_gain(found, [np.array(scores) for scores, _ in results if scores], ratio_se, level)


def _with_gain(found: HeldOut, by_repeat: Sequence[Array], ratio_se: float, level: float) -> HeldOut:
    """Add the gain and its interval. Each of ``by_repeat`` has a row per fold: the design's and baseline's SLOPE."""
    slope, baseline = np.concatenate(by_repeat).mean(axis=0).tolist()
    if not baseline > 0:
        return replace(found, reason="the baseline's SLOPE on the held-out rows cannot be told from 0")
    if not slope > _NO_GAIN * baseline:
        reason = "the design's SLOPE on the held-out rows cannot be told from 0"
        return replace(found, baseline_slope=baseline, reason=reason)
    ratio = slope / baseline
    found = replace(found, slope=slope, baseline_slope=baseline, gain=1 - ratio)
    # The random choice of folds adds a little error of its own.
    errors = [scores.mean(axis=0) @ [1 / slope, -1 / baseline] for scores in by_repeat]
    split_variance = float(np.var(errors, ddof=1)) / len(errors) if len(errors) > 1 else 0.0
    ends = normal_interval(ratio, ratio * math.sqrt(ratio_se**2 + split_variance), level, positive=True)
    if ends is None:
        return replace(found, reason="the draws could not measure its error")
    return replace(found, interval=[1 - ends[1], 1 - ends[0]], beats_baseline=1 - ends[1] > _NO_GAIN)


def _score_folds(
    design: Design[Choice], resampler: Resampler, generator: np.random.Generator, folds: int
) -> tuple[list[Array], Counter[str]]:
    """Return the design's and the baseline's held-out SLOPE in each fold that can be scored, and the failures.

    Each is the jackknife's pseudo-value, K S(all rows) - (K - 1) S(training rows). The training rows cancel from
    it, as they would from a mean. Unlike a SLOPE fitted to the fold alone, it keeps the variance between clusters
    that a few of them miss, and does not take the noise in a fold's means for variance between sites.
    """
    scores, failed = [], Counter[str]()
    for training in resampler.training_sets(generator, folds):
        try:
            solve_options = SolveOptions.lasting(design.time_limit, prove=False)
            choices = design.choose(training, solve_options), design.baseline(training)
            whole, part = (np.array([design.score(c, fit.unshrunk) for c in choices]) for fit in (design.fit, training))
            scores.append(folds * whole - (folds - 1) * part)
        except FAILURES as error:
            failed[failure_reason(error)] += 1
    return scores, failed


def warn_of_held_out(design: Design[Choice], found: HeldOut, level: float, log: WarningLog) -> None:
    name, count = f"[{design.name}]", sum(found.failed.values())
    if count:
        log.add(
            f"In {name}, {count} of {found.folds * found.repeats} held-out folds could not be scored "
            f"({describe_failures(found.failed)}).",
            "failed folds",
            "Fewer `folds` or coarser strata would keep more.",
        )
    if found.interval is None:
        lack = "There is no held-out gain" if found.gain is None else "The held-out gain has no interval"
        verdict = ", so the design is not shown to beat the baseline" * design.judged_by_slope
        log.add(f"{lack} in {name}{verdict}: {found.reason}.", "held-out gains")
    elif design.judged_by_slope and not found.beats_baseline:
        low, high = found.interval
        log.add(
            f"The {name} design is not shown to beat the baseline: its held-out gain is {found.gain:z.1%}, "
            f"with a {level * 100:g}% interval of {low:z.1%} to {high:z.1%}.",
            "held-out gains",
            check="held_out",
        )
