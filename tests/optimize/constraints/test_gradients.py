"""A local search follows each atom's gradient, so each is checked against its value."""

import numpy as np
import pytest

from slopeopt.optimize.constraints import atoms

RNG = np.random.default_rng(0)
BASE, MATRIX = RNG.dirichlet(np.ones(4)), RNG.uniform(0.2, 1, (3, 4))
INVERSE_SUM = atoms.InverseSum(np.array([0.2, 0.3, 0.5]), MATRIX)


@pytest.mark.parametrize(
    "atom",
    [
        atoms.Largest(1.0),
        atoms.Largest(-1.0),
        atoms.Largest(-1.0, MATRIX),
        atoms.KLDivergence(BASE),
        atoms.TotalVariation(BASE),
        atoms.SquaredRatio(BASE),
        INVERSE_SUM,
        atoms.InverseSumPerspective(INVERSE_SUM, BASE),
        atoms.Norm(MATRIX),
        atoms.SquaredNorm(MATRIX),
    ],
    ids=lambda atom: type(atom).__name__,
)
def test_the_gradient_is_the_derivative_of_the_value(atom):
    for w in np.random.default_rng(1).dirichlet(np.full(4, 3), 5):
        steps = 1e-6 * np.eye(4)
        assert atom.gradient(w) == pytest.approx((atom.value(w + steps) - atom.value(w - steps)) / 2e-6, abs=1e-6)
