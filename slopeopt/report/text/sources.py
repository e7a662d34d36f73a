"""A choice of source sites in sentences."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, number, percent
from slopeopt.report.parts import Json
from slopeopt.report.text.phrases import leaving_out, listed_weights

_COMBINE = {
    "pooled": "with their rows pooled",
    "averaged": "with each transported alone and the estimates averaged under one common tilt",
    "independent": "with each transported alone under its own independent tilt",
}


def design(part: Json) -> str:
    weights, verb = part["weights"], "pool" if part["combine"] == "pooled" else "average"
    return f"For {quote(part['target'])}, {verb} {listed_weights(weights)}{leaving_out(weights, 'site')}."


def context(part: Json) -> list[str]:
    lines = []
    if ranked := [entry for entry in part["ranking"] if entry["slope"] is not None]:
        lines.append(
            f"The best single site is {quote(ranked[0]['site'])}, with a SLOPE of {number(ranked[0]['slope'])}."
        )
    if split := part.get("split"):
        lines.append(
            f"Of the mixture's SLOPE, {number(split['within'])} is variance within sites "
            f"and {number(split['between'])} is between them."
        )
    if part.get("ess") is not None:
        lines.append(f"Overlap: reweighted, the pooled rows keep {percent(part['ess'])} of their effective size.")
    return lines


def decision(part: Json, given: Json) -> str:
    how = counted(given["choose"], "whole site") if given.get("choose") else "a mixture"
    among = counted(len(part["weights"]), "candidate site")
    return f"{how} from {among} for the target {quote(part['target'])}, {_COMBINE[part['combine']]},"
