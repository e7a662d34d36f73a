"""Checking overlap (positivity) between sources and a target, and trimming the target where the user allows it."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import TypeVar

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote, shown_strata, suggestion
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.study.data.covariates import Points
from slopeopt.study.extrapolation import TRIM_ADVICE, check_range
from slopeopt.study.fit import Fit
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.targets import Mix, Target
from slopeopt.tables import Labels

T = TypeVar("T")

SMALL_CELL = 20  # Rows. A variance from fewer is noisy.
_ROWS_ROUNDING = 1e-9  # In rows: the rounding in an effective sample size.

# Shares of the target.
_SMALL_CELL_SHARE = 0.05  # Warn if at least this much rests on small cells.
_SHARE_ROUNDING = 1e-9  # A smaller share, or difference of shares, is 0.


def covered_points(fit: Fit, sites: Sequence[int], points: Points) -> Array:
    """Return the mask of points at which, in each arm, at least one of the sites has rows. Not for a resample."""
    arms = (reduce(np.logical_or, (_covered_by_site(fit, site, role, points) for site in sites)) for role in fit.roles)
    return reduce(np.logical_and, arms)


def _covered_by_site(fit: Fit, site: int, role: int, points: Points) -> Array:
    law = fit.law(site, role)
    if fit.settings.overlap == "trim" and isinstance(law, RegressionLaw):
        return ~np.any([~law.reaches(points), *law.outside_support(points).values()], axis=0)
    return law.reaches(points)


def check_overlap(fit: Fit, sites: Sequence[int], target: Target, log: WarningLog | None = None) -> Mix:
    """Return the target's mix, trimmed if allowed. Raise OverlapError where the sites together do not cover it.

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
                log.add(reason, "trimming", "What has no overlap is trimmed from the target.")
            mix = Mix(mix.points, kept / kept.sum(), float(mix.shares[cut].sum()))
    if fit.original is not None:
        require_in_resample(fit, sites, mix)
        return mix
    lacking = (mix.shares > 0) & ~covered_points(fit, sites, mix.points)
    if lacking.any():
        reason = _describe_no_overlap(fit, sites, target, mix, lacking)
        raise OverlapError(f"{reason} Use fewer or coarser covariates, {TRIM_ADVICE}.")
    if not fit.sample.stratified:
        check_range(fit, sites, target, mix, log)
    return mix


def check_site_alone(fit: Fit, site: int, target: Target) -> Mix:
    """Return the target's mix, trimmed as one site needs. Raise OverlapError if it cannot be transported alone."""
    mix = check_overlap(fit, [site], target)
    for law in fit.laws(site):
        law.moments(mix)  # The estimators that weight rows may find no weights.
    return mix


def check_each_source(fit: Fit, sites: Sequence[int], check: Callable[[int], T], remedy: str = "") -> dict[int, T]:
    """Return ``check(site)`` for each site. One OverlapError names every site that fails, with the first's reason."""
    found, errors = {}, {}
    for site in sites:
        try:
            found[site] = check(site)
        except OverlapError as error:
            errors[fit.sample.sites.labels[site]] = error
    if errors:
        every = f"{len(errors):,} sites lack overlap: {listing(errors, len(errors))}. " if len(errors) > 1 else ""
        raise OverlapError(f"{every}{next(iter(errors.values()))}{remedy}")
    return found


def require_in_resample(fit: Fit, sites: Sequence[int], mix: Mix) -> None:
    """Raise OverlapError unless, in each arm, each point of a mix is usable at one or more of the sites."""
    for role in fit.roles:
        lacking = mix.shares > 0
        for site in sites:
            lacking = lacking & ~fit.law(site, role).usable(mix)
        if lacking.any():
            raise OverlapError("a stratum was emptied")


def check_overlap_with_each(fit: Fit, site: int, targets: Sequence[Target], log: WarningLog) -> list[Mix]:
    """Run `check_overlap` on many targets, skipping the sites among them if the source has every stratum."""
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
        strata = listing(labels) + mix.points.naming
        text = f"No overlap for {share}: {source} fewer than two analysed rows{arms} in {strata}."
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


def small_cells(fit: Fit, site: int, points: Points) -> Array:
    """Return the mask of points at which a site has some rows, but fewer than `SMALL_CELL`."""
    rows = np.min([law.cell_rows(points) for law in fit.laws(site)], axis=0)
    return np.asarray((rows > 0) & (rows < SMALL_CELL))


def warn_of_small_cells(fit: Fit, loads: dict[int, Array], points: Points, log: WarningLog) -> None:
    """Warn where small cells carry weight. ``loads`` is each site's weight at each point."""
    if fit.from_effects or (fit.shrink and fit.sample.stratified):
        return
    total, cells, unit = 0.0, [], fit.sample.counted
    shown = shown_strata(points.labels, list(points.columns)) if fit.sample.stratified else {}
    for site, load in loads.items():
        rows = np.min([law.cell_rows(points) for law in fit.laws(site)], axis=0)
        small = np.flatnonzero((rows < SMALL_CELL - _ROWS_ROUNDING) & (load > _SHARE_ROUNDING))
        total += load[small].sum()
        name = fit.sample.sites.labels[site]
        if fit.sample.stratified:
            cells += [(-load[i], f"{name}: {shown[points.labels[i]]}, {rows[i]:.0f} {unit}") for i in small]
        elif len(small):
            cells.append((-load.sum(), f"{name}, {fit.rows(site):.0f} rows"))
    if total >= _SMALL_CELL_SHARE:
        or_shrink = ", or set shrink = true" * (not fit.is_ratio)
        log.add(
            f"{total:.0%} of the weight rests on small cells, with fewer than {SMALL_CELL} {unit} "
            f"({listing([cell for _, cell in sorted(cells)], 4)}).",
            "small cells",
            f"Their variances are too noisy to trust. Use coarser strata{or_shrink}.",
        )
