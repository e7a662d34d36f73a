"""Rows that lack some outcomes: each cell's mean and covariance by maximum likelihood, as normal and missing at random.

EM needs only the moments of each group of rows that share a cell and a pattern of gaps.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopeopt._utils.arrays import CONSTANT_SD, Array
from slopeopt.errors import InputError
from slopeopt.study.data.cells import CellMoments, moments_of_draws, moments_of_rows

_RIDGE = 1e-10  # Relative to an outcome's variance. Keeps a constant or collinear outcome's matrix invertible.
_MOST_GROUP_VALUES = 50_000_000  # Groups times outcomes squared.
_MOST_WITH_COVARIANCES = 20  # Outcomes. With more, influences leave out the path through the fitted covariances.
_NUDGE = 1e-7  # The finite-difference step for the Jacobian, in a cell's SDs.
_UNIDENTIFIED = 1e-5  # A direction in which the rows keep a smaller share of the information is held still.
_MOST_VALUES = 4_000_000  # In any one array of a batch of resamples.


class _Stopping(NamedTuple):
    """When EM stops: after ``steps``, or once a step moves nothing by over ``tolerance`` of the cell's SDs."""

    tolerance: float
    steps: int


_FOR_DATA, _FOR_RESAMPLES = _Stopping(1e-10, 5000), _Stopping(1e-5, 100)


def can_be_fitted(observed: Array, cell: Array, cells: int) -> Array:
    """By cell: whether each pair of outcomes is seen together in two more rows than there are outcomes.

    With fewer, a regression of one outcome on the others could fit exactly. ``observed`` is rows by outcomes.
    """
    order, width = np.argsort(cell, kind="stable"), observed.shape[1]
    parts = np.split(observed[order].astype(np.float32), np.cumsum(np.bincount(cell, minlength=cells))[:-1])
    return np.array([(part.T @ part).min() >= width + 2 for part in parts])


