"""Standard errors and intervals for the rows of ``slope``: their estimates, SLOPEs and calibrations' biases."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.slope.answer import BiasErrorBars, SlopeRow
from slopeopt.uncertainty.allowances import Allowances
from slopeopt.uncertainty.draws import FAILED_DRAWS, SINGLE_CLUSTERS, Draws
from slopeopt.uncertainty.intervals import as_vector, error_bars, t_adjusted_level
from slopeopt.uncertainty.resample import Units
from slopeopt.uncertainty.summaries import EstimateErrorBars


def term_count(row: SlopeRow) -> int:
    return len(row.slope) if isinstance(row.slope, dict) else 1


def _term_slices(rows: Sequence[SlopeRow]) -> list[slice]:
    """Each row's place in the draws' statistics, which run over every term of every row."""
    return [slice(*ends) for ends in pairwise(accumulate(map(term_count, rows), initial=0))]


def with_analytic_interval(row: SlopeRow, allowances: Allowances) -> SlopeRow:
    """Return a row with error bars from its analytic standard error, which already allows for few clusters."""
    bars = replace(allowances, inflation=1.0).of_slope(row.slope, as_vector(row.analytic_se), freedoms(row))
    return replace(row, error_bars=bars)


def draws_used(rows: Sequence[SlopeRow], draws: Draws) -> list[int]:
    counts = draws.of("slope", sum(map(term_count, rows))).count
    return [int(counts[terms.start]) for terms in _term_slices(rows)]


def with_bootstrap_intervals(
    rows: Sequence[SlopeRow], sources: Sequence[int], allowances: Sequence[Allowances], draws: Draws, log: WarningLog
) -> list[SlopeRow]:
    """Return the rows with bootstrap error bars. ``sources`` and ``allowances`` have an entry for each row."""
    size = sum(map(term_count, rows))
    slope_sd, estimate_sd, found = draws.of("slope", size).sd, draws.of("estimate", size).sd, []
    for row, source, own, terms in zip(rows, sources, allowances, _term_slices(rows), strict=True):
        of_slope = own.of_slope(row.slope, draws.if_measured(slope_sd[terms], [source]), freedoms(row))
        of_estimate = own.of_estimate(row.estimate, draws.if_measured(estimate_sd[terms], [source]), freedoms(row))
        used = int(own.draws)
        found.append(
            replace(row, error_bars=of_slope, estimate_error_bars=EstimateErrorBars.of(of_estimate), draws_used=used)
        )
        if lost := draws.used - used:
            log.add(
                f"{lost:,} of {draws.settings.draws:,} bootstrap draws failed for the {row.estimand} from "
                f"{quote(row.source)} to {quote(row.target)}: a stratum was emptied or overlap was lost.",
                *FAILED_DRAWS,
            )
    return found


def has_bias(row: SlopeRow) -> bool:
    return row.calibration is not None and row.calibration.bias is not None


def with_bias_intervals(
    rows: Sequence[SlopeRow],
    sites: Sequence[tuple[int, int | None]],
    draws: Draws,
    units: Units | None,
    log: WarningLog,
) -> list[SlopeRow]:
    """Return the rows with error bars on their calibration's bias. ``sites`` holds each row's source and target."""
    biases = draws.of("bias", sum(map(term_count, rows)))
    every_se, found = biases.sd, []
    for row, (source, target), terms in zip(rows, sites, _term_slices(rows), strict=True):
        if row.calibration is None or target is None:
            found.append(row)
            continue
        used, se = int(biases.count[terms.start]), draws.if_measured(every_se[terms], [source])
        levels = [t_adjusted_level(draws.settings.level, freedom, used - 1) for freedom in freedoms(row)]
        if units is not None and units.of_row is not None:
            # Resampling G clusters, or whole blocks, finds (G - 1) / G of their variance. The site with fewer sets G.
            clusters = int(units.per_site[[source, target]].min())
            se = se * (np.sqrt(clusters / (clusters - 1)) if clusters > 1 else np.nan)
            levels = [max(level, t_adjusted_level(draws.settings.level, clusters - 1, used - 1)) for level in levels]
            if units.per_site[target] == 1:
                log.add(
                    f"The target {quote(row.target)} has a single cluster, which resampling cannot vary, "
                    "so its bias has no standard error.",
                    *SINGLE_CLUSTERS,
                )
        if has_bias(row) and (lost := (row.draws_used or 0) - used):
            log.add(
                f"{lost:,} of {draws.settings.draws:,} bootstrap draws left too few outcomes at {quote(row.target)} "
                f"for its own {row.estimand}, and so gave no bias.",
                *FAILED_DRAWS,
            )
        bars = error_bars(row.calibration.bias, se, levels)
        found.append(
            replace(row, calibration=replace(row.calibration, error_bars=BiasErrorBars(bars.se, bars.interval)))
        )
    return found


def freedoms(row: SlopeRow) -> list[float]:
    """Return each term's effective degrees of freedom under the density ratio, or one infinity where there is none."""
    return [math.inf] if row.degrees_of_freedom is None else as_vector(row.degrees_of_freedom).tolist()
