"""How far sites depart, in sentences. ``given`` holds a question's settings."""

from collections.abc import Sequence

from slopeopt.report.formats import number
from slopeopt.report.parts import Json
from slopeopt.report.text.phrases import listed_names

_ENOUGH_SITES = 20  # With fewer, the fitted `slope_share` is poorly determined.
_WEAK, _STRONG = 1 / 3, 2 / 3  # Of `slope_share`, which runs from 0 to 1.


def is_fitted(key: str, given: Json) -> bool:
    return (given.get("violation") or {}).get(key) is None


def _range(values: Sequence[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def fitted_sites(violations: Sequence[Json]) -> str:
    return f"{_range([violation['sites'] or 0 for violation in violations])} sites"


def size(violations: Sequence[Json], given: Json) -> list[str]:
    """``violations`` has one for each target that has one."""
    if not violations:
        return []
    text = f"The violation (how far a site's mean typically departs) is {_range([v['size'] for v in violations])}"
    if not is_fitted("size", given):
        return [f"{text} conditional SDs, as given."]
    text += f" conditional SDs, fitted on {fitted_sites(violations)}{' for each target' if violations[1:] else ''}."
    floored = sum(violation["floored"] for violation in violations)
    if not floored:
        return [text]
    where = f"For {floored:,} of {len(violations):,} targets it" if violations[1:] else "It"
    return [text, f"{where} is at its floor: the sites differ by less than their data can detect."]


def among_sources(violation: Json | None, given: Json) -> list[str]:
    """What only a choice of sources fits: whether departures follow SLOPE, and the attributes' effects."""
    if not violation:
        return []
    lines = []
    if violation["fitted"] and violation["size"] and is_fitted("slope_share", given):
        share = violation["slope_share"]
        verb = "does little to predict" if share < _WEAK else "partly predicts" if share < _STRONG else "predicts"
        doubt = ", poorly determined from so few" if violation["sites"] < _ENOUGH_SITES else ""
        lines.append(
            f"On these {violation['sites']:,} sites, SLOPE {verb} which ones depart (slope_share {share:.2f}{doubt})."
        )
    if given.get("similar"):
        how = "fitted" if is_fitted("similarity", given) else "as given"
        lines.append(
            f"Differences in {listed_names(given['similar'])} shift a site's mean by a further "
            f"{number(violation['similarity'])} conditional SDs (similarity, {how})."
        )
    return lines
