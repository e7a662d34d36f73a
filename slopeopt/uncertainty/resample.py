"""Bootstrap draws and folds, as fits. Both keep clusters whole and stay within sites."""

from collections.abc import Mapping, Sequence

import numpy as np

from slopeopt._utils.arrays import Array, divide, square_root
from slopeopt.study.data.cells import CellMoments, moments_of_draws
from slopeopt.study.data.sample import Sample
from slopeopt.study.data.summary import with_rows
from slopeopt.study.fit import Fit
from slopeopt.study.targets import Target

_MOST_VALUES = 10_000_000  # In any one array of a batch.


class Units:
    """The units of resampling: rows or clusters, numbered so that each site's are together."""

    def __init__(self, site: Array, cluster: Array | None, cell: Array) -> None:
        self.of_row = None
        self._group = cell  # Folds are balanced within these.
        if cluster is not None:
            keys, self.of_row = np.unique(site.astype(np.int64) * (cluster.max() + 1) + cluster, return_inverse=True)
            self._group = site = keys // (cluster.max() + 1)
        self.per_site = np.bincount(site)
        self._size = self.per_site[site].astype(float)
        self._first = (np.cumsum(self.per_site) - self.per_site)[site]

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """How many times each row is taken, draws by rows."""
        size = len(self._size)
        counts = np.empty((count, size))
        for row in counts:
            picks = np.multiply(generator.random(out=row), self._size, out=row).astype(np.intp)
            picks += self._first
            row[:] = np.bincount(picks, minlength=size)
        return counts if self.of_row is None else counts[:, self.of_row]

    def folds(self, generator: np.random.Generator, count: int) -> Array:
        """Each row's fold."""
        fold = np.empty(len(self._group), dtype=int)
        fold[np.argsort(self._group + 0.5 * generator.random(len(fold)))] = np.arange(len(fold)) % count
        return fold if self.of_row is None else fold[self.of_row]


def _sample_units(sample: Sample) -> Units:
    assert sample.rows is not None
    cell = np.repeat(np.arange(len(sample.cells.site)), np.diff(sample.rows.starts))
    return Units(sample.cells.site[cell], sample.rows.cluster, cell)


class Resampler:
    """A target of known shares is not resampled."""

    def __init__(self, fit: Fit, targets: Sequence[Target]) -> None:
        self._fit = fit
        self.units = None if fit.sample.rows is None else _sample_units(fit.sample)
        self._targets = {
            target.name: Units(np.zeros_like(target.point), target.cluster, target.point * fit.sample.stratified)
            for target in targets
            if target.table is not None and target.point is not None
        }
        rows = [
            0 if fit.sample.rows is None else len(fit.sample.rows.position),
            *(len(t.point) for t in targets if t.point is not None),
        ]
        self.most_at_once = max(1, _MOST_VALUES // max(*rows, fit.cell_moments.scatter.size))

    def as_fit(
        self,
        sample: Sample,
        cell_moments: CellMoments,
        counts: Array | None,
        targets: Mapping[str, Array],
        test: bool = False,
    ) -> Fit:
        fit = self._fit
        return Fit(
            sample,
            fit.settings,
            fit.scaler,
            cell_moments,
            counts,
            targets,
            fit,
            fit.shrink and not test,
            test,
            fit.unread,
        )

    def draws(self, generator: np.random.Generator, count: int) -> list[Fit]:
        sample = self._fit.sample
        targets = {name: units.draw(generator, count) for name, units in self._targets.items()}
        counts: Sequence[Array | None] = [None] * count
        if self.units is None:
            drawn_moments = _normal_draws(sample, generator, count)
        else:
            taken = self.units.draw(generator, count)
            counts, drawn_moments = list(taken), _moments_of_draws(sample, taken)
        return [
            self.as_fit(sample, drawn_moments[i], counts[i], {name: c[i] for name, c in targets.items()})
            for i in range(count)
        ]

    def splits(self, generator: np.random.Generator, folds: int) -> "Splits":
        sample, units = self._fit.sample, self.units
        if units is None:
            sample = with_rows(sample, generator)
            units = _sample_units(sample)
        of_targets = {name: each.folds(generator, folds) for name, each in self._targets.items()}
        return Splits(self, sample, units.folds(generator, folds), of_targets)


class Splits:
    """One partition of the rows into folds."""

    def __init__(self, resampler: Resampler, sample: Sample, fold: Array, of_targets: dict[str, Array]) -> None:
        self._resampler, self._sample, self._fold, self._of_targets = resampler, sample, fold, of_targets

    def pairs(self, folds: Sequence[int]) -> list[tuple[Fit, Fit]]:
        """For each fold, the fit to choose on and the fit to score on."""
        sides = [(fold, test) for fold in folds for test in (False, True)]
        counts = np.array([(self._fold == fold) == test for fold, test in sides], dtype=float)
        fits = [
            self._resampler.as_fit(
                self._sample,
                cell_moments,
                taken,
                {name: 1.0 * ((of == fold) == test) for name, of in self._of_targets.items()},
                test,
            )
            for (fold, test), cell_moments, taken in zip(
                sides, _moments_of_draws(self._sample, counts), counts, strict=True
            )
        ]
        return list(zip(fits[::2], fits[1::2], strict=True))


def _moments_of_draws(sample: Sample, counts: Array) -> list[CellMoments]:
    assert sample.rows is not None
    return moments_of_draws(sample.rows.outcomes, sample.rows.weights, sample.rows.starts, sample.cell_moments, counts)


def _normal_draws(sample: Sample, generator: np.random.Generator, count: int) -> list[CellMoments]:
    """Normal means, Wishart covariances by Bartlett's decomposition, and Dirichlet shares."""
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
