"""The bootstrap: a question answered again on each resample, with every failed draw counted."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InfeasibleError, OverlapError, SlopeoptError, SolverError
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.questions.base import Design, Question
from slopeopt.study.fit import Fit
from slopeopt.uncertainty.batches import run_batches
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.running_moments import RunningMoments
from slopeopt.uncertainty.settings import Uncertainty

Statistics = Callable[[Fit], dict[str, Array]]
FAILURES = (EmptyRegion, SlopeoptError)
_WEIGHTS = ("weights", "index", "recruitment")
_LONG = 20.0  # Seconds of work that are worth announcing.


def reason(error: Exception) -> str:
    if isinstance(error, EmptyRegion | InfeasibleError):
        return "the constraints were infeasible"
    if isinstance(error, OverlapError):
        return "a stratum was emptied or overlap was lost"
    return "the solver failed" if isinstance(error, SolverError) else "the estimate was undefined"


def counted(failed: Counter[str]) -> str:
    return "; ".join(f"{count:,} where {why}" for why, count in sorted(failed.items()))


@dataclass
class Draws:
    spreads: dict[str, RunningMoments] = field(default_factory=dict)
    failed: Counter[str] = field(default_factory=Counter)

    def record(self, requested: int) -> dict[str, Any]:
        return {
            "requested": requested,
            "used": requested - self.failed.total(),
            "failed": dict(sorted(self.failed.items())),
        }


def _batch(
    resampler: Resampler, statistics: Statistics, generator: np.random.Generator, size: int
) -> tuple[dict[str, Array], Counter[str]]:
    found, failed = [], Counter[str]()
    for fit in resampler.draws(generator, size):
        try:
            found.append(statistics(fit))
        except FAILURES as error:
            failed[reason(error)] += 1
        fit.forget()
    keys = [key for key in (found[0] if found else ()) if len({len(draw[key]) for draw in found}) == 1]
    return {key: np.array([draw[key] for draw in found]) for key in keys}, failed


def bootstrap(resampler: Resampler, statistics: Statistics, settings: Uncertainty, slow: bool = False) -> Draws:
    size = min(2 if slow else 100, max(settings.draws // 8, 1), resampler.most_at_once)
    sizes = [min(size, settings.draws - done) for done in range(0, settings.draws, size)]
    draws = Draws()
    for found, failed in run_batches(
        partial(_batch, resampler, statistics), sizes, settings.seed, 0, settings.jobs, "Bootstrap"
    ):
        draws.failed += failed
        for key, values in found.items():
            spread = draws.spreads.setdefault(key, RunningMoments(values.shape[1], keep=key in _WEIGHTS))
            if values.shape[1] == len(spread.count):
                spread.add(values)
    return draws


class DrawScores(NamedTuple):
    """A draw's numbers for a whole design. "True" means scored on the data as given."""

    slope: float
    optimism: float  # log(true SLOPE / fitted SLOPE)
    error: float  # The fitted log(SLOPE / baseline's SLOPE), less the true one.
    quality: float  # The true log(SLOPE / baseline's SLOPE).
    hurried: float  # 1 if the time limit was reached.


def redesign(design: Design, fit: Fit) -> dict[str, Array]:
    """Choose again on a resample, and see how that choice does on the data as given.

    The difference between the two imitates that between a fitted SLOPE and the true one.
    """
    solve_options = SolveOptions.lasting(design.time_limit, prove=False)
    choice, baseline, scale = design.choose(fit, solve_options), design.baseline(fit), fit.scale
    hurried = not solve_options.remaining
    slope = design.score(choice, fit, scale)
    given, drawn = design.fit.unshrunk, fit.unshrunk
    try:
        true, plain = design.score(choice, given, scale), slope if drawn is fit else design.score(choice, drawn, scale)
        optimism, quality = math.log(true / plain), math.log(true / design.score(baseline, given, scale))
        error = math.log(plain / design.score(baseline, drawn, scale)) - quality
    except (SlopeoptError, ValueError, ZeroDivisionError):
        optimism = quality = error = math.nan
    found = design.statistics(choice, fit, SolveOptions.lasting(design.time_limit, prove=False))
    return found | {"overall": np.array(DrawScores(slope, optimism, error, quality, hurried))}


def announce_cost(question: Question, statistics: Statistics, solves: int, jobs: int | None, always: bool) -> None:
    """Time one draw's work on the data as given, and say what all of them will take."""
    from joblib import effective_n_jobs

    start = time.perf_counter()
    try:
        statistics(question.fit.for_question())
    except FAILURES:
        return
    seconds = (time.perf_counter() - start) * solves / effective_n_jobs(jobs)
    if seconds > (2.0 if always else _LONG):
        cost = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"
        logging.getLogger("slopeopt").warning(
            "The uncertainty needs %s solves, which will take about %s. Fewer `draws` or more `jobs` shorten it.",
            f"{solves:,}",
            cost,
        )
