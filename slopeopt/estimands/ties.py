"""Refusing a quantile's SLOPE at an atom, where it does not exist."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.study.models.population import Population

MOST_TIED = 0.10  # A smaller tie is taken as rounding.


def check_ties(estimand: Estimand, population: Population, log: WarningLog) -> None:
    """Look in the source's own values, since a model or an adjustment smooths ties away."""
    for level in estimand.levels(population):
        value = population.quantile(level)
        hair = 1e-7 * float(population.spread.max())
        modelled = float(
            population.probability @ (1.0 * population.below(value + hair) - population.below(value - hair))
        )
        seen, share = (
            (value, 0.0) if population.observed is None else _tie(*population.observed(population.shares), level)
        )
        if share > MOST_TIED + 1e-9 and population.normal:
            log.add(
                f"The value {seen:.4g} holds {share:.0%} of the outcome where the {estimand.name} needs a density. "
                "Its SLOPE exists only under the assumed normal errors, which these ties belie. Prefer the mean.",
                "ties",
            )
            share = 0.0
        if max(share, modelled) > MOST_TIED + 1e-9:
            raise InputError(
                f"The SLOPE of the {estimand.name} does not exist here: the single value "
                f"{seen if share >= modelled else value:.4g} holds {max(share, modelled):.0%} of the target's mass "
                "at that quantile, so a small tilt leaves it where it is or makes it jump. Use the mean instead."
            )


def _tie(values: Array, shares: Array, level: float) -> tuple[float, float]:
    """The heaviest value that the quantile touches, and its share."""
    distinct, position = np.unique(np.round((values - values.min()) / (np.ptp(values) or 1.0), 9), return_inverse=True)
    mass = np.bincount(position, shares) / shares.sum()
    touched = np.searchsorted(np.cumsum(mass), [level - 1e-12, level + 1e-12]).clip(max=len(distinct) - 1)
    heaviest = touched[mass[touched].argmax()]
    return float(values[position == heaviest][0]), float(mass[heaviest])
