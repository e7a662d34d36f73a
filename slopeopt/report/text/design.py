"""The sentences that designs share."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, joined, number, percent, plural
from slopeopt.report.parts import Json, goal, has_own_objective, keeps_baseline, objective_name, objective_sense
from slopeopt.report.text import error
from slopeopt.report.text.phrases import MOST_NAMED, in_worst_pair, interval_note, leaving_out, listed_weights
from slopeopt.report.text.verdict import NO_GAIN, instruction


def weights(part: Json, option_kind: str) -> str:
    chosen = part["weights"]
    return instruction(
        part, f"weight the {plural(option_kind)} {listed_weights(chosen)}{leaving_out(chosen, option_kind)}"
    )


def decision(part: Json, option_kind: str) -> str:
    return f"weights on {counted(len(part['weights']), option_kind, plural(option_kind))}"


def against_baseline(part: Json, baseline_name: str) -> list[str]:
    """The SLOPE, the expected error and the objective beside the baseline's. The design's goal comes first."""
    named = "the baseline" if keeps_baseline(part) else f"the baseline ({baseline_name})"
    if goal(part) != "error":
        return [_slope(part, named), *_objective(part), *error.against_baseline(part, "the baseline")]
    first = error.against_baseline(part, named)
    slope = [] if part["slope"] is None else [_slope(part, "the baseline" if first else named)]
    return [*first, *_objective(part), *slope]


def _slope(part: Json, baseline: str) -> str:
    before, gain, estimand = part["baseline"]["slope"], part.get("gain"), part.get("estimand", "mean")
    what = "Its SLOPE" if estimand == "mean" else f"Its SLOPE for the estimand {quote(estimand)}"
    text = f"{what}{in_worst_pair(part)} is {number(part['slope'])}{interval_note(part, part.get('interval'))}"
    text += f"; {baseline} has none" if before is None else f", against {number(before)} for {baseline}"
    if gain is None or goal(part) == "error":
        return f"{text}."
    if abs(gain) < NO_GAIN:
        return f"{text}: no fitted gain."
    return f"{text}: a fitted {'gain' if gain > 0 else 'loss'} of {percent(abs(gain))}."


def _objective(part: Json) -> list[str]:
    if not has_own_objective(part):
        return []
    before = part["baseline"]["objective"]
    beside = "" if before is None else f", against {number(before)} for the baseline"
    aim = f"{objective_sense(part)} the {objective_name(part)}"
    return [f"The design is chosen to {aim}, which is {number(part['objective'])}{beside}."]


def status(part: Json) -> str:
    if part["status"] == "optimal":
        scope = f" only in {objective_name(part)}," if keeps_baseline(part) else ""
        return f"The design is optimal{scope} for these data" + (" and constraints." if part["constraints"] else ".")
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
