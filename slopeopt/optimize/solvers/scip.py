"""Mixed-integer and non-convex problems, solved to a proved gap by SCIP."""

import math
import multiprocessing
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.quantities import CompiledConstraints, Row
from slopeopt.optimize.objectives import EmptyRegion, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions, WholePeople
from slopeopt.optimize.scip_model import ScipModel
from slopeopt.optimize.tolerances import BOUND_ROUNDING, SCIP_GAP

_GRACE = 30.0  # Seconds allowed past the limit for finding any design at all.
_LONGEST_TIME = 1e9  # Seconds. Stands in for no deadline, since SCIP needs a finite one.
_ABSOLUTE_GAP = 1e-9  # On the scaled objective, for an optimum of 0.
_COUNT_ROUNDING = 1e-8  # In people. A bound this close to a whole number is that number.
_COUNT_FEASIBILITY = 1e-7  # SCIP's feasibility tolerance for whole people, on scaled rows.
_SNAP_TO_LOWER = 1e-7  # Absolute. A weight of SCIP's this close to its lower bound is put on it.
_LARGEST_COEFFICIENT = 1e15  # In a scaled row. SCIP takes 1e20 for infinite.
_MOST_PEOPLE = 20_000  # Past this, one person's share is too near SCIP's tolerances to rely on its bound.


@dataclass(frozen=True)
class Outcome:
    """Whether SCIP holds a design, and its bound on the scaled objective."""

    found: bool
    bound: float


def new_model(gap: float = SCIP_GAP) -> Any:
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/absgap": _ABSOLUTE_GAP, "timing/clocktype": 2})
    # These two heuristics spend seconds in a solver that ignores both the clock and Ctrl-C.
    model.setParams({"heuristics/mpec/freq": -1, "heuristics/multistart/freq": -1})
    # Otherwise SCIP asks its LP solver for an unsupported tolerance, and prints a line at each refusal.
    model.setParam("constraints/nonlinear/tightenlpfeastol", False)
    in_main_thread = threading.current_thread() is threading.main_thread()
    # SCIP prints a line when it catches Ctrl-C. A worker is stopped by whoever started it.
    model.setParam("misc/catchctrlc", in_main_thread and multiprocessing.parent_process() is None)
    # SCIP's local nonlinear solver, which only suggests designs, crashes in the 65th thread to use it.
    model.setParam("nlp/disable", not in_main_thread)
    return model


def objective_scale(region: Region) -> int:
    """The factor on SCIP's objective. SCIP ignores a gain under 1e-7 a person, which adds up over many people."""
    return region.lattice.each if isinstance(region.lattice, WholePeople) else 1


def can_prove(region: Region) -> bool:
    return not isinstance(region.lattice, WholePeople) or region.lattice.n <= _MOST_PEOPLE


def prove_only(model: Any) -> None:
    """Set SCIP to spend its time on branching, for when a local search has already done the heuristics' work."""
    from pyscipopt import SCIP_PARAMSETTING

    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setParam("presolving/maxrestarts", 0)


def state_region(model: Any, region: Region) -> ScipModel:
    """Add a region's variables and constraints to a SCIP model. An elastic row's violation becomes the objective."""
    elastic_rows, compiled, lattice = region.elastic_rows, region.compiled, region.lattice
    if region.bounds_are_infeasible:
        raise EmptyRegion
    lower, upper = compiled.lower, np.maximum(compiled.upper, compiled.lower)
    if isinstance(lattice, WholePeople):
        program = _whole_counts(model, lower, upper, lattice)
    else:
        w = [
            model.addVar(lb=low / unit, ub=high / unit) * unit if unit < 1 else model.addVar(lb=low, ub=high)
            for unit, low, high in zip(compiled.nonzero_units.tolist(), lower, upper, strict=True)
        ]
        program = ScipModel(model, w, [], lower, upper)
    scale = program.people or 1
    model.addCons(scale * program.total(program.w) == scale)
    if region.selects:
        _state_selection(program, compiled)
    if isinstance(lattice, WholeOptions):
        _in_proportion(program, lattice)
    for row in compiled.rows:
        level = state_row(program, row)
        model.addCons(level == row.rhs if row.equal else level <= row.rhs)
    if elastic_rows:
        slack = program.epigraph([state_row(program, row, True) - row.rhs for row in elastic_rows])
        model.setObjective(objective_scale(region) * slack)
    return program


def _whole_counts(model: Any, lower: Array, upper: Array, lattice: WholePeople) -> ScipModel:
    """Weights as integer variables divided by n, with their bounds rounded inwards to whole people."""
    fewest = np.ceil(lower * lattice.n - _COUNT_ROUNDING)
    most = np.minimum(np.floor(upper * lattice.n + _COUNT_ROUNDING), lattice.each)
    if (fewest > most).any():
        raise EmptyRegion
    model.setParam("numerics/feastol", _COUNT_FEASIBILITY)
    w = [model.addVar(vtype="I", lb=low, ub=high) / lattice.n for low, high in zip(fewest, most, strict=True)]
    return ScipModel(model, w, [], fewest / lattice.n, most / lattice.n, lattice.n)


