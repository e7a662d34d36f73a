"""Refusing what a ratio, or a table of effects, cannot answer."""

from collections.abc import Iterable

from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.moments import Mean
from slopeopt.expected_error.violation import GivenSize, GivenViolation
from slopeopt.study.fit import Fit

# By question: why it cannot take a ratio, and what a table of effects lacks for it.
_REASONS = {
    "index": ("a weighted sum of outcomes is no event, so it has no risk", "outcomes to weight"),
    "recruitment": ("the mix moves both arms' risks, and a ratio's SLOPE is not linear in it", "strata to recruit"),
    "joint": ("it chooses an index, which is no event and has no risk", "outcomes to weight, and no strata to recruit"),
}


def require_difference(fit: Fit, question: str) -> None:
    """Refuse a ratio, or a table of effects, for the design of an index, a mix or both."""
    of_ratio, lacking = _REASONS[question]
    if fit.from_effects:
        raise InputError(
            f"[{question}] cannot use `effects`, which has one estimate for each site and no {lacking}. "
            "Give `file` or `summary`, or ask [sources] or [new_study]."
        )
    if fit.is_ratio:
        raise InputError(
            f"[{question}] cannot take a ratio (measure = '{fit.settings.measure}'): {of_ratio}. "
            "Remove `measure`, to design for the difference in risks."
        )


def note_unused_slope_share(fit: Fit, given: GivenViolation | None, log: WarningLog) -> None:
    """Note a `slope_share` above 0 in a table of `violation`, where a ratio or a table of effects sets it to 0."""
    if fit.averages_effects and given is not None and given.slope_share and not isinstance(given, GivenSize):
        log.note(
            "In `violation`, `slope_share` is not used: for ratios and tables of effects it is 0, so that `size` is a "
            "meta-analysis's tau."
        )


def require_mean(fit: Fit, estimands: Iterable[Estimand]) -> None:
    """Refuse any estimand but the mean under a ratio, or for a table of effects."""
    other = next((estimand for estimand in estimands if not isinstance(estimand, Mean)), None)
    if other is None or not fit.averages_effects:
        return
    if fit.from_effects:
        raise InputError(
            f"`effects` has one estimate for each site, which says nothing of the {other.name}. "
            "Remove `estimand`, or give `file`."
        )
    raise InputError(
        f"measure = '{fit.settings.measure}' compares the arms' risks, which are means, so it cannot take the "
        f"{other.name}. Remove `estimand` or `measure`."
    )
