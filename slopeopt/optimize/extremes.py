"""Whether a region holds any design, and how far one limit can go within the others."""

from dataclasses import replace

import numpy as np

from slopeopt.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize import scip
from slopeopt.optimize.conic import stretch_conic
from slopeopt.optimize.constraints import SIGNS, Limit
from slopeopt.optimize.objectives import Linear, NoDesign, Search
from slopeopt.optimize.quantities import Correlation, SmallestChosen, Solitary, Weighted
from slopeopt.optimize.region import Region
from slopeopt.optimize.solve import solve


def any_design(region: Region, search: Search) -> Array | None:
    """Some allowed design, or None if there is none."""
    try:
        return solve(Linear(np.ones(region.size)), region, search).weights
    except NoDesign:
        return None


def furthest(others: Region, limit: Limit, search: Search) -> Array:
    """The design in ``others`` that does best by an inequality, whatever its bound."""
    sign = SIGNS[limit.operator]
    linear = [factor * q.coefficients for factor, q in limit.terms if isinstance(q, Weighted)]
    if len(linear) == len(limit.terms):
        return solve(Linear(sign * np.sum(linear, axis=0)), others, search).weights
    factor, first = limit.terms[0]
    if isinstance(first, SmallestChosen):
        return _largest_floor(others, limit, search)
    # The rows of a solitary quantity change shape with the bound, so these take several rounds.
    limit = limit.at(0.5 * factor if isinstance(first, Solitary) else 0.0)
    for _ in range(12 if isinstance(first, Correlation) else 1):
        w = _stretch(replace(others.plus(limit), elastic=len(others.limits)), search)
        level = float(limit.level(w))
        if abs(level - limit.bound) < 1e-9 or not 0 < level / factor < 1 - 1e-9:
            break
        limit = limit.at(level)
    return w


def _stretch(region: Region, search: Search) -> Array:
    if region.continuous:
        return stretch_conic(region)
    model = scip.new_model(1e-7)
    program = scip.state_region(model, region)
    scip.run(model, search)
    return scip.read_design(program, region)[0]


def _largest_floor(others: Region, limit: Limit, search: Search) -> Array:
    factor = limit.terms[0][0]
    best = any_design(others.plus(limit.at(1e-5 * factor)), search)
    if best is None:
        raise NoDesign
    high = 1.0 + 1e-6
    while high - (low := float(limit.level(best)) / factor) > 1e-5 and search.remaining:
        middle = (low + high) / 2
        try:
            found = any_design(others.plus(limit.at(middle * factor)), search)
        except SolverError:
            found = None
        best, high = (best, middle) if found is None else (found, high)
    return best
