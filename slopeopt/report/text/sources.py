"""A choice of source sites in sentences."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, joined, number, percent, weight
from slopeopt.report.parts import Json, error_part, goal, largest, planned_sites, settings
from slopeopt.report.text.phrases import MOST_NAMED, leaving_out, listed_weights
from slopeopt.report.text.verdict import instruction, is_cited

_COMBINE = {
    "pooled": "with their rows pooled",
    "averaged": "with each transported alone and the estimates averaged under one common tilt",
    "independent": "with each transported alone under its own independent tilt",
}


def design(part: Json) -> str:
    weights, verb = part["weights"], "pool" if part["combine"] == "pooled" else "average"
    first, *others = largest(weights, 2)
    action = f"{verb} {_mixture(weights)}" if others else f"use {quote(first)} alone"
    return instruction(part, action + leaving_out(weights, "site"), opening=f"For {quote(part['target'])}, ")


def _mixture(weights: Json) -> str:
    """A list of weights, or their range where the few that a sentence can name hold under half."""
    chosen = largest(weights, len(weights))
    if len(chosen) <= MOST_NAMED or sum(weights[name] for name in chosen[:MOST_NAMED]) >= 0.5:
        return listed_weights(weights)
    high, low = weight(weights[chosen[0]]), weight(weights[chosen[-1]])
    if high == low:
        return f"{len(chosen):,} sites, each with a weight of {high}"
    spread = f"of up to {high}" if weights[chosen[-1]] < 0.001 else f"from {low} to {high}"
    return f"{len(chosen):,} sites, with weights {spread} (the largest on {joined(list(map(quote, chosen[:3])))})"


def planned(part: Json) -> list[str]:
    if not (names := planned_sites(part)):
        return []
    used = [quote(name) for name in names if part["weights"][name]]
    if not used:
        return ["It uses no planned site."]
    lacks = "estimate or SLOPE" if part["slope"] is None else "estimate"
    verb = "is" if len(used) == 1 else "are"
    return [f"{joined(used[:MOST_NAMED], len(used))} {verb} planned, with no outcomes yet, so there is no {lacks}."]


def remedy(part: Json) -> list[str]:
    """For sites that have the least SLOPE, and lose on error."""
    if goal(part) != "slope" or not (is_cited(part, "error") or is_cited(part, "backtest")):
        return []
    needs = ", and give `violation`" if error_part(part, "total") is None else ""
    untilted = " without `tilt`" if settings(part, "sources").get("tilt") else ""
    return [f'To choose sites by their expected error instead, set objective = "error"{untilted}{needs}.']


def context(part: Json) -> list[str]:
    lines = []
    if ranked := [entry for entry in part["ranking"] if entry["slope"] is not None]:
        site, slope = quote(ranked[0]["site"]), number(ranked[0]["slope"])
        lines.append(f"The least sensitive single site is {site}, with a SLOPE of {slope}.")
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
