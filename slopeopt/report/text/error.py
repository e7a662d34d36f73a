"""A design's expected error in sentences."""

from slopeopt.report.formats import number, percent
from slopeopt.report.parts import Json, error_part, level, outcome_units
from slopeopt.report.text.phrases import in_worst_pair
from slopeopt.report.text.verdict import NO_GAIN, is_cited

ONLY_SAMPLING = "Only sampling error is known: setting `violation` gives the rest."


def against_baseline(part: Json, baseline: str) -> list[str]:
    """``baseline`` is what to call it."""
    own, before = error_part(part, "total"), error_part(part["baseline"], "total")
    if own is None or is_cited(part, "error"):
        return []
    text = f"Its expected error{in_worst_pair(part)} is {number(own)}"
    if before is None:
        return [f"{text}; {baseline} has none."]
    text += f", against {number(before)} for {baseline}"
    if before and abs(change := own / before - 1) >= NO_GAIN:
        text += f": {percent(abs(change))} {'more' if change > 0 else 'less'}"
    return [f"{text}."]


def parts(part: Json) -> list[str]:
    """Sampling and violation, and the interval that allows for both."""
    own, before = part.get("error"), part["baseline"].get("error") or {}
    if not own:
        return []
    opening = f"In {outcome_units(part)}, the "
    if own["total"] is None:
        beside = f", against {number(before['sampling'])} for the baseline" if before else ""
        return [f"{opening}sampling error{in_worst_pair(part)} is {number(own['sampling'])}{beside}.", ONLY_SAMPLING]
    beside = f" (baseline: {number(before['sampling'])} and {number(before['violation'])})" if before else ""
    lines = [
        f"{opening}expected error combines {number(own['sampling'])} from sampling and {number(own['violation'])} "
        f"from the violation{beside}."
    ]
    if own["interval"]:
        beside = f" (baseline: {span(before['interval'])})" if before.get("interval") else ""
        where = " in the pair with the largest error" if in_worst_pair(part) else ""
        interval = f"the {level(part)} interval for the target's own value{where}"
        lines.append(f"With both, {interval} is {span(own['interval'])}{beside}.")
    return lines


def span(interval: list[float]) -> str:
    return " to ".join(map(number, interval))
