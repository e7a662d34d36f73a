"""What is known or assumed of the sites on the list before a new study: their SLOPEs, results and violation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, suggestion
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.expected_error.design_effect import design_effect_at_own_mixes
from slopeopt.expected_error.model import degrees_of_freedom
from slopeopt.expected_error.site_covariance import SiteCovariance, SiteKernel
from slopeopt.expected_error.violation import GivenViolation, Violation
from slopeopt.questions.new_study.finished_sites import (
    FinishedSite,
    read_finished_sites,
    sampling_freedom,
    warn_of_partial_estimates,
)
from slopeopt.questions.new_study.site_violation import Origin, site_violation
from slopeopt.questions.outcome import describe_estimate
from slopeopt.study.fit import Fit
from slopeopt.study.study import Study, fit_of

_ESTIMATE_OF = {1: "the outcome's level", 2: "the treatment's effect"}


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteKnowledge:
    """Each array has an entry, or a column, for every site on the list."""

    arm_variances: Array
    """A person's variance on the estimate's scale, with a row for each arm that is planned: treated, then control."""
    slopes: Array
    """Each site's SLOPE, or NaN where the data give none. Except for a ratio, it is the sum of ``arm_variances``."""
    is_ratio: bool
    sd_from: Origin
    design_effect: float
    """The design effect of the data's clusters, or 1."""
    estimates: Array
    """Each finished site's estimate at its own mix. NaN at other sites, and where the data are of other arms."""
    variances: Array
    """The sampling variances of ``estimates``."""
    estimate_of: str
    """Whether the study estimates a level or an effect, in words."""
    violation: Violation
    violation_from: Origin
    covariance: SiteCovariance
    finished: dict[int, FinishedSite] = field(default_factory=dict)
    """The sites behind ``estimates``, by their positions on the list."""

    def freedom_at(self, weights: Array) -> float:
        """Return the degrees of freedom of the interval's t: the violation's, or the clusters' if they are fewer."""
        of_sampling = sampling_freedom(list(self.finished.values()), weights[list(self.finished)])
        return degrees_of_freedom(self.violation, of_sampling)


def site_knowledge(
    study: Study | None,
    sites: Names,
    kernel: SiteKernel,
    *,
    arms: int,
    violation: GivenViolation | None,
    sd: Array | None,
    log: WarningLog,
) -> SiteKnowledge:
    """Gather what the data, the settings and the defaults say of the listed ``sites``, for a study of 1 or 2 arms."""
    arm_variances, design_effect, estimate_of = np.ones((arms, len(sites))), 1.0, _ESTIMATE_OF[arms]
    finished: dict[int, FinishedSite] = {}
    fit, of_other_arms, ratio_slopes = None if study is None else fit_of(study), False, None
    if fit is not None:
        _check_data_suit(fit, arms, sd is not None)
        positions, in_data = _positions_on_list(fit, sites, log), read_finished_sites(fit, log)
        listed = {positions[each.site]: each for each in in_data if each.site in positions}
        design_effect = design_effect_at_own_mixes([(each.cells, each.covered) for each in in_data])
        if sd is None:
            arm_variances *= _arm_variances(in_data, listed, len(sites), design_effect)
        if fit.is_ratio:
            ratio_slopes = _over_list(lambda each: each.slope, in_data, listed, len(sites))
        if not (of_other_arms := arms > len(fit.roles)):
            finished, estimate_of = listed, describe_estimate(fit)
            warn_of_partial_estimates(list(finished.values()), log)
    if sd is not None:
        arm_variances *= sd**2
    estimates, variances = np.full((2, len(sites)), np.nan)
    for position, each in finished.items():
        estimates[position], variances[position] = each.result
    slopes = arm_variances.sum(axis=0) if ratio_slopes is None else ratio_slopes
    given, error_slopes, unit = _terms_of_violation(fit, violation or GivenViolation(), slopes)
    found, origin = site_violation(given, estimates, variances, error_slopes, kernel, arms, of_other_arms, unit, log)
    return SiteKnowledge(
        arm_variances=arm_variances,
        slopes=slopes,
        is_ratio=ratio_slopes is not None,
        sd_from="given" if sd is not None else "default" if study is None else "data",
        design_effect=design_effect,
        estimates=estimates,
        variances=variances,
        estimate_of=estimate_of,
        violation=found,
        violation_from=origin,
        covariance=SiteCovariance.of(found, error_slopes, kernel),
        finished=finished,
    )