@dataclass(frozen=True)
class Gaps:
    """The rows of a study, grouped by cell and pattern of gaps. Group g holds rows starts[g] to starts[g + 1].

    ``observed`` is groups by outcomes, ``cell`` is each group's cell, and ``groups`` holds the groups' moments.
    """

    starts: Array
    observed: Array
    cell: Array
    groups: CellMoments

    @classmethod
    def of(cls, outcomes: Array, weights: Array | None, cell_starts: Array) -> "Gaps":
        """Group rows that are sorted by cell and pattern. ``outcomes`` is outcomes by rows, with NaN for a gap."""
        seen = ~np.isnan(outcomes)
        starts = np.union1d(cell_starts, 1 + np.flatnonzero((seen[:, 1:] != seen[:, :-1]).any(axis=0)))
        cell = np.searchsorted(cell_starts, starts[:-1], side="right") - 1
        if len(cell) * len(seen) ** 2 > _MOST_GROUP_VALUES:
            raise InputError(
                f"The cells have {len(cell):,} patterns of gaps in {len(seen)} outcomes, which are too many to fit. "
                "Use fewer outcomes, or set incomplete = 'drop'."
            )
        return cls(starts, seen[:, starts[:-1]].T, cell, moments_of_rows(np.nan_to_num(outcomes), weights, starts))

    def fit(self) -> tuple[CellMoments, Array]:
        """Return the cells' maximum-likelihood moments, and the cells in which EM did not converge."""
        held = self.groups.mass[:, None] * self.observed
        mean = self._by_cell(held * self.groups.mean) / self._by_cell(held)
        squares = self.groups.scatter.diagonal(axis1=1, axis2=2) + held * (self.groups.mean - mean[self.cell]) ** 2
        variances = self._by_cell(squares) / self._by_cell(held)
        variances[variances <= (CONSTANT_SD * mean) ** 2] = 0.0
        (moments,), unsettled = self._maximise(
            [self.groups], mean, variances[..., None] * np.eye(mean.shape[1]), _FOR_DATA
        )
        return moments, unsettled

    def refit(self, outcomes: Array, weights: Array | None, whole: CellMoments, counts: Array) -> list[CellMoments]:
        """Return each resample's moments, by EM from the ``whole`` data's fit. ``counts`` is resamples by rows."""
        start, batch = whole.scatter / whole.mass[:, None, None], max(_MOST_VALUES // self.groups.scatter.size, 1)
        found = []
        for first in range(0, len(counts), batch):
            drawn = moments_of_draws(outcomes, weights, self.starts, self.groups, counts[first : first + batch])
            found += self._maximise(drawn, whole.mean, start, _FOR_RESAMPLES)[0]
        return found

    def fill(self, outcomes: Array, whole: CellMoments) -> None:
        """Put in each gap its expected value, given the row's other outcomes."""
        for group in np.flatnonzero(~self.observed.all(axis=1)):
            rows, cell = slice(*self.starts[group : group + 2]), self.cell[group]
            outcomes[:, rows] = with_expected_values(outcomes[:, rows].T, whole.mean[cell], whole.scatter[cell]).T

    def influences(self, filled: Array, whole: CellMoments) -> Array:
        """Return each row's influence on its cell's fitted means, rows by outcomes.

        The influence is (I - J)^-1 times the row's own pull on one step of EM, where J is that step's Jacobian at
        the fit. A filled row's residual would understate it.
        """
        covariance, width = whole.scatter / whole.mass[:, None, None], len(filled)
        sd = _usable_sds(covariance)
        spread, groups = covariance / _pairs(sd), self._in_units([self.groups], whole.mean, sd)
        first, second = np.triu_indices(width if width <= _MOST_WITH_COVARIANCES else 0)

        def stepped(change: Array) -> Array:
            mean, moved = np.tile(change[:width], (len(sd), 1)), spread.copy()
            moved[:, first, second] += change[width:]
            moved[:, second, first] = moved[:, first, second]
            _step(groups, mean, moved)
            return np.hstack([mean, moved[:, first, second]])

        identity = np.eye(width + len(first))
        jacobian = np.stack([stepped(_NUDGE * each) for each in identity], axis=2)
        jacobian = (jacobian - stepped(0 * identity[0])[..., None]) / _NUDGE
        maps, found = np.linalg.pinv(identity - jacobian, _UNIDENTIFIED)[:, :width], np.empty(filled.shape[::-1])
        explained = _regressions(spread[self.cell], self.observed) @ spread[self.cell]
        for group, cell in enumerate(self.cell):
            rows = slice(*self.starts[group : group + 2])
            z = (filled[:, rows].T - whole.mean[cell]) / sd[cell]
            known = np.where(_pairs(~self.observed[group]), explained[group], spread[cell])
            found[rows] = np.hstack([z, z[:, first] * z[:, second] - known[first, second]]) @ maps[cell].T * sd[cell]
        return found

    def _in_units(self, resamples: list[CellMoments], mean: Array, sd: Array) -> "_Groups":
        """Return the groups of every resample, centred on their cells' ``mean`` and divided by their cells' ``sd``."""
        seen = np.tile(self.observed, (len(resamples), 1))
        return _Groups(
            (len(mean) * np.arange(len(resamples))[:, None] + self.cell).ravel(),
            seen,
            np.concatenate([each.mass for each in resamples]),
            np.concatenate([(each.mean - mean[self.cell]) / sd[self.cell] for each in resamples]) * seen,
            np.concatenate([each.scatter / _pairs(sd)[self.cell] for each in resamples]) * _pairs(seen),
        )

    def _by_cell(self, values: Array) -> Array:
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.cell, prepend=-1)))

    def _maximise(
        self, resamples: list[CellMoments], mean: Array, covariance: Array, stopping: _Stopping
    ) -> tuple[list[CellMoments], Array]:
        """EM in every cell of every resample at once, in units of each cell's starting SDs."""
        count, cells, sd = len(resamples), len(mean), _usable_sds(covariance)
        scales, groups = _pairs(sd), self._in_units(resamples, mean, sd)
        shift, spread = np.zeros((count * cells, mean.shape[1])), np.tile(covariance / scales, (count, 1, 1))
        groups = groups.take(groups.mass > 0)
        for _ in range(stopping.steps):
            if not len(groups.cell):
                break
            moving = _step(groups, shift, spread) > stopping.tolerance
            groups = groups if moving.all() else groups.take(moving)
        found, varies = [], _pairs(covariance.diagonal(axis1=1, axis2=2) > 0)
        for each, own_shift, own_spread in zip(resamples, np.split(shift, count), np.split(spread, count), strict=True):
            rows, mass, square = map(self._by_cell, (each.rows, each.mass, each.square))
            scatter = own_spread * scales * varies * mass[:, None, None]
            found.append(CellMoments(rows, mass, square, mean + own_shift * sd, scatter))
        return found, np.unique(groups.cell)


