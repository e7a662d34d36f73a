"""A design's expected error in sentences."""

from collections.abc import Callable

from slopeopt.questions.answers import DesignAnswer
from slopeopt.report.formats import number, percent
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part, level, outcome_units, predicts_one_site, total_error
from slopeopt.report.text.phrases import in_worst_pair
from slopeopt.report.text.verdict import NO_GAIN, is_cited

ONLY_SAMPLING = "Only sampling error is known: setting `violation` gives the rest."


def against_baseline(answer: DesignAnswer, baseline: str) -> list[str]:
    """The design's total error beside the baseline's. ``baseline`` is what to call the baseline."""
    own, before = total_error(answer), total_error(answer.baseline)
    if own is None or is_cited(answer, "error"):
        return []
    text = f"Its expected error{in_worst_pair(answer)} is {number(own)}"
    if before is None:
        return [f"{text}; {baseline} has none."]
    text += f", against {number(before)} for {baseline}"
    if before and abs(change := own / before - 1) >= NO_GAIN:
        text += f": {percent(abs(change))} {'more' if change > 0 else 'less'}"
    return [f"{text}."]


def parts(part: Part[DesignAnswer]) -> list[str]:
    """The errors from sampling and from the violation, and the interval that allows for both."""
    answer, own, before = part.answer, part.answer.error, part.answer.baseline.error
    if not own:
        return []
    opening = f"In {outcome_units(part)}, the "
    if own.total is None:
        beside = f", against {number(before.sampling)} for the baseline" if before else ""
        return [f"{opening}sampling error{in_worst_pair(answer)} is {number(own.sampling)}{beside}.", ONLY_SAMPLING]
    beside = f" (baseline: {number(before.sampling)} and {number(before.violation)})" if before else ""
    lines = [
        f"{opening}expected error combines {number(own.sampling)} from sampling and {number(own.violation)} "
        f"from the violation{beside}."
    ]
    if own.interval:
        measure = part.measure
        beside = f" (baseline: {measure.span(before.interval)})" if before and before.interval else ""
        where = " in the pair with the largest error" if in_worst_pair(answer) else ""
        interval = f"the {level(answer)} interval for the target's own {measure.value}{where}"
        if predicts_one_site(answer):
            interval = f"the {level(answer)} prediction interval for the {measure.quantity} in one {measure.site}"
            interval += " with the candidates' mix" if part.data.covariates else ""
        lines.append(f"With both, {interval} is {measure.span(own.interval)}{beside}.")
    return lines


def log_scale(measure: ShownMeasure, has_slope: bool) -> list[str]:
    """Say which numbers are logs, under a ratio."""
    return [f"{'SLOPE and errors' if has_slope else 'Errors'} are on the log scale."] if measure.ratio else []


def span(interval: list[float], show: Callable[[float], str] = number) -> str:
    return " to ".join(map(show, interval))
