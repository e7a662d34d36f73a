"""An objective as a quantity that a constraint can cap."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.atoms import Atom, Epigraph, SquaredNorm
from slopeopt.optimize.constraints.quantities import CompiledConstraints, Row, StandaloneQuantity
from slopeopt.optimize.objectives import MaxOfPieces, Objective
from slopeopt.optimize.scip_model import ScipModel

_LEAST_SIZE = 1e-12  # Relative to the quantity's value at the typical design.


class ObjectiveCeiling(StandaloneQuantity):
    """The square root of an objective, as a quantity to cap: se() and error().

    The objective is a maximum of convex quadratics, or else any function with a gradient.
    The quantity's value at the design ``typical`` serves as its ``value_range``.
    """

    allowed = "<="

    def __init__(self, objective: Objective, typical: Array) -> None:
        self.objective, self.convex = objective, isinstance(objective, MaxOfPieces)
        usual = float(self.value(typical))
        self.value_range = usual if 0 < usual < np.inf else 1.0

    def value(self, w: Array) -> Array:
        squares = [self.objective.value(each) for each in w.reshape(-1, w.shape[-1])]
        return np.sqrt(np.maximum(squares, 0.0)).reshape(w.shape[:-1])

    def magnitude(self, w: Array) -> float:
        """Almost 0, so that a constraint's tolerance is relative to its bound alone."""
        return _LEAST_SIZE * self.value_range

    def hold_to(self, bound: float, /, compiled: CompiledConstraints) -> None:
        unit = bound**2 if bound > 0 else self.value_range**2
        ceiling = float(np.sign(bound))
        if not isinstance(self.objective, MaxOfPieces):
            compiled.rows.append(Row(ceiling, atoms=((1 / unit, _SmoothFunction(self.objective)),)))
            return
        for piece in (piece.divided_by(unit) for piece in self.objective.pieces):
            atoms = () if piece.root is None else ((1.0, SquaredNorm(piece.root)),)
            compiled.rows.append(Row(ceiling - piece.constant, piece.linear, atoms=atoms))


@dataclass(frozen=True)
class _SmoothFunction(Atom):
    """A non-convex objective standing as an atom. Only a local search can hold it to a bound."""

    objective: Objective

    def value(self, w: Array) -> Array:
        return np.array(self.objective.value(w))

    def gradient(self, w: Array) -> Array:
        return self.objective.gradient(w)

    @staticmethod
    def to_cvxpy(cp: Any, w: Any, epigraph: Epigraph, objective: Objective) -> Any:
        raise TypeError("A region that is not convex cannot be stated to cvxpy")

    def to_scip(self, program: ScipModel) -> Any:
        raise TypeError("A region that is not convex cannot be stated to SCIP")
