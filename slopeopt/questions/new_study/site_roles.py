"""The part that each site on the list plays: in the target, as a candidate, or as evidence in hand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.questions.new_study.settings import CandidateSites, NewStudySettings, TargetSites
from slopeopt.questions.new_study.site_list import SiteList, filled, rows_meeting

_DEFAULT_LEAST_PEOPLE = 20


def target_shares(target: TargetSites | str | None, listed: SiteList, log: WarningLog) -> tuple[Array, str]:
    """Return each site's share of the target, and the target in words."""
    if isinstance(target, str):
        position = listed.sites.find(target, "`target`")
        return 1.0 * (np.arange(len(listed)) == position), f"the site {quote(listed.sites.labels[position])}"
    where, weight = (None, None) if target is None else (target.where, target.weight)
    inside = np.ones(len(listed), dtype=bool) if where is None else rows_meeting(listed.table, where, "target", log)
    words = "every site on the list" if where is None else f"the sites where {where}"
    if weight is None:
        return inside / inside.sum(), f"{words}, each equally"
    column = listed.column(weight, "target.weight")
    sizes = inside * listed.numbers(
        "target.weight", column, inside, f'add "{filled(column)}" to the `where` of `target`'
    )
    if not sizes.any():
        raise InputError(f"{quote(column)} in `target.weight` is 0 at every site of the target. Use another column.")
    return sizes / sizes.sum(), f"{words}, in proportion to {quote(column)}"


def candidate_numbers(listed: SiteList, key: str, value: float | str, candidates: Array) -> Array:
    """Return each site's value of a setting that only the ``candidates`` need."""
    remedy = f'name them in `exclude`, or set candidates = {{where = "{filled(str(value))}"}}'
    return listed.numbers(key, value, candidates, remedy)


@dataclass(frozen=True, eq=False)
class Hosts:
    """The mask of ``candidates`` for new sites, the people that each can have, and the positions that must be in."""

    candidates: Array
    least_people: Array
    most_people: Array
    included: list[int]


def read_hosts(settings: NewStudySettings, listed: SiteList, reused: Array, log: WarningLog) -> Hosts:
    """Return the sites that can host the study. The ``reused`` ones cannot."""
    included, excluded = (_mask(listed, getattr(settings, key), key) for key in ("include", "exclude"))
    offered = _offered(settings, listed, log)
    for clash, reason in ((excluded, "`exclude` names too"), (~offered & ~reused, "`candidates` leaves out")):
        if (included & clash).any():
            raise InputError(f"`include` names {listed.named(included & clash)}, which {reason}. Change one.")
    if (named := (included | excluded) & reused).any():
        log.note(
            f"`include` and `exclude` are for new sites, so they do nothing to {listed.named(named)}, whose results "
            "are reused. To set a site's results aside, use `where` in [data]."
        )
    if settings.choose == 0 and settings.frontier is None:
        offered = included  # A finished study needs no costs or sizes of other sites.
    candidates = offered & ~excluded & ~reused
    least, most = _people_bounds(settings, listed, candidates)
    too_small = candidates & (most < least)
    _check_sizes(settings, listed, candidates, too_small, included, log)
    candidates &= ~too_small
    _check_count(settings.choose, int(candidates.sum()), reused)
    return Hosts(candidates, least, np.maximum(most, least), np.flatnonzero(included & ~reused).tolist())


def _mask(listed: SiteList, names: Sequence[str], key: str) -> Array:
    return np.isin(np.arange(len(listed)), listed.sites.find_all(names, f"`{key}`"))


def _offered(settings: NewStudySettings, listed: SiteList, log: WarningLog) -> Array:
    if settings.candidates is None:
        return np.ones(len(listed), dtype=bool)
    if isinstance(settings.candidates, CandidateSites):
        return rows_meeting(listed.table, settings.candidates.where, "candidates", log)
    return _mask(listed, settings.candidates, "candidates")


def _people_bounds(settings: NewStudySettings, listed: SiteList, candidates: Array) -> tuple[Array, Array]:
    """Return the least and the most people at each site. `people` fixes both, within any bounds that are given."""
    least = np.full(len(listed), float(_DEFAULT_LEAST_PEOPLE if settings.people is None else 1))
    most = np.full(len(listed), np.inf)
    if settings.min_people is not None:
        least = np.maximum(np.ceil(candidate_numbers(listed, "min_people", settings.min_people, candidates)), 1)
    if settings.max_people is not None:
        most = np.floor(candidate_numbers(listed, "max_people", settings.max_people, candidates))
    people = least if settings.people is None else candidate_numbers(listed, "people", settings.people, candidates)
    for key, values in (("min_people", least), ("people", people)):
        check_limit("people at a site", int(values[candidates].max(initial=0)), "Check the number.", key)
    if settings.people is None:
        return least, most
    if (fractional := candidates & (people % 1 > 0)).any():
        place = f" at {listed.named(fractional)}" if isinstance(settings.people, str) else ""
        raise InputError(f"`people` is not a whole number{place}. Round it.")
    return np.maximum(least, people), np.minimum(most, people)


def _check_sizes(
    settings: NewStudySettings, listed: SiteList, candidates: Array, too_small: Array, included: Array, log: WarningLog
) -> None:
    """Name the candidates that are ``too_small``, and refuse a study that cannot do without them."""
    if not too_small.any():
        return
    if settings.people is not None:
        fault = "`people` is 0, or outside `min_people` and `max_people`"
    else:
        default = f" ({_DEFAULT_LEAST_PEOPLE} by default)" if settings.min_people is None else ""
        fault = f"`max_people` is under `min_people`{default}"
    if (too_small == candidates).all():
        raise InputError(f"No site can host the study: at every candidate, {fault}. Change one of them.")
    if (needed := too_small & included).any():
        raise InputError(f"`include` names {listed.named(needed)}, where {fault}. Change one of them.")
    log.note(f"These sites are not candidates, since {fault}: {listed.named(too_small)}.")


def _check_count(choose: int | None, candidates: int, reused: Array) -> None:
    if choose is not None and choose > candidates:
        besides = ", besides the reused sites" if reused.any() else ""
        raise InputError(f"choose = {choose}, but there are {candidates:,} candidates{besides}. Choose fewer.")
    if not candidates and choose is None:
        remedy = "Set choose = 0 for the estimate from the reused sites." if reused.any() else "Name some."
        raise InputError(f"`candidates`, `exclude` and `reuse` leave no site to host the study. {remedy}")
