"""How far sites depart, in sentences."""

from collections.abc import Sequence

from slopeopt.expected_error.violation import Violation
from slopeopt.report.formats import number
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.recorded import RecordedQuestion
from slopeopt.report.text.phrases import listed_names

_ENOUGH_SITES = 20  # With fewer, the fitted `slope_share` is poorly determined.
_WEAK, _STRONG = 1 / 3, 2 / 3  # Of `slope_share`, which runs from 0 to 1.


def _range(values: Sequence[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def fitted_sites(violations: Sequence[Violation], site: str) -> str:
    return f"{_range([violation.sites or 0 for violation in violations])} {site}s"


def _units(measure: ShownMeasure) -> str:
    """The units of the violation's size and of its similarity, after a space."""
    return " on the log scale" if measure.ratio else "" if measure.from_effects else " conditional SDs"


def size(violations: Sequence[Violation], given: RecordedQuestion, measure: ShownMeasure) -> list[str]:
    """Give the violation's size. ``violations`` are those of the targets that have one."""
    if not violations:
        return []
    site = measure.site
    meaning = (
        f"tau, the SD of the {site}s' true effects"
        if measure.averages_effects
        else f"how far a {site}'s mean typically departs"
    )
    text = f"The violation ({meaning}) is {_range([v.size for v in violations])}{_units(measure)}"
    if given.given_violation.size is not None:
        return [f"{text}, as given."]
    text += f", fitted on {fitted_sites(violations, site)}{' for each target' if violations[1:] else ''}."
    floored = sum(violation.floored for violation in violations)
    if not floored:
        return [text]
    where = f"For {floored:,} of {len(violations):,} targets it" if violations[1:] else "It"
    return [text, f"{where} is at its floor: the {site}s differ by less than their data can detect."]


def among_sources(violation: Violation | None, given: RecordedQuestion, measure: ShownMeasure) -> list[str]:
    """Say whether the sites' departures follow their SLOPE, and how far their attributes shift their means."""
    if not violation:
        return []
    lines, site = [], measure.site
    fits_share = given.given_violation.slope_share is None and not measure.averages_effects
    if violation.fitted and violation.sites and violation.size and fits_share:
        share = violation.slope_share
        verb = "does little to predict" if share < _WEAK else "partly predicts" if share < _STRONG else "predicts"
        doubt = ", poorly determined from so few" if violation.sites < _ENOUGH_SITES else ""
        lines.append(
            f"On these {violation.sites:,} {site}s, SLOPE {verb} which ones depart (slope_share {share:.2f}{doubt})."
        )
    if given.similar:
        how = "fitted" if given.given_violation.similarity is None else "as given"
        shifted = "effect" if measure.averages_effects else "mean"
        lines.append(
            f"Differences in {listed_names(given.similar)} shift a {site}'s {shifted} by a further "
            f"{number(violation.similarity)}{_units(measure)} (similarity, {how})."
        )
    return lines
