"""The sentences that designs share."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, joined, number, percent, plural
from slopeopt.report.parts import Json, objective_name, objective_sense
from slopeopt.report.text.phrases import MOST_NAMED, interval_note, leaving_out, listed_weights

_NO_GAIN = 1e-6  # Relative to the baseline's SLOPE. A smaller gain is solver error.


def weights(part: Json, option_kind: str) -> str:
    chosen = part["weights"]
    return f"Weight the {plural(option_kind)} {listed_weights(chosen)}{leaving_out(chosen, option_kind)}."


def decision(part: Json, option_kind: str) -> str:
    return f"weights on {counted(len(part['weights']), option_kind, plural(option_kind))}"


def against_baseline(part: Json, baseline_name: str) -> list[str]:
    """The SLOPE and the objective beside the baseline's, and the constraints that the baseline breaks."""
    baseline, gain, estimand = part["baseline"], part.get("gain"), part.get("estimand", "mean")
    what = "Its SLOPE" if estimand == "mean" else f"Its SLOPE for the estimand {quote(estimand)}"
    if len(pairs := part.get("pairs") or ()) > 1:
        what += f", in the worst of {len(pairs):,} source-target pairs,"
    text = f"{what} is {number(part['slope'])}{interval_note(part, part.get('interval'))}"
    if baseline["slope"] is None:
        text += f"; the baseline ({baseline_name}) has none"
    else:
        text += f", against {number(baseline['slope'])} for the baseline ({baseline_name})"
    if gain is not None:
        text += (
            ": no fitted gain"
            if abs(gain) < _NO_GAIN
            else f": a fitted {'gain' if gain > 0 else 'loss'} of {percent(abs(gain))}"
        )
    lines = [f"{text}."]
    if (name := objective_name(part)) != "SLOPE":
        before = "" if baseline["objective"] is None else f", against {number(baseline['objective'])} for the baseline"
        lines.append(
            f"The design is chosen to {objective_sense(part)} the {name}, which is {number(part['objective'])}{before}."
        )
    if broken := baseline.get("breaks"):
        lines.append(f"The baseline breaks {joined(broken[:MOST_NAMED], len(broken))}.")
    return lines


def held_out(part: Json) -> list[str]:
    held = part.get("held_out")
    if held is None:
        return []
    verdict = (
        "the design beats the baseline" if held["beats_baseline"] else "the design is not shown to beat the baseline"
    )
    if held["gain"] is None:
        return [f"There is no held-out gain, so {verdict}."]
    return [f"The held-out gain is {percent(held['gain'])}{interval_note(part, held['interval'], percent)}: {verdict}."]


def status(part: Json) -> str:
    if part["status"] == "optimal":
        return "The design is optimal for these data" + (" and constraints." if part["constraints"] else ".")
    if part["gap"] is None:
        return "The design is feasible, but not proved best, and its gap to the best is unknown."
    return f"The design is feasible, but not proved best: the gap to the best is at most {percent(part['gap'])}."


def estimate(part: Json) -> list[str]:
    def shown(value: float | dict[str, float | None]) -> str:
        if not isinstance(value, dict):
            return number(value)
        return joined([f"{quote(term)} {number(v)}" for term, v in list(value.items())[:MOST_NAMED]], len(value))

    value, before = part["estimate"], part["baseline"].get("estimate")
    if value is None:
        return []
    text = f"The estimate ({part['estimate_of']}) is {shown(value)}"
    if not isinstance(value, dict):
        text += interval_note(part, part.get("estimate_interval"))
    if len(part.get("pairs") or ()) > 1:
        return [f"{text} in the most sensitive pair."]
    if before is not None:
        text += f", against {shown(before)} for the baseline"
        text += "" if isinstance(value, dict) else f": a move of {number(value - before)}"
    return [f"{text}."]


def trimming(part: Json) -> list[str]:
    trimmed = max([part.get("trimmed") or 0, *(pair["trimmed"] or 0 for pair in part.get("pairs") or ())])
    return [f"Trimming for overlap leaves out up to {percent(trimmed)} of the target."] if trimmed else []
