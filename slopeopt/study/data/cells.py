"""Sufficient statistics by cell. A cell is a site, a role and a stratum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array, divide

# A row's role. The first three have outcomes. An INCOMPLETE row counts only towards its site's shares as a target.
ARM, CONTROL, OTHER_ARM, INCOMPLETE = range(4)
_BLOCK = 1 << 13  # Rows summed at once.


@dataclass(frozen=True)
class Cells:
    """The cells that hold rows, in order of site, role and stratum."""

    sites: int
    site: Array
    role: Array
    stratum: Array

    @staticmethod
    def keys(site: Array, role: Array, stratum: Array, strata: int) -> Array:
        """Return a number for each row's cell, which sorts the cells by site, role and stratum."""
        return (site * np.int32(4) + role) * np.int32(strata) + stratum

    @classmethod
    def from_keys(cls, keys: Array, sites: int, strata: int) -> "Cells":
        return cls(sites, keys // (4 * strata), keys // strata % 4, keys % strata)

    @cached_property
    def _starts(self) -> list[int]:
        return np.searchsorted(self.site * 4 + self.role, np.arange(4 * self.sites + 1)).tolist()

    def of(self, site: int, role: int | None = None) -> slice:
        """Return the slice of cells that belong to a site, or to one role at that site."""
        first, last = (4 * site, 4 * site + 4) if role is None else (4 * site + role, 4 * site + role + 1)
        return slice(self._starts[first], self._starts[last])


@dataclass(frozen=True)
class CellMoments:
    """By cell: rows, total weight, total squared weight, means and weighted sums of squares.

    In a resample, ``stand_ins`` marks any cells that were left as they are in the data.
    """

    rows: Array
    mass: Array
    square: Array
    mean: Array
    scatter: Array
    stand_ins: Array | None = None

    @cached_property
    def divisor(self) -> Array:
        """The weighted n - 1, as in ``numpy.cov(aweights=...)``."""
        return self.mass - divide(self.square, self.mass)

    def in_units(self, mean: Array, sd: Array) -> "CellMoments":
        """Return the moments of (outcome - mean) / sd. ``mean`` and ``sd`` are cells by outcomes."""
        return replace(self, mean=(self.mean - mean) / sd, scatter=self.scatter / (sd[:, :, None] * sd[:, None, :]))


def pooled_moments(cell_moments: CellMoments, cells: Array) -> tuple[Array, Array]:
    """Each outcome's mean and SD over the rows of some cells. One row has an SD of 0."""
    mass, means = cell_moments.mass[cells], cell_moments.mean[cells]
    total = mass.sum()
    mean = mass @ means / total
    squares = cell_moments.scatter.diagonal(axis1=1, axis2=2)[cells].sum(axis=0) + mass @ (means - mean) ** 2
    return mean, np.sqrt(divide(np.maximum(squares, 0.0), total - cell_moments.square[cells].sum() / total))


def moments_of_rows(outcomes: Array, weights: Array | None, starts: Array) -> CellMoments:
    """Return each cell's moments. ``outcomes`` is outcomes by rows, and cell c starts at row ``starts[c]``."""
    count, width = len(starts) - 1, len(outcomes)
    rows = np.diff(starts).astype(float)
    mass = rows if weights is None else np.add.reduceat(weights, starts[:-1])
    square = rows if weights is None else np.add.reduceat(weights**2, starts[:-1])
    mean, scatter = np.zeros((count, width)), np.zeros((count, width, width))
    for cell in range(count):
        # Centring first keeps digits, and centring on a row makes a constant's variance exactly 0.
        blocks = [slice(at, min(at + _BLOCK, starts[cell + 1])) for at in range(starts[cell], starts[cell + 1], _BLOCK)]
        first = outcomes[:, starts[cell], None]
        for block in blocks:
            part = outcomes[:, block] - first
            mean[cell] += part.sum(axis=1) if weights is None else part @ weights[block]
        mean[cell] = first[:, 0] + mean[cell] / mass[cell]
        for block in blocks:
            part = outcomes[:, block] - mean[cell][:, None]
            scatter[cell] += (part if weights is None else part * weights[block]) @ part.T
    return CellMoments(rows, mass, square, mean, scatter)


def moments_of_draws(
    outcomes: Array, weights: Array | None, starts: Array, whole: CellMoments, counts: Array
) -> list[CellMoments]:
    """The moments of many resamples at once, as one matrix product a cell. ``counts`` is draws by rows."""
    width = len(outcomes)
    first, second = np.triu_indices(width)
    sums = np.zeros((len(counts), len(starts) - 1, 3 + width + len(first)))
    length = max(16, 1_000_000 // sums.shape[2])
    for cell in range(len(starts) - 1):
        for at in range(starts[cell], starts[cell + 1], length):
            block = slice(at, min(at + length, starts[cell + 1]))
            part = outcomes[:, block] - whole.mean[cell][:, None]
            features = np.ones((sums.shape[2], part.shape[1]))
            features[3 : 3 + width] = part
            np.multiply(part[first], part[second], out=features[3 + width :])
            if weights is not None:
                features[1:] *= weights[block]
                features[2] *= weights[block]
            sums[:, cell] += counts[:, block] @ features.T
    rows, mass, square = sums[..., 0], sums[..., 1], sums[..., 2]
    shift = divide(sums[..., 3 : 3 + width], mass[..., None])
    place = np.empty((width, width), dtype=int)
    place[first, second] = place[second, first] = 3 + width + np.arange(len(first))
    scatter = sums[..., place] - (mass[..., None] * shift)[..., None] * shift[..., None, :]
    return [CellMoments(*draw) for draw in zip(rows, mass, square, whole.mean + shift, scatter, strict=True)]
