"""Standard errors and intervals for the rows of ``slope``."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.slope.answer import SlopeRow
from slopeopt.uncertainty.allowances import Allowances
from slopeopt.uncertainty.draws import FAILED_DRAWS, Draws
from slopeopt.uncertainty.intervals import as_vector
from slopeopt.uncertainty.summaries import EstimateErrorBars


def term_count(row: SlopeRow) -> int:
    return len(row.slope) if isinstance(row.slope, dict) else 1


def term_slices(rows: Sequence[SlopeRow]) -> list[slice]:
    """Each row's place in the draws' statistics, which run over every term of every row."""
    return [slice(*ends) for ends in pairwise(accumulate(map(term_count, rows), initial=0))]


def with_analytic_interval(row: SlopeRow, allowances: Allowances) -> SlopeRow:
    """Return a row with error bars from its analytic standard error, which already allows for few clusters."""
    bars = replace(allowances, inflation=1.0).of_slope(row.slope, as_vector(row.analytic_se), freedoms(row))
    return replace(row, error_bars=bars)


def draws_used(rows: Sequence[SlopeRow], draws: Draws) -> list[int]:
    counts = draws.of("slope", sum(map(term_count, rows))).count
    return [int(counts[terms.start]) for terms in term_slices(rows)]


def with_bootstrap_intervals(
    rows: Sequence[SlopeRow], sources: Sequence[int], allowances: Sequence[Allowances], draws: Draws, log: WarningLog
) -> list[SlopeRow]:
    """Return the rows with bootstrap error bars. ``sources`` and ``allowances`` have an entry for each row."""
    size = sum(map(term_count, rows))
    slope_sd, estimate_sd, found = draws.of("slope", size).sd, draws.of("estimate", size).sd, []
    for row, source, own, terms in zip(rows, sources, allowances, term_slices(rows), strict=True):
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


def freedoms(row: SlopeRow) -> list[float]:
    """Return each term's effective degrees of freedom under the density ratio, or one infinity where there is none."""
    return [math.inf] if row.degrees_of_freedom is None else as_vector(row.degrees_of_freedom).tolist()
