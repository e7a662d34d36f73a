"""A design's recommendation in few words. The numbers behind it are left to the table of key figures."""

from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.ties import TieFields
from slopeopt.report import parts
from slopeopt.report.formats import counted, gain, joined
from slopeopt.report.parts import Part, total_error
from slopeopt.report.text import verdict
from slopeopt.report.text.design import status
from slopeopt.report.text.error import ONLY_SAMPLING
from slopeopt.report.text.verdict import NO_GAIN, is_cited

WHAT_SLOPE_IS = "SLOPE is how fast an estimate moves if the target differs in ways that the covariates miss."


def evidence_against(answer: DesignAnswer, site: str) -> str:
    """Each reason not to adopt the design, as a clause."""
    reasons = verdict.false_gains(answer, gain)
    if is_cited(answer, "error"):
        reasons.append(f"expected error is {_change(total_error(answer), total_error(answer.baseline))}")
    if answer.backtest and is_cited(answer, "backtest"):
        reasons.append(f"real error on {counted(answer.backtest.sites, f'left-out {site}')} is higher")
    clauses = ["the optimised design's " + "; its ".join(reasons)] if reasons else []
    if is_cited(answer, "held_out"):
        subject = "it" if reasons else "the optimised design"
        clauses.append(f"{subject} is not shown to beat the baseline on held-out data")
    return "; ".join(clauses)


def without_alternative(answer: DesignAnswer, site: str) -> list[str]:
    """Say that the baseline breaks a constraint, and give any evidence against the design that must replace it."""
    if not answer.evidence_against:
        return verdict.broken_constraints(answer)
    evidence = f"but {evidence_against(answer, site)}.{verdict.remedy(answer)}"
    return [f"The baseline {verdict.baseline_fault(answer)}, so it is no option, {evidence}"]


def _change(own: float | None, before: float | None) -> str:
    """How one figure compares with another, such as "12% lower". It is empty where there is no comparison."""
    if own is None or not before:
        return ""
    change = abs(own / before) - 1
    return "the same" if abs(change) < NO_GAIN else f"{gain(abs(change))} {'higher' if change > 0 else 'lower'}"


def against_baseline(answer: DesignAnswer, baseline_name: str) -> list[str]:
    """Name the baseline, and say how the SLOPE and the expected error change. The design's goal comes first."""
    changes = {"SLOPE": _change(answer.slope, answer.baseline.slope)} if answer.goal != "error" else {}
    if not is_cited(answer, "error"):
        changes["expected error"] = _change(total_error(answer), total_error(answer.baseline))
    said = joined([f"its {name} is {change}" for name, change in changes.items() if change])
    return [f"Against the baseline ({baseline_name}), {said}." if said else f"The baseline is {baseline_name}."]


def misleading_held_out(answer: DesignAnswer) -> list[str]:
    """Say that the held-out gain among the key figures is as false as the fitted one, where it is."""
    is_shown = answer.uncertainty is not None and answer.uncertainty.held_out.gain is not None
    shares_fault = is_shown and verdict.has_false_gain(answer) and not is_cited(answer, "held_out")
    return ["Held-out rows share the fault, so the held-out gain does not support the design."] if shares_fault else []


def tests_of_gain(part: Part[DesignAnswer]) -> list[str]:
    """Say whether held-out data or a backtest bear the gain out, or that it is only fitted."""
    answer, measure, lines = part.answer, part.measure, []
    if answer.uncertainty is None:
        lines += verdict.held_out(part)
    elif answer.goal == "slope" and not is_cited(answer, "held_out") and not verdict.has_false_gain(answer):
        lines.append("The gain in SLOPE holds on held-out data.")
    if (test := answer.backtest) and test.sites and not is_cited(answer, "backtest"):
        shown = test.interval is not None and test.interval[1] is not None and test.interval[1] < 1
        lines.append(f"On left-out {measure.site}s, it {'beats' if shown else 'is not shown to beat'} the baseline.")
    return lines


def is_tied(answer: parts.Optimised) -> bool:
    return isinstance(answer, TieFields) and bool(answer.tied)


def doubts_of_optimum(answer: parts.Optimised, basis: str = "data") -> list[str]:
    """Say that the design is not proved best, or that others tie with it. A single proved optimum needs no word."""
    return [status(answer, basis)] if is_tied(answer) or not answer.solve.proved else []


def what_is_estimated(part: Part[object], estimate_of: str | None) -> list[str]:
    """Say whether estimates are levels, effects or ratios."""
    named = part.measure.named(estimate_of)
    return [f"Estimates are of {named}."] if named else []


def outcome_label(part: Part[object]) -> list[str]:
    """Name a single outcome that has a variable label."""
    outcomes = part.data.outcomes
    labelled = [part.labelled(name) for name in outcomes if len(outcomes) == 1 and part.labelled(name) != name]
    return [f"The outcome is {name}." for name in labelled]


def error_basis(part: Part[DesignAnswer]) -> list[str]:
    """Say where the violation in the expected error comes from, or that the error has none."""
    answer = part.answer
    if not answer.error:
        return []
    if answer.error.total is None or answer.violation is None:
        return [ONLY_SAMPLING]
    site = part.measure.site
    given = part.settings.given_violation.size is not None
    source = "as given in `violation`" if given else f"fitted on {counted(answer.violation.sites or 0, site)}"
    return [f"The expected error includes how far {site}s differ, {source}."]


def one_site(part: Part[DesignAnswer]) -> list[str]:
    """Say that the interval is a prediction for one site, where the target has no data."""
    if not (parts.predicts_one_site(part.answer) and part.answer.error and part.answer.error.interval):
        return []
    measure = part.measure
    mix = " with the candidates' mix" if part.data.covariates else ""
    return [f"The prediction interval is for the {measure.quantity} in one {measure.site}{mix}, not for their average."]
