"""The epigraph reformulation: rows with max(), min() or tv() made smooth by auxiliary variables."""

from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.atoms import Largest, TotalVariation
from slopeopt.optimize.constraints.quantities import Row
from slopeopt.optimize.region import Region

MOST_LIFTED = 500  # Options. The lifted rows are dense, so their size grows with the square of this.


@dataclass(frozen=True)
class Lifted:
    """A region in x = (weights, auxiliary variables): ``matrix`` x <= ``sides``, or == where ``equal``.

    Each of ``nonlinear_rows`` keeps its smooth atoms, and comes with its coefficients of the auxiliaries.
    A solver should work in x / ``units``.
    """

    matrix: Array
    sides: Array
    equal: Array
    bounds: Array
    units: Array
    nonlinear_rows: list[tuple[Row, Array]]
    nonsmooth: list[Largest | TotalVariation]

    @property
    def auxiliary_reach(self) -> float:
        """A bound on the size of every auxiliary variable that `extend` gives."""
        matrices = [atom.matrix for atom in self.nonsmooth if isinstance(atom, Largest) and atom.matrix is not None]
        return max([1.0, *(float(np.abs(matrix).max()) for matrix in matrices)])

    def extend(self, w: Array) -> Array:
        """Weights, followed by the least feasible values of the auxiliary variables."""
        auxiliaries = [
            np.maximum(w - atom.base, 0.0) if isinstance(atom, TotalVariation) else [atom.value(w)]
            for atom in self.nonsmooth
        ]
        return np.concatenate([w, *auxiliaries])


def lift(region: Region) -> Lifted:
    """The region's epigraph form. Past `MOST_LIFTED` options, non-smooth rows stay among the nonlinear ones."""
    return region.remember(_lift)


def _lift(region: Region) -> Lifted:
    size, (matrix, sides, equal) = region.size, region.linear
    bounds = np.column_stack([region.compiled.lower, np.maximum(region.compiled.upper, region.compiled.lower)])
    units = region.compiled.nonzero_units
    nonsmooth = [a for row in region.nonlinear_rows for _, a in row.atoms if isinstance(a, Largest | TotalVariation)]
    if not nonsmooth or size > MOST_LIFTED:
        return Lifted(matrix, sides, equal, bounds, units, [(row, np.zeros(0)) for row in region.nonlinear_rows], [])
    total = sum(size if isinstance(atom, TotalVariation) else 1 for atom in nonsmooth)
    blocks, rights, ranges = [np.pad(matrix, ((0, 0), (0, total)))], [sides], [bounds]
    nonlinear_rows, at = [], 0
    for row in region.nonlinear_rows:
        extra = np.zeros(total)
        for factor, atom in row.atoms:
            if isinstance(atom, TotalVariation):
                # Both sets of weights sum to 1, so half the L1 distance is the sum of the excesses.
                levels, links, right, low = np.eye(size), np.eye(size), atom.base, 0.0
            elif isinstance(atom, Largest):
                levels = atom.sign * (np.eye(size) if atom.matrix is None else atom.matrix)
                links, right, low = np.ones((len(levels), 1)), np.zeros(len(levels)), -np.inf
            else:
                continue
            width = links.shape[1]
            blocks.append(np.concatenate([levels, np.pad(-links, ((0, 0), (at, total - at - width)))], axis=1))
            rights.append(right)
            ranges.append(np.tile([low, np.inf], (width, 1)))
            extra[at : at + width], at = factor, at + width
        smooth = tuple((factor, atom) for factor, atom in row.atoms if not isinstance(atom, Largest | TotalVariation))
        if smooth:
            nonlinear_rows.append((replace(row, atoms=smooth), extra))
        else:
            blocks.append(np.concatenate([np.zeros(size) if row.w is None else row.w, extra])[None])
            rights.append(np.array([row.rhs]))
    sides = np.concatenate(rights)
    equal = np.pad(equal, (0, len(sides) - len(equal)))
    units = np.append(units, np.ones(total))
    return Lifted(np.concatenate(blocks), sides, equal, np.concatenate(ranges), units, nonlinear_rows, nonsmooth)
