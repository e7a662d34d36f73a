"""Each target's shares of the strata or rows, in the data as given or in one resample."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import OverlapError
from slopeopt.study.data.covariates import Points
from slopeopt.study.data.sample import Sample
from slopeopt.study.targets import Mix, Target


@dataclass(frozen=True, eq=False)
class TargetMixes:
    """The mixes of one `Fit`. ``cell_mass`` is each cell's weight, and ``target_counts`` resamples table targets."""

    sample: Sample
    cell_mass: Array
    counts: Array | None = None
    target_counts: Mapping[str, Array] = field(default_factory=dict)
    original: "TargetMixes | None" = None
    _by_site: dict[int, Mix] = field(init=False, default_factory=dict)

    def of(self, target: Target) -> Mix:
        if target.site is not None:
            return self._of_site(target.site)
        assert target.points is not None and target.point is not None and target.weights is not None
        weights = target.weights * self.target_counts.get(target.name, 1.0)
        return _normalised(target.points, np.bincount(target.point, weights, target.points.size))

    def _of_site(self, site: int) -> Mix:
        if site not in self._by_site:
            self._by_site[site] = _normalised(*self._points_and_mass(site))
        return self._by_site[site]

    def _points_and_mass(self, site: int) -> tuple[Points, Array]:
        sample, cells = self.sample, self.sample.cells.of(site)
        if sample.stratified:
            return sample.strata, np.bincount(sample.cells.stratum[cells], self.cell_mass[cells], sample.strata.size)
        assert sample.rows is not None and sample.rows.points is not None
        span = sample.rows.span(cells)
        weights = np.ones(span.stop - span.start) if sample.rows.weights is None else sample.rows.weights[span]
        points = self.original._of_site(site).points if self.original else sample.rows.points.take(span)
        return points, weights if self.counts is None else weights * self.counts[span]


def _normalised(points: Points, mass: Array) -> Mix:
    total = mass.sum()
    if total <= 0:
        raise OverlapError("A target has no rows.")
    return Mix(points, mass / total)
