"""Each constraint's value, whether it binds, and its price."""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.optimize.analysis.prices import price
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.objectives import Objective, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholePeople

_MOST_MOVED = 60  # Options between which every move of one person is tried.


def constraint_records(
    objective: Objective, region: Region, best: Solution, seconds: float, log: WarningLog
) -> list[dict[str, Any]]:
    """The user's own constraints, in the order given."""
    records, w, solve_options = [], best.weights, SolveOptions.lasting(max(seconds, 10.0))
    for i, constraint in enumerate(region.constraints):
        if not constraint.implied:
            cost = price(objective, region, best, i, solve_options)
            record = {
                "text": constraint.text,
                "value": constraint.written_value(w),
                "binding": _binds(constraint, region, w),
            }
            records.append(record | {"price": cost.derivative, "loosening_price": cost.loosening})
    if not solve_options.remaining:
        log.add("Time ran out before every price was found, so some are null. Raise `time_limit`.")
    return records


def _binds(constraint: Constraint, region: Region, w: Array) -> bool:
    """In whole people, a limit also binds when moving one person could break it."""
    if constraint.binds(w):
        return True
    if not isinstance(region.lattice, WholePeople) or constraint.counts or len(w) > _MOST_MOVED:
        return False
    step = np.eye(len(w)) / region.lattice.n
    excess = constraint.excess((w + step[:, None] - step[None, w > 0]).reshape(-1, len(w)).clip(min=0))
    return bool((excess[np.isfinite(excess)] > 1e-7).any())
