"""One descent by sequential quadratic programming (SLSQP). The caller must check the design returned."""

from collections.abc import Callable
from typing import TypedDict

import numpy as np
from scipy.optimize import minimize

from slopeopt._utils.arrays import Array
from slopeopt._utils.muting import ignoring_warning
from slopeopt.optimize.constraints.atoms import InverseSum
from slopeopt.optimize.constraints.quantities import Row
from slopeopt.optimize.objectives import BlackBoxObjective, Objective, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.lifting import lift

# SLSQP's stopping tolerances, relative to the objective at the start.
_TOLERANCE = 1e-12
_ROUGH_TOLERANCE = 1e-7
_MOST_ITERATIONS = 100
_STEEPEST = 100.0  # The largest gradient in a scaled variable, relative to the objective at the start.


class _SlsqpConstraint(TypedDict):
    """A constraint in SciPy's form: ``fun`` is 0 for the type "eq", and at least 0 for "ineq"."""

    type: str
    fun: Callable[[Array], Array | float]
    jac: Callable[[Array], Array]


def slsqp(objective: Objective, region: Region, start: Array, solve_options: SolveOptions) -> Array:
    lifted, size = lift(region), region.size
    unit, first = abs(objective.value(start)) or 1.0, lifted.extend(start)

    # A magnitude has a kink where the signed quantity crosses zero. Its square has none.
    power = 2 if isinstance(objective, BlackBoxObjective) else 1

    def weights(x: Array) -> Array:
        w = np.maximum(x[:size], 0.0)
        return w / w.sum() if w.any() else start

    def gradient(x: Array) -> Array:
        found = np.zeros(len(x))
        if solve_options.remaining:  # A flat gradient ends the descent.
            slopes = objective.gradient(w := weights(x))
            value = objective.value(w) if power == 2 else unit
            found[:size] = power * value / unit * (slopes - slopes @ w) / unit * (value > objective.negligible)
        return np.where(np.isfinite(found), found, 0.0)

    matrix, sides, equal, units = lifted.matrix, lifted.sides, lifted.equal, lifted.units
    if objective.has_gradient:
        # An option that is far worse than the start can have only a small weight, so it is measured in small units.
        units = np.minimum(units, np.maximum(first, _STEEPEST / np.maximum(gradient(first), _STEEPEST)))
    equalities = np.vstack([np.arange(len(first)) < size, matrix[equal]])
    constraints = [_linear("eq", equalities, np.append(1.0, sides[equal]), units)]
    if not equal.all():
        constraints.append(_linear("ineq", matrix[~equal], sides[~equal], units))
    constraints += [_nonlinear(row, extra, size, units) for row, extra in lifted.nonlinear_rows]
    with ignoring_warning("Values in x were outside bounds"), np.errstate(all="ignore"):
        result = minimize(
            lambda u: (objective.value(weights(units * u)) / unit) ** power,
            first / units,
            jac=lambda u: units * gradient(units * u),
            bounds=lifted.bounds / units[:, None],
            constraints=constraints,
            method="SLSQP",
            options={"ftol": _ROUGH_TOLERANCE if objective.is_rough else _TOLERANCE, "maxiter": _MOST_ITERATIONS},
        )
    return weights(units * result.x) if np.isfinite(result.x).all() else start


def _linear(kind: str, matrix: Array, sides: Array, units: Array) -> _SlsqpConstraint:
    return {"type": kind, "fun": lambda u: sides - matrix @ (units * u), "jac": lambda u: -matrix * units}


def _nonlinear(row: Row, extra: Array, size: int, units: Array) -> _SlsqpConstraint:
    # The reciprocal of an inverse sum stays bounded where the sum itself blows up.
    inverted = isinstance(row.atoms[0][1], InverseSum)

    def slack(x: Array) -> float:
        level = row.level(x[:size]) + float(extra @ x[size:])
        return 1 / level - 1 / row.rhs if inverted else row.rhs - level

    def gradient(x: Array) -> Array:
        return -np.concatenate([row.gradient(x[:size]), extra]) / (row.level(x[:size]) ** 2 if inverted else 1.0)

    return {"type": "ineq", "fun": lambda u: slack(units * u), "jac": lambda u: units * gradient(units * u)}
