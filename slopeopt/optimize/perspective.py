"""The perspective reformulation of a quadratic, for when only some options may be chosen.

With M = D + R for a diagonal D, each d w^2 can be written d w^2 / z. That changes nothing where z is
0 or 1, and stops the relaxation from spreading small weights over every option.
"""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, square_root, unit_diagonal
from slopeopt.optimize.scip_model import ScipModel

_MOST_OPTIONS = 300  # The search for D takes time in the cube of this.
_LEAST_DIAGONAL = 1e-8  # Relative to the variances. If D would start below this, M is singular, and D = 0.
_BARRIER_WEIGHTS = (1.0, 0.1, 0.01, 1e-3)  # Relative to the trace of D, in correlation units.
_MOST_NEWTON_STEPS = 50  # For each barrier weight.
_CENTRED_DECREMENT = 0.1  # The Newton decrement at which a point is close enough to the central path.
_CONE_SCALE = 10  # Multiplies each perspective row, which tightens SCIP's absolute tolerance on it.


def squared_norm_epigraph(program: ScipModel, root: Array) -> Any:
    """A linear expression held at or above |R w|^2."""
    model, parts = program.model, []
    if program.z and len(root) == root.shape[1] <= _MOST_OPTIONS:
        matrix = root.T @ root
        diagonal = largest_diagonal(matrix)
        for d, w, z in zip(diagonal.tolist(), program.w, program.z, strict=True):
            parts.append(part := model.addVar(lb=0.0, ub=d))
            model.addCons(_CONE_SCALE * d * w * w <= _CONE_SCALE * part * z)
        root = square_root(matrix - np.diag(diagonal))
    # One variable for each square gives far better cuts than one for their sum.
    images = program.images(root)
    weight = float(np.sqrt(len(images) + len(parts)))  # Spreads SCIP's tolerance over the terms.
    return program.total([*parts, *(program.epigraph([weight * image * image]) / weight for image in images)])


def largest_diagonal(matrix: Array) -> Array:
    """A diagonal D of nearly the largest scaled trace with M - D positive definite, by a barrier method."""
    correlation, sd = unit_diagonal(matrix)
    d = np.full(len(sd), np.linalg.eigvalsh(correlation)[0] / 2)
    if d[0] < _LEAST_DIAGONAL:
        return np.zeros(len(sd))
    for barrier in _BARRIER_WEIGHTS:
        for _ in range(_MOST_NEWTON_STEPS):
            inverse = np.linalg.inv(correlation - np.diag(d))
            gradient = 1 / barrier - inverse.diagonal() + 1 / d
            step = np.linalg.solve(inverse**2 + np.diag(1 / d**2), gradient)
            decrement = np.sqrt(max(gradient @ step, 0.0))
            d = d + step / (1 + decrement)  # A damped step on this barrier stays inside it.
            if decrement < _CENTRED_DECREMENT:
                break
    return d * sd**2
