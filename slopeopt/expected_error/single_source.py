"""The expected error with one source, where violation^2 = 2 delta^2 S: over an index's weights, or over a mix."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.cells import SiteCells
from slopeopt.expected_error.model import ErrorModel, ExpectedError, degrees_of_freedom
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.objectives import MaxOfPieces, Piece, Quadratic
from slopeopt.study.data.covariates import Points
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix


def violation_variance(violation: Violation, slope: Array | float) -> Array | float:
    """Return 2 delta^2 S, since the source and the target each depart by delta conditional SDs."""
    return 2 * violation.size**2 * slope


def single_source_error(
    sampling: float, slope: float, estimate: float, violation: Violation | None, clusters: float, level: float
) -> ExpectedError:
    """Return one source's expected error, from its sampling variance and its SLOPE under the exponential tilt."""
    departures = None if violation is None else float(violation_variance(violation, slope))
    return ExpectedError.of(sampling, departures, estimate, degrees_of_freedom(violation, clusters), level)


def index_error(fit: Fit, source: int, mix: Mix, within: Array, violation: Violation | None) -> ErrorModel:
    """Return the error as a function of an index's weights w, whose SLOPE is w' ``within`` w on the z-scale."""
    site = sampling_of(fit, source)
    sampling = fit.scale.covariance(site.covariance(mix))
    total = None if violation is None else Quadratic(sampling + violation_variance(violation, within), rooted=True)
    return ErrorModel(Quadratic(sampling, rooted=True), total, violation, lambda w: site.clusters)


def mix_error(fit: Fit, source: int, index: Index, points: Points, violation: Violation | None) -> ErrorModel:
    cells, site = SiteCells.read(fit, [source], index, points), sampling_of(fit, source)
    diagonal = fit.contrast.summed(cells.noise.diagonal[0])
    roots = [root.sum(axis=1) for root in cells.noise.roots.values()]
    noisy = np.flatnonzero(diagonal)
    independent = np.zeros((max(len(noisy), 1), points.size))
    independent[np.arange(len(noisy)), noisy] = np.sqrt(diagonal[noisy])
    root, total = np.concatenate([independent, *roots]), None
    if violation is not None:
        linear = np.asarray(violation_variance(violation, fit.contrast.summed(cells.variances[0])))
        total = MaxOfPieces([Piece(root, linear=linear)], rooted=True)
    return ErrorModel(MaxOfPieces([Piece(root)], rooted=True), total, violation, lambda w: site.clusters)
