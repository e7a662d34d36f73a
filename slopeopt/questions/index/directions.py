"""The outcomes of an index that point the wrong way, told apart from sampling noise."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from slopeopt._utils.arrays import Array, divide, unit_diagonal
from slopeopt._utils.names import Names, listing
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.questions.index.pairs import Pair
from slopeopt.study.data.cells import ARM
from slopeopt.study.fit import Fit

_LEAST_CORRELATION = 0.1  # In magnitude. A weaker one hedges too little to matter.
_FALSE_ALARMS = float(ndtr(-3))  # The chance that any of an index's unrelated outcomes is named.
_LEAST_VARIANCE = 1e-12  # Of a sum of z-scores, as a guard against dividing by 0.


def runs_against(total: Array, freedom: float) -> Array:
    """Return a mask of the outcomes whose correlation with the sum of the rest is negative, beyond sampling noise.

    The covariance ``total`` has ``freedom`` degrees of freedom. Of two opposed groups, the smaller is marked.
    """
    correlation, size = unit_diagonal(total)[0], len(total)
    signs, tests = np.ones(size), size if size > 2 else 1
    by_chance = np.tanh(-ndtri(_FALSE_ALARMS / tests) / np.sqrt(freedom - 2)) if freedom > 2 else np.inf  # Fisher's z.
    for _ in range(size if size > 1 else 0):
        with_rest = signs * (correlation @ signs) - correlation.diagonal()
        rest = signs @ correlation @ signs - 2 * with_rest - correlation.diagonal()
        against = with_rest / np.sqrt(np.maximum(rest, _LEAST_VARIANCE))
        if against.min() >= -max(_LEAST_CORRELATION, by_chance):
            break
        signs[against.argmin()] *= -1
    return signs < 0 if (signs < 0).sum() <= size / 2 else signs > 0


def correlation_freedom(pairs: Sequence[Pair]) -> float:
    """Return the degrees of freedom of a correlation in the pairs' mean covariance. Sources are independent."""
    sds = dict.fromkeys((pair.source for pair in pairs), 0.0)
    for pair in pairs:
        sds[pair.source] += np.sqrt(pair.laws[0].noise(pair.mix)) / len(pairs)
    return 1 / sum(sd**2 * _design_effect(pairs[0].fit, source) for source, sd in sds.items())


def _design_effect(fit: Fit, site: int) -> float:
    """Return 1 + (m - 1) icc^2, by which clusters of m rows multiply the variance of a correlation near 0."""
    rows = fit.sample.rows
    if rows is None or rows.cluster is None:
        return 1.0
    span = rows.span(fit.sample.cells.of(site, ARM))
    _, cluster, sizes = np.unique(rows.cluster[span], return_inverse=True, return_counts=True)
    centred = rows.outcomes[:, span] - rows.outcomes[:, span].mean(axis=1, keepdims=True)
    totals = np.array([np.bincount(cluster, outcome) for outcome in centred])
    of_means = divide((totals**2).sum(axis=1), (centred**2).sum(axis=1)).mean()  # 1 + (m - 1) icc.
    others = sizes @ sizes / sizes.sum() - 1  # m - 1.
    return float(1 + max(of_means - 1, 0.0) ** 2 / others) if others > 0 else 1.0


def warn_of_directions(against: Array, outcomes: Names, log: WarningLog, from_table: bool = False) -> None:
    """Warn of the outcomes in the mask ``against``. A covariance table has no `reverse`, so its remedy differs."""
    if against.any():
        names = np.array(outcomes.labels)
        remedy = "reverse it: change the sign of its covariances in the table" if from_table else "list it in `reverse`"
        log.add(
            f"The outcome {listing(names[against])} runs against {listing(names[~against], 3)}. A component that "
            f"points the wrong way hedges the others and fakes a low SLOPE. If higher is worse for one, {remedy}.",
            gravity=Gravity.SUSPECT,
            check="direction",
        )


def backwards_components(against: Array, outcomes: Names, w: Array) -> list[str]:
    """Return the names of the outcomes in the mask ``against`` to which the index gives weight."""
    return [outcomes.labels[i] for i in np.flatnonzero(against & (w > 0))]
