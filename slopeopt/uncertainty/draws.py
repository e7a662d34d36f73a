"""The bootstrap: a question answered again on each resample, with every failed draw counted."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.study.fit import Fit
from slopeopt.study.row_units import row_units
from slopeopt.uncertainty.batches import one_blas_thread, run_batches
from slopeopt.uncertainty.failures import FAILURES, describe_failures, failure_reason
from slopeopt.uncertainty.forecast import ENOUGH_DRAWS, Forecast
from slopeopt.uncertainty.protocols import Resampled
from slopeopt.uncertainty.resample import Resampler, counts_events
from slopeopt.uncertainty.running_moments import RunningMoments
from slopeopt.uncertainty.settings import Uncertainty
from slopeopt.uncertainty.summaries import DrawCount

Statistics = Callable[[Fit], dict[str, Array]]  # Named vectors, computed on one resample.

_FEW_CLUSTERS = 20
_LEAST_USED = 0.5  # A share of the draws. Those that fail are not a random part, so an SD needs most of them.
SINGLE_CLUSTERS = ("single clusters", "Use a smaller unit as `cluster`.")
FAILED_DRAWS = (
    "failed draws",
    "Intervals describe only the others, and may be too narrow. There is none where over half failed. "
    "Use coarser strata or looser constraints.",
)


@dataclass(frozen=True)
class Draws:
    """The moments of each statistic over the draws that did not fail.

    ``single_cluster`` holds the sources whose uncertainty resampling cannot measure. ``whole_blocks`` counts the
    sources' blocks that are drawn whole.
    """

    settings: Uncertainty
    moments: Mapping[str, RunningMoments]
    failed: Counter[str]
    single_cluster: frozenset[int]
    whole_blocks: int

    @property
    def used(self) -> int:
        return self.settings.draws - self.failed.total()

    @property
    def count(self) -> DrawCount:
        settings, failed = self.settings, dict(sorted(self.failed.items()))
        return DrawCount(settings.draws, self.used, failed, settings.level, settings.seed, self.whole_blocks or None)

    def of(self, statistic: str, size: int) -> RunningMoments:
        """Return a statistic's moments over the draws, which are empty if no draw gave the statistic."""
        return self.moments.get(statistic) or RunningMoments(size)

    def if_measured(self, sd: Array, sources: Collection[int]) -> Array:
        """Return the standard errors ``sd``, or NaN if any of the ``sources`` has a single cluster."""
        return sd if self.single_cluster.isdisjoint(sources) else np.full(len(sd), np.nan)

    def warn_of_failures(self, question: str, log: WarningLog) -> None:
        if self.failed:
            counted = f"{self.failed.total():,} of {self.settings.draws:,} bootstrap draws failed"
            log.add(f"In [{question}], {counted} ({describe_failures(self.failed)}).", *FAILED_DRAWS)


