"""The bootstrap: a question answered again on each resample, with every failed draw counted."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.study.fit import Fit
from slopeopt.uncertainty.batches import run_batches
from slopeopt.uncertainty.failures import FAILURES, describe_failures, failure_reason
from slopeopt.uncertainty.protocols import Resampled
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.running_moments import RunningMoments
from slopeopt.uncertainty.settings import Uncertainty

Statistics = Callable[[Fit], dict[str, Array]]  # Named vectors, computed on one resample.

_LONG = 20.0  # Seconds of work that are worth announcing.
_LONG_IF_DISCRETE = 2.0
_FEW_CLUSTERS = 20


@dataclass(frozen=True)
class DrawCount:
    requested: int
    used: int
    failed: dict[str, int]
    level: float
    seed: int


@dataclass(frozen=True)
class Draws:
    """The moments of each statistic over the draws that did not fail.

    ``single_cluster`` holds the sources whose uncertainty resampling cannot measure.
    """

    settings: Uncertainty
    moments: Mapping[str, RunningMoments]
    failed: Counter[str]
    single_cluster: frozenset[int]

    @property
    def used(self) -> int:
        return self.settings.draws - self.failed.total()

    @property
    def count(self) -> DrawCount:
        failed = dict(sorted(self.failed.items()))
        return DrawCount(self.settings.draws, self.used, failed, self.settings.level, self.settings.seed)

    def of(self, statistic: str, size: int) -> RunningMoments:
        """A statistic's moments, which are empty if no draw gave it."""
        return self.moments.get(statistic) or RunningMoments(size)

    def if_measured(self, sd: Array, sources: Collection[int]) -> Array:
        """Standard errors, or NaN where they rest on a source with a single cluster."""
        return sd if self.single_cluster.isdisjoint(sources) else np.full(len(sd), np.nan)

    def warn_of_failures(self, log: WarningLog) -> None:
        if self.failed:
            log.add(
                f"{self.failed.total():,} of {self.settings.draws:,} bootstrap draws failed "
                f"({describe_failures(self.failed)}). The intervals describe only the others, and may be too narrow."
            )


def bootstrap(
    question: Resampled,
    resampler: Resampler,
    statistics: Statistics,
    settings: Uncertainty,
    log: WarningLog,
    discrete: bool = False,
    percentiles: Collection[str] = (),
) -> Draws:
    """``percentiles`` names the statistics whose draws are kept. ``discrete`` ones are slow, so batches are small."""
    single_cluster = _warn_of_assumptions(question, resampler, log)
    size = min(2 if discrete else 100, max(settings.draws // 8, 1), resampler.most_at_once)
    sizes = [min(size, settings.draws - done) for done in range(0, settings.draws, size)]
    moments: dict[str, RunningMoments] = {}
    failed = Counter[str]()
    work = partial(_batch, resampler, statistics)
    for found, lost in run_batches(work, sizes, settings.seed, 0, settings.jobs, "Bootstrap"):
        failed += lost
        for name, values in found.items():
            running = moments.setdefault(name, RunningMoments(values.shape[1], keep=name in percentiles))
            if values.shape[1] == len(running.count):
                running.add(values)
    return Draws(settings, moments, failed, single_cluster)


def _batch(
    resampler: Resampler, statistics: Statistics, generator: np.random.Generator, size: int
) -> tuple[dict[str, Array], Counter[str]]:
    found, failed = [], Counter[str]()
    for fit in resampler.draws(generator, size):
        try:
            found.append(statistics(fit))
        except FAILURES as error:
            failed[failure_reason(error)] += 1
        fit.forget()
    names = [name for name in (found[0] if found else ()) if len({len(draw[name]) for draw in found}) == 1]
    return {name: np.array([draw[name] for draw in found]) for name in names}, failed


def _warn_of_assumptions(question: Resampled, resampler: Resampler, log: WarningLog) -> frozenset[int]:
    """Warn of what the draws assume, and return the sources that have a single cluster."""
    if resampler.units is None:
        log.add("From a summary table, the uncertainty assumes normal outcomes within each stratum.")
    if resampler.units is None or resampler.units.of_row is None:
        return frozenset()
    names, clusters = question.fit.sample.sites.labels, resampler.units.per_site
    single = [site for site in question.sources if clusters[site] == 1]
    if single:
        log.add(
            f"{listing(names[site] for site in single)} has a single cluster, which resampling cannot vary. "
            "What rests on it has no standard error. Use a smaller unit as `cluster`."
        )
    if few := [names[site] for site in question.sources if 1 < clusters[site] < _FEW_CLUSTERS]:
        log.add(f"{listing(few)} has fewer than {_FEW_CLUSTERS} clusters, so its intervals may be too narrow.")
    return frozenset(single)


def announce_cost(fit: Fit, statistics: Statistics, solves: int, jobs: int | None, discrete: bool = False) -> None:
    """Time one draw's work on the data as given, and say what all of them will take."""
    from joblib import effective_n_jobs

    start = time.perf_counter()
    try:
        statistics(fit.for_question())
    except FAILURES:
        return
    seconds = (time.perf_counter() - start) * solves / effective_n_jobs(jobs)
    if seconds > (_LONG_IF_DISCRETE if discrete else _LONG):
        cost = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"
        logging.getLogger("slopeopt").warning(
            "The uncertainty needs %s solves, which will take about %s. Fewer `draws` or more `jobs` shorten it.",
            f"{solves:,}",
            cost,
        )
