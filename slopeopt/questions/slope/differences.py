"""The paired differences between estimands' SLOPEs, from one source to one target."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.estimands.base import Estimand
from slopeopt.questions.slope.answer import SlopeDifference, SlopeRow
from slopeopt.questions.slope.row_intervals import interval_levels
from slopeopt.uncertainty.draws import Draws
from slopeopt.uncertainty.intervals import as_vector, error_bars

RowPair = tuple[int, int]  # The positions of a row, and of the row that it is compared with.

_SAME_SLOPE = 1e-6  # Relative to the SLOPE compared with. A smaller difference is numerical error.


def compared_rows(estimands: Sequence[Estimand], rows: Sequence[SlopeRow]) -> list[RowPair]:
    """Within each source and target, each level of the outcome against the first.

    Only levels share a scale. A variance's SLOPE is in other units, and a symmetric law's IQR is twice its MAD.
    """
    levels = [i for i, estimand in enumerate(estimands) if estimand.locates and not isinstance(rows[i].slope, dict)]
    return [(first + i, first + levels[0]) for first in range(0, len(rows), len(estimands)) for i in levels[1:]]


def magnitude_differences(slopes: Sequence[Array], compared: Sequence[RowPair]) -> Array:
    """``slopes`` has each row's terms. Sensitivity is a magnitude, whichever way a tilt moves the estimate."""
    own, versus = (np.abs([slopes[pair[side]].item() for pair in compared]) for side in (0, 1))
    return np.where(np.abs(own - versus) <= _SAME_SLOPE * versus, 0.0, own - versus)


def differences(
    rows: Sequence[SlopeRow], compared: Sequence[RowPair], sources: Sequence[int], draws: Draws
) -> list[SlopeDifference]:
    """``sources`` has each row's. A draw counts only where it gave both SLOPEs."""
    values = magnitude_differences([as_vector(row.slope) for row in rows], compared).tolist()
    drawn, found = draws.of("difference", len(compared)), []
    for (own, versus), value, se, used in zip(compared, values, drawn.sd, drawn.count, strict=True):
        level = max(interval_levels(rows[i], draws.settings.level, used)[0] for i in (own, versus))
        found.append(
            SlopeDifference(
                source=rows[own].source,
                target=rows[own].target,
                estimand=rows[own].estimand,
                versus=rows[versus].estimand,
                difference=value,
                error_bars=error_bars(value, draws.if_measured(np.array([se]), [sources[own]]), level),
                draws_used=int(used),
            )
        )
    return found
