"""An answer in plain sentences: the recommendation, then what is needed to judge it."""

from collections.abc import Callable

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, joined, number, percent, weight
from slopeopt.report.parts import Json, aim, baseline_name, largest, level, objective_name, option_kind, plural
from slopeopt.report.text import slope_advice
from slopeopt.report.text.prices import binding

_MOST_NAMED = 6


def recommendation(question: str, part: Json) -> list[str]:
    """The design, its SLOPE against the baseline's, the held-out gain, and what binds."""
    if question == "slope":
        return slope_advice.findings(part)
    return [_design(question, part), *_gain(question, part), *_held_out(part), _status(part), *binding(part)]


def context(question: str, part: Json) -> list[str]:
    """The estimate, and what the design gives up for its SLOPE."""
    if question == "slope":
        return slope_advice.context(part)
    own = {"index": _index, "sources": _sources}.get(question, _recruitment)
    trimmed = max([part.get("trimmed") or 0, *(pair["trimmed"] or 0 for pair in part.get("pairs") or ())])
    lost = [f"Trimming for overlap leaves out up to {percent(trimmed)} of the target."] if trimmed else []
    return [*_estimate(part), *own(part), *lost]


def _mix(weights: Json, counts: Json | None = None) -> str:
    chosen = largest(weights, len(weights))
    shown = [
        f"{counts[name]:,} from {quote(name)}" if counts else f"{quote(name)} {weight(weights[name])}"
        for name in chosen[:_MOST_NAMED]
    ]
    return joined(shown, len(chosen))


def _recruits(weights: Json, kind: str, counts: Json | None = None) -> str:
    used = sum(map(bool, weights.values()))
    people = counted(sum(counts.values()), "person", "people") if counts else ""
    if kind == "row":
        return f"{people} from {used:,} of the reference's {len(weights):,} rows".strip()
    return f"{people}: {_mix(weights, counts)}" if counts else f"in the shares {_mix(weights)}"


def _design(question: str, part: Json) -> str:
    if question == "joint":
        return (
            f"Take the evidence from {quote(part['source'])}, weight the index {_mix(part['index'])}, "
            f"and recruit {_recruits(part['recruitment'], option_kind(question, part))}."
        )
    weights, kind = part["weights"], option_kind(question, part)
    if question == "recruitment":
        return f"Recruit {_recruits(weights, kind, part.get('counts'))}."
    unused = len(weights) - sum(map(bool, weights.values()))
    rest = f", leaving out {counted(unused, kind, plural(kind))}" if unused else ""
    if question == "index":
        return f"Weight the index {_mix(weights)}{rest}."
    verb = "pool" if part["combine"] == "pooled" else "average"
    return f"For {quote(part['target'])}, {verb} {_mix(weights)}{rest}."


def _interval(part: Json, ends: list[float] | None, show: Callable[[float], str] = number) -> str:
    return f" ({level(part)} interval {show(ends[0])} to {show(ends[1])})" if ends and None not in ends else ""


def _gain(question: str, part: Json) -> list[str]:
    baseline, gain, estimand = part["baseline"], part.get("gain"), part.get("estimand", "mean")
    what = "Its SLOPE" if estimand == "mean" else f"Its SLOPE for the estimand {quote(estimand)}"
    if len(pairs := part.get("pairs") or ()) > 1:
        what += f", in the worst of {len(pairs):,} source-target pairs,"
    text = f"{what} is {number(part['slope'])}{_interval(part, part.get('interval'))}"
    if baseline["slope"] is None:
        text += f"; the baseline ({baseline_name(question, part)}) has none"
    else:
        text += f", against {number(baseline['slope'])} for the baseline ({baseline_name(question, part)})"
    if gain is not None:
        text += (
            ": no fitted gain"
            if abs(gain) < 1e-6
            else f": a fitted {'gain' if gain > 0 else 'loss'} of {percent(abs(gain))}"
        )
    lines = [f"{text}."]
    if (name := objective_name(part)) != "SLOPE":
        before = "" if baseline["objective"] is None else f", against {number(baseline['objective'])} for the baseline"
        lines.append(f"The design is chosen to {aim(part)} the {name}, which is {number(part['objective'])}{before}.")
    if broken := baseline.get("breaks"):
        lines.append(f"The baseline breaks {joined(broken[:_MOST_NAMED], len(broken))}.")
    return lines


def _held_out(part: Json) -> list[str]:
    held = part.get("held_out")
    if held is None:
        return []
    verdict = (
        "the design beats the baseline" if held["beats_baseline"] else "the design is not shown to beat the baseline"
    )
    if held["gain"] is None:
        return [f"There is no held-out gain, so {verdict}."]
    return [f"The held-out gain is {percent(held['gain'])}{_interval(part, held['interval'], percent)}: {verdict}."]


def _status(part: Json) -> str:
    if part["status"] == "optimal":
        return "The design is optimal for these data" + (" and constraints." if part["constraints"] else ".")
    if part["gap"] is None:
        return "The design is feasible, but not proved best, and its gap to the best is unknown."
    return f"The design is feasible, but not proved best: the gap to the best is at most {percent(part['gap'])}."


def _estimate(part: Json) -> list[str]:
    def shown(value: float | Json) -> str:
        if not isinstance(value, dict):
            return number(value)
        return joined([f"{quote(term)} {number(v)}" for term, v in list(value.items())[:_MOST_NAMED]], len(value))

    estimate, before = part["estimate"], part["baseline"].get("estimate")
    if estimate is None:
        return []
    text = f"The estimate ({part['estimate_of']}) is {shown(estimate)}"
    if not isinstance(estimate, dict):
        text += _interval(part, part.get("estimate_interval"))
    if len(part.get("pairs") or ()) > 1:
        return [f"{text} in the most sensitive pair."]
    if before is not None:
        text += f", against {shown(before)} for the baseline"
        text += "" if isinstance(estimate, dict) else f": a move of {number(estimate - before)}"
    return [f"{text}."]


def _index(part: Json) -> list[str]:
    lines, pairs = [], part.get("pairs") or []
    if len(pairs) == 1:
        lines.append(f"The source is {quote(pairs[0]['source'])} and the target is {quote(pairs[0]['target'])}.")
    if part["effect"] is not None:
        what = "The smallest effect over the pairs" if len(pairs) > 1 else "The transported effect on the index"
        lines.append(f"{what} is {number(part['effect'])}, against {number(part['baseline_effect'])} for the baseline.")
    if part["correlation"] is not None:
        lines.append(f"Its correlation with the baseline index is {number(part['correlation'])}.")
    if (slope := (part.get("anderson") or {}).get("slope")) is not None:
        lines.append(f"Anderson's inverse-covariance index, which is unconstrained, has a SLOPE of {number(slope)}.")
    return lines


def _sources(part: Json) -> list[str]:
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


def _recruitment(part: Json) -> list[str]:
    kl = f", KL {number(part['kl'])} nats" if part.get("kl") is not None else ""
    lines = [f"Distance from the reference {quote(part['reference'])}: {percent(part['tv'])} of people moved{kl}."]
    if part.get("ess") is not None:
        lines.append(
            f"Overlap: reweighted to this mix, the source {quote(part['source'])} keeps {percent(part['ess'])} "
            "of its effective size."
        )
    return lines
