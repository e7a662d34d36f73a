"""What the data say of each site with outcomes, at its own mix: its SLOPE, estimate and sampling variance."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.expected_error.cells import SiteCells, pool_variances
from slopeopt.expected_error.cr2 import satterthwaite
from slopeopt.expected_error.model import warn_of_unclustered_cells
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.unlike_sds import sd_noise, warn_of_unlike_sds
from slopeopt.questions.data_checks import check_data
from slopeopt.questions.named_values import named_weights
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.overlap import warn_of_model_fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, site_target

_MOST_NAMED = 6
_MOST_SHORTFALL = 0.1  # A share of the SLOPE. A regression that loses more by overfitting draws a warning.


@dataclass(frozen=True, eq=False)
class FinishedSite:
    """One site's ``cells``, moderated towards all the sites'. ``covered`` is the part of its own mix with estimates."""

    cells: SiteCells
    own: Mix
    covered: Mix

    @property
    def site(self) -> int:
        """The site's position in the data."""
        return self.cells.sites[0]

    @property
    def name(self) -> str:
        return self.cells.fit.sample.sites.labels[self.site]

    @property
    def arm_slopes(self) -> Array:
        return self.cells.arm_slopes(self.own.shares)[:, 0]

    @property
    def slope(self) -> float:
        return float(self.arm_slopes.sum()) if self.cells.fit.has_slopes else math.nan

    @property
    def ratio_variances(self) -> Array:
        """A person's variance in each arm, on the log scale. Two equal arms give the site's own sampling variance."""
        shares = self.covered.shares
        link_derivatives = self.cells.derivatives(np.broadcast_to(shares, self.cells.means.shape))[0].sum(axis=1)
        by_arm = link_derivatives * self.cells.arm_slopes(shares)[:, 0]
        return np.asarray(by_arm / by_arm.sum() * self.result[1] * self.cells.fit.rows(self.site) / 2)

    @cached_property
    def result(self) -> tuple[float, float]:
        """The site's estimate, and its sampling variance."""
        (estimate,), (variance,) = self.cells.transported([self.covered])
        return float(estimate), float(variance)


def read_finished_sites(fit: Fit, log: WarningLog) -> list[FinishedSite]:
    """Return the sites that have an estimate, and warn of the others. Several outcomes make an equal-weight index."""
    sample, index = fit.sample, fit.scale.index(named_weights(None, fit.sample.outcomes, "index"))
    covered = _covered_mixes(fit, log)
    finished = []
    for (site, mix), prior in zip(covered.items(), _priors(fit, list(covered), index), strict=True):
        cells = replace(SiteCells.read(fit, [site], index, mix.points), prior=prior)
        finished.append(FinishedSite(cells, fit.mix(site_target(sample, site)), mix))
    _check_rows(fit, index, finished, log)
    return finished


def _covered_mixes(fit: Fit, log: WarningLog) -> dict[int, Mix]:
    """Return `_covered_mix` for each site that has one, and name the others with the first one's reason."""
    covered, faults = {}, {}
    for site, name in enumerate(fit.sample.sites.labels):
        try:
            covered[site] = _covered_mix(fit, site)
        except InputError as fault:
            faults[name] = fault
    if faults and not covered:
        raise InputError(f"No site of [data] has a SLOPE. {next(iter(faults.values()))}")
    if faults:
        names, reason = listing(faults, _MOST_NAMED), next(iter(faults.values()))
        log.add(f"These sites count as having no outcomes, so no SLOPE or estimate of their own: {names}. {reason}")
    return covered


