"""The candidates, ranked by the SLOPE that each has alone, and the conditional SDs that explain the ranking."""

from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import AtomError, InputError, OverlapError
from slopeopt.questions.diagnostics import qq_plots
from slopeopt.questions.named_values import by_name
from slopeopt.questions.outcome import outcome_scales
from slopeopt.questions.sources.answer import ConditionalSDs, RankedSite, SlopeMap, SourcesDetails, SourcesEvidence
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.overlap import check_overlap, covered_points, warn_of_unequal_trims
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, Target, site_target
from slopeopt.uncertainty.design_draws import DesignDraws
from slopeopt.uncertainty.draws import FAILED_DRAWS

_MOST_STRATA = 24
_MOST_SITES = 100


def _own_slopes(design: SourcesDesign, fit: Fit, log: WarningLog | None = None) -> Array:
    """Return each site's own SLOPE, or NaN where the site cannot be transported alone."""
    slopes, atoms = np.full(len(design.sources), np.nan), design.candidates.atoms
    for i, site in enumerate(design.sources):
        try:
            if site in atoms:
                raise AtomError(atoms[site])
            slopes[i] = design.transport_alone(site, fit).magnitude(design.settings.magnitude)
        except InputError as error:
            if log is not None and not isinstance(error, OverlapError):
                log.add(f"{quote(fit.sample.sites.labels[site])} has no rank. {error}", "unranked sites")
    return slopes


def ranked_details(design: SourcesDesign, trimmed: float, log: WarningLog) -> SourcesDetails:
    """Return the ranking and the other details. ``trimmed`` is the share of the target that the mixture leaves out."""
    fit, candidates, labels = design.fit, design.candidates, design.fit.sample.sites.labels
    names, slopes, sizes = [labels[site] for site in design.sources], _own_slopes(design, fit, log), design.sizes(fit)
    if (lacking := np.isnan(slopes) & ~np.isin(design.sources, list(candidates.atoms))).any():
        log.add(
            f"{listing(np.array(names)[lacking], 6)} cannot be transported alone, so the ranking gives "
            "no SLOPE there. Pooled, sites can still cover each other's strata."
        )
    trims = [
        None if np.isnan(slope) else check_overlap(fit, [site], design.target).trimmed
        for site, slope in zip(design.sources, slopes, strict=True)
    ]
    warn_of_unequal_trims(dict(zip(names, trims, strict=True)), log)
    slopes = slopes if fit.has_slopes else np.full(len(slopes), np.nan)
    rows = [int(size) if fit.sample.counts_people else None for size in sizes]
    assert design.settings.combine is not None
    return SourcesDetails(
        ranking=[RankedSite(names[i], slopes[i], rows[i], trims[i]) for i in np.argsort(slopes, kind="stable")],
        combine=design.settings.combine,
        target=design.target.name,
        index=by_name(fit.sample.outcomes, design.index),
        scale=outcome_scales(fit),
        trimmed=trimmed,
        too_small=None if design.settings.min_rows is None else [labels[site] for site in candidates.too_small],
        new_site=candidates.new_site,
        site_attributes=candidates.site_attributes(),
        target_attributes=candidates.target_attributes(),
    )


def ranking_statistics(design: SourcesDesign, fit: Fit) -> dict[str, Array]:
    """Return each ranked site's own SLOPE in a resample, and its share of first place."""
    ranked = design.fit.remember((design, "ranked"), lambda: np.isfinite(_own_slopes(design, design.fit)))
    slopes = np.where(ranked, _own_slopes(design, fit), np.nan)
    best = np.zeros(len(slopes)) if np.isnan(slopes).all() else 1.0 * (slopes == np.nanmin(slopes))
    return {"ranking": slopes, "best": best / (best.sum() or 1.0)}


def ranking_with_intervals(
    design: SourcesDesign, details: SourcesDetails, resampled: DesignDraws, log: WarningLog
) -> SourcesDetails:
    draws, ranking, short = resampled.draws, [], []
    if "ranking" not in draws.moments:
        return details
    slopes, best = draws.moments["ranking"], draws.moments["best"].mean
    errors, index = slopes.sd, design.fit.scale.index(design.index)
    for entry in details.ranking:
        i = design.space.options.find(entry.site)
        site, used = design.sources[i], int(slopes.count[i])
        has_slope = entry.slope is not None and np.isfinite(entry.slope)
        loads = {site: check_overlap(design.fit, [site], design.target)} if has_slope else {}
        bars = resampled.slope_bars(entry.slope, errors[[i]], Footprint(index, loads), used)
        ranking.append(replace(entry, error_bars=bars, best_probability=float(best[i]), draws_used=used))
        if has_slope and used < draws.used:
            short.append(entry.site)
    if short:
        log.add(
            f"Some draws emptied a stratum at {listing(short, 6)}, which could not be the best in those.", *FAILED_DRAWS
        )
    return replace(details, ranking=ranking)


def ranking_evidence(design: SourcesDesign, w: Array) -> SourcesEvidence:
    fit, index = design.fit, design.fit.scale.index(design.index)
    if fit.from_effects:
        return SourcesEvidence([])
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
