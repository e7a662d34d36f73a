"""The EIF estimator's standard error for the mean and least squares, and effective degrees of freedom under weights."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.estimands.moments import LeastSquares, Mean
from slopeopt.study.fit import Fit
from slopeopt.study.models.law import Law
from slopeopt.study.row_units import row_units
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, Target


def eif_standard_error(
    estimand: Estimand, slope_estimate: SlopeEstimate, fit: Fit, source: int, target: Target, index: Index, mix: Mix
) -> Array | None:
    """Return the SLOPE's standard error: the root of its EIF's second moment, summed within units of resampling.

    With B = E_Q(XX')^-1, a source row adds w B X (r^2 - s^2(X)), and a target row q B X (s^2(X) - X'S).
    """
    unit_of_row = row_units(fit).of_row
    if fit.sample.rows is None or not isinstance(estimand, Mean | LeastSquares) or not fit.contrast.is_linear:
        return None
    model = estimand if isinstance(estimand, LeastSquares) else LeastSquares([])
    x = model.design(mix.points, mix)
    inverse = model.inverse(x, mix.shares)
    units, parts, at_points = [], [], np.zeros(x.shape)
    signs = np.multiply(fit.contrast.signs, np.transpose(fit.contrast.tilt_signs(slope_estimate.slopes))).T
    for law, slope, sign in zip(fit.laws(source), slope_estimate.slopes, signs, strict=True):
        own = law.reweighted(mix)
        assert own is not None
        residual = (own.outcomes - law.means(own.points)) @ index.loadings
        variance_residual = own.shares * (residual**2 - law.variances(index, own.points))
        units.append(own.rows if unit_of_row is None else unit_of_row[own.rows])
        parts.append(sign * variance_residual[:, None] * (model.design(own.points, mix) @ inverse))
        at_points += sign * (law.variances(index, mix.points) - x @ np.atleast_1d(slope))[:, None] * (x @ inverse)
    variance = np.zeros(x.shape[1])
    if target.site is not None or target.is_sample:
        unit, point, weight = _target_rows(fit, target)
        weight = weight * (mix.shares[point] > 0)
        part = (weight / weight.sum())[:, None] * at_points[point]
        if target.site == source:
            units, parts = [*units, unit], [*parts, part]
        else:
            variance += _cluster_robust_variance(unit, part)
    error = np.sqrt(variance + _cluster_robust_variance(np.concatenate(units), np.concatenate(parts)))
    return error if slope_estimate.terms else error[0]


def effective_degrees_of_freedom(estimand: Estimand, laws: Sequence[Law], mix: Mix) -> Array | None:
    """Satterthwaite's degrees of freedom for a weighted estimate's standard error, by term.

    Where a few rows carry the density ratio, the standard error rests on those few.
    """
    found = []
    for law in laws:
        rows = law.reweighted(mix) if law.estimator != "regression" else None
        if rows is None:
            return None
        row_weights = rows.shares[:, None]
        if isinstance(estimand, LeastSquares):
            inverse = estimand.inverse(estimand.design(mix.points, mix), mix.shares)
            row_weights = row_weights * (estimand.design(rows.points, mix) @ inverse)
        row_weights = row_weights / np.abs(row_weights).max(axis=0)
        found.append(np.sum(row_weights**2, axis=0) ** 2 / np.sum(row_weights**4, axis=0))
    return np.asarray(np.min(found, axis=0))


def _cluster_robust_variance(unit: Array, parts: Array) -> Array:
    group = np.unique(unit, return_inverse=True)[1]
    totals = np.array([np.bincount(group, part) for part in parts.T])
    count = totals.shape[1]
    return np.sum(totals**2, axis=1) * count / (count - 1) if count > 1 else np.full(len(totals), np.nan)


def _target_rows(fit: Fit, target: Target) -> tuple[Array, Array, Array]:
    """Return the unit of resampling, covariate value and weight of each of a target's rows."""
    if target.site is None:
        assert target.point is not None and target.weights is not None
        unit = np.arange(len(target.point)) if target.cluster is None else target.cluster
        return unit, target.point, target.weights
    rows, cells = fit.sample.rows, fit.sample.cells.of(target.site)
    assert rows is not None
    places = np.arange(rows.span(cells).start, rows.span(cells).stop)
    point = places - places[0]
    if fit.sample.stratified:
        point = np.repeat(fit.sample.cells.stratum[cells], np.diff(rows.starts[cells.start : cells.stop + 1]))
    weight = np.ones(len(places)) if rows.weights is None else rows.weights[places]
    unit_of_row = row_units(fit).of_row
    return places if unit_of_row is None else unit_of_row[places], point, weight
