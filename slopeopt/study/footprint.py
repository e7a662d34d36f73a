"""The rows that a SLOPE rests on, and how much each adds to it. This is for the data as given, not a resample."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.study.data.binary import BinaryOutcome
from slopeopt.study.fit import Fit
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix


@dataclass(frozen=True)
class Footprint:
    """An index, and each source's weight at the points of a target. Over the sources, the weights add up to 1."""

    index: Index
    loads: Mapping[int, Mix]

    @classmethod
    def of(cls, index: Index, loads: Mapping[int, Mix]) -> "Footprint":
        """Make a footprint, leaving out the sources that have no weight."""
        return cls(index, {site: load for site, load in loads.items() if load.shares.any()})


class Residuals(NamedTuple):
    """By row: its place in the sample, its weight in the SLOPE, its squared residual, and the variance fitted there."""

    places: Array
    shares: Array
    squares: Array
    variances: Array


def cell_loads(fit: Fit, site: int, load: Mix) -> Iterator[tuple[int, slice, Array]]:
    """Yield each transported arm's role, its cells at a site, and their weights. A regression has one cell."""
    sample, held = fit.sample, load.shares > 0
    by_stratum = np.array([load.shares.sum()])
    if sample.stratified:
        assert load.points.stratum is not None
        by_stratum = np.bincount(load.points.stratum[held], load.shares[held], sample.strata.size)
    for role in fit.roles:
        cells = sample.cells.of(site, role)
        yield role, cells, by_stratum[sample.cells.stratum[cells]] * (fit.cell_moments.rows[cells] >= 2)


def residuals(fit: Fit, index: Index, site: int, load: Mix) -> Residuals:
    """Return an index's residuals at a site's rows that have weight, in every transported arm. Not for a summary."""
    rows, moments, arms = fit.sample.rows, fit.cell_moments, []
    assert rows is not None
    for role, cells, weights in cell_loads(fit, site, load):
        span, sizes, law = rows.span(cells), moments.rows[cells].astype(int), fit.law(site, role)
        if isinstance(law, RegressionLaw):
            means, variances = law.means(law.points) @ index.loadings, law.variances(index, law.points)
        else:
            means = np.repeat(moments.mean[cells] @ index.loadings, sizes)
            variances = np.repeat(index.variance(moments.scatter[cells]) / moments.mass[cells], sizes)
        shares = np.repeat(weights / moments.mass[cells], sizes) * (1.0 if rows.weights is None else rows.weights[span])
        squares = (index.loadings @ rows.outcomes[:, span] - means) ** 2
        arms.append((np.arange(span.start, span.stop), shares, squares, variances))
    found = Residuals(*(np.concatenate(part) if len(arms) > 1 else part[0] for part in zip(*arms, strict=True)))
    held = found.shares > 0
    return found if held.all() else Residuals(*(part[held] for part in found))


def loaded_binary_outcomes(fit: Fit, index: Index) -> list[BinaryOutcome]:
    return [outcome for outcome in fit.sample.binary if index.loadings[outcome.position]]


def is_all_binary(fit: Fit, index: Index) -> bool:
    """Whether every outcome in an index is binary, so that the index has no tail."""
    return len(loaded_binary_outcomes(fit, index)) == np.count_nonzero(index.loadings)


def without_binary(fit: Fit, index: Index) -> Index:
    """Return an index with its binary outcomes' loadings set to 0, as a rare event would look like a long tail."""
    loadings = index.loadings.copy()
    loadings[[outcome.position for outcome in fit.sample.binary]] = 0.0
    return Index(loadings)
