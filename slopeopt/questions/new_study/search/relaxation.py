"""The perspective relaxation, in which a site may be chosen in part, solved through its Lagrangian dual.

With K >= FF', and |e|^2 >= 2 y.e - |y|^2 for any y, prices on the limits leave each site a problem of its own: stay
out, or come in with its best weight and people. The sum of those least values is a lower bound at any prices, so
it is true however early the search for prices stops. That search is Newton's method, with each site's choice
smoothed to a logistic chance at a falling temperature.
"""

import math
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.optimize.tolerances import UNDERFLOW_GUARD
from slopeopt.questions.new_study.search.dual import DualPoint, PlanDual
from slopeopt.questions.new_study.search.space import PlanPrices, PlanSpace

_COOLING = 5  # The factor by which the temperature falls at each stage.
_MOST_STAGES, _MOST_STEPS, _MOST_HALVINGS = 24, 30, 40
_PRECISION = 5e-5  # Relative to the bound: what smoothing may still cost when the stages stop.
_ROUGH_PRECISION = 2e-3  # The same, where the relaxation only starts a search.
_SETTLED = 0.05  # Relative to the temperature: the gain of a Newton step at which a stage ends.
_DAMPING = 1e-10  # Added to the Hessian's unit diagonal.


@dataclass(frozen=True, eq=False)
class RelaxedPlan:
    """The relaxation's bound on the variance or the cost, and its solution. Each array covers the whole list."""

    bound: float
    prices: PlanPrices
    chances: Array
    """The part in which each site is chosen."""
    weights: Array
    people: Array
    """Each site's weight and people, if it were chosen."""
    losses: Array
    """What choosing each site adds to the Lagrangian."""
    finished: bool


# Where no plan is allowed, prices can run off towards infinity. A step or a value that overflows is not taken.
@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def relax(space: PlanSpace, options: SolveOptions) -> RelaxedPlan:
    """Solve the relaxation, or stop at the deadline with a weaker bound. An infinite bound rules out every plan."""
    dual = PlanDual(space)
    temperature = dual.first_temperature() / math.sqrt(len(dual.sites))
    path, bound = [dual.first_prices(temperature)] * 2, 0.0
    precision = _PRECISION if options.prove else _ROUGH_PRECISION
    for _ in range(_MOST_STAGES):
        point = _maximise(dual, _next_start(dual, path, temperature), options)
        path = [path[-1], point.prices]
        bound = max(bound, dual.bound(point.prices))
        if dual.bound(point.prices, with_objective=False) > 0:
            bound = math.inf
        smoothing = point.chances @ point.losses - point.losses[dual.always | (point.losses < 0)].sum()
        if smoothing + temperature * dual.positive.sum() <= precision * bound or not options.remaining:
            break
        temperature /= _COOLING
        dual.soften(point, temperature)
    spread = np.zeros((4, space.size))
    spread[:, dual.sites] = point.chances, point.weights, point.people, point.losses
    return RelaxedPlan(bound, dual.plan_prices(point.prices), *spread, finished=options.prove and options.remaining > 0)  # type: ignore


def _next_start(dual: PlanDual, path: list[Array], temperature: float) -> DualPoint:
    """Return the better of the last stage's prices, and the line through the last two stages' at this temperature."""
    before, last = path
    ahead = last + (last - before) / _COOLING
    ahead = np.where(dual.positive, np.maximum(ahead, last / _COOLING**2), ahead)
    return max((dual.at(prices, temperature) for prices in (last, ahead)), key=lambda point: point.value)


def _maximise(dual: PlanDual, point: DualPoint, options: SolveOptions) -> DualPoint:
    """Take damped Newton steps on the smoothed dual."""
    for _ in range(_MOST_STEPS):
        gradient, curvature = dual.derivatives(point)
        scale = 1 / np.sqrt(np.maximum(curvature.diagonal(), UNDERFLOW_GUARD))
        scaled = curvature * scale[:, None] * scale + _DAMPING * np.eye(len(scale))
        step = scale * np.linalg.solve(scaled, scale * gradient)
        gain = gradient @ step
        if not _SETTLED * point.temperature <= gain < math.inf or not options.remaining:
            break
        falling = dual.positive & (step < 0)
        length = min(
            1.0, 0.9 * (point.prices[falling] / -step[falling]).min(initial=2.0), dual.longest_step(point, step)
        )
        for _ in range(_MOST_HALVINGS):
            trial = dual.at(point.prices + length * step, point.temperature)
            if point.value + length * gain / 10 < trial.value < math.inf:
                break
            length /= 3
        else:
            break
        point = trial
    return point
