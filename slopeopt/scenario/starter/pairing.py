"""Guessing a target, and the sources that overlap with it."""

import numpy as np

from slopeopt._utils.names import name_key
from slopeopt.tables import Labels

_FAIR_SIZE = 30  # People. A smaller site is passed over, unless most are as small.
_SMALLEST_TARGET = 0.25  # A share of the median site's people.


def standing_in(sites: np.ndarray, strata: np.ndarray, target: int, sources: list[int]) -> np.ndarray:
    """Which rows are a source's, in a stratum that the target has."""
    return np.isin(sites, sources) & np.isin(strata, strata[(sites == target) & (strata >= 0)])


def varies_within(cells: np.ndarray, values: np.ndarray) -> bool:
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    return bool((values != values[first][cell]).any())


def cross(strata: np.ndarray, labels: Labels) -> np.ndarray:
    """Strata split by one more covariate, and -1 where either is missing."""
    known = (strata >= 0) & (labels.codes >= 0)
    finer = np.full(len(strata), -1)
    finer[known] = np.unique((strata * len(labels.names) + labels.codes)[known], return_inverse=True)[1]
    return finer


def pairing(sites: Labels | None, strata: np.ndarray, analysed: np.ndarray, sizes: np.ndarray) -> tuple[int, list[int]]:
    """The target that most sites can stand in for, and those sites, largest first.

    A source needs two analysed people in each of the target's strata, and in each of its own. The arrays
    run over rows, and ``sizes`` are the people in each.
    """
    codes = sites.codes if sites else np.zeros(len(strata), dtype=int)
    known = (codes >= 0) & (strata >= 0)
    people = np.zeros((codes.max() + 1, max(strata.max(), 0) + 1))
    holds = np.zeros(people.shape, dtype=bool)
    np.add.at(people, (codes[known], strata[known]), analysed[known])
    holds[codes[known], strata[known]] = True
    covers = ((people < 2).astype(float) @ holds.T == 0) & holds.any(axis=1)
    covers &= covers.diagonal().copy()[:, None]
    if sites:
        np.fill_diagonal(covers, False)
    measured, everyone = people.sum(axis=1), np.bincount(codes[known], sizes[known], len(people))
    median = float(np.median(everyone))
    large = everyone >= max(min(_FAIR_SIZE, median / 2), _SMALLEST_TARGET * median)
    covers &= (measured >= min(_FAIR_SIZE, np.median(measured) / 2))[:, None]
    meant = [bool(sites) and name_key(name) == "target" for name in (sites.names.labels if sites else [""])]
    meant = np.array(meant) | ((measured == 0) & (np.count_nonzero(large & (measured == 0)) == 1))
    ranks = [(large[i] and covers[:, i].any(), meant[i], covers[:, i].sum(), -everyone[i]) for i in range(len(people))]
    target = max(range(len(people)), key=ranks.__getitem__)
    return target, sorted(np.flatnonzero(covers[:, target]).tolist(), key=lambda i: -measured[i])
