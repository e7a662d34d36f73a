"""Standard errors and intervals for the rows of ``slope``."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.slope.answer import SlopeRow
from slopeopt.uncertainty.draws import Draws
from slopeopt.uncertainty.intervals import EstimateErrorBars, as_vector, error_bars, t_adjusted_level

_ANALYTIC_LEVEL = 0.95
_UNLIMITED_FREEDOM = 1e12


def term_count(row: SlopeRow) -> int:
    return len(row.slope) if isinstance(row.slope, dict) else 1


def term_slices(rows: Sequence[SlopeRow]) -> list[slice]:
    """Each row's place in the draws' statistics, which run over every term of every row."""
    return [slice(*ends) for ends in pairwise(accumulate(map(term_count, rows), initial=0))]


def with_analytic_interval(row: SlopeRow) -> SlopeRow:
    if row.analytic_se is None:
        return row
    bars = error_bars(
        row.slope, as_vector(row.analytic_se), interval_levels(row, _ANALYTIC_LEVEL), row.estimand == "mean"
    )
    return replace(row, error_bars=bars)


def with_bootstrap_intervals(
    rows: Sequence[SlopeRow], sources: Sequence[int], draws: Draws, usual_tilt: bool, log: WarningLog
) -> list[SlopeRow]:
    """``sources`` has each row's."""
    size = sum(map(term_count, rows))
    slopes = draws.of("slope", size)
    slope_se, estimate_se, found = slopes.sd, draws.of("estimate", size).sd, []
    for row, source, terms in zip(rows, sources, term_slices(rows), strict=True):
        used = int(slopes.count[terms.start])
        levels, is_variance = interval_levels(row, draws.settings.level, used), row.estimand == "mean" and usual_tilt
        of_slope = error_bars(row.slope, draws.if_measured(slope_se[terms], [source]), levels, is_variance)
        of_estimate = error_bars(row.estimate, draws.if_measured(estimate_se[terms], [source]), levels)
        found.append(
            replace(row, error_bars=of_slope, estimate_error_bars=EstimateErrorBars.of(of_estimate), draws_used=used)
        )
        if lost := draws.used - used:
            log.add(
                f"{lost:,} of {draws.settings.draws:,} bootstrap draws failed for the {row.estimand} from "
                f"{quote(row.source)} to {quote(row.target)}: a stratum was emptied or overlap was lost. "
                "Its interval describes only the others.",
                "failed draws",
            )
    return found


def interval_levels(row: SlopeRow, level: float, draws: float = np.inf) -> list[float]:
    freedoms = as_vector(_UNLIMITED_FREEDOM if row.degrees_of_freedom is None else row.degrees_of_freedom)
    return [t_adjusted_level(level, freedom, draws - 1) for freedom in freedoms]
