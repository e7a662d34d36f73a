"""Conic programmes that cvxpy compiles once for each form. After that, only their numbers change.

A programme is a function that states it in cvxpy, and that function's arguments. Arrays of floats among the
arguments are its numbers, and everything else is its form. cvxpy compiles the form with a parameter for each
array, which makes Clarabel's data an affine function of the numbers. Three probes find that function.
"""

import copy
import math
import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array
from slopeopt._utils.muting import ignoring_warning

# From the weights and the arguments to the objective and the constraints, by cvxpy's rules for parameters (DPP).
Statement = Callable[..., tuple[Any, list[Any]]]
Status = Literal["solved", "nearly solved", "infeasible", "nearly infeasible", "failed"]
HAS_POINT = ("solved", "nearly solved")

_MOST_NUMBERS = 3000  # Compiling with more parameters costs more than it saves.
_MOST_KEPT = 64  # Compiled forms held in the cache.
_PROBE_TOLERANCE = 1e-12  # Relative: how well the affine function must predict the last probe.
_CVXPY_ADVICE = r"Solution may be inaccurate|\s*The problem is either infeasible|.* contains too many subexpressions"
_COMPILING = threading.Lock()  # cvxpy checks its rules for parameters under a switch that threads share.

_STATUS_OF_CLARABEL: dict[str, Status] = {
    "Solved": "solved",
    "AlmostSolved": "nearly solved",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "nearly infeasible",
}
_STATUS_OF_CVXPY: dict[str, Status] = {
    "optimal": "solved",
    "optimal_inaccurate": "nearly solved",
    "infeasible": "infeasible",
    "infeasible_inaccurate": "nearly infeasible",
}


@dataclass(frozen=True)
class ConicAnswer:
    """Clarabel's answer. ``weights`` and ``value`` mean something only where the status is in `HAS_POINT`."""

    status: Status
    weights: Array
    value: float


@dataclass(frozen=True)
class Programme:
    """Minimise ``linear``'w plus what ``state`` gives. Clarabel sees w / ``units``."""

    state: Statement
    arguments: tuple[Any, ...]
    linear: Array
    units: Array

    def solve(self, tolerance: float) -> ConicAnswer:
        numbers = [self.linear]
        form = _form(self.arguments, numbers)
        if sum(array.size for array in numbers) <= _MOST_NUMBERS:
            compiled = _compile(self.state, form, len(self.linear))
            if compiled is not None:
                return compiled.solve(np.concatenate([array.ravel() for array in numbers]), self.units, tolerance)
        return self.solve_afresh(tolerance)

    def solve_afresh(self, tolerance: float) -> ConicAnswer:
        """Solve through cvxpy without the cache of compiled forms, with the arrays as constants."""
        import cvxpy as cp

        w = cp.multiply(self.units, cp.Variable(len(self.units)))
        goal, constraints = self.state(w, *self.arguments)
        problem = cp.Problem(cp.Minimize(self.linear @ w + goal), constraints)
        status = solve_by_cvxpy(problem, tolerance)
        if status not in HAS_POINT:
            return ConicAnswer(status, np.zeros(0), math.nan)
        return ConicAnswer(status, np.asarray(w.value), float(problem.value))


def solve_by_cvxpy(problem: Any, tolerance: float) -> Status:
    import cvxpy as cp

    with _COMPILING, ignoring_warning(_CVXPY_ADVICE), np.errstate(all="ignore"):
        try:
            problem.solve(solver=cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance)
        except cp.SolverError:
            return "failed"
    return _STATUS_OF_CVXPY.get(problem.status, "failed")


@dataclass(frozen=True)
class _Numbers:
    """In a form, the place of an array of floats."""

    shape: tuple[int, ...]


@dataclass(frozen=True)
class _Positions:
    """In a form, an array of indices."""

    values: tuple[int, ...]


def _form(argument: Any, numbers: list[Array]) -> Hashable:
    """The argument as a cache key, with each array of floats replaced by its shape and appended to ``numbers``."""
    if isinstance(argument, tuple):
        return tuple(_form(each, numbers) for each in argument)
    if not isinstance(argument, np.ndarray):
        return argument  # type: ignore[no-any-return]
    if argument.dtype.kind != "f":
        return _Positions(tuple(argument.tolist()))
    numbers.append(argument)
    return _Numbers(argument.shape)


def _with_parameters(form: Any, parameters: list[Any]) -> Any:
    import cvxpy as cp

    if isinstance(form, tuple):
        return tuple(_with_parameters(each, parameters) for each in form)
    if isinstance(form, _Numbers):
        parameters.append(cp.Parameter(form.shape))
        return parameters[-1]
    return np.array(form.values, dtype=int) if isinstance(form, _Positions) else form


