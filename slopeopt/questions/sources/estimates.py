"""The estimates that stand beside a design's: each site's own, the sites' average, and the target's own."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from slopeopt._utils.arrays import TINY_DIVISOR, Array
from slopeopt.errors import InputError
from slopeopt.expected_error.cells import SiteCells
from slopeopt.expected_error.mixture import AveragedError, SiteMixture
from slopeopt.expected_error.model import RatioEstimate, critical_value
from slopeopt.expected_error.similarity import standardised_differences
from slopeopt.questions.sources.answer import Observed, SiteEstimate, SitesAverage, SourcesDetails
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.study.overlap import check_site_alone
from slopeopt.study.targets import Mix

_RIDGE = 1e-12  # Relative to the least variance that is not 0. Keeps the covariance invertible.


def with_estimates(design: SourcesDesign, details: SourcesDetails) -> SourcesDetails:
    """Return the details of a design for the mean, with the numbers of its forest plot."""
    mixes = [_mix_alone(design, site) for site in design.sources]
    cells, labels = design.cells(design.fit), design.fit.sample.sites.labels
    own = _own_estimates(design, cells, mixes)
    sites = [SiteEstimate(site=labels[cells.sites[i]], **fields) for i, fields in own.items()]
    average = None if design.candidates.new_site is None else _average(design, mixes, [s.estimate for s in sites])
    return replace(details, site_estimates=sites, average=average, observed=_observed(design))


def _mix_alone(design: SourcesDesign, site: int) -> Mix | None:
    """Return the target's mix, trimmed as one site needs, or None if that site cannot be transported alone."""
    try:
        return check_site_alone(design.fit, site, design.target)
    except InputError:
        return None


def _with_interval(design: SourcesDesign, estimate: float, variance: float, freedom: float) -> dict[str, Any]:
    """Return the fields of an `IntervalEstimate`."""
    estimate, se = float(estimate), math.sqrt(max(variance, 0.0))
    half_width = critical_value(design.settings.level, freedom) * se
    interval = [estimate - half_width, estimate + half_width]
    ratio = RatioEstimate.from_log(estimate, interval) if design.fit.is_ratio else None
    return {"estimate": estimate, "se": se, "interval": interval, "ratio": ratio}


def _own_estimates(design: SourcesDesign, cells: SiteCells, mixes: Sequence[Mix | None]) -> dict[int, dict[str, Any]]:
    """Return, by position, the estimate and interval of each site that has a mix.

    A site's variance is its own. Only where that is 0, as with no events, is it moderated towards the others'.
    """
    estimates, own = replace(cells, prior=cells.variances).transported(mixes)
    kept = [i for i, mix in enumerate(mixes) if mix is not None]
    variances = own if own[kept].all() else np.where(own > 0, own, cells.transported(mixes)[1])
    freedoms = dict.fromkeys(kept, math.inf)
    if cells.fit.settings.cluster is not None:
        model = SiteMixture(cells, design.covered_mix(design.fit), np.zeros(0), None, None).averaged(mixes)
        freedoms = {i: model.freedom(1.0 * (np.arange(len(mixes)) == i)) for i in kept}
    return {i: _with_interval(design, estimates[i], variances[i], freedoms[i]) for i in kept}


def _average(design: SourcesDesign, mixes: Sequence[Mix | None], estimates: Sequence[float]) -> SitesAverage | None:
    """Return the generalised least-squares mean of the ``estimates`` of the sites that have a mix, under no constraint.

    Its error is that of a prediction at the sites' mean attributes, less the one site's own departure.
    """
    fit, violation = design.fit, design.violations[0]
    kept = np.flatnonzero([mix is not None for mix in mixes])
    if violation is None or not len(kept):
        return None
    cells, centred = design.cells(fit), standardised_differences(design.candidates.similar)
    if centred is not None:
        centred = centred[: len(mixes)] - centred[kept].mean(axis=0)
    model = SiteMixture(cells, design.covered_mix(fit), np.zeros(0), centred, violation).averaged(mixes)
    assert isinstance(model.total, AveragedError)
    w = np.zeros(len(mixes))
    covariance = model.total.matrix[np.ix_(kept, kept)] - violation.size**2 * model.mean_slope(w)
    w[kept] = _least_variance_weights(covariance)
    estimate, variance = float(w[kept] @ estimates), float(w[kept] @ covariance @ w[kept])
    return SitesAverage(sites=len(kept), **_with_interval(design, estimate, variance, model.freedom(w)))


def _least_variance_weights(covariance: Array) -> Array:
    variances = np.diag(covariance)
    ridge = max(_RIDGE * np.min(variances[variances > 0], initial=1.0), TINY_DIVISOR)
    weights = np.linalg.solve(covariance + ridge * np.eye(len(variances)), np.ones(len(variances)))
    return weights / weights.sum()


def _observed(design: SourcesDesign) -> Observed | None:
    """Return the target site's own estimate, at the design's mix over the strata where it has outcomes.

    A target that is also a candidate has none, since its outcomes are then no check on the design.
    """
    site, fit = design.target.site, design.fit
    if site is None or site in design.sources or not fit.is_source(site):
        return None
    mix, pooled = design.covered_mix(fit), design.cells(fit).pooled_variances
    try:
        cells = replace(SiteCells.read(fit.unshrunk, [site], fit.scale.index(design.index), mix.points), prior=pooled)
        shares = mix.shares * (cells.rows[0] > 0).all(axis=0)
        if not shares.any():
            return None
        (fields,) = _own_estimates(design, cells, [Mix(mix.points, shares / shares.sum())]).values()
    except InputError:  # The target's own rows may be too few for a model, which must not stop the design.
        return None
    if math.isnan(fields["estimate"]):  # A ratio has none where a risk is 0.
        return None
    return Observed(share=float(shares.sum() * (1 - mix.trimmed)), **fields)