def bootstrap(
    question: Resampled,
    resampler: Resampler,
    statistics: Statistics,
    settings: Uncertainty,
    log: WarningLog,
    discrete: bool = False,
    percentiles: Collection[str] = (),
    later_solves: int = 0,
) -> Draws:
    """Return the moments of the ``statistics`` over draws. Those named in ``percentiles`` also keep their draws.

    ``discrete`` solves are slow, so their batches are small. The forecast of time also counts ``later_solves``.
    """
    from joblib import effective_n_jobs

    single_cluster = _warn_of_assumptions(question, resampler, log)
    size = min(10 if discrete else 100, max(settings.draws // 8, 1), resampler.most_at_once)
    sizes = [min(size, settings.draws - done) for done in range(0, settings.draws, size)]
    moments: dict[str, RunningMoments] = {}
    failed, fewest = Counter[str](), _LEAST_USED * settings.draws
    workers = effective_n_jobs(settings.jobs)
    forecast = Forecast(settings.draws + later_solves, workers, discrete)
    if workers > 1:
        _rehearse(resampler, statistics, settings, forecast)
    work = partial(_batch, resampler, statistics, forecast if workers == 1 else None)
    for found, lost, times in run_batches(work, sizes, settings.seed, 0, settings.jobs, "Bootstrap"):
        failed += lost
        for seconds in times:
            forecast.add(seconds)
        for name, values in found.items():
            running = moments.setdefault(name, RunningMoments(values.shape[1], name in percentiles, fewest))
            if values.shape[1] == len(running.count):
                running.add(values)
    whole_blocks = int(row_units(question.fit).whole_blocks[question.sources].sum())
    return Draws(settings, moments, failed, single_cluster, whole_blocks)


def _timed_draws(
    resampler: Resampler, statistics: Statistics, generator: np.random.Generator, size: int
) -> Iterator[tuple[dict[str, Array] | str, float]]:
    """Yield each draw's statistics, or the reason that the draw failed, with the seconds that it took."""
    start = perf_counter()
    for fit in resampler.draws(generator, size):
        outcome: dict[str, Array] | str
        try:
            outcome = statistics(fit)
        except FAILURES as error:
            outcome = failure_reason(error)
        fit.forget()
        yield outcome, perf_counter() - start
        start = perf_counter()


def _rehearse(resampler: Resampler, statistics: Statistics, settings: Uncertainty, forecast: Forecast) -> None:
    """Time a few draws here and discard them, since workers may report nothing until all of theirs are done."""
    generator = np.random.default_rng(settings.seed)
    with one_blas_thread():
        for _ in range(min(ENOUGH_DRAWS, settings.draws)):
            forecast.add(next(_timed_draws(resampler, statistics, generator, 1))[1])
            if forecast.said:
                return


def _batch(
    resampler: Resampler, statistics: Statistics, forecast: Forecast | None, generator: np.random.Generator, size: int
) -> tuple[dict[str, Array], Counter[str], list[float]]:
    """Return a batch's statistics and failures, and each draw's seconds unless a ``forecast`` takes them."""
    found, failed = [], Counter[str]()
    times: list[float] = []
    record = times.append if forecast is None else forecast.add
    for outcome, seconds in _timed_draws(resampler, statistics, generator, size):
        record(seconds)
        if isinstance(outcome, str):
            failed[outcome] += 1
        else:
            found.append(outcome)
    names = [name for name in (found[0] if found else ()) if len({len(draw[name]) for draw in found}) == 1]
    return {name: np.array([draw[name] for draw in found]) for name in names}, failed, times


def _warn_of_assumptions(question: Resampled, resampler: Resampler, log: WarningLog) -> frozenset[int]:
    """Warn of what the draws assume, and return the sources that have a single cluster."""
    if resampler.units is None:
        _warn_of_table(question.fit, log)
    if resampler.units is None or resampler.units.of_row is None:
        return frozenset()
    names, clusters = question.fit.sample.sites.labels, resampler.units.per_site
    in_blocks = [site for site in question.sources if row_units(question.fit).whole_blocks[site]]
    in_clusters = [site for site in question.sources if site not in in_blocks and question.fit.settings.cluster]
    single = [site for site in in_clusters if clusters[site] == 1]
    if single:
        log.add(
            f"There is a single cluster at {listing(names[site] for site in single)}, which resampling cannot vary. "
            "What rests on it has no standard error.",
            *SINGLE_CLUSTERS,
        )
    for kind, sites in (("clusters", in_clusters), ("blocks", in_blocks)):
        if few := [names[site] for site in sites if 1 < clusters[site] < _FEW_CLUSTERS]:
            counted = f"There are fewer than {_FEW_CLUSTERS} {kind} at {listing(few)}"
            log.add(f"{counted}, so intervals there may be too narrow.", "few clusters")
    return frozenset(single)


def _warn_of_table(fit: Fit, log: WarningLog) -> None:
    """Warn of what the draws from a published table assume. Those of counts assume nothing more than rows do."""
    if fit.from_effects:
        log.add(
            "From a table of effects, the uncertainty takes each estimate as normal, and its variance as known. "
            "So SLOPEs and weights have no intervals."
        )
    elif not counts_events(fit):
        log.add("From a summary table, the uncertainty assumes normal outcomes within each stratum.")
