"""Standard errors and intervals for the calibration's bias, which rests on the target's outcomes too."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.slope.answer import BiasErrorBars, SlopeRow
from slopeopt.questions.slope.row_intervals import freedoms, term_count, term_slices
from slopeopt.uncertainty.draws import FAILED_DRAWS, SINGLE_CLUSTERS, Draws
from slopeopt.uncertainty.intervals import error_bars, t_adjusted_level
from slopeopt.uncertainty.resample import Units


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
    for row, (source, target), terms in zip(rows, sites, term_slices(rows), strict=True):
        if row.calibration is None or target is None:
            found.append(row)
            continue
        used, se = int(biases.count[terms.start]), draws.if_measured(every_se[terms], [source])
        levels = [t_adjusted_level(draws.settings.level, freedom, used - 1) for freedom in freedoms(row)]
        if units is not None and units.of_row is not None:
            # Resampling G clusters finds (G - 1) / G of their variance. The site with fewer sets G.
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