@dataclass(frozen=True)
class _AffineMatrix:
    """A sparse matrix, each of whose entries is a constant plus a multiple of one of the numbers."""

    pattern: sparse.csc_matrix
    columns: Array
    constant: Array
    factor: Array
    number: Array

    @classmethod
    def probed(cls, at_zero: Array, at_one: Array, at_count: Array) -> "_AffineMatrix":
        """Recover the matrix from its values at three probes: the numbers all 0, all 1, and 1, 2, 3 and so on."""
        pattern = sparse.csc_matrix((at_zero != 0) | (at_one != 0) | (at_count != 0), dtype=float)
        where = pattern.indices, np.repeat(np.arange(pattern.shape[1]), np.diff(pattern.indptr))
        constant, factor = at_zero[where], (at_one - at_zero)[where]
        count = np.divide(at_count[where] - constant, factor, out=np.ones(len(factor)), where=factor != 0)
        return cls(pattern, where[1], constant, factor, np.round(count).astype(int) - 1)

    def entries(self, numbers: Array) -> Array:
        return self.constant + self.factor * numbers.take(self.number, mode="clip")

    def with_entries(self, entries: Array) -> sparse.csc_matrix:
        matrix = copy.copy(self.pattern)
        matrix.data = entries
        return matrix

    def dense(self, numbers: Array) -> Array:
        values = np.zeros(self.pattern.shape)
        values[self.pattern.indices, self.columns] = self.entries(numbers)
        return values


@dataclass(frozen=True)
class _Compiled:
    """Minimise x'Px / 2 + q'x + ``offset`` where b - Ax lies in the cones. The weights are x at ``weights``."""

    P: _AffineMatrix
    q: _AffineMatrix
    A: _AffineMatrix
    b: _AffineMatrix
    offset: _AffineMatrix
    cones: list[Any]
    weights: Array

    def solve(self, numbers: Array, units: Array, tolerance: float) -> ConicAnswer:
        import clarabel

        scale = np.ones(self.A.pattern.shape[1])
        scale[self.weights] = units
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        found = clarabel.DefaultSolver(
            self.P.with_entries(self.P.entries(numbers) * scale[self.P.columns] * scale[self.P.pattern.indices]),
            self.q.dense(numbers)[:, 0] * scale,
            self.A.with_entries(self.A.entries(numbers) * scale[self.A.columns]),
            self.b.dense(numbers)[:, 0],
            self.cones,
            settings,
        ).solve()
        status = _STATUS_OF_CLARABEL.get(str(found.status), "failed")
        value = found.obj_val + float(self.offset.entries(numbers).sum())
        return ConicAnswer(status, np.array(found.x)[self.weights] * units, value)


@lru_cache(_MOST_KEPT)
def _compile(state: Statement, form: Hashable, size: int) -> _Compiled | None:
    """Clarabel's data as an affine function of a form's numbers. None if the form breaks DPP or the probes fail."""
    import clarabel
    import cvxpy as cp

    with _COMPILING, ignoring_warning(_CVXPY_ADVICE):
        w, parameters = cp.Variable(size), [cp.Parameter(size)]
        goal, constraints = state(w, *_with_parameters(form, parameters))
        problem = cp.Problem(cp.Minimize(parameters[0] @ w + goal), constraints)
        if not problem.is_dpp():
            return None
        count = sum(parameter.size for parameter in parameters)
        probes = [
            np.zeros(count),
            np.ones(count),
            1.0 + np.arange(count),
            np.random.default_rng(0).uniform(1, 2, count),
        ]
        *known, check = (list(_data(problem, parameters, numbers)) for numbers in probes)
        dims = problem.get_problem_data(cp.CLARABEL)[0]["dims"]
    P, q, A, b, offset = matrices = [_AffineMatrix.probed(*values) for values in zip(*known, strict=True)]
    for matrix, expected in zip(matrices, check, strict=True):
        if not np.allclose(matrix.dense(probes[-1]), expected, rtol=_PROBE_TOLERANCE, atol=0.0):
            return None
    # The first numbers are the weights' own costs, which shows where cvxpy put the weights.
    costs = np.flatnonzero((q.factor != 0) & (q.number < size))
    cones = [
        clarabel.ZeroConeT(dims.zero),
        clarabel.NonnegativeConeT(dims.nonneg),
        *map(clarabel.SecondOrderConeT, dims.soc),
        *(clarabel.ExponentialConeT() for _ in range(dims.exp)),
    ]
    if len(costs) != size or dims.zero + dims.nonneg + sum(dims.soc) + 3 * dims.exp != A.pattern.shape[0]:
        return None
    return _Compiled(P, q, A, b, offset, cones, q.pattern.indices[costs[np.argsort(q.number[costs])]])


def _data(problem: Any, parameters: list[Any], numbers: Array) -> Iterator[Array]:
    """P's upper triangle, q, A, b and the objective's constant term, as dense matrices."""
    import cvxpy as cp

    ends = np.cumsum([parameter.size for parameter in parameters])
    for parameter, values in zip(parameters, np.split(numbers, ends[:-1]), strict=True):
        parameter.value = values.reshape(parameter.shape)
    data, _, inverse = problem.get_problem_data(cp.CLARABEL)
    yield np.triu(data["P"].toarray()) if "P" in data else np.zeros((len(data["c"]),) * 2)
    yield from (data["c"][:, None], data["A"].toarray(), data["b"][:, None], np.full((1, 1), inverse[-1]["offset"]))
