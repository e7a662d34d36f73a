"""The EIF estimator's correction for an influence function that depends on the working model.

Write D for the weighted source rows less the model at those rows. The one-step estimator adds the
plug-in SLOPE's derivative along D. Holding IF fixed gives only the covariance's part of it.
"""

from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.estimands.base import Estimand, Influence
from slopeopt.estimands.tilting import Tilt, Tilter, direction
from slopeopt.study.models.population import Nodes, Population

# Steps of a central difference along the tilt, as the SD of the relative change in mass. The wide one
# carries a kink in IF across several of a model's nodes, where the narrow one would find its slope at one.
_NARROW_STEP = 0.02
_WIDE_STEP = 0.2
_MOST_FINELY_MODELLED_ROWS = 500  # With more source rows, each row's model has few quadrature nodes.
_MOST_MASS_CHANGE = 0.9  # The most that a step changes an atom's mass, relative to it, so that it stays positive.


def influence_residuals(influence: Influence, seen: Nodes, modelled: Nodes) -> Array:
    """IF - E(IF | x), at each observed row."""
    return np.asarray(influence.at(seen) - modelled.given_point(influence.at(modelled)))


def population_correction(
    estimand: Estimand, influence: Influence, transported: Population, model: Population, seen: Nodes, tilt: Tilt | None
) -> Array:
    """Return the SLOPE's correction for IF's dependence on the population, such as on a Z-estimand's root.

    It is the estimand's second derivative along D (the weighted rows less the model) and the tilt, and so equals the
    integral over D of IF's derivative along the tilt, which needs only proper populations.
    """
    may_have_kinks = estimand.fine and model.points.size > _MOST_FINELY_MODELLED_ROWS
    width = _WIDE_STEP if influence.breaks or may_have_kinks else _NARROW_STEP
    step, populations = _tilted_each_way(transported, tilt, width)
    up, down = (
        influence_residuals(tilted, seen, model.nodes(tilted.breaks, estimand.fine))
        for tilted in map(estimand.influence, populations)
    )
    return np.asarray(model.shares @ (up - down) / (2 * step))


def _tilted_each_way(population: Population, tilt: Tilt | None, width: float) -> tuple[float, list[Population]]:
    """A step in gamma, and the population tilted by plus and minus that, to first order."""
    tilter = Tilter(population, tilt)
    population, nodes = tilter.population, tilter.population.nodes()
    along = direction(tilt, nodes)
    along = along - nodes.given_point(along)[nodes.point]
    step = width / (float(np.sqrt(nodes.probability @ along**2)) or 1.0)
    if population.normal:
        return step, [tilter.tilted(side * step) for side in (1, -1)]
    step /= max(step * float(np.abs(along).max()) / _MOST_MASS_CHANGE, 1.0)
    return step, [replace(population, mass=population.mass * (1 + side * step * along)) for side in (1, -1)]
