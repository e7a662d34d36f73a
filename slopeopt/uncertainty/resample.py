"""Bootstrap draws and folds, as fits. Both keep clusters and small blocks whole, and stay within sites."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array, divide, square_root
from slopeopt.study.data.cells import ARM, CONTROL, CellMoments, moments_of_draws
from slopeopt.study.data.effects import effects_of
from slopeopt.study.data.sample import Sample
from slopeopt.study.data.summary import with_rows
from slopeopt.study.fit import Fit
from slopeopt.study.row_units import row_units
from slopeopt.study.targets import Target
from slopeopt.uncertainty.event_draws import binomial_draws, with_event_rows

_MOST_VALUES = 10_000_000  # In any one array of a batch.


class Units:
    """Units of resampling: rows, or sets of rows with one ``code``, numbered so that each site's are together."""

    def __init__(self, site: Array, code: Array | None, cell: Array) -> None:
        self.of_row = None
        self._group = cell  # Folds are balanced within these. A unit counts in the cell of its first row.
        if code is not None:
            keys = site.astype(np.int64) * (code.max() + 1) + code
            _, first_rows, self.of_row = np.unique(keys, return_index=True, return_inverse=True)
            self._group, site = cell[first_rows], site[first_rows]
        self.per_site = np.bincount(site)
        self._size = self.per_site[site].astype(float)
        self._first = (np.cumsum(self.per_site) - self.per_site)[site]

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """Return how many times each row is taken in ``count`` draws: draws by rows."""
        size = len(self._size)
        counts = np.empty((count, size))
        for row in counts:
            picks = np.multiply(generator.random(out=row), self._size, out=row).astype(np.intp)
            picks += self._first
            row[:] = np.bincount(picks, minlength=size)
        return counts if self.of_row is None else counts[:, self.of_row]

    def folds(self, generator: np.random.Generator, count: int) -> Array:
        """Return each row's fold, out of ``count``."""
        fold = np.empty(len(self._group), dtype=int)
        fold[np.argsort(self._group + 0.5 * generator.random(len(fold)))] = np.arange(len(fold)) % count
        return fold if self.of_row is None else fold[self.of_row]


def _sample_units(sample: Sample, code: Array | None) -> Units:
    assert sample.rows is not None
    cell = np.repeat(np.arange(len(sample.cells.site)), np.diff(sample.rows.starts))
    return Units(sample.cells.site[cell], code, cell)


def counts_events(fit: Fit) -> bool:
    """Return whether a summary table's cells are counts of one 0/1 outcome, which are binomial and not normal."""
    moments = fit.sample.cell_moments
    if len(fit.sample.outcomes) > 1 or not fit.sample.binary:
        return False
    n, risk = moments.rows, moments.mean[:, 0]
    are_whole = np.allclose(n * risk, np.round(n * risk))
    return fit.is_ratio or (are_whole and np.allclose(moments.scatter[:, 0, 0], n * risk * (1 - risk)))


