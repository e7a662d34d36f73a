"""The conditional SDs that explain a ranking of sites, under the strata model."""

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.questions.diagnostics import qq_plots
from slopeopt.questions.sources.answer import ConditionalSDs, SlopeMap, SourcesEvidence
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import covered_points
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, Target, site_target

_MOST_STRATA = 24
_MOST_SITES = 100


def ranking_evidence(design: SourcesDesign, w: Array) -> SourcesEvidence:
    fit, index = design.fit, design.fit.scale.index(design.index)
    qq = qq_plots(fit, index, design.sources_used(w))
    # Conditional SDs explain a ranking only under the exponential tilt, and for a level or a difference.
    if not fit.sample.stratified or design.tilt is not None or not fit.contrast.is_linear:
        return SourcesEvidence(qq)
    given = (fit, index, design.sources, design.target)
    return SourcesEvidence(qq, _conditional_sds(*given), _slope_map(*given))


def _conditional_sds(fit: Fit, index: Index, sources: list[int], target: Target) -> ConditionalSDs:
    mix, names = fit.mix(target), fit.sample.sites.labels
    shown = np.sort(np.argsort(-mix.shares, kind="stable")[: min(np.count_nonzero(mix.shares), _MOST_STRATA)])
    sds = {names[site]: np.sqrt(_variances(fit, index, site, mix)[shown]) for site in sources}
    return ConditionalSDs([mix.points.labels[i] for i in shown], mix.shares[shown], sds)


def _slope_map(fit: Fit, index: Index, sources: list[int], target: Target) -> SlopeMap:
    sites = [site for site in range(len(fit.sample.sites)) if site != target.site and fit.is_source(site)]
    others = [site_target(fit.sample, site) for site in sites[:_MOST_SITES]]
    mix, mixes, slopes = fit.mix(target), [fit.mix(other) for other in others], {}
    for site in sources[:_MOST_SITES]:
        by_stratum = _variances(fit, index, site, mixes[0]) if mixes else np.zeros(0)
        to_target = _mean_over(mix, _variances(fit, index, site, mix))
        slopes[fit.sample.sites.labels[site]] = np.array([to_target, *(_mean_over(each, by_stratum) for each in mixes)])
    return SlopeMap([target.name, *(other.name for other in others)], slopes)


def _variances(fit: Fit, index: Index, site: int, mix: Mix) -> Array:
    """Return a site's variance at each point, summed over the arms, or NaN where the site has too few rows."""
    total = fit.contrast.summed(law.variances(index, mix.points) for law in fit.laws(site))
    return np.where(covered_points(fit, [site], mix.points), total, np.nan)


def _mean_over(mix: Mix, values: Array) -> float:
    return float(mix.shares[mix.shares > 0] @ values[mix.shares > 0])
