"""Learning the violation from the sites that have outcomes. A target's own are never read."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array, mean_of_known
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.expected_error.cells import SiteCells
from slopeopt.expected_error.reml import fit_violation
from slopeopt.expected_error.stratum_effects import complete_estimates
from slopeopt.expected_error.violation import FEWEST_SITES, GivenViolation, Violation
from slopeopt.study.extrapolation import lies_beyond
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix

_FOLLOWS_SLOPE = GivenViolation(slope_share=1.0)


def learn_violation(
    cells: SiteCells, mix: Mix, given: GivenViolation, attributes: Array | None = None
) -> Violation | None:
    """Fit the violation on the sites of ``cells``, each carried to ``mix``. ``attributes`` has a row for each site."""
    slopes, comparable = cells.slopes_in_error(mix.shares), _covers_whole_mix(cells, mix)
    given = given.without_slope_share() if cells.fit.averages_effects else given
    mean_slope = mean_of_known(slopes)
    estimates, sampling = np.zeros(len(slopes)), np.zeros(len(slopes))
    # Strata's effects are added to means. Added to risks, they would distort a ratio at a site of low risk.
    has_gaps = cells.fit.sample.stratified and cells.fit.contrast.is_linear and not comparable.all()
    if has_gaps and (completed := complete_estimates(cells, mix.shares)) is not None:
        estimates, sampling, comparable = completed
    elif comparable.sum() >= FEWEST_SITES:
        estimates, sampling = cells.transported([mix if fine else None for fine in comparable])
    comparable = comparable & ~np.isnan(estimates)  # A ratio has none where a transported risk is 0.
    of_sites = None if attributes is None else attributes[comparable]
    found = fit_violation(estimates[comparable], sampling[comparable], slopes[comparable], mean_slope, of_sites, given)
    if found is None or not found.fitted:
        return found
    names = cells.fit.sample.sites.labels
    return replace(found, left_out=[names[cells.sites[i]] for i in np.flatnonzero(~comparable)])


def _covers_whole_mix(cells: SiteCells, mix: Mix) -> Array:
    fit, covers = cells.fit, np.asarray((cells.rows[:, :, mix.shares > 0] > 0).all(axis=(1, 2)))
    if fit.sample.stratified:
        return covers
    for i in np.flatnonzero(covers):
        covers[i] = not lies_beyond(fit, cells.sites[i], mix)
        try:
            for law in fit.laws(cells.sites[i]) if fit.settings.estimator != "regression" else ():
                law.reweighted(mix)
        except InputError:
            covers[i] = False
    return covers


class OtherSites:
    """Fits the violation for a single source's design or row, on every site but the target.

    Lambda is 1, or 0 for ratios and effects.
    """

    def __init__(self, fit: Fit, index: Index, given: GivenViolation | None) -> None:
        self._fit, self._index = fit, index
        self._size = None if given is None else given.size
        self._cells: SiteCells | None = None

    def violation(self, mix: Mix, target_site: int | None) -> Violation | None:
        if self._size is not None:
            return Violation(self._size, 0.0 if self._fit.averages_effects else 1.0, 0.0)
        fit = self._fit
        if len(fit.sample.sites) - (target_site is not None) < FEWEST_SITES:
            return None
        if self._cells is None or self._cells.points is not mix.points:
            sites = [site for site in range(len(fit.sample.sites)) if _has_model(fit, site)]
            self._cells = SiteCells.read(fit, sites, self._index, mix.points)
        others = np.flatnonzero([site != target_site for site in self._cells.sites])
        if len(others) < FEWEST_SITES:
            return None
        cells = self._cells.take(others)
        if fit.settings.overlap == "trim":
            kept = mix.shares * (cells.rows > 0).any(axis=0).all(axis=0)
            mix = Mix(mix.points, kept / kept.sum()) if kept.any() else mix
        return learn_violation(cells, mix, _FOLLOWS_SLOPE)


def _has_model(fit: Fit, site: int) -> bool:
    try:
        return fit.is_source(site) and bool(fit.laws(site))
    except InputError:
        return False


def warn_of_sites_left_out(violations: Iterable[Violation | None], log: WarningLog) -> None:
    if names := list(dict.fromkeys(name for found in violations if found for name in found.left_out)):
        log.add(
            f"The violation is fitted without {listing(names, 6)}: they overlap too little with the target for a "
            "comparable estimate. Fewer or coarser covariates would keep more sites."
        )
