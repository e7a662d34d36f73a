"""Whether the design is worth adopting: the evidence against it, and how much it gains."""

from collections.abc import Callable

from slopeopt._utils.names import quote
from slopeopt.questions.answers import Check, DesignAnswer
from slopeopt.questions.index.answer import IndexDetails
from slopeopt.questions.simplex.answer import SimplexBaseline
from slopeopt.report.formats import capital, counted, joined, number, percent
from slopeopt.report.parts import Part, design_name, details, keeps_baseline, outcome_scales, total_error
from slopeopt.report.text.phrases import MOST_NAMED, in_worst_pair, interval_note
from slopeopt.uncertainty.summaries import HeldOut

NO_GAIN = 1e-6  # Relative to the baseline's figure. A smaller gain is solver error.
_LITTLE = 0.05  # Relative to the baseline's figure. A smaller change is not worth a change of plan.


def instruction(answer: DesignAnswer, action: str, opening: str = "") -> str:
    """Advise an ``action``, which starts with a verb, or only describe it where the baseline is recommended."""
    if keeps_baseline(answer):
        action = f"the {design_name(answer)}{' asked for' if answer.solve.proved else ''} would {action}"
    return capital(f"{opening}{action}.")


def keep_baseline(answer: DesignAnswer, baseline_name: str, site: str) -> list[str]:
    """The headline, where the baseline is recommended."""
    if not keeps_baseline(answer):
        return []
    owner = "the optimum's" if answer.solve.proved else "the design's"
    return [f"Keep the baseline ({baseline_name}): {_reasons(answer, owner, site)}.{remedy(answer)}"]


def evidence_without_alternative(answer: DesignAnswer, site: str) -> list[str]:
    """Evidence against a design that is recommended only because the baseline is no option."""
    if not answer.evidence_against or keeps_baseline(answer):
        return []
    evidence = f"there is evidence against this design: {_reasons(answer, 'its', site)}"
    return [f"The baseline {baseline_fault(answer)}, so it is no option, but {evidence}.{remedy(answer)}"]


def baseline_fault(answer: DesignAnswer) -> str:
    """Why a baseline that is no option cannot be used, to complete "The baseline"."""
    return _breaks(answer) or "cannot be transported to the target"


def broken_constraints(answer: DesignAnswer) -> list[str]:
    return [f"The baseline {_breaks(answer)}."] if _breaks(answer) and not answer.evidence_against else []


def _breaks(answer: DesignAnswer) -> str:
    broken = answer.baseline.breaks
    return f"breaks {joined(broken[:MOST_NAMED], len(broken))}" if broken else ""


def is_cited(answer: DesignAnswer, check: Check) -> bool:
    """Whether a check counts against the design, in which case the verdict has already given its numbers."""
    return check in answer.evidence_against


def has_false_gain(answer: DesignAnswer) -> bool:
    """Whether an index gains by an outcome that points the wrong way, or by its scale."""
    return is_cited(answer, "direction") or is_cited(answer, "scale")


def remedy(answer: DesignAnswer) -> str:
    """A sentence, after a space, on how to mend a false gain. It is empty for any other evidence."""
    steps = []
    if is_cited(answer, "direction"):
        steps.append(
            "list in `reverse` just the outcomes for which higher is worse"
            if outcome_scales(answer)
            else "reverse each outcome for which higher is worse, by changing the sign of its covariances in the table"
        )
    if is_cited(answer, "scale"):
        steps.append('set standardize = "site"')
    return f" {capital(', '.join(steps))}, and run again." if steps else ""


def false_gains(answer: DesignAnswer, show: Callable[[float | None], str] = percent) -> list[str]:
    """Each way in which an index fakes its gain, to complete "its". ``show`` formats a gain."""
    reasons = []
    if names := answer.backwards:
        named = joined([quote(name) for name in names[:MOST_NAMED]], len(names))
        subject = f"components {named} point" if names[1:] else f"component {named} points"
        reasons.append(f"{subject} the wrong way, which fakes a low SLOPE")
    if is_cited(answer, "scale"):
        reasons.append(
            f"fitted gain of {show(answer.gain)} comes from z-scores pooled over sites, and is "
            f"{show(answer.gain_within_sites)} with SDs taken within sites"
        )
    return reasons


