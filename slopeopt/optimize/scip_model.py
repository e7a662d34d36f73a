"""A SCIP model over one simplex of weights, with helpers that add expressions and auxiliary variables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array

MOST_CHORDS = 20_000  # Linear pieces that may stand for a separable function, over all the weights.


@dataclass
class ScipModel:
    """A SCIP model with its weights ``w``, their bounds, and any binaries ``z`` that mark the chosen options.

    ``people`` is n where the weights are whole counts out of n.
    """

    model: Any
    w: list[Any]
    z: list[Any]
    lower: Array
    upper: Array
    people: int | None = None

    def total(self, parts: Iterable[Any]) -> Any:
        from pyscipopt import quicksum

        return quicksum(parts)

    def dot(self, coefficients: Array, variables: Sequence[Any] | None = None) -> Any:
        variables = self.w if variables is None else variables
        return self.total(float(coefficients[i]) * variables[i] for i in np.flatnonzero(coefficients).tolist())

    def auxiliary(self, expression: Any, low: float | None = None, high: float | None = None) -> Any:
        """A variable equal to a linear expression."""
        variable = self.model.addVar(lb=low, ub=high)
        self.model.addCons(variable == expression)
        return variable

    def epigraph(self, expressions: Sequence[Any]) -> Any:
        """A variable held at or above each expression."""
        variable = self.model.addVar(lb=None)
        for expression in expressions:
            self.model.addCons(expression - variable <= 0)
        return variable

    def images(self, matrix: Array) -> list[Any]:
        """A bounded variable equal to each entry of M w."""
        return [self.auxiliary(self.dot(row), float(row.min()), float(row.max())) for row in matrix]

    def squares(self, root: Array) -> Any:
        """|R w|^2, as a quadratic expression."""
        return self.total(image * image for image in self.images(root))

    def lattice_values(self, i: int) -> Array | None:
        """The values that weight i can take in whole people, where they are few enough to list."""
        if self.people is None:
            return None
        low, high = round(self.lower[i] * self.people), round(self.upper[i] * self.people)
        if high - low > max(1, MOST_CHORDS // len(self.w)):
            return None
        return np.arange(low, high + 1) / self.people
