"""Linear programmes, given straight to HiGHS. SciPy's wrapper costs several times a small solve.

Each thread keeps one solver and the last region's model, so a further solve there changes only the costs.
"""

import threading
from functools import cached_property
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import EmptyRegion
from slopeopt.optimize.solvers.lifting import Lifted

_TOLERANCE = 1e-9  # Absolute, on scaled rows and on costs as they are given.


class _KeptSolver(threading.local):
    model: Any = None
    stated: Lifted | None = None

    @cached_property
    def solver(self) -> Any:
        import highspy

        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")
        solver.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        solver.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        return solver


_kept = _KeptSolver()


def solve_by_highs(costs: Array, lifted: Lifted, size: int) -> tuple[Array, Array] | None:
    """The minimiser of c'x under ``lifted``, and the multipliers of its rows. None if HiGHS fails.

    The first ``size`` variables sum to 1. An inequality's multiplier is never negative.
    """
    import highspy

    if _kept.stated is not lifted:
        _kept.model, _kept.stated = _model(lifted, size), lifted
    solver, units = _kept.solver, lifted.units
    _kept.model.col_cost_ = units * costs
    # Passing the model afresh drops the last solve's basis and scaling, which would tie answers to the order of calls.
    if solver.passModel(_kept.model) == highspy.HighsStatus.kError:
        return None
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        raise EmptyRegion
    if status != highspy.HighsModelStatus.kOptimal:
        return None
    solution = solver.getSolution()
    multipliers = -np.array(solution.row_dual[1:])
    return units * np.array(solution.col_value), np.where(lifted.equal, multipliers, np.maximum(multipliers, 0.0))


def _model(lifted: Lifted, size: int) -> Any:
    import highspy

    units = lifted.units
    rows = units * np.vstack([np.arange(len(units)) < size, lifted.matrix])
    row, column = np.nonzero(rows)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = rows.shape
    model.col_lower_, model.col_upper_ = lifted.bounds[:, 0] / units, lifted.bounds[:, 1] / units
    model.row_lower_ = np.append(1.0, np.where(lifted.equal, lifted.sides, -np.inf))
    model.row_upper_ = np.append(1.0, lifted.sides)
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = np.searchsorted(row, np.arange(len(rows) + 1)).tolist()
    model.a_matrix_.index_, model.a_matrix_.value_ = column.tolist(), rows[row, column].tolist()
    return model
