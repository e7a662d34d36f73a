"""The three smooth convex fits of a regression model: variance, entropy balancing and logistic."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from slopeopt._utils.arrays import Array

Evaluation = tuple[float, Array, Callable[[], Array]]


def _minimise(evaluate: Callable[[Array], Evaluation], size: int, floor: float = -np.inf) -> Array | None:
    """Newton's method with a line search, from zero. None if it stalls or falls under ``floor``."""
    point = np.zeros(size)
    value, gradient, hessian = evaluate(point)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(200):
            if not size or np.abs(gradient).max() < 1e-9:
                return point
            step = -np.linalg.solve(hessian() + 1e-12 * np.eye(size), gradient)
            step *= min(1.0, 10 / np.abs(step).max())
            for _ in range(50):
                trial = evaluate(point + step)
                if trial[0] <= value + 1e-4 * gradient @ step + 1e-14 * (1 + abs(value)):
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

    # The optimum is minus a KL distance, which cannot pass that of all weight on one row.
    return _minimise(evaluate, source.shape[1], np.log(weights.min()) - 1e-6)


def logistic_odds(source: Array, weights: Array, target: Array, shares: Array) -> Array | None:
    """Coefficients of the log odds of being in the target. The first column is the constant."""
    part = np.count_nonzero(shares) / (np.count_nonzero(shares) + len(weights))
    basis, mass = np.concatenate([source, target]), np.concatenate([(1 - part) * weights, part * shares])
    label = np.arange(len(mass)) >= len(weights)

    def evaluate(point: Array) -> Evaluation:
        level = basis @ point
        chance = expit(level)
        value = mass @ (np.logaddexp(0, level) - label * level)
        return (
            value,
            (mass * (chance - label)) @ basis,
            lambda: (basis.T * (mass * chance * (1 - chance))) @ basis,
        )

    # A loss near zero means that the two are separated, and have no density ratio.
    return _minimise(evaluate, basis.shape[1], 1e-4 * min(part, 1 - part))
