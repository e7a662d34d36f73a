"""Keeping SCIP from designs that pass its tolerances but fail the check, such as one a unit over a large budget."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.quantities import Row
from slopeopt.optimize.objectives import EmptyRegion, Linear
from slopeopt.optimize.region import Region, WholeOptions, WholePeople
from slopeopt.optimize.scip_model import ScipModel
from slopeopt.optimize.solvers.convex import solve_convex
from slopeopt.optimize.solvers.scip import state_row

_MOST_CUTS = 20
_ROW_MARGIN = 2e-6  # Relative to a row's scale: twice SCIP's tolerance.
_BUDGET_ROUNDING = 1e-9  # Relative to a row's scale. A budget that is exceeded by less may still hold.


class Rejections:
    """The constraints added to SCIP to exclude the designs that `Region.allows` has rejected.

    A design is cut off exactly where possible. Otherwise the rows that it broke are tightened, which may lose
    allowed designs, so SCIP's bounds and claims of infeasibility are proofs only while ``exact``.
    """

    def __init__(self, region: Region) -> None:
        self._region = region
        self._rows: list[Row] = []
        self._counts: list[Array] = []
        self._tightened: set[int] = set()

    @property
    def exact(self) -> bool:
        return not self._tightened

    def add(self, w: Array, chosen: Array) -> bool:
        """Record a cut or a tighter row that excludes this design, and return whether there was one."""
        region, rows = self._region, self._region.compiled.rows
        levels = [row.level(w) + (0.0 if row.z is None else float(row.z @ chosen)) for row in rows]
        broken = {i for i, row in enumerate(rows) if not row.equal and levels[i] > row.rhs}
        if len(self._rows) + len(self._counts) < _MOST_CUTS:
            if region.selects and self._allows_no_design(chosen):
                self._rows += _cuts(chosen, [rows[i] for i in broken])
                return True
            if isinstance(region.lattice, WholePeople):
                self._counts.append(np.round(w * region.lattice.n))
                return True
        new = broken - self._tightened
        self._tightened |= new
        return bool(new)

    def _allows_no_design(self, chosen: Array) -> bool:
        region = self._region
        if isinstance(region.lattice, WholeOptions) or not region.allows_selection(chosen):
            return True
        if region.lattice is None:
            try:
                solve_convex(Linear(np.ones(region.size)), region.with_support(chosen))
            except (EmptyRegion, SolverError) as error:
                return isinstance(error, EmptyRegion)
        return False

    def state(self, program: ScipModel) -> None:
        model, rows = program.model, self._region.compiled.rows
        for row in self._rows:
            model.addCons(state_row(program, row) <= row.rhs)
        for i in sorted(self._tightened):
            model.addCons(state_row(program, rows[i]) <= rows[i].rhs - _ROW_MARGIN)
        for counts in self._counts:
            # The total is fixed, so any other design has fewer people somewhere.
            n, fewer = float(counts.sum()), {i: model.addVar(vtype="B") for i in np.flatnonzero(counts).tolist()}
            model.addCons(program.total(fewer.values()) >= 1)
            for i, has_fewer in fewer.items():
                model.addCons(n * program.w[i] <= n - (n - float(counts[i]) + 1) * has_fewer)


def _cuts(chosen: Array, broken: list[Row]) -> list[Row]:
    """A no-good cut for this selection, and an extended cover inequality for each budget that it breaks."""
    cuts = [Row(chosen.sum() - 1.0, z=2.0 * chosen - 1)]
    for row in broken:
        if row.z is not None and row.w is None and not row.atoms and row.z.min() >= 0:
            paid = chosen & (row.z > 0)
            if row.z @ chosen > row.rhs + _BUDGET_ROUNDING and paid.any():
                cuts.append(Row(paid.sum() - 1.0, z=1.0 * (paid | (row.z >= row.z[paid].max()))))
    return cuts