def _terms_of_violation(fit: Fit | None, given: GivenViolation, slopes: Array) -> tuple[GivenViolation, Array, float]:
    """Return the violation's fixed parts, each site's S in it, and the unit of a size that must be assumed.

    For ratios and effects S is 1, so that the size is in the estimate's own units, as a meta-analysis's tau is.
    """
    if fit is None or not fit.averages_effects:
        return given, slopes, 1.0
    return given.without_slope_share(), np.ones(len(slopes)), 1.0 if fit.is_ratio else float(np.sqrt(slopes.mean()))


def _check_data_suit(fit: Fit, arms: int, has_sd: bool) -> None:
    if arms < len(fit.roles):
        remedy = "Remove `arms`" + ", or remove `contrast`" * (not fit.from_effects)
        raise InputError(f"arms = 1 plans a survey's mean, but [data] gives an effect. {remedy}.")
    if fit.is_ratio and has_sd:
        raise InputError("`sd` does not give the precision of a ratio, which comes from [data]. Remove `sd`.")
    if not fit.sample.counts_people and not has_sd:
        raise InputError(
            "To say what a person adds, [new_study] needs `n` in the table of `effects`: each site's people, in both "
            f"arms together. Add that column{'' if fit.is_ratio else ', or give `sd` in [new_study]'}."
        )


def _positions_on_list(fit: Fit, sites: Names, log: WarningLog) -> dict[int, int]:
    """Return the position on the list of each site of the data. Data without a site column are of no listed site."""
    in_data = fit.sample.sites
    if fit.settings.site is None and len(in_data) == 1 and sites.get(in_data.labels[0]) is None:
        log.note("[data] has no `site`, so its rows stand for every site on the list.")
        return {}
    # The list may name a site by its code, where the data have value labels.
    positions = {site: at for at, name in enumerate(sites.labels) if (site := in_data.get(name)) is not None}
    positions |= {site: at for site, name in enumerate(in_data.labels) if (at := sites.get(name)) is not None}
    if unlisted := [name for site, name in enumerate(in_data.labels) if site not in positions]:
        hint = suggestion(unlisted[0], sites.labels)
        raise InputError(
            f"These sites of [data] are not on the list in `attributes`: {listing(unlisted, 6)}. "
            f"{hint + ' ' if hint.startswith('Did') else ''}Add them to the list, or leave them out of [data] "
            "with `where`."
        )
    return positions


def _arm_variances(in_data: list[FinishedSite], listed: dict[int, FinishedSite], count: int, effect: float) -> Array:
    """Return a person's variance in the data's arms, for each of ``count`` sites, less the design ``effect``."""
    if in_data[0].cells.fit.is_ratio:
        return _over_list(lambda each: each.ratio_variances / effect, in_data, listed, count)
    variances = _over_list(lambda each: each.arm_slopes, in_data, listed, count)
    if not variances.sum() > 0:
        raise InputError("The outcome does not vary within any site of [data], so it gives no SLOPE. Give `sd`.")
    return variances


def _over_list(
    value: Callable[[FinishedSite], Array | float],
    in_data: list[FinishedSite],
    listed: dict[int, FinishedSite],
    count: int,
) -> Array:
    """Return a value for each of ``count`` sites, along the last axis. Those without outcomes take the mean."""
    mean = np.array([value(each) for each in in_data]).mean(axis=0)
    values: Array = np.repeat(mean[..., None], count, axis=-1)
    for position, each in listed.items():
        values[..., position] = value(each)
    return values
