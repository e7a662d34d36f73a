"""The held-out gain: choose a design on some rows, and score it and the baseline on the others."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.base import Design
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Scale
from slopeopt.uncertainty.batches import run_batches
from slopeopt.uncertainty.draws import FAILURES, counted, reason
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.running_moments import interval
from slopeopt.uncertainty.settings import Uncertainty

_MOST_SIMULATED = 5_000_000  # Values, where rows are simulated from a summary table.


def repeats(settings: Uncertainty) -> int:
    return int(np.clip(settings.draws // 20, 2, 10))


def _repeat(
    design: Design, resampler: Resampler, generator: np.random.Generator, folds: int
) -> tuple[list[Array], Counter[str]]:
    """For each fold that can be scored: the design's and the baseline's SLOPE there, on any fold, and on all rows."""
    scores, failed = [], Counter[str]()
    splits, step = resampler.splits(generator, folds), max(resampler.most_at_once // 2, 1)
    # Data too large to hold every fold at once have folds too large to be biased.
    biased = not (design.for_mean and design.fit.sample.stratified) and step >= folds
    for first in range(0, folds, step):
        pairs = splits.pairs(range(first, min(first + step, folds)))
        for train, test in pairs:
            try:
                choices = (
                    design.choose(train, SolveOptions.lasting(design.time_limit, prove=False)),
                    design.baseline(train),
                )
                own = typical = whole = _scores(design, choices, test, train.scale)
                if biased:
                    typical = _mean_scores(design, choices, [other for _, other in pairs], train.scale)
                    whole = _scores(design, choices, design.fit.unshrunk, train.scale)
                scores.append(np.array([own, typical, whole]))
            except FAILURES as error:
                failed[reason(error)] += 1
    return scores, failed


def _scores(design: Design, choices: Sequence[Any], fit: Fit, scale: Scale) -> Array:
    return np.array([design.score(choice, fit, scale) for choice in choices])


def _mean_scores(design: Design, choices: Sequence[Any], fits: Sequence[Fit], scale: Scale) -> Array:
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


def held_out(
    design: Design, resampler: Resampler, settings: Uncertainty, log_se: float, level: float
) -> dict[str, Any]:
    """``log_se`` is the bootstrap's standard error of log(slope / baseline slope) about its true value."""
    record: dict[str, Any] = dict.fromkeys(("slope", "baseline_slope", "gain", "interval"))
    cell_moments, total = design.fit.cell_moments, repeats(settings) * settings.folds
    record |= {"beats_baseline": False, "folds": settings.folds, "repeats": repeats(settings), "failed": {}}
    if resampler.units is None and cell_moments.rows.sum() * cell_moments.mean.shape[1] > _MOST_SIMULATED:
        design.log.add("The summary table counts too many people to split into folds, so there is no held-out gain.")
        return record
    work, sizes = partial(_repeat, design, resampler), [settings.folds] * repeats(settings)
    results = list(run_batches(work, sizes, settings.seed, 1, settings.jobs, "Held-out gain"))
    failed = sum((lost for _, lost in results), Counter[str]())
    record["failed"] = dict(sorted(failed.items()))
    if failed:
        design.log.add(
            f"{failed.total()} of {total} held-out folds could not be scored ({counted(failed)}). "
            "Fewer `folds` or coarser strata would keep more."
        )
    if failed.total() < total:
        slope, baseline = _debiased([fold for scores, _ in results for fold in scores], settings.folds)
        record |= {
            "slope": slope,
            "baseline_slope": baseline,
            "gain": 1 - slope / baseline if baseline > 0 else None,
        }
        means = np.array([_debiased(scores, settings.folds) for scores, _ in results if scores])
        if means.min() > 0:
            # The random choice of folds adds a little error of its own.
            shuffle = np.var(np.log(means[:, 0] / means[:, 1]), ddof=1) / len(means) if len(means) > 1 else 0.0
            ends = interval(float(np.log(slope / baseline)), float(np.sqrt(log_se**2 + shuffle)), level)
            record["interval"] = None if ends is None else [float(-np.expm1(end)) + 0.0 for end in reversed(ends)]
    if record["interval"] is None:
        design.log.add("The held-out gain has no interval here, so the design is not shown to beat the baseline.")
    elif record["interval"][0] > 1e-9:
        record["beats_baseline"] = True
    else:
        low, high = record["interval"]
        design.log.add(
            f"The design is not shown to beat the baseline: its held-out gain is {record['gain']:.1%}, "
            f"with a {settings.level * 100:g}% interval of {low:.1%} to {high:.1%}."
        )
    return record