def _reasons(answer: DesignAnswer, owner: str, site: str) -> str:
    """The evidence against the design. ``owner`` is the possessive that opens the first reason."""
    reasons, test = false_gains(answer), answer.backtest
    if is_cited(answer, "error"):
        own, before = number(total_error(answer)), number(total_error(answer.baseline))
        reasons.append(f"expected error{in_worst_pair(answer)} is {own}, against {before} for the baseline")
    if test and is_cited(answer, "backtest"):
        reasons.append(
            f"real error on {counted(test.sites, f'left-out {site}')} is {number(test.ratio)} times the "
            f"baseline's{interval_note(answer, test.interval)}"
        )
    if answer.uncertainty and is_cited(answer, "held_out"):
        held = answer.uncertainty.held_out
        reason = f" ({held.reason})" if held.reason else ""
        gain = f"could not be measured{reason}" if held.gain is None else f"is {_held_out_gain(answer, held)}"
        reasons.append(f"held-out gain {gain}, so it is not shown to beat the baseline")
    return f"{owner} " + "; its ".join(reasons)


def _held_out_gain(answer: DesignAnswer, held: HeldOut) -> str:
    return percent(held.gain) + interval_note(answer, held.interval, percent)


def _only_fitted(part: Part[DesignAnswer]) -> list[str]:
    """Say that a gain in SLOPE is untested, where held-out data could test it."""
    answer, measure = part.answer, part.measure
    has_people = "data" in part.inputs.settings and not measure.from_effects
    testable = answer.goal == "slope" and has_people and (answer.gain or 0) >= NO_GAIN
    only_fitted = f"The gain in SLOPE is only fitted: [uncertainty] tests it on held-out {measure.people}."
    return [only_fitted] if testable and not has_false_gain(answer) else []


def held_out(part: Part[DesignAnswer]) -> list[str]:
    """Give the held-out gain in SLOPE, with a verdict only for a design that minimises SLOPE."""
    answer = part.answer
    if answer.uncertainty is None:
        return _only_fitted(part)
    if is_cited(answer, "held_out"):
        return []
    held = answer.uncertainty.held_out
    gain = _held_out_gain(answer, held)
    if has_false_gain(answer) and held.gain is not None:
        return [f"The held-out gain is {gain}, but held-out rows share the fault, so it does not support the design."]
    if answer.goal != "slope":
        known = held.gain is not None
        return [f"In SLOPE, which the design does not minimise, the held-out gain is {gain}."] if known else []
    verdict = "beats the baseline" if held.beats_baseline else "is not shown to beat the baseline"
    if held.gain is None:
        return [f"There is no held-out gain, so the design {verdict}."]
    return [f"The held-out gain is {gain}: the design {verdict}{' in SLOPE' if answer.evidence_against else ''}."]


def little_gain(answer: DesignAnswer) -> list[str]:
    """Say that every change is small, unless the baseline is no option or a backtest shows a real gain."""
    baseline, index = answer.baseline, details(answer, IndexDetails)
    if baseline.breaks or answer.goal not in ("slope", "error") or _gains_in_backtest(answer):
        return []
    compared = {"SLOPE": _is_near(answer.slope, baseline.slope)} if answer.goal == "slope" else {}
    if total_error(answer) is not None:
        compared["expected error"] = _is_near(total_error(answer), total_error(baseline))
    elif answer.error:
        compared["sampling error"] = _is_near(
            answer.error.sampling, baseline.error.sampling if baseline.error else None
        )
    near = bool(compared) and all(compared.values())
    if index and index.across == "average" and isinstance(baseline, SimplexBaseline):
        near &= _is_near(answer.solve.objective, baseline.objective)
    subject = " and ".join(f"the {name}" for name in compared) + (" are" if len(compared) > 1 else " is")
    return [f"Little is to be gained: {subject} within {_LITTLE:.0%} of the baseline's."] if near else []


def _is_near(own: float | None, before: float | None) -> bool:
    return abs(own / before - 1) < _LITTLE if own is not None and before else False


def _gains_in_backtest(answer: DesignAnswer) -> bool:
    test = answer.backtest
    high, ratio = (test.interval[1], test.ratio) if test and test.interval else (None, None)
    return high is not None and ratio is not None and high < 1 and ratio < 1 - _LITTLE
