"""The violation's part of the error of a mixture of sites."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.violation import Violation


@dataclass(frozen=True)
class Departures:
    """violation^2 = sum(own omega^2) + |omega' distances|^2 + target, for the sites' total weights omega.

    ``distances`` is sites by attributes. Since omega sums to 1, the target's attributes are subtracted in it.
    """

    own: Array
    distances: Array
    target: float

    @classmethod
    def none(cls, sites: int) -> "Departures":
        return cls(np.zeros(sites), np.zeros((sites, 0)), 0.0)

    @classmethod
    def of(cls, violation: Violation, slopes: Array, mean_slope: float, differences: Array | None) -> "Departures":
        """Build the terms of a violation. ``differences`` is each site's standardised attributes less the target's."""
        squared, share = violation.size**2, violation.slope_share
        distances = np.zeros((len(slopes), 0)) if differences is None else differences
        return cls(
            squared * ((1 - share) * mean_slope + share * slopes),
            violation.similarity * np.sqrt(mean_slope) * distances,
            squared * mean_slope,
        )

    def value(self, omega: Array) -> float:
        return float(self.own @ omega**2 + np.sum((omega @ self.distances) ** 2) + self.target)

    def gradient(self, omega: Array) -> Array:
        return 2 * (self.own * omega + self.distances @ (omega @ self.distances))
