"""The strata model adjusted for blocks, such as villages, that only the source observes."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopeopt._utils.arrays import Array, divide
from slopeopt._utils.names import quote
from slopeopt.study.data.cells import ARM, CONTROL, CellMoments
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.population import FEWEST_RESIDUALS, MOST_NODES, compress_residuals, smooth_residuals
from slopeopt.study.models.strata import StrataLaw, StratumMixture
from slopeopt.study.scale import Index
from slopeopt.study.settings import DataSettings

_RANK_TOLERANCE = 1e-11  # Relative to the total weight. A smaller eigenvalue of the normal equations is 0.


class BlockLaw(StrataLaw):
    """Y = block + stratum-by-arm + residual, fitted over both arms and mixed over the blocks."""

    def __init__(
        self,
        sample: Sample,
        settings: DataSettings,
        cell_moments: CellMoments,
        counts: Array | None,
        site: int,
        role: int,
    ) -> None:
        super().__init__(sample, settings, cell_moments, counts, site, role)
        rows, cells = sample.rows, sample.cells
        assert rows is not None and rows.block is not None
        self._blocks: dict[int, tuple[Array, Array, Array]] = {}
        if not (self._cell < self._size).any():
            return
        every = cells.of(site)
        span = rows.span(every)
        cell = np.repeat(np.arange(every.stop - every.start), np.diff(rows.starts[every.start : every.stop + 1]))
        weight = np.ones(len(cell)) if rows.weights is None else rows.weights[span]
        weight = weight if counts is None else weight * counts[span]
        block = np.unique(rows.block[span], return_inverse=True)[1]
        fitted = slice(0, rows.span(cells.of(site, CONTROL)).stop - span.start)
        outcomes = rows.outcomes[:, span][:, fitted].T - cell_moments.mean[cells.of(site, ARM).start]
        shape = (block.max() + 1, cell[fitted].max() + 1)
        by_block, by_cell, linked = _two_way_effects(block[fitted], cell[fitted], weight[fitted], outcomes, shape)
        self._errors = outcomes - by_block[block[fitted]] - by_cell[cell[fitted]]
        self._start = span.start
        stratum, lost = cells.stratum[every][cell], 0
        for x in np.flatnonzero(self._cell < self._size):
            own = int(self._cell[x])
            column = own + self._first - every.start
            here = (stratum == x) & (weight > 0)
            known = here & (linked[block] == linked[shape[0] + column])
            lost += int(here.sum() - known.sum())
            mass = np.bincount(block[known], weight[known], shape[0])
            values, mass = by_block[mass > 0] + by_cell[column], mass[mass > 0] / mass.sum()
            centred = values - mass @ values
            members, share = self._members(own)
            residuals = self._errors[members - span.start]
            within = (residuals.T * share) @ residuals * self._mass[own] / self._divisor[own]
            self._mean[own] = mass @ values + cell_moments.mean[cells.of(site, ARM).start]
            self._covariance[own] = within + (centred.T * mass) @ centred
            self._blocks[own] = (centred, mass, within)
        if lost:
            self.notes.append(
                f"At {quote(sample.sites.labels[site])}, {lost:,} rows are in blocks of {quote(settings.adjust)} "
                "whose level cannot be told from the arm's. They are left out of the mixture over blocks."
            )

    def _residuals(self, index: Index, cell: int) -> tuple[Array, Array]:
        members, share = self._members(cell)
        return self._errors[members - self._start] @ index.loadings, share

    def _mixture(self, index: Index, cell: int, covariance: Array, coarse: bool) -> StratumMixture:
        centred, mass, within = self._blocks[cell]
        shifts = centred @ index.loadings
        if self.normal:
            return StratumMixture(mass, shifts, shifts, np.full(len(mass), np.sqrt(index.variance(within))))
        residuals, share = self._residuals(index, cell)
        residuals = residuals * np.sqrt(self._mass[cell] / self._divisor[cell])
        kernel, width = smooth_residuals(residuals, share, self._mass[cell] ** 2 / self._square[cell])
        most = max(FEWEST_RESIDUALS, MOST_NODES // (len(mass) * self._size))
        values, weights, group = compress_residuals(residuals, share, most)
        kernel = np.bincount(group, share * kernel) / weights
        joint = np.outer(mass, weights).ravel()
        centres, kernels = np.add.outer(shifts, values).ravel(), np.add.outer(shifts, kernel).ravel()
        return StratumMixture(joint, centres, kernels, np.full(len(joint), width))


def _two_way_effects(
    block: Array, cell: Array, weight: Array, outcomes: Array, shape: tuple[int, int]
) -> tuple[Array, ...]:
    """Least-squares block and cell effects, and which blocks and cells can be compared.

    A block's and a cell's effects add up to something identified only where rows link the two.
    """
    table = sparse.coo_array((weight, (block, cell)), shape=shape).toarray()
    block_sums, cell_sums = (
        np.column_stack([np.bincount(group, weight * y, size) for y in outcomes.T])
        for group, size in zip((block, cell), shape, strict=True)
    )
    inverse = divide(np.ones(1), table.sum(axis=1))[:, None]
    absorbed = np.diag(table.sum(axis=0)) - table.T @ (inverse * table)
    values, vectors = np.linalg.eigh(absorbed)
    pseudoinverse = (
        vectors * divide(np.ones(1), np.where(values > _RANK_TOLERANCE * table.sum(), values, 0.0)) @ vectors.T
    )
    by_cell = pseudoinverse @ (cell_sums - table.T @ (inverse * block_sums))
    links = sparse.csr_array(table > 0)
    linked = connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)[1]
    return inverse * (block_sums - table @ by_cell), by_cell, linked
