"""Resolving which sites a question takes as its sources."""

from collections.abc import Sequence

from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.site_scales import REMEDY
from slopeopt.study.fit import Fit


def choose_sources(
    fit: Fit, names: Sequence[str] | None, key: str, log: WarningLog, apart_from: Sequence[int | None] = ()
) -> list[int]:
    """The sites named, or else every site that can be a source."""
    sites = fit.sample.sites
    if names is not None:
        chosen = sites.find_all(names, f"`{key}`")
        if not chosen:
            raise InputError(f"`{key}` is an empty list. Name a site, or leave the key out.")
        for site in chosen:
            _require_source(fit, site)
        return chosen
    others = [site for site in range(len(sites)) if site not in apart_from]
    chosen = [site for site in others if fit.is_source(site)]
    if not others:
        raise InputError(f"There is no site but the target. Give `{key}`, or a target of `file` or `shares`.")
    if not chosen:
        _require_source(fit, others[0])
    if unfit := [sites.labels[site] for site in others if site not in chosen]:
        log.add(f"These sites have no usable rows as a source, and are not taken as one: {listing(unfit)}.")
    return chosen


def _require_source(fit: Fit, site: int) -> None:
    if (scales := fit.sample.site_scales) is not None and site in scales.faults:
        raise InputError(f"{scales.faults[site]} {REMEDY}")
    fit.require_source(site)


def choose_named_sources(fit: Fit, names: Sequence[str] | None, log: WarningLog) -> list[int]:
    """Return the sites that `source` names. The key may be left out only if the study has one site."""
    sites = fit.sample.sites.labels
    if names is None and len(sites) > 1:
        raise InputError(f"Give `source`, such as {quote(sites[0])}. The sites are {listing(sites)}.")
    return choose_sources(fit, names, "source", log)
