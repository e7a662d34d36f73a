"""The strata model adjusted for blocks, such as villages, that only the source observes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopeopt._utils.arrays import Array, divide
from slopeopt._utils.names import quote
from slopeopt.study.data.cells import ARM, CONTROL, CellMoments
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.law import Linearisation, RowRegression
from slopeopt.study.models.population import FEWEST_RESIDUALS, MOST_NODES, compress_residuals, smooth_residuals
from slopeopt.study.models.strata import StrataLaw, StratumMixture
from slopeopt.study.scale import Index
from slopeopt.study.settings import DataSettings

_RANK_TOLERANCE = 1e-11  # Relative to the total weight. A smaller eigenvalue of the normal equations is 0.


class _BlockMixture(NamedTuple):
    """A cell's column in the layout, the site's rows in its stratum, and each block's share of those."""

    column: int
    members: Array
    block_shares: Array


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
        self._mixtures: dict[int, _BlockMixture] = {}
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
        self._layout = _TwoWayLayout(block[fitted], cell[fitted], weight[fitted], shape)
        (by_block, by_cell), linked = self._layout.effects(outcomes), self._layout.components()
        self._errors = outcomes - by_block[block[fitted]] - by_cell[cell[fitted]]
        self._start, self._block, self._weight, self._by_block = span.start, block, weight, by_block
        stratum, lost = cells.stratum[every][cell], 0
        self._row_cell, self._row_group = cell, stratum.astype(np.int64) * len(linked) + linked[block]
        for x in np.flatnonzero(self._cell < self._size):
            own = int(self._cell[x])
            column = own + self._first - every.start
            here = (stratum == x) & (weight > 0)
            known = here & (linked[block] == linked[shape[0] + column])
            lost += int(here.sum() - known.sum())
            mass = np.bincount(block[known], weight[known], shape[0])
            self._mixtures[own] = _BlockMixture(column, np.flatnonzero(known), mass / mass.sum())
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

    def linearise(self) -> list[Linearisation]:
        """Linearise each cell's mean in the fitted effects, and in the blocks' shares of the cell's stratum."""
        if not self._mixtures:
            return super().linearise()
        return [self._error_of_effects(), self._error_of_block_shares()]

    def _error_of_effects(self) -> Linearisation:
        rows = np.flatnonzero(self._weight[: len(self._errors)])
        leverage = np.zeros((len(rows), self._size + 1))
        for cell, (column, _, block_shares) in self._mixtures.items():
            leverage[:, cell] = self._layout.leverage(block_shares, column)[rows]
        cells = sparse.csr_array((np.ones(len(rows)), self._row_cell[rows], np.arange(len(rows) + 1)))
        model = RowRegression("effects", self._start + rows, self._block[rows], cells, levels_are_blocks=True)
        return Linearisation(model, leverage, self._errors[rows])

    def _error_of_block_shares(self) -> Linearisation:
        """Linearise the mean of the blocks' effects over each stratum's rows. It cancels between the arms."""
        rows = np.flatnonzero(self._weight)
        group, weight = np.unique(self._row_group[rows], return_inverse=True)[1], self._weight[rows]
        shares, effects = weight / np.bincount(group, weight)[group], self._by_block[self._block[rows]]
        means = sparse.csc_array((shares, group, np.arange(len(rows) + 1))) @ effects
        members = [np.searchsorted(rows, mixture.members) for mixture in self._mixtures.values()]
        at, cell = np.concatenate(members), np.repeat(list(self._mixtures), list(map(len, members)))
        hat = sparse.csr_array((shares[at], (at, cell)), shape=(len(rows), self._size + 1))
        return Linearisation(RowRegression.of_levels("shares", self._start + rows, group), hat, effects - means[group])

    def _linearised_covariance(self, cell: int) -> Array:
        """Linearise the residuals' part of the covariance. The blocks' part keeps Kish's n."""
        centred, mass, _ = self._blocks[cell]
        between = (centred.T * mass) @ centred * self._square[cell] / self._mass[cell] ** 2
        return np.asarray(super()._linearised_covariance(cell) + between)

    def _row_residuals(self, members: Array, cell: int) -> Array:
        return np.asarray(self._errors[members - self._start])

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


class _TwoWayLayout:
    """Weighted least squares on block and cell effects, with the blocks absorbed."""

    def __init__(self, block: Array, cell: Array, weight: Array, shape: tuple[int, int]) -> None:
        self._block, self._cell, self._weight = block, cell, weight
        self._table = table = sparse.coo_array((weight, (block, cell)), shape=shape).toarray()
        self._per_block = divide(np.ones(1), table.sum(axis=1))[:, None]
        values, vectors = np.linalg.eigh(np.diag(table.sum(axis=0)) - table.T @ (self._per_block * table))
        kept = np.where(values > _RANK_TOLERANCE * table.sum(), values, 0.0)
        self._pseudoinverse = vectors * divide(np.ones(1), kept) @ vectors.T

    def effects(self, outcomes: Array) -> tuple[Array, Array]:
        """Return the fitted effects of the blocks, and those of the cells."""
        block_sums, cell_sums = (
            np.column_stack([np.bincount(group, self._weight * y, size) for y in outcomes.T])
            for group, size in zip((self._block, self._cell), self._table.shape, strict=True)
        )
        by_cell = self._pseudoinverse @ (cell_sums - self._table.T @ (self._per_block * block_sums))
        return self._per_block * (block_sums - self._table @ by_cell), by_cell

    def components(self) -> Array:
        """Return each block's and then each cell's connected component. Only within one is block + cell identified."""
        links = sparse.csr_array(self._table > 0)
        return np.asarray(connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)[1])

    def leverage(self, block_shares: Array, cell: int) -> Array:
        """Each row's coefficient in one cell's effect plus the blocks' effects, mixed by ``block_shares``."""
        of_blocks = block_shares * self._per_block[:, 0]
        of_cells = self._pseudoinverse @ ((np.arange(self._table.shape[1]) == cell) - of_blocks @ self._table)
        of_blocks = of_blocks - self._per_block[:, 0] * (self._table @ of_cells)
        return self._weight * (of_blocks[self._block] + of_cells[self._cell])
