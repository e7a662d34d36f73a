"""The paired differences between estimands' SLOPEs, from one source to one target."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from slopeopt._utils.arrays import Array, divide
from slopeopt.estimands.base import Estimand
from slopeopt.questions.slope.answer import SlopeDifference, SlopeRow
from slopeopt.questions.slope.row_intervals import freedoms
from slopeopt.uncertainty.allowances import Allowances
from slopeopt.uncertainty.draws import Draws
from slopeopt.uncertainty.intervals import as_vector, normal_interval
from slopeopt.uncertainty.summaries import ErrorBars, Interval

RowPair = tuple[int, int]  # The positions of a row, and of the row that it is compared with.

_SAME_SLOPE = 1e-6  # Relative to the SLOPE compared with. A smaller difference is numerical error.
_MOST_SKEWNESS = 1.0  # Beyond it, the expansion that stretches an interval does not hold.


def compared_rows(estimands: Sequence[Estimand], rows: Sequence[SlopeRow]) -> list[RowPair]:
    """Pair each estimand that is a level, such as a median, with the first such for its source and target.

    Only levels share a scale. A variance's SLOPE is in other units, and a symmetric law's IQR is twice its MAD.
    """
    levels = [i for i, estimand in enumerate(estimands) if estimand.locates and not isinstance(rows[i].slope, dict)]
    return [(first + i, first + levels[0]) for first in range(0, len(rows), len(estimands)) for i in levels[1:]]


def difference_statistics(slopes: Sequence[Array], compared: Sequence[RowPair]) -> dict[str, Array]:
    """Return one draw's differences between SLOPEs, and their cubes, which give the draws' skewness."""
    values = _magnitude_differences(slopes, compared)
    return {"difference": values, "cubed difference": values**3}


def _magnitude_differences(slopes: Sequence[Array], compared: Sequence[RowPair]) -> Array:
    """Return |S| - |S'| for each compared pair of rows: sensitivity is a magnitude, whichever way an estimate moves."""
    own, versus = (np.abs([slopes[pair[side]].item() for pair in compared]) for side in (0, 1))
    return np.where(np.abs(own - versus) <= _SAME_SLOPE * versus, 0.0, own - versus)


def differences(
    rows: Sequence[SlopeRow],
    compared: Sequence[RowPair],
    sources: Sequence[int],
    allowances: Sequence[Allowances],
    draws: Draws,
) -> list[SlopeDifference]:
    """Return each compared pair's difference in SLOPE, with error bars from the draws that gave both SLOPEs."""
    values = _magnitude_differences([as_vector(row.slope) for row in rows], compared).tolist()
    drawn, found = draws.of("difference", len(compared)), []
    variance = drawn.sd**2 * divide(drawn.count - 1, drawn.count)
    third_moment = draws.of("cubed difference", len(compared)).mean - 3 * drawn.mean * variance - drawn.mean**3
    skews = np.clip(divide(third_moment, variance**1.5), -_MOST_SKEWNESS, _MOST_SKEWNESS)
    for (own, versus), value, sd, skewness, used in zip(compared, values, drawn.sd, skews, drawn.count, strict=True):
        se = allowances[own].inflation * draws.if_measured(np.array([sd]), [sources[own]]).item()
        level = replace(allowances[own], draws=used).adjusted_level(min(freedoms(rows[i])[0] for i in (own, versus)))
        found.append(
            SlopeDifference(
                source=rows[own].source,
                target=rows[own].target,
                estimand=rows[own].estimand,
                versus=rows[versus].estimand,
                difference=value,
                error_bars=ErrorBars(se, _stretched_interval(value, se, level, skewness)),
                draws_used=int(used),
            )
        )
    return found


def _stretched_interval(value: float, se: float, level: float, skewness: float) -> Interval:
    """The symmetric interval, with its skewed side moved out by the Cornish-Fisher term of a studentised mean.

    A difference rests on the outcome's tail, so a sample that misses the tail understates both it and its se.
    """
    if (interval := normal_interval(value, se, level)) is None:
        return None
    shift = float(se * skewness * (2 * ndtri((1 + level) / 2) ** 2 + 1) / 6)
    return [interval[0] + min(shift, 0.0), interval[1] + max(shift, 0.0)]
