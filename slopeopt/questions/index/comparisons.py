"""What an index is set against: the baseline's signal, Anderson's weights, and every mix of three outcomes."""

import numpy as np

from slopeopt._utils.arrays import Array, unit_diagonal
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.questions.index.answer import AndersonIndex, IndexDetails, Signal, Triangle
from slopeopt.questions.index.covariance import warn_of_redundancy
from slopeopt.questions.index.pairs import IndexMoments
from slopeopt.questions.named_values import by_name
from slopeopt.questions.simplex.problem import SimplexProblem

_RANK_TOLERANCE = 1e-10  # An eigenvalue of the correlations below this share of the largest is zero.
_FEASIBILITY_STEPS = 96


def compare_index(problem: SimplexProblem, moments: IndexMoments, w: Array, log: WarningLog) -> IndexDetails:
    """Return an index's signal beside the baseline's and Anderson's."""
    outcomes, total = problem.space.options, np.mean(moments.totals, axis=0)
    warn_of_redundancy(np.mean(moments.within, axis=0), outcomes, log)
    correlation = moments.correlation_with(problem.baseline)

    def signal(weights: Array) -> Signal:
        effect = None if moments.effects is None else float((moments.effects @ weights).min())
        return Signal(effect, float(np.clip(correlation.value(weights), -1, 1)))

    anderson = anderson_weights(total)
    return IndexDetails(
        signal=signal(w),
        baseline_effect=signal(problem.baseline).effect,
        anderson=AndersonIndex(by_name(outcomes, anderson), _slope_or_none(problem, anderson), signal(anderson)),
    )


def anderson_weights(total: Array) -> Array:
    """Return weights in proportion to the inverse covariance's row sums. Some may be negative."""
    correlation, sd = unit_diagonal(total)
    weights = np.linalg.pinv(correlation, rcond=_RANK_TOLERANCE, hermitian=True) @ (1 / sd) / sd
    return weights / weights.sum() if weights.sum() > 0 else np.full(len(sd), 1 / len(sd))


def triangle(problem: SimplexProblem, steps: int = 24) -> Triangle | None:
    region = problem.region
    if region.size != 3:
        return None
    slopes = [_slope_or_none(problem, w) for w in triangle_grid(steps)]
    allowed = region.allows(triangle_grid(_FEASIBILITY_STEPS)) if region.constraints else np.ones(1, dtype=bool)
    mask = None if allowed.all() else "".join(np.where(allowed, "1", "0"))
    return Triangle(steps, [slope and float(f"{slope:.5g}") for slope in slopes], _FEASIBILITY_STEPS, mask)


def triangle_grid(steps: int) -> Array:
    """Return the weights (i, j, steps - i - j) / steps, with i as the outer loop."""
    i, j = np.nonzero(np.add.outer(np.arange(steps + 1), np.arange(steps + 1)) <= steps)
    return np.column_stack([i, j, steps - i - j]) / steps


def _slope_or_none(problem: SimplexProblem, w: Array) -> float | None:
    try:
        return problem.slope(w)
    except InputError:
        return None
