"""Which rows are resampled together: a cluster, or a small block of `adjust` with all of its clusters."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopeopt._utils.arrays import Array
from slopeopt.study.data.cells import ARM, CONTROL
from slopeopt.study.data.sample import Sample
from slopeopt.study.fit import Fit

# Drawing a block's clusters one by one unbalances its arms, which overstates an effect's standard error: by about
# 35% for pairs, 13% for blocks of four, and under 3% for blocks of more clusters than this.
_LARGEST_WHOLE_BLOCK = 8


@dataclass(frozen=True)
class RowUnits:
    """``of_row`` codes each row's unit within its site, and is None where every row is a unit of its own.

    ``whole_blocks`` counts, by site, the units that are blocks of several clusters. At sites that have any,
    ``uncompared`` marks the rows whose block lacks an arm, and so says nothing of the effect.
    """

    of_row: Array | None
    whole_blocks: Array
    uncompared: Array | None = None


def row_units(fit: Fit) -> RowUnits:
    """Return the units in which a study's rows are independent. Without `cluster`, each row counts as a cluster.

    A block is one unit if it has at most eight analysed clusters, and its site has at least that block's number of
    blocks that compare the arms. Fewer would leave too few units to measure a variance.
    """
    return fit.remember("row units", lambda: _find_units(fit.sample))


def _find_units(sample: Sample) -> RowUnits:
    rows, sites = sample.rows, len(sample.sites)
    as_given = RowUnits(None if rows is None else rows.cluster, np.zeros(sites, dtype=int))
    if rows is None or rows.block is None:
        return as_given
    site, role = (np.repeat(of_cell, np.diff(rows.starts)) for of_cell in (sample.cells.site, sample.cells.role))
    cluster = np.arange(len(site)) if rows.cluster is None else _numbered_across_sites(site, rows.cluster)
    block_of_cluster = _linked_blocks(site, cluster, rows.block)
    block, blocks = block_of_cluster[cluster], block_of_cluster.max() + 1
    block_site = np.zeros(blocks, dtype=int)
    block_site[block] = site

    size = np.bincount(block_of_cluster[np.unique(cluster[role <= CONTROL])], minlength=blocks)
    has_arm, has_control = (np.bincount(block[role == each], minlength=blocks) > 0 for each in (ARM, CONTROL))
    site_has_control = np.bincount(site[role == CONTROL], minlength=sites) > 0
    compares = np.where(site_has_control[block_site], has_arm & has_control, size > 1)
    largest = np.minimum(np.bincount(block_site[compares], minlength=sites), _LARGEST_WHOLE_BLOCK)
    whole = (size > 1) & (size <= largest[block_site])
    if not whole.any():
        return as_given
    whole_blocks = np.bincount(block_site[whole], minlength=sites)
    uncompared = ~compares[block] & (whole_blocks[site] > 0)
    return RowUnits(np.where(whole[block], block, blocks + cluster), whole_blocks, uncompared)


def _numbered_across_sites(site: Array, codes: Array) -> Array:
    """Return codes from 0, in which the same code at two sites is two different things."""
    return np.unique(site.astype(np.int64) * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1]


def _linked_blocks(site: Array, cluster: Array, block: Array) -> Array:
    """Return each cluster's block. Blocks that share a cluster count as one, and a cluster in none is its own."""
    known, clusters = block >= 0, cluster.max() + 1
    block_node = clusters + _numbered_across_sites(site[known], block[known])
    nodes = block_node.max() + 1
    links = sparse.coo_array((np.ones(len(block_node)), (cluster[known], block_node)), shape=(nodes, nodes))
    return np.asarray(connected_components(links, directed=False)[1][:clusters])
