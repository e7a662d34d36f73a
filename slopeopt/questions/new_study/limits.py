"""A new study's constraints, in the form that its solvers read."""

import math
from dataclasses import dataclass

from slopeopt._utils.arrays import Array


@dataclass(frozen=True, eq=False)
class PlanRow:
    """on_weights . w + on_chosen . x + on_people . n <= bound, or == where ``equal``. None stands for zeros.

    w, x and n are a plan's weights, its mask of new sites and its people, each over the whole list.
    """

    bound: float
    on_weights: Array | None = None
    on_chosen: Array | None = None
    on_people: Array | None = None
    equal: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanLimits:
    """Everything that a plan must meet. `choose`, `budget` and each site of `include` are among the rows."""

    rows: tuple[PlanRow, ...] = ()
    most_weight: float = 1.0
    least_weight: float = 0.0
    """The least weight of each new site, and of each reused site that has any."""
    most_total_variance: float = math.inf
    most_sampling_variance: float = math.inf
