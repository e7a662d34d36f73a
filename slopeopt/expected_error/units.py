"""A site's independent units: its clusters, or its rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slopeopt._utils.arrays import Array, divide
from slopeopt.study.site_laws import SiteLaws


@dataclass(frozen=True)
class VarianceUnits:
    """The unit of each of a site's rows, which start at the place ``first``, and the ``times`` that each row is taken.

    Residuals sum to 0 in a cell, so clusters say nothing of a cell that lies in just one. Its rows are then units,
    and ``has_unclustered_cells`` is set. ``rows`` counts the analysed rows, and ``clusters`` their clusters, if any.
    """

    first: int
    unit: Array
    times: Array
    rows: float
    clusters: float = 0.0
    has_unclustered_cells: bool = False

    @classmethod
    def of(cls, fit: SiteLaws, site: int, clustered: bool) -> "VarianceUnits":
        rows, cells = fit.sample.rows, fit.sample.cells.of(site)
        assert rows is not None
        span = rows.span(cells)
        size = span.stop - span.start
        times = np.ones(size) if fit.counts is None else fit.counts[span]
        cell = np.repeat(np.arange(cells.stop - cells.start), np.diff(rows.starts[cells.start : cells.stop + 1]))
        analysed = np.isin(fit.sample.cells.role[cells][cell], fit.contrast.roles) & (times > 0)
        unit, count = np.arange(size), float(times[analysed].sum())
        if rows.cluster is None or not clustered:
            return cls(span.start, unit, times, count)
        cluster = np.unique(rows.cluster[span], return_inverse=True)[1]
        pairs = np.unique(cell[times > 0] * size + cluster[times > 0])
        alone = np.bincount(pairs // size, minlength=cell.max() + 1)[cell] < 2
        first_rows = np.unique(cluster[analysed & ~alone], return_index=True)[1]
        if clusters := float(times[analysed & ~alone][first_rows].sum()):
            unit = np.unique(np.where(alone, size + unit, cluster), return_inverse=True)[1]
        unclustered = bool((alone & analysed & (np.bincount(cell)[cell] > 1)).any())
        return cls(span.start, unit, times, count, clusters, unclustered)

    @property
    def size(self) -> int:
        return int(self.unit.max()) + 1

    def totals(self, rows: Array, values: Array | sparse.sparray) -> Array:
        """Sum the values at the places ``rows`` within units, so that the sum of their squares is a variance.

        Without clusters, that variance has the factor n / (n - 1). With them, it is left for CR2 to correct.
        """
        at = rows - self.first
        bessel = 1.0 if self.clusters or self.rows <= 1 else self.rows / (self.rows - 1)
        # A unit that a resample takes c times is c units, each with 1 / c of the total.
        factors = np.sqrt(divide(np.array(bessel), self.times[at]))
        totals = sparse.csc_array((factors, self.unit[at], np.arange(len(at) + 1)), shape=(self.size, len(at))) @ values
        return totals.toarray() if sparse.issparse(totals) else np.asarray(totals)
