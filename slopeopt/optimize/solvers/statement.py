"""A convex objective and a region as a `Programme`, whose arrays can change without compiling it again."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.quantities import Row
from slopeopt.optimize.objectives import Piece
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.compiled import Programme


def least_objective(pieces: Sequence[Piece], region: Region, units: Array) -> Programme:
    """The programme for the largest of some convex pieces."""
    linear = np.zeros(region.size)
    if len(pieces) == 1:
        (only,) = pieces
        linear = linear if only.linear is None else only.linear
        stated: tuple[Any, ...] = ((only.power, only.root, None, _number(only.constant)),)
    else:
        stated = tuple((piece.power, piece.root, piece.linear, _number(piece.constant)) for piece in pieces)
    arguments = (stated, _bounds(region), _rows(region.compiled.rows), ())
    return Programme(_state, arguments, 1.0 * linear, units)


def least_violation(region: Region, hard: Sequence[Row], elastic: Sequence[Row]) -> Programme:
    """The programme for the largest violation of the elastic rows, within the region's bounds and the hard rows."""
    arguments = ((), _bounds(region), _rows(hard), _rows(elastic))
    return Programme(_state, arguments, np.zeros(region.size), region.compiled.nonzero_units)


def _number(value: float) -> Array:
    return np.array(value, dtype=float)


def _bounds(region: Region) -> tuple[Any, ...]:
    """The weights' bounds, in groups of (equal, positions, factors, sides) for factors * w[positions] <= sides."""
    compiled = region.compiled
    pinned, factor = compiled.lower >= compiled.upper, 1 / compiled.nonzero_units
    kinds = (
        (True, pinned, factor, compiled.lower),
        (False, ~pinned, -factor, compiled.lower),
        (False, ~pinned & (compiled.upper < 1), factor, compiled.upper),
    )
    return tuple(
        (equal, np.flatnonzero(held), factors[held], (factors * ends)[held])
        for equal, held, factors, ends in kinds
        if held.any()
    )


def _rows(rows: Sequence[Row]) -> tuple[Any, ...]:
    return tuple(
        (
            row.equal,
            _number(row.rhs),
            row.w,
            tuple(
                (None if factor == 1 else _number(factor), type(atom), atom.cvxpy_arguments())
                for factor, atom in row.atoms
            ),
        )
        for row in rows
    )


def _state(w: Any, pieces: Any, bounds: Any, hard: Any, elastic: Any) -> tuple[Any, list[Any]]:
    import cvxpy as cp

    constraints = [cp.sum(w) == 1]

    def epigraph(expression: Any) -> Any:
        variable = cp.Variable(expression.shape)
        constraints.append(expression <= variable)
        return variable

    def excess(side: Any, linear: Any, atoms: Any) -> Any:
        stated = [(factor, kind.to_cvxpy(cp, w, epigraph, *arguments)) for factor, kind, arguments in atoms]
        # cvxpy (DPP) forbids a product of two parametrised terms, so an atom with a factor gets a variable.
        terms = [atom if factor is None else factor * epigraph(atom) for factor, atom in stated]
        return sum(terms, (np.zeros(w.size) if linear is None else linear) @ w - side)

    def level(power: int, root: Any, linear: Any, constant: Any) -> Any:
        curved = None if root is None else (cp.sum_squares if power == 2 else cp.norm2)(root @ w)
        return sum(part for part in (curved, None if linear is None else linear @ w, constant) if part is not None)

    limits = [(equal, cp.multiply(factors, w[at]) - sides) for equal, at, factors, sides in bounds]
    limits += [(equal, excess(*row)) for equal, *row in hard]
    constraints += [over == 0 if equal else over <= 0 for equal, over in limits]
    levels = [level(*piece) for piece in pieces]
    levels += [cp.abs(excess(*row)) if equal else excess(*row) for equal, *row in elastic]
    return levels[0] if len(levels) == 1 else cp.max(cp.hstack(levels)), constraints
