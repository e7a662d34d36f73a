"""Rows with max(), min() or tv(), made smooth by extra variables that follow the weights."""

from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.constraints.atoms import Largest, TotalVariation
from slopeopt.optimize.constraints.quantities import Row
from slopeopt.optimize.region import Region

MOST_LIFTED = 500


@dataclass(frozen=True)
class Lifted:
    """Over the weights and then the extras: ``matrix`` x <= ``sides``, or == where ``equal``.

    Each of the ``curved`` rows keeps its smooth atoms, and comes with its coefficients of the extras.
    """

    matrix: Array
    sides: Array
    equal: Array
    bounds: Array
    curved: list[tuple[Row, Array]]
    kinked: list[Largest | TotalVariation]

    def extend(self, w: Array) -> Array:
        """Weights, followed by the least extras that go with them."""
        extras = [np.maximum(w - a.base, 0.0) if isinstance(a, TotalVariation) else [a.value(w)] for a in self.kinked]
        return np.concatenate([w, *extras])


def lift(region: Region) -> Lifted:
    """In a very large region, a kinked row stays among the curved ones."""
    size, (matrix, sides, equal) = region.size, region.linear
    bounds = np.column_stack([region.compiled.lower, np.maximum(region.compiled.upper, region.compiled.lower)])
    kinked = [a for row in region.curved for _, a in row.atoms if isinstance(a, Largest | TotalVariation)]
    if not kinked or size > MOST_LIFTED:
        return Lifted(matrix, sides, equal, bounds, [(row, np.zeros(0)) for row in region.curved], [])
    total = sum(size if isinstance(atom, TotalVariation) else 1 for atom in kinked)
    blocks, rights, ranges, curved, at = [np.pad(matrix, ((0, 0), (0, total)))], [sides], [bounds], [], 0
    for row in region.curved:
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
            curved.append((replace(row, atoms=smooth), extra))
        else:
            blocks.append(np.concatenate([np.zeros(size) if row.w is None else row.w, extra])[None])
            rights.append(np.array([row.rhs]))
    sides = np.concatenate(rights)
    equal = np.pad(equal, (0, len(sides) - len(equal)))
    return Lifted(np.concatenate(blocks), sides, equal, np.concatenate(ranges), curved, kinked)
