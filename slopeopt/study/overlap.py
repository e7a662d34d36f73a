"""Checking overlap (positivity) between sources and a target, and trimming the target where the user allows it."""

from collections.abc import Mapping, Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote, suggestion
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.study.data.covariates import Points
from slopeopt.study.fit import Fit
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.targets import Mix, Target
from slopeopt.tables import Labels

SMALL_CELL = 20  # Rows. A variance from fewer is noisy.
_TRIM = "or set overlap = 'trim' to leave that part of the target out"
_ROWS_ROUNDING = 1e-9  # In rows: the rounding in an effective sample size.
_RANGE_ROUNDING = 1e-9  # Relative to a covariate's largest absolute value in the source.

# Shares of the target.
_MOST_EXTRAPOLATED = 0.5  # More than this outside a covariate's range in the source is an error.
_THIN_OVERLAP = 0.01  # More than this is a warning.
_SMALL_CELL_SHARE = 0.05  # This much on small cells is a warning.
_SHARE_ROUNDING = 1e-9  # A smaller share, or difference of shares, is 0.


def covered_points(fit: Fit, sites: Sequence[int], points: Points, roles: Sequence[int] | None = None) -> Array:
    """The points at which some one of the sites has rows, in each arm."""
    everywhere = None
    for role in roles or fit.roles:
        somewhere = _covered_by_site(fit, sites[0], role, points)
        for site in sites[1:]:
            somewhere = somewhere | _covered_by_site(fit, site, role, points)
        everywhere = somewhere if everywhere is None else everywhere & somewhere
    assert everywhere is not None
    return everywhere


def _covered_by_site(fit: Fit, site: int, role: int, points: Points) -> Array:
    law = fit.law(site, role)
    if fit.settings.overlap == "trim" and fit.original is None and isinstance(law, RegressionLaw):
        return ~np.any([~law.reaches(points), *law.outside_support(points).values()], axis=0)
    return law.reaches(points)


def check_overlap(fit: Fit, sites: Sequence[int], target: Target, log: WarningLog | None = None) -> Mix:
    """The target's mix, checked against the sites taken together.

    A resample trims only what the data as given trim, so that every draw has the same target.
    """
    mix = fit.mix(target)
    original = fit.original or fit
    if fit.settings.overlap == "trim":
        cut = (mix.shares > 0) & ~covered_points(original, sites, mix.points)
        if cut.any():
            kept = np.where(cut, 0.0, mix.shares)
            if not kept.any():
                reason = _describe_no_overlap(fit, sites, target, mix, cut)
                raise OverlapError(f"{reason} No overlap is left. Choose another source.")
            if log is not None:
                reason = _describe_no_overlap(fit, sites, target, mix, cut)
                log.add(f"{reason} That part is trimmed from the target.", "trimming")
            mix = Mix(mix.points, kept / kept.sum(), float(mix.shares[cut].sum()))
    lacking = (mix.shares > 0) & ~covered_points(fit, sites, mix.points)
    if lacking.any():
        if fit.original is not None:
            raise OverlapError("a stratum was emptied")
        reason = _describe_no_overlap(fit, sites, target, mix, lacking)
        raise OverlapError(f"{reason} Use fewer or coarser covariates, {_TRIM}.")
    if fit.original is None and not fit.sample.stratified:
        _check_range(fit, sites, target, mix, log or WarningLog())
    return mix


def check_overlap_with_each(fit: Fit, site: int, targets: Sequence[Target], log: WarningLog) -> list[Mix]:
    """`check_overlap` for many targets. A source that has every stratum covers every site."""
    complete = fit.sample.stratified and covered_points(fit, [site], fit.sample.strata).all()
    return [fit.mix(t) if complete and t.site is not None else check_overlap(fit, [site], t, log) for t in targets]


def _describe_no_overlap(fit: Fit, sites: Sequence[int], target: Target, mix: Mix, lacking: Array) -> str:
    names = [fit.sample.sites.labels[site] for site in sites]
    source = f"the source {listing(names)} has" if len(names) == 1 else "each candidate site has"
    share = f"{mix.shares[lacking].sum():.1%} of the target {quote(target.name)}"
    if fit.sample.stratified:
        labels = [mix.points.labels[i] for i in np.flatnonzero(lacking)]
        unknown = np.flatnonzero(lacking & (mix.points.stratum == -1))
        hint = suggestion(mix.points.labels[unknown[0]], fit.sample.strata.labels) if len(unknown) else ""
        arms = " in an arm" if fit.settings.contrast else ""
        text = f"No overlap for {share}: {source} fewer than two analysed rows{arms} in {listing(labels)}."
        return f"{text} {hint}" if hint.startswith("Did") else text
    causes = {}
    for law in fit.laws(sites[0]):
        assert isinstance(law, RegressionLaw)
        for name, outside in law.outside_support(mix.points).items():
            column = mix.points.columns[name]
            if isinstance(column, Labels) and (outside & lacking).any():
                levels = [column.names.labels[code] for code in np.unique(column.codes[outside & lacking])]
                causes[name] = f"{quote(name)} = {listing(levels)}"
            elif (outside & lacking).any():
                causes[name] = f"such values of {quote(name)}"
        off_collinearity, name = law.violates_collinearity(mix.points)
        if not causes and off_collinearity.any():
            causes[name] = f"{quote(name)} varying apart from the other covariates"
    return f"No overlap for {share}: {source} too few rows with {' or '.join(causes.values())}."


