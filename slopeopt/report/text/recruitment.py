"""A recruitment design in sentences."""

from collections.abc import Mapping

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, number, percent
from slopeopt.report.parts import Json, design_name, outcome_units, recruitment_option_kind, shown_options
from slopeopt.report.text.phrases import listed_weights
from slopeopt.report.text.verdict import instruction


def recruits(part: Json, weights: Mapping[str, float]) -> str:
    """Whom to recruit, as the object of that verb."""
    counts, shown = part.get("counts"), shown_options(part)
    used = sum(map(bool, weights.values()))
    people = counted(sum(counts.values()), "person", "people") if counts else ""
    if recruitment_option_kind(part) == "row":
        return f"{people} from {used:,} of the reference's {len(weights):,} rows".strip()
    listed = listed_weights(weights, counts, shown)
    return f"{people}: {listed}" if counts else f"in the shares {listed}"


def design(part: Json) -> str:
    return instruction(part, f"recruit {recruits(part, part['weights'])}")


def context(part: Json) -> list[str]:
    kl = f", KL {number(part['kl'])} nats" if part.get("kl") is not None else ""
    lines = [f"Distance from the reference {quote(part['reference'])}: {percent(part['tv'])} of people moved{kl}."]
    if part.get("ess") is not None:
        lines.append(
            f"Overlap: reweighted to this mix, the source {quote(part['source'])} keeps {percent(part['ess'])} "
            "of its effective size."
        )
    if part.get("mde") is not None:
        lines.append(
            f"The {design_name(part)} can detect an effect of {number(part['mde'])} in {outcome_units(part)}, with 80% "
            "power, a two-sided 5% test, and half of the people in each arm."
        )
    return lines


def decision(part: Json, given: Json) -> str:
    what = f"a plan for {counted(given['n'], 'person', 'people')}" if given.get("n") else "a recruitment mix"
    return f"{what}, with the source {quote(part['source'])} and the reference {quote(part['reference'])},"
