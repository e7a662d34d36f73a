"""Each constraint's value, whether it binds, and its price."""

from typing import Any

import numpy as np

from slopeopt.arrays import Array
from slopeopt.notes import Notes
from slopeopt.optimize.constraints import Limit
from slopeopt.optimize.objectives import Objective, Search, Solution
from slopeopt.optimize.prices import price
from slopeopt.optimize.region import Region, WholePeople

_MOST_MOVED = 60  # Options between which every move of one person is tried.


def constraint_records(
    objective: Objective, region: Region, best: Solution, seconds: float, notes: Notes
) -> list[dict[str, Any]]:
    """The user's own constraints, in the order given."""
    records, w, search = [], best.weights, Search.lasting(max(seconds, 10.0))
    for i, limit in enumerate(region.limits):
        if not limit.implied:
            cost = price(objective, region, best, i, search)
            record = {"text": limit.text, "value": limit.written_value(w), "binding": _binds(limit, region, w)}
            records.append(record | {"price": cost.derivative, "loosening_price": cost.loosening})
    if not search.remaining:
        notes.add("Time ran out before every price was found, so some are null. Raise `time_limit`.")
    return records


def _binds(limit: Limit, region: Region, w: Array) -> bool:
    """In whole people, a limit also binds when moving one person could break it."""
    if limit.binds(w):
        return True
    if not isinstance(region.lattice, WholePeople) or limit.counts or len(w) > _MOST_MOVED:
        return False
    step = np.eye(len(w)) / region.lattice.n
    excess = limit.excess((w + step[:, None] - step[None, w > 0]).reshape(-1, len(w)).clip(min=0))
    return bool((excess[np.isfinite(excess)] > 1e-7).any())
