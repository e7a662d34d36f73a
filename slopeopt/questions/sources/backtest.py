"""Real error on left-out sites: each candidate in turn is the target of a design chosen from the rest."""

import logging
import math
import time
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from slopeopt._utils.arrays import Array, mean_of_known
from slopeopt._utils.warning_log import WarningLog
from slopeopt.expected_error.cells import SiteCells
from slopeopt.expected_error.model import critical_value
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.optimize.region import WholeOptions
from slopeopt.questions.answers import Backtest, BacktestRound
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.uncertainty.batches import one_blas_thread, show_progress
from slopeopt.uncertainty.failures import FAILURES, describe_failures, failure_reason

_MOST_PROVED = 20  # With more sites than this, a round that is not convex gets a short local search and no proof.
_RANDOM_SELECTIONS = 2000  # Every selection is tried where there are no more than this.
_RESAMPLES = 4000
_LONG = 20.0  # Seconds of work that are worth announcing.


def run_backtest(design: SourcesDesign, log: WarningLog) -> Backtest:
    count, rounds, random_squares, failed = len(design.sources), [], [], Counter[str]()
    timed_out, start = 0, time.perf_counter()
    with show_progress("Backtest", count) as advance, one_blas_thread():
        for left_out in range(count):
            solve_options = SolveOptions.lasting(design.time_limit, prove=count <= _MOST_PROVED)
            try:
                rest = design.posed_on(design.candidates.leaving_out(left_out))
                rounds.append(_play_round(rest, design.sources[left_out], solve_options))
                if design.settings.choose is not None:
                    random_squares.append(_random_square(rest, design.settings.choose, rounds[-1].observed))
                timed_out += not solve_options.remaining
            except FAILURES as error:
                failed[failure_reason(error)] += 1
            advance(1)
            if left_out == 1 and (seconds := (time.perf_counter() - start) / 2 * count) > _LONG:
                text = "The backtest's %s rounds will take about %.0f seconds."
                logging.getLogger("slopeopt").warning(text, count, seconds)
    if failed:
        log.add(
            f"{failed.total()} of the backtest's {count} rounds could not be solved ({describe_failures(failed)}). "
            "Its figures describe only the others."
        )
    if design.candidates.new_site == "unnamed" and design.candidates.similar:
        log.add(
            "Each round of the backtest knows the left-out site's attributes, but this design's target has none. So "
            "the backtest shows what `similar` gains for a named target. Name a row of `attributes` in `target`."
        )
    if timed_out:
        log.add(f"{timed_out} of the backtest's rounds reached the time limit, and used the best design found.")
    return _summarise(rounds, random_squares, failed, design.settings.level, design.settings.choose is not None)


def _play_round(rest: SourcesDesign, site: int, solve_options: SolveOptions) -> BacktestRound:
    fit, level = rest.fit, rest.settings.level
    problem, index, mix = rest.problem(fit), fit.scale.index(rest.index), rest.covered_mix(fit)
    w = problem.solve(solve_options).weights
    estimate, baseline = (float(rest.slope_estimate(each, fit).estimate) for each in (w, problem.baseline))
    levels = [float(mix.shares @ index.level(law.means(mix.points))) for law in fit.laws(site)]
    fit.contrast.require_defined(levels, "The left-out site's risk")
    observed = float(fit.contrast.value(levels))
    (model,) = problem.error_models
    expected = model.at(w, estimate, level).total
    miss, covered = estimate - observed, None
    if expected is not None:
        own = replace(SiteCells.read(fit, [site], index, mix.points), prior=rest.cells(fit).pooled_variances)
        noise = float(own.transported([mix])[1][0])
        covered = abs(miss) <= critical_value(level, model.freedom(w)) * math.sqrt(expected**2 + noise)
    return BacktestRound(rest.target.name, observed, estimate, miss, baseline - observed, expected, covered)


def _random_square(rest: SourcesDesign, count: int, observed: float) -> float:
    """Return the mean squared miss of ``count`` whole sites picked at random, whatever the constraints."""
    sizes = rest.whole_sizes(rest.fit)
    if math.comb(len(sizes), count) <= _RANDOM_SELECTIONS:
        picks = np.array(list(combinations(range(len(sizes)), count)))
    else:
        picks = np.argsort(np.random.default_rng(0).random((_RANDOM_SELECTIONS, len(sizes))), axis=1)[:, :count]
    weights = WholeOptions(count, sizes).weights_of_members(picks)
    return mean_of_known((rest.estimates_of_mean(weights) - observed) ** 2)


def _summarise(
    rounds: list[BacktestRound], random_squares: list[float], failed: Counter[str], level: float, selects: bool
) -> Backtest:
    squares = np.array([(each.miss**2, each.baseline_miss**2) for each in rounds]).reshape(-1, 2)
    error, baseline = (math.sqrt(mean_of_known(column)) for column in squares.T)
    return Backtest(
        sites=len(rounds),
        error=error,
        baseline_error=baseline,
        ratio=error / baseline if baseline > 0 else None,
        interval=_ratio_interval(squares, level),
        coverage=mean_of_known(np.array([each.covered for each in rounds], dtype=float)),
        random_error=math.sqrt(mean_of_known(np.array(random_squares))) if selects else None,
        failed=dict(sorted(failed.items())),
        rows=rounds,
    )


def _ratio_interval(squares: Array, level: float) -> list[float] | None:
    """Return a percentile interval for the ratio of RMS misses. It is rough, since the rounds share their sites."""
    if len(squares) < 3 or not squares[:, 1].any():
        return None
    counts = np.random.default_rng(0).multinomial(len(squares), np.full(len(squares), 1 / len(squares)), _RESAMPLES)
    design, baseline = (counts @ squares).T
    ratios = np.sqrt(design[baseline > 0] / baseline[baseline > 0])
    return [float(end) for end in np.quantile(ratios, [(1 - level) / 2, (1 + level) / 2])]