class _Groups(NamedTuple):
    cell: Array
    seen: Array
    mass: Array
    mean: Array
    scatter: Array

    def take(self, kept: Array) -> "_Groups":
        return _Groups(*(part[kept] for part in self))


def _step(groups: _Groups, mean: Array, covariance: Array) -> Array:
    """Update the cells' ``mean`` and ``covariance`` in place by one EM step. Return how far each group's cell moved."""
    residual = (groups.mean - mean[groups.cell]) * groups.seen
    squares = groups.scatter + groups.mass[:, None, None] * residual[:, :, None] * residual[:, None, :]
    gappy = np.flatnonzero(~groups.seen.all(axis=1))
    own = covariance[groups.cell[gappy]]
    regression = _regressions(own, groups.seen[gappy])
    residual[gappy] = (regression @ residual[gappy, :, None])[..., 0]
    unexplained = (own - regression @ own) * _pairs(~groups.seen[gappy])
    squares[gappy] = regression @ squares[gappy] @ regression.mT + groups.mass[gappy, None, None] * unexplained
    first = np.flatnonzero(np.diff(groups.cell, prepend=-1))
    cells, mass = groups.cell[first], np.add.reduceat(groups.mass, first)
    shift = np.add.reduceat(groups.mass[:, None] * residual, first) / mass[:, None]
    spread = np.add.reduceat(squares, first) / mass[:, None, None] - shift[:, :, None] * shift[:, None, :]
    moved = np.maximum(np.abs(shift).max(axis=1), np.abs(spread - covariance[cells]).max(axis=(1, 2)))
    mean[cells] += shift
    covariance[cells] = (spread + spread.mT) / 2
    return np.repeat(moved, np.diff(first, append=len(groups.cell)))


def _regressions(covariance: Array, seen: Array) -> Array:
    """The matrices that take the deviations of the outcomes that are ``seen`` to the expected deviations of all."""
    identity = np.eye(seen.shape[-1])
    padded = covariance * _pairs(seen) + identity * (~seen + _RIDGE)[..., None]
    return np.where(seen[..., None], identity, np.linalg.solve(padded, covariance * seen[..., None]).mT)


def with_expected_values(values: Array, mean: Array, covariance: Array) -> Array:
    """Rows by outcomes, with each NaN replaced by its normal regression on the row's other outcomes."""
    sd, filled = _usable_sds(covariance), values.copy()
    patterns, pattern = np.unique(~np.isnan(values), axis=0, return_inverse=True)
    for i, seen in enumerate(patterns):
        rows = pattern.ravel() == i
        deviations = np.nan_to_num(values[rows] - mean) / sd
        expected = mean + sd * (deviations @ _regressions(covariance / np.outer(sd, sd), seen).T)
        filled[rows] = np.where(seen, values[rows], expected)
    return filled


def _usable_sds(covariance: Array) -> Array:
    variances = covariance.diagonal(axis1=-2, axis2=-1)
    return np.sqrt(np.where(variances > 0, variances, 1.0))


def _pairs(values: Array) -> Array:
    """Return the outer product along the last axis. For masks, that is where both of a pair hold."""
    return values[..., :, None] * values[..., None, :]
