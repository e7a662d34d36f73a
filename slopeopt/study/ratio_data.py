"""What a risk ratio or an odds ratio needs of rows or counts, and what users are told of how it is found."""

from slopeopt._utils.names import listing, name_key, quote
from slopeopt.errors import InputError
from slopeopt.study.contrast import contrast_of
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.risks import has_plain_strata, needs_halves
from slopeopt.study.settings import DataSettings

_MOST_NAMED = 6


def check_ratio_data(sample: Sample, settings: DataSettings) -> None:
    """Refuse data whose arms' means are not risks, and add a ratio's notes. A table of effects needs neither."""
    if contrast_of(settings).is_linear:
        return
    _check_settings(sample, settings)
    _check_outcome(sample, settings)
    halved = [name for site, name in enumerate(sample.sites.labels) if needs_halves(sample, sample.cell_moments, site)]
    if halved and not has_plain_strata(sample, settings):
        sample.notes.add(
            f"At {listing(halved, _MOST_NAMED)}, an arm has no events, or only events. This model cannot add a half "
            "to their counts, so they cannot be sources, and the violation is fitted without them."
        )
    elif halved:
        spread = ", spread over the strata by their rows" if sample.strata.size > 1 else ""
        sample.notes.add(
            f"At {listing(halved, _MOST_NAMED)}, an arm has no events, or only events, so a half is added to each of "
            f"the site's four counts{spread}. A site's estimate, SLOPE and sampling variance all include the halves."
        )
    if settings.measure == "odds_ratio" and not sample.covariates:
        sample.notes.note(
            "Without covariates, an odds ratio's SLOPE is about 2 at every site, since the tilt is itself a shift in "
            "log odds. It cannot rank sites: compare their expected errors."
        )


def _check_settings(sample: Sample, settings: DataSettings) -> None:
    measure = f"measure = '{settings.measure}'"
    if len(sample.outcomes) > 1:
        raise InputError(
            f"{measure} compares the risks of one event, and an index of {listing(sample.outcomes.labels)} is no "
            "risk. Name one in `outcomes`, or remove `measure`."
        )
    if settings.reverse:
        raise InputError(
            f"{measure} needs risks, and `reverse` would make them negative. Remove it. To count the other value as "
            "the event, swap 0 and 1 with `recode`, or give its counts."
        )
    if settings.standardize not in (None, "none"):
        raise InputError(f"{measure} needs risks, and z-scores are none. Remove `standardize`: a ratio has no units.")
    if settings.shrink:
        raise InputError(f"Under {measure} a cell's variance follows from its risk, so remove `shrink`.")


def _check_outcome(sample: Sample, settings: DataSettings) -> None:
    if any((outcome.low, outcome.high) == (0, 1) for outcome in sample.binary):
        return
    (name,) = sample.outcomes.labels
    if sample.rows is None:
        found, remedy = "the table's means and SDs are not those of one", "Give `events` and `n`"
    elif name_key(name) in map(name_key, settings.transform):
        found, remedy = f"{quote(name)} is not one after its `transform`", "Remove the transform"
    else:
        values = f"has the values {sample.binary[0].low:g} and {sample.binary[0].high:g}" if sample.binary else ""
        found = f"{quote(name)} {values or 'does not have just those two values'}"
        remedy = "Make the event 1 and the rest 0 with `recode`"
    raise InputError(f"measure = '{settings.measure}' needs a 0/1 outcome, and {found}. {remedy}, or remove `measure`.")