def _state_selection(program: ScipModel, compiled: CompiledConstraints) -> None:
    """Add a binary z for each option, with floor * z <= w <= upper * z."""
    model, units, floor = program.model, compiled.nonzero_units, compiled.floor
    if n := program.people:
        units, floor = np.full(len(units), 1 / n), max(math.ceil(floor * n - _COUNT_ROUNDING), 1) / n
    program.z = [model.addVar(vtype="B", lb=float(low > 0)) for low in program.lower]
    for weight, chosen, cap, unit in zip(program.w, program.z, program.upper.tolist(), units.tolist(), strict=True):
        model.addCons(weight / unit <= cap / unit * chosen)
        if cap <= 0 or floor > cap + BOUND_ROUNDING:
            model.addCons(chosen == 0)
        elif floor > 0:
            model.addCons(weight / unit >= floor / unit * chosen)


def state_row(program: ScipModel, row: Row, elastic: bool = False) -> Any:
    """A row's left side as a SCIP expression, with extreme coefficients clipped."""
    parts = [factor * atom.to_scip(program) for factor, atom in row.atoms]
    least_z = -_LARGEST_COEFFICIENT if elastic else _enough_to_meet(row)
    least_w = max(least_z * (program.people or math.inf), -_LARGEST_COEFFICIENT)
    most_w = _LARGEST_COEFFICIENT if elastic else math.inf  # A prohibitive option is measured in small units.
    if row.w is not None:
        parts.append(program.dot(np.where(program.upper > 0, np.clip(row.w, least_w, most_w), 0.0)))
    if row.z is not None:
        parts.append(program.dot(np.clip(row.z, least_z, _LARGEST_COEFFICIENT), program.z))
    return program.total(parts)


def _enough_to_meet(row: Row) -> float:
    """A term so negative that it alone satisfies a linear inequality. A lower one would only magnify errors."""
    if row.equal or row.atoms:
        return -_LARGEST_COEFFICIENT
    most = sum(float(np.maximum(part, 0.0).sum()) for part in (row.w, row.z) if part is not None)
    return min(row.rhs - most, 0.0) - 1


def _in_proportion(program: ScipModel, lattice: WholeOptions) -> None:
    """Choose k options with w = size * z * share, writing the product z * share exactly in McCormick's rows."""
    model, ordered = program.model, np.sort(lattice.sizes)
    sizes = lattice.sizes / ordered[-lattice.k :].sum()
    most = float(ordered[-lattice.k :].sum() / ordered[: lattice.k].sum())
    share = model.addVar(lb=1.0, ub=most)
    model.addCons(program.total(program.z) == lattice.k)
    model.addCons(program.dot(1 / sizes) == lattice.k * share)
    for w, z, size in zip(program.w, program.z, sizes.tolist(), strict=True):
        model.addCons(w <= size * most * z)
        model.addCons(w >= size * z)
        model.addCons(w <= size * (share - (1 - z)))
        model.addCons(w >= size * (share - most * (1 - z)))


def run(model: Any, solve_options: SolveOptions, cutoff: float | None = None) -> Outcome:
    """Solve until the gap closes or time is up. With ``cutoff``, seek only designs under it."""
    if cutoff is not None:
        model.setObjlimit(cutoff)
        # SCIP's own gap limit needs a design of its own to measure from.
        model.setParam("limits/dual", cutoff - model.getParam("limits/gap") * abs(cutoff))
    _optimise(model, solve_options.remaining)
    if cutoff is None and not model.getNSols() and model.getStatus() == "timelimit":
        model.setParam("limits/solutions", 1)
        _optimise(model, model.getSolvingTime() + _GRACE)
    if model.getStatus() in ("infeasible", "inforunbd"):
        if cutoff is None:
            raise EmptyRegion
        return Outcome(False, cutoff)
    if cutoff is None and not model.getNSols():
        raise SolverError("No design that meets the constraints was found in time. Raise `time_limit`.")
    bound = model.getDualbound()
    bound = -math.inf if model.isInfinity(-bound) else bound if cutoff is None else min(bound, cutoff)
    return Outcome(model.getNSols() > 0, bound)


def _optimise(model: Any, seconds: float) -> None:
    model.setParam("limits/time", min(seconds, _LONGEST_TIME))
    try:
        model.optimizeNogil()
    except Exception as error:  # PySCIPOpt reports every failure of SCIP as a bare Exception.
        raise SolverError(f"SCIP failed ({error}). Try fewer options, or rescale large attributes.") from None
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt


def read_design(program: ScipModel, region: Region) -> tuple[Array, Array]:
    """SCIP's best weights, exact on a lattice, and which options it chose."""
    model = program.model
    best = model.getBestSol()
    w = np.array([model.getSolVal(best, weight) for weight in program.w])
    chosen = np.array([model.getSolVal(best, z) > 0.5 for z in program.z]) if program.z else w > 0
    if isinstance(region.lattice, WholePeople):
        return np.round(w * region.lattice.n) / region.lattice.n + 0.0, chosen
    if isinstance(region.lattice, WholeOptions):
        return region.lattice.weights(chosen), chosen
    return region.snap_to_bounds(w * chosen, _SNAP_TO_LOWER), chosen
