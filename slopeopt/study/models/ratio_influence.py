"""Each source row's influence on a reweighted mean, allowing for the fit of the density ratio.

``source`` and ``target`` hold the model's terms, with the constant first. ``reweighted`` is the rows'
shares under the ratio, and ``values`` is rows by outcomes.
"""

import numpy as np
from scipy.special import expit

from slopeopt._utils.arrays import Array
from slopeopt.study.models.newton import logistic_odds, target_part


def entropy_influence(source: Array, reweighted: Array, values: Array) -> Array:
    """The terms are balanced exactly, so only the residuals from a weighted regression on them vary."""
    root = np.sqrt(reweighted)[:, None]
    coefficients = np.linalg.lstsq(root * source, root * values, rcond=None)[0]
    return reweighted[:, None] * (values - source @ coefficients)


def logistic_influence(
    source: Array, weights: Array, target: Array, shares: Array, reweighted: Array, values: Array
) -> Array:
    """w_i (y_i - mean) + cov(y, x) d beta_i, where d beta_i is the row's influence on the logistic coefficients."""
    coefficients, part = logistic_odds(source, weights, target, shares), target_part(weights, shares)
    assert coefficients is not None
    basis, mass = np.concatenate([source, target]), np.concatenate([(1 - part) * weights, part * shares])
    probability = expit(basis @ coefficients)
    information = (basis.T * (mass * probability * (1 - probability))) @ basis
    scores = probability[: len(weights), None] * source
    scores = -(1 - part) * weights[:, None] * (scores - weights @ scores)
    direct = reweighted[:, None] * (values - reweighted @ values)
    return direct + scores @ np.linalg.lstsq(information, source.T @ direct, rcond=None)[0]
