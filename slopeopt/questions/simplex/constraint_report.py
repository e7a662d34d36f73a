"""Each constraint's value, whether it binds, and its price."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.optimize.analysis.prices import price
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.objectives import Objective, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholePeople
from slopeopt.questions.answers import ConstraintReport

LEAST_ANALYSIS_SECONDS = 10.0  # Prices and clashes get this long, however short the user's time limit.
_MOST_MOVED = 60  # With more options than this, the moves of one person are not tried.


def report_constraints(
    objective: Objective, region: Region, best: Solution, seconds: float, log: WarningLog
) -> list[ConstraintReport]:
    """Return the value, price and binding of each of the user's own constraints, in the order given."""
    reports, w, solve_options = [], best.weights, SolveOptions.lasting(max(seconds, LEAST_ANALYSIS_SECONDS))
    for i, constraint in enumerate(region.constraints):
        if not constraint.implied:
            cost, binds = price(objective, region, best, i, solve_options), _binds(constraint, region, w)
            value = constraint.written_value(w)
            reports.append(ConstraintReport(constraint.text, value, binds, cost.derivative, cost.loosening))
    if not solve_options.remaining:
        log.add("Time ran out before every price was found, so some are null. Raise `time_limit`.")
    return reports


def _binds(constraint: Constraint, region: Region, w: Array) -> bool:
    """Return whether a constraint binds. In whole people, that includes one which moving a person could break."""
    if constraint.binds(w):
        return True
    if not isinstance(region.lattice, WholePeople) or constraint.depends_on_selection or len(w) > _MOST_MOVED:
        return False
    step = np.eye(len(w)) / region.lattice.n
    moved = (w + step[:, None] - step[None, w > 0]).reshape(-1, len(w)).clip(min=0)
    return bool((np.isfinite(constraint.excess(moved)) & ~constraint.holds(moved)).any())
