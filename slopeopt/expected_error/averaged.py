"""The squared error of an average of sites' own estimates: a convex quadratic."""

from collections.abc import Callable

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.departures import Departures
from slopeopt.optimize.objectives import Quadratic


class AveragedError(Quadratic):
    """The squared error sum w^2 v + violation^2 of averaged sites, whose sampling variances are v."""

    def __init__(self, sampling: Array, departures: Departures) -> None:
        self._diagonal, self._departures = sampling + departures.own, departures
        distances = departures.distances
        # The weights sum to 1, so a constant is the same as that constant in every entry.
        super().__init__(np.diag(self._diagonal) + distances @ distances.T + departures.target, rooted=True)

    def additive(self, sizes: Array) -> tuple[Array, Callable[[Array], Array]]:
        def finish(sums: Array) -> Array:
            return (sums[1] + np.sum(sums[2:] ** 2, axis=0)) / sums[0] ** 2 + self._departures.target

        return np.vstack([sizes, sizes**2 * self._diagonal, sizes * self._departures.distances.T]), finish
