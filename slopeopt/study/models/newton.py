"""Newton's method for three convex fits: gamma regression, entropy balancing and logistic regression.

The last two fit a density ratio, and each has a function for a source row's influence on a reweighted mean. There,
``source`` and ``target`` hold the model's terms, with the constant first. ``reweighted`` is the rows' shares under
the ratio, and ``values`` is rows by outcomes.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from slopeopt._utils.arrays import Array

Evaluation = tuple[float, Array, Callable[[], Array]]

_MOST_NEWTON_STEPS = 200
_MOST_HALVINGS = 50  # Of a step, in one line search.
_ARMIJO = 1e-4  # The share of the predicted decrease that a step must achieve.
_VALUE_ROUNDING = 1e-14  # Relative to 1 + |loss|: how far the loss may rise in a line search.
_KL_MARGIN = 1e-6  # In nats: how far past its largest possible value a KL distance shows that there is no balance.
_SEPARATED_LOSS = 1e-4  # Relative to the smaller class's share. A lower logistic loss shows separation.

# Absolute, for terms that are orthonormal under weights that sum to 1.
_GRADIENT_TOLERANCE = 1e-9
_RIDGE = 1e-12  # Added to the Hessian's diagonal.
_LONGEST_STEP = 10  # In any one coefficient.


def _minimise(evaluate: Callable[[Array], Evaluation], size: int, floor: float = -np.inf) -> Array | None:
    """Minimise by Newton's method with a line search, from 0. Return None on a stall, or a loss under ``floor``."""
    point = np.zeros(size)
    value, gradient, hessian = evaluate(point)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MOST_NEWTON_STEPS):
            if not size or np.abs(gradient).max() < _GRADIENT_TOLERANCE:
                return point
            step = -np.linalg.solve(hessian() + _RIDGE * np.eye(size), gradient)
            step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
            for _ in range(_MOST_HALVINGS):
                trial = evaluate(point + step)
                if trial[0] <= value + _ARMIJO * gradient @ step + _VALUE_ROUNDING * (1 + abs(value)):
                    break
                step /= 2
            else:
                return None
            point, (value, gradient, hessian) = point + step, trial
            if value < floor:
                return None
    return None


def gamma_regression(basis: Array, squares: Array, weights: Array) -> Array | None:
    """Coefficients of log E(squares), where the squares have a mean near 1."""

    def evaluate(point: Array) -> Evaluation:
        level = basis @ point
        scaled = weights * squares * np.exp(-level)
        return scaled.sum() + weights @ level, (weights - scaled) @ basis, lambda: (basis.T * scaled) @ basis

    return _minimise(evaluate, basis.shape[1])


def entropy_balance(source: Array, weights: Array, goal: Array) -> Array | None:
    """Coefficients b such that weights * exp(source b) give the source the means ``goal``."""
    centred = source - goal

    def evaluate(point: Array) -> Evaluation:
        level = centred @ point
        tilted = weights * np.exp(level - level.max())
        value, tilted = level.max() + np.log(tilted.sum()), tilted / tilted.sum()
        mean = tilted @ centred
        return value, mean, lambda: (centred.T * tilted) @ centred - np.outer(mean, mean)

    # The minimum is minus a KL distance, and no distance exceeds that of all the weight on the lightest row.
    return _minimise(evaluate, source.shape[1], np.log(weights.min()) - _KL_MARGIN)


def _pooled(source: Array, weights: Array, target: Array, shares: Array) -> tuple[float, Array, Array]:
    """The target's share of the rows in the logistic fit, and the terms and the weights of all those rows."""
    part = float(np.count_nonzero(shares) / (np.count_nonzero(shares) + len(weights)))
    return part, np.concatenate([source, target]), np.concatenate([(1 - part) * weights, part * shares])


def logistic_odds(source: Array, weights: Array, target: Array, shares: Array) -> Array | None:
    """Coefficients of the log odds of being in the target. The first column is the constant."""
    part, basis, mass = _pooled(source, weights, target, shares)
    label = np.arange(len(mass)) >= len(weights)

    def evaluate(point: Array) -> Evaluation:
        level = basis @ point
        probability = expit(level)
        value = mass @ (np.logaddexp(0, level) - label * level)
        gradient = (mass * (probability - label)) @ basis
        return value, gradient, lambda: (basis.T * (mass * probability * (1 - probability))) @ basis

    # A loss near zero means that the two are separated, and have no density ratio.
    return _minimise(evaluate, basis.shape[1], _SEPARATED_LOSS * min(part, 1 - part))


def entropy_influence(source: Array, reweighted: Array, values: Array) -> Array:
    """The terms are balanced exactly, so only the residuals from a weighted regression on them vary."""
    root = np.sqrt(reweighted)[:, None]
    coefficients = np.linalg.lstsq(root * source, root * values, rcond=None)[0]
    return reweighted[:, None] * (values - source @ coefficients)


def logistic_influence(
    source: Array, weights: Array, target: Array, shares: Array, reweighted: Array, values: Array
) -> Array:
    """w_i (y_i - mean) + cov(y, x) d beta_i, where d beta_i is the row's influence on the logistic coefficients."""
    coefficients = logistic_odds(source, weights, target, shares)
    assert coefficients is not None
    part, basis, mass = _pooled(source, weights, target, shares)
    probability = expit(basis @ coefficients)
    information = (basis.T * (mass * probability * (1 - probability))) @ basis
    scores = probability[: len(weights), None] * source
    scores = -(1 - part) * weights[:, None] * (scores - weights @ scores)
    direct = reweighted[:, None] * (values - reweighted @ values)
    return direct + scores @ np.linalg.lstsq(information, source.T @ direct, rcond=None)[0]
