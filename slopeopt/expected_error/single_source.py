"""The expected error with one source, where violation^2 = 2 delta^2 S: over an index's weights, or over a mix."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.cells import CellNoise, SiteCells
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
    sampling: float, slope: float, estimate: float, violation: Violation | None, freedom: float, level: float
) -> ExpectedError:
    """Return one source's expected error, from its sampling variance and its SLOPE under the exponential tilt.

    ``freedom`` is the sampling variance's degrees of freedom.
    """
    departures = None if violation is None else float(violation_variance(violation, slope))
    return ExpectedError.of(sampling, departures, estimate, degrees_of_freedom(violation, freedom), level)


class LargestQuadratic(MaxOfPieces):
    """The largest of the forms w'Mw of one variance.

    ``matrix`` is the form that is largest at equal weights, which stands for them all in an average over pairs.
    """

    least = 0.0

    def __init__(self, matrices: Sequence[Array]) -> None:
        super().__init__([piece for matrix in matrices for piece in Quadratic(matrix).pieces], rooted=True)
        self.matrix = max(matrices, key=np.sum)


def _largest(matrices: Sequence[Array]) -> MaxOfPieces:
    return Quadratic(matrices[0], rooted=True) if len(matrices) == 1 else LargestQuadratic(matrices)


def index_error(fit: Fit, source: int, mix: Mix, within: Array, violation: Violation | None) -> ErrorModel:
    """Return the error as a function of an index's weights w, whose SLOPE is w' ``within`` w on the z-scale."""
    site = sampling_of(fit, source)
    forms, freedom = [fit.scale.covariance(form) for form in site.covariances(mix)], cache(lambda: site.freedom(mix))
    total = None if violation is None else _largest([form + violation_variance(violation, within) for form in forms])
    return ErrorModel(_largest(forms), total, violation, lambda w: freedom(), lambda w: float(w @ within @ w))


def mix_error(fit: Fit, source: int, index: Index, points: Points, violation: Violation | None) -> ErrorModel:
    cells, site = SiteCells.read(fit, [source], index, points), sampling_of(fit, source)
    roots, total = [_root_in_shares(fit, noise) for noise in cells.noises], None
    slopes = fit.contrast.summed(cells.variances[0])
    if violation is not None:
        linear = np.asarray(violation_variance(violation, slopes))
        total = MaxOfPieces([Piece(root, linear=linear) for root in roots], rooted=True)
    sampling = MaxOfPieces([Piece(root) for root in roots], rooted=True)
    return ErrorModel(sampling, total, violation, lambda w: site.freedom(Mix(points, w)), lambda w: float(slopes @ w))


def _root_in_shares(fit: Fit, noise: CellNoise) -> Array:
    """Return R such that one site's sampling variance is |R q|^2 at the mix q."""
    diagonal = fit.contrast.summed(noise.diagonal[0])
    noisy = np.flatnonzero(diagonal)
    independent = np.zeros((max(len(noisy), 1), len(diagonal)))
    independent[np.arange(len(noisy)), noisy] = np.sqrt(diagonal[noisy])
    return np.concatenate([independent, *(root.sum(axis=1) for root in noise.roots.values())])
