"""The tilt of a mixture of normals whose variances differ, against quadrature."""

import numpy as np
import pytest
from scipy.stats import norm

from slopeopt.estimands.tilting import Tilter
from slopeopt.study.data.covariates import Points
from slopeopt.study.models.population import Population


def test_a_wider_component_gains_weight_under_the_tilt():
    mass, centre, sd, gamma = np.array([0.7, 0.3]), np.array([0.0, 2.0]), np.array([0.6, 1.1]), 0.8
    population = Population(
        points=Points(1, {}),
        shares=np.ones(1),
        point=np.zeros(2, dtype=int),
        mass=mass,
        centre=centre,
        kernel=centre,
        spread=sd,
        normal=True,
        correction=np.ones(1),
        source_mean=np.array([mass @ centre]),
    )
    y = np.linspace(-10, 15, 2001)
    source = norm.pdf(y[:, None], centre, sd) @ mass
    tilted = source * np.exp(gamma * y)
    source, tilted = source / source.sum(), tilted / tilted.sum()
    assert Tilter(population).means(gamma)[0] == pytest.approx(tilted @ y)
    assert Tilter(population).distance(gamma) == pytest.approx(tilted @ np.log(tilted / source))
