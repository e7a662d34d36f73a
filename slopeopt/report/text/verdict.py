"""Whether the design is worth adopting: the evidence against it, and how much it gains."""

from slopeopt.report.formats import capital, counted, joined, number, percent
from slopeopt.report.parts import Json, design_name, error_part, goal, keeps_baseline, settings
from slopeopt.report.text.phrases import MOST_NAMED, in_worst_pair, interval_note

NO_GAIN = 1e-6  # Relative to the baseline's figure. A smaller gain is solver error.
_LITTLE = 0.05  # Relative to the baseline's figure. A smaller change is not worth a change of plan.


def instruction(part: Json, action: str, opening: str = "") -> str:
    """``action`` starts with a verb. Where the baseline is recommended, it is described and not advised."""
    if keeps_baseline(part):
        action = f"the {design_name(part)}{' asked for' if part['status'] == 'optimal' else ''} would {action}"
    return capital(f"{opening}{action}.")


def keep_baseline(part: Json, baseline_name: str) -> list[str]:
    """The headline, where the baseline is recommended."""
    if not keeps_baseline(part):
        return []
    owner = "the optimum's" if part["status"] == "optimal" else "the design's"
    return [f"Keep the baseline ({baseline_name}): {_reasons(part, owner)}."]


def evidence_without_alternative(part: Json) -> list[str]:
    """Evidence against a design that is recommended only because the baseline is no option."""
    if not part.get("evidence_against") or keeps_baseline(part):
        return []
    fault = _breaks(part) or "cannot be transported to the target"
    evidence = f"there is evidence against this design: {_reasons(part, 'its')}"
    return [f"The baseline {fault}, so it is no option, but {evidence}."]


def broken_constraints(part: Json) -> list[str]:
    return [f"The baseline {_breaks(part)}."] if _breaks(part) and not part.get("evidence_against") else []


def _breaks(part: Json) -> str:
    broken = part["baseline"].get("breaks")
    return f"breaks {joined(broken[:MOST_NAMED], len(broken))}" if broken else ""


def is_cited(part: Json, check: str) -> bool:
    """Whether a check is among the evidence against the design, whose numbers have then been given."""
    return check in (part.get("evidence_against") or ())


def _reasons(part: Json, owner: str) -> str:
    """``owner`` is the possessive that opens the first reason."""
    reasons = {"error": _larger_error, "backtest": _larger_misses, "held_out": _unproved_gain}
    return f"{owner} " + "; its ".join(reasons[check](part) for check in part["evidence_against"])


def _larger_error(part: Json) -> str:
    own, before = (number(error_part(each, "total")) for each in (part, part["baseline"]))
    return f"expected error{in_worst_pair(part)} is {own}, against {before} for the baseline"


def _larger_misses(part: Json) -> str:
    test = part["backtest"]
    return (
        f"real error on {counted(test['sites'], 'left-out site')} is {number(test['ratio'])} times the "
        f"baseline's{interval_note(part, test['interval'])}"
    )


def _unproved_gain(part: Json) -> str:
    held = part["held_out"]
    reason = f" ({held['reason']})" if held.get("reason") else ""
    gain = f"could not be measured{reason}" if held["gain"] is None else f"is {_held_out_gain(part)}"
    return f"held-out gain {gain}, so it is not shown to beat the baseline"


def _held_out_gain(part: Json) -> str:
    held = part["held_out"]
    return percent(held["gain"]) + interval_note(part, held["interval"], percent)


def held_out(part: Json) -> list[str]:
    """The held-out gain is in SLOPE, so it judges only a design that minimises SLOPE."""
    held = part.get("held_out")
    if held is None:
        testable = goal(part) == "slope" and settings(part, "data") and (part.get("gain") or 0) >= NO_GAIN
        return ["The gain in SLOPE is only fitted: [uncertainty] tests it on held-out rows."] if testable else []
    if is_cited(part, "held_out"):
        return []
    if goal(part) != "slope":
        known = held["gain"] is not None
        return (
            [f"In SLOPE, which the design does not minimise, the held-out gain is {_held_out_gain(part)}."]
            if known
            else []
        )
    verdict = "beats the baseline" if held["beats_baseline"] else "is not shown to beat the baseline"
    if held["gain"] is None:
        return [f"There is no held-out gain, so the design {verdict}."]
    scope = " in SLOPE" if part.get("evidence_against") else ""
    return [f"The held-out gain is {_held_out_gain(part)}: the design {verdict}{scope}."]


def little_gain(part: Json) -> list[str]:
    """Nothing where the baseline is no option, or where a backtest shows a real gain."""
    baseline = part["baseline"]
    if baseline.get("breaks") or goal(part) not in ("slope", "error") or _gains_in_backtest(part):
        return []
    compared = {"SLOPE": (part["slope"], baseline["slope"])} if goal(part) == "slope" else {}
    if part.get("error"):
        key, name = ("sampling", "sampling") if error_part(part, "total") is None else ("total", "expected")
        compared[f"{name} error"] = (error_part(part, key), error_part(baseline, key))
    changes = list(compared.values())
    if part.get("across") == "average":
        changes.append((part["objective"], baseline["objective"]))
    if not compared or not all(
        own is not None and before and abs(own / before - 1) < _LITTLE for own, before in changes
    ):
        return []
    subject = " and ".join(f"the {name}" for name in compared) + (" are" if len(compared) > 1 else " is")
    return [f"Little is to be gained: {subject} within {_LITTLE:.0%} of the baseline's."]


def _gains_in_backtest(part: Json) -> bool:
    test = part.get("backtest") or {}
    high = (test.get("interval") or [None, None])[1]
    return high is not None and high < 1 and test["ratio"] < 1 - _LITTLE