def _check_range(fit: Fit, sites: Sequence[int], target: Target, mix: Mix, log: WarningLog) -> None:
    """A model may extrapolate a little. It may not do so for most of the target, nor for its mean."""
    source = listing(fit.sample.sites.labels[site] for site in sites)
    for role in fit.roles:
        laws = [law for site in sites if isinstance(law := fit.law(site, role), RegressionLaw)]
        for name, column in mix.points.columns.items():
            if isinstance(column, Labels):
                continue
            own = np.concatenate([np.asarray(law.points.columns[name]) for law in laws])
            outside = mix.shares @ ((column < own.min()) | (column > own.max()))
            text = (
                f"{outside:.1%} of the target {quote(target.name)} lies outside the range of {quote(name)} "
                f"in the source {source} ({own.min():.4g} to {own.max():.4g})"
            )
            slack = _RANGE_ROUNDING * np.abs(own).max()
            if outside > _MOST_EXTRAPOLATED or not own.min() - slack <= mix.shares @ column <= own.max() + slack:
                raise OverlapError(f"Too little overlap: {text}. Choose a closer source, {_TRIM}.")
            if outside > _THIN_OVERLAP:
                log.add(f"Overlap is thin: {text}, where the model extrapolates.", "thin overlap")
        for law in laws:
            if (floored := law.floored(mix)) > 0:
                log.add(
                    f"The linear variance fitted at {law.site} is near or below 0 for {floored:.1%} of the target "
                    f"{quote(target.name)}, and was raised to a floor. Prefer variance = 'loglinear'.",
                    "negative variance",
                )


def lies_beyond(fit: Fit, site: int, mix: Mix) -> bool:
    """Whether a site's regression would have to extrapolate too far to speak for a mix."""
    try:
        _check_range(fit, [site], Target(""), mix, WarningLog())
    except OverlapError:
        return True
    return False


def warn_of_unequal_trims(trimmed: Mapping[str, float | None], log: WarningLog) -> None:
    known = {site: share for site, share in trimmed.items() if share is not None}
    if known and max(known.values()) - min(known.values()) > _SHARE_ROUNDING:
        most = max(known, key=known.__getitem__)
        log.add(
            f"Taken alone, the sites are trimmed to different targets: {quote(most)} loses {known[most]:.1%} of it. "
            "Their SLOPEs do not compare, and a site can look steady by covering less. Prefer coarser strata."
        )


def warn_of_model_fit(fit: Fit, site: int, log: WarningLog) -> None:
    for law in fit.laws(site):
        for text in law.notes:
            log.add(text, "blocks")


def has_small_cells(fit: Fit, site: int) -> bool:
    points = fit.sample.strata
    return any((law.cell_rows(points)[law.cell_rows(points) > 0] < SMALL_CELL).any() for law in fit.laws(site))


def warn_of_small_cells(fit: Fit, loads: dict[int, Array], points: Points, log: WarningLog) -> None:
    """Warn where small cells carry weight. ``loads`` is each site's weight at each point."""
    if fit.shrink and fit.sample.stratified:
        return
    total, cells = 0.0, []
    for site, load in loads.items():
        rows = np.min([law.cell_rows(points) for law in fit.laws(site)], axis=0)
        small = np.flatnonzero((rows < SMALL_CELL - _ROWS_ROUNDING) & (load > _SHARE_ROUNDING))
        total += load[small].sum()
        name = fit.sample.sites.labels[site]
        if fit.sample.stratified:
            cells += [(-load[i], f"{name}: {points.labels[i]}, {rows[i]:.0f} rows") for i in small]
        elif len(small):
            cells.append((-load.sum(), f"{name}, {fit.rows(site):.0f} rows"))
    if total >= _SMALL_CELL_SHARE:
        log.add(
            f"{total:.0%} of the weight rests on small cells, with fewer than {SMALL_CELL} rows "
            f"({listing([cell for _, cell in sorted(cells)], 4)}). Their variances are too noisy to trust. "
            "Use coarser strata, or set shrink = true.",
            "small cells",
        )