def _covered_mix(fit: Fit, site: int) -> Mix:
    """Return a site's own mix, less the strata in which an arm has too few rows."""
    name, scales = quote(fit.sample.sites.labels[site]), fit.sample.site_scales
    if scales is not None and site in scales.faults:
        raise InputError(scales.faults[site])
    if not fit.is_source(site):
        raise InputError(f"The site {name} has under two analysed rows{' in an arm' * (len(fit.roles) > 1)}.")
    own = fit.mix(site_target(fit.sample, site))
    covered = np.all([law.reaches(own.points) for law in fit.laws(site)], axis=0)
    kept = own.shares * covered
    if not kept.any():
        raise InputError(f"The site {name} has no stratum with two rows in each arm. Use fewer or coarser covariates.")
    mix = Mix(own.points, kept / kept.sum(), float(own.shares[~covered].sum()))
    for law in fit.laws(site):
        law.moments(mix)  # The estimators that weight rows may find no weights.
    return mix


def _priors(fit: Fit, sites: list[int], index: Index) -> list[Array]:
    """Return the sites' pooled variances at each one's own points: the strata, or under a regression its rows."""
    sample = fit.sample
    if sample.stratified:
        return [pool_variances(fit, sites, index, sample.strata)] * len(sites)
    assert sample.rows is not None and sample.rows.points is not None
    pooled = pool_variances(fit, sites, index, sample.rows.points)
    return [pooled[:, sample.rows.span(sample.cells.of(site))] for site in sites]


def _check_rows(fit: Fit, index: Index, finished: list[FinishedSite], log: WarningLog) -> None:
    sites = [each.site for each in finished]
    for site in sites:
        warn_of_model_fit(fit, site, log)
    warn_of_unclustered_cells(fit, sites, log)
    loads = {each.site: Mix(each.covered.points, each.covered.shares / len(sites)) for each in finished}
    check_data(fit, sites, [Footprint.of(index, loads)], True, log)
    if not fit.averages_effects:
        slopes = np.concatenate([each.cells.slopes(each.own.shares, moderated=False) for each in finished])
        noise = np.concatenate([sd_noise(each.cells, each.own.shares) for each in finished])
        warn_of_unlike_sds([each.name for each in finished], np.sqrt(slopes), noise, log)
    if fit.sample.model == "linear" and fit.settings.variance != "constant":
        _warn_of_overfitting(fit, finished, log)


def _warn_of_overfitting(fit: Fit, finished: list[FinishedSite], log: WarningLog) -> None:
    """Warn where a variance model rests on residuals that p terms have shrunk by p / n. Moderation cannot undo that."""
    shortfalls = []
    for each in finished:
        for law, rows in zip(fit.laws(each.site), each.cells.rows[0].max(axis=1), strict=True):
            terms = law.coefficient_basis(each.own.points).shape[1]
            shortfalls.append(terms / (rows - 1 + terms))
    if (shortfall := float(np.mean(shortfalls))) > _MOST_SHORTFALL:
        log.add(
            "The sites have few rows for the model's terms, so their SLOPEs and sampling variances may be about "
            f"{shortfall:.0%} too low, and the error with them. Use fewer covariates, or `bins`."
        )


def warn_of_partial_estimates(finished: list[FinishedSite], log: WarningLog) -> None:
    """Name the sites whose estimates leave out part of their own mix, with the largest part first."""
    if partial := sorted((each for each in finished if each.covered.trimmed), key=lambda each: -each.covered.trimmed):
        log.add(
            f"The estimates at {listing((each.name for each in partial), _MOST_NAMED)} leave out up to "
            f"{partial[0].covered.trimmed:.1%} of the site's own people, whose covariates have too few analysed rows "
            "there. Use fewer or coarser covariates."
        )


def sampling_freedom(finished: list[FinishedSite], weights: Array) -> float:
    """Return Satterthwaite's degrees of freedom for a weighted mean of the estimates: infinite without clusters."""
    moments = []
    for each, weight in zip(finished, weights, strict=True):
        fit, mix = each.cells.fit, each.covered
        if weight and fit.settings.cluster is not None and (site := sampling_of(fit, each.site)).has_clusters:
            moments += [m.scaled(weight) for m in site.working_moments(mix.points, [mix.shares[None]] * len(fit.roles))]
    return satterthwaite(moments)