class Resampler:
    """The draws and folds of a fit. A target that is not a sample of people is taken as known.

    Where a resample leaves a source's cell under two different rows, the cell as given stands in for it.
    The laws then decide whether that cell has so little weight that the stand-in does no harm.
    """

    def __init__(self, fit: Fit, sources: Sequence[int], targets: Sequence[Target]) -> None:
        self._fit, cells = fit, fit.sample.cells
        self._needed = np.isin(cells.site, sources) & (cells.role <= CONTROL) & (fit.cell_moments.rows >= 2)
        self.units = None if fit.sample.rows is None else _sample_units(fit.sample, row_units(fit).of_row)
        self._targets = {
            target.name: Units(np.zeros_like(target.point), target.cluster, target.point * fit.sample.stratified)
            for target in targets
            if target.is_sample and target.point is not None
        }
        rows = [
            0 if fit.sample.rows is None else len(fit.sample.rows.position),
            *(len(t.point) for t in targets if t.point is not None),
        ]
        self.most_at_once = max(1, _MOST_VALUES // max(*rows, fit.cell_moments.scatter.size))

    def draws(self, generator: np.random.Generator, count: int) -> list[Fit]:
        """Return the fits to ``count`` bootstrap draws."""
        sample = self._fit.sample
        taken = {name: units.draw(generator, count) for name, units in self._targets.items()}
        targets = [{name: counts[i] for name, counts in taken.items()} for i in range(count)]
        if self.units is not None:
            return self._fits(sample, self.units.draw(generator, count), targets)
        draw = (
            _effect_draws if self._fit.from_effects else binomial_draws if counts_events(self._fit) else _normal_draws
        )
        drawn = zip(draw(sample, generator, count), targets, strict=True)
        return [self._fit.resampled(sample, moments, None, of_targets) for moments, of_targets in drawn]

    def training_sets(self, generator: np.random.Generator, folds: int) -> Iterator[Fit]:
        """Partition the rows, and yield for each fold the fit to all the other folds."""
        sample, units = self._fit.sample, self.units
        if units is None:
            sample = with_event_rows(sample) if counts_events(self._fit) else with_rows(sample, generator)
            units = _sample_units(sample, None)
        of_targets = {name: each.folds(generator, folds) for name, each in self._targets.items()}
        assert sample.rows is not None
        of_rows, starts = units.folds(generator, folds), sample.rows.starts
        most_held = np.max([np.add.reduceat(of_rows == fold, starts[:-1], dtype=int) for fold in range(folds)], axis=0)
        thin = np.diff(starts) - most_held < 2
        for first in range(0, folds, self.most_at_once):
            held = np.arange(first, min(first + self.most_at_once, folds))[:, None]
            targets = [{name: 1.0 * (fold != each) for name, fold in of_targets.items()} for each in held]
            yield from self._fits(sample, 1.0 * (of_rows != held), targets, thin)

    def _fits(
        self, sample: Sample, counts: Array, targets: list[dict[str, Array]], thin: Array | bool = False
    ) -> list[Fit]:
        """Return the fit to each row of ``counts``, which is resamples by rows.

        A cell that is ``thin`` in some fold is a stand-in also in the folds that hold out none of its rows. Otherwise
        only those folds would be scored, on the very rows that chose the design.
        """
        rows = sample.rows
        assert rows is not None
        sizes = np.diff(rows.starts)
        different = np.add.reduceat(counts > 0, rows.starts[:-1], axis=1, dtype=np.int32)
        stand_ins = self._needed & ((different < 2) | (thin & (different == sizes)))
        for i in np.flatnonzero(stand_ins.any(axis=1)):
            counts[i, np.repeat(stand_ins[i], sizes)] = 1.0
        if rows.gaps is None:
            drawn = moments_of_draws(rows.outcomes, rows.weights, rows.starts, sample.cell_moments, counts)
        else:
            drawn = rows.gaps.refit(rows.outcomes, rows.weights, sample.cell_moments, counts)
        drawn = [replace(m, stand_ins=flags) if flags.any() else m for m, flags in zip(drawn, stand_ins, strict=True)]
        return [self._fit.resampled(sample, *each) for each in zip(drawn, counts, targets, strict=True)]


def _effect_draws(sample: Sample, generator: np.random.Generator, count: int) -> list[CellMoments]:
    """Draw a table of effects: each estimate is normal about itself, and its variance is known."""
    moments, (_, se) = sample.cell_moments, effects_of(sample)
    means = np.repeat(moments.mean[None], count, axis=0)
    means[:, sample.cells.role == ARM, 0] += se * generator.normal(size=(count, len(se)))
    return [replace(moments, mean=mean) for mean in means]


def _normal_draws(sample: Sample, generator: np.random.Generator, count: int) -> list[CellMoments]:
    """Draw a summary table's cells: normal means, Wishart covariances (Bartlett's method), and Dirichlet shares."""
    cell_moments = sample.cell_moments
    n, (cells, width) = cell_moments.rows, cell_moments.mean.shape
    roots = np.zeros((cells, width, width))
    for root, scatter, rows in zip(roots, cell_moments.scatter, n, strict=True):
        found = square_root(scatter / max(rows - 1, 1))
        root[: len(found)] = found
    means = cell_moments.mean + (generator.normal(size=(count, cells, 1, width)) @ roots)[:, :, 0] / np.sqrt(n)[:, None]
    freedom = (n - 1)[:, None] - np.arange(width)
    factor = np.triu(generator.normal(size=(count, cells, width, width)), 1)
    factor[..., np.arange(width), np.arange(width)] = np.sqrt(
        generator.chisquare(np.maximum(freedom, 1), (count, cells, width))
    )
    factor = (factor * (freedom > 0)[:, :, None]) @ roots
    mass = generator.gamma(n, size=(count, cells))
    scatter = factor.swapaxes(-1, -2) @ factor * divide(mass, n)[..., None, None]
    return [CellMoments(n, m, m * m / n, mean, s) for m, mean, s in zip(mass, means, scatter, strict=True)]
