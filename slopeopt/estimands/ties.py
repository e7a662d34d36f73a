"""Refusing a quantile's SLOPE at an atom, where it does not exist."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import AtomError
from slopeopt.estimands.base import Estimand
from slopeopt.study.models.population import CDF_ROUNDING, Population

MOST_TIED = 0.10  # A share of the target's mass. A smaller tie is taken as rounding of the outcome.
_SHARE_ROUNDING = 1e-9  # Absolute. Lets a tie of exactly that share pass.
_ATOM_HALF_WIDTH = 1e-7  # Relative to the largest SD of a component. Mass this near a value is an atom.
_TIE_DECIMALS = 9  # Values that agree to so many decimals of their range are tied.


def check_ties(estimand: Estimand, population: Population, sites: Sequence[str], log: WarningLog) -> None:
    """Refuse an estimand whose quantile falls on a value that holds over a tenth of the target's mass.

    The raw outcomes of the source ``sites`` are checked too, since a model or an adjustment smooths ties away.
    """
    for level in estimand.levels(population):
        value = population.quantile(level)
        half_width = _ATOM_HALF_WIDTH * float(population.spread.max())
        at_value = 1.0 * population.below(value + half_width) - population.below(value - half_width)
        modelled = float(population.probability @ at_value)
        seen, share = value, 0.0
        if population.observed is not None:
            seen, share = _heaviest_tie(*population.observed(population.shares), level)
        if share > MOST_TIED + _SHARE_ROUNDING and population.normal:
            log.add(
                f"The value {seen:.4g} holds {share:.0%} of the outcome at {listing(sites, 6)}, where the "
                f"{estimand.name} needs a density.",
                "ties",
                "Its SLOPE exists only under the assumed normal errors, which these ties belie. Prefer the mean.",
            )
            share = 0.0
        if max(share, modelled) > MOST_TIED + _SHARE_ROUNDING:
            raise AtomError(
                f"The SLOPE of the {estimand.name} does not exist at {listing(sites, 6)}: the single value "
                f"{seen if share >= modelled else value:.4g} holds {max(share, modelled):.0%} of the target's mass "
                "at that quantile, so a small tilt leaves it where it is or makes it jump. Use the mean instead."
            )


def _heaviest_tie(values: Array, shares: Array, level: float) -> tuple[float, float]:
    """The heaviest value that the quantile touches, and its share."""
    rescaled = (values - values.min()) / (np.ptp(values) or 1.0)
    distinct, position = np.unique(np.round(rescaled, _TIE_DECIMALS), return_inverse=True)
    mass = np.bincount(position, shares) / shares.sum()
    levels = [level - CDF_ROUNDING, level + CDF_ROUNDING]
    touched = np.searchsorted(np.cumsum(mass), levels).clip(max=len(distinct) - 1)
    heaviest = touched[mass[touched].argmax()]
    return float(values[position == heaviest][0]), float(mass[heaviest])
