"""What a choice of sources predicts, beside the sites' average and what was observed in the target."""

import math

from slopeopt.questions.sources.answer import IntervalEstimate, SourcesAnswer
from slopeopt.report.formats import percent
from slopeopt.report.parts import Part, level
from slopeopt.report.terms import pick


def _with_interval(part: Part[SourcesAnswer], value: IntervalEstimate) -> str:
    measure = part.measure
    interval = f" ({level(part.answer)} interval {measure.span(value.interval)})"
    return measure.number(value.estimate) + (interval if measure.shown_interval(value.interval) else "")


def average(part: Part[SourcesAnswer]) -> list[str]:
    if not (mean := part.answer.details.average):
        return []
    measure = part.measure
    return [f"The {measure.site}s' average {measure.quantity} is {_with_interval(part, mean)}."]


def observed(part: Part[SourcesAnswer]) -> list[str]:
    """Give the target's own value beside the prediction, and say so where it lies outside the interval."""
    answer, measure = part.answer, part.measure
    seen = answer.details.observed
    if not seen or seen.estimate is None:
        return []
    where = "the target" if math.isclose(seen.share, 1) else f"the {percent(seen.share)} of the target with outcomes"
    text = f"The {measure.quantity} observed in {where} is {_with_interval(part, seen)}"
    if (predicted := pick(answer.estimate)) is None:
        return [f"{text}."]
    return [f"{text}, against the predicted {measure.number(predicted)}.", *_outside(answer, "It")]


def missed(part: Part[SourcesAnswer]) -> list[str]:
    """Say so where the target's own value lies outside the predicted interval."""
    return _outside(part.answer, f"The {part.measure.quantity} observed in the target")


def _outside(answer: SourcesAnswer, subject: str) -> list[str]:
    """The interval is for the target's true value, so a miss is also set against the observed value's own error."""
    seen, predicted = answer.details.observed, pick(answer.estimate)
    interval = answer.error.interval if answer.error else None
    if not seen or seen.estimate is None or predicted is None or not interval:
        return []
    if interval[0] <= seen.estimate <= interval[1]:
        return []
    text = f"{subject} lies outside the predicted interval"
    if None in seen.interval:
        return [f"{text}."]
    allowed = math.hypot(interval[1] - predicted, seen.interval[1] - seen.estimate)
    how = "by more than" if abs(seen.estimate - predicted) > allowed else "though by no more than"
    return [f"{text}, {how} its own sampling error explains."]


def methods(part: Part[SourcesAnswer]) -> list[str]:
    sources, measure = part.answer.details, part.measure
    lines = []
    if sources.new_site:
        mix = f", with the covariate mix of all the candidates' {measure.people}" if part.data.covariates else ""
        lines.append(f"The target had no data, so the interval is a prediction for one {measure.site}{mix}.")
    if sources.average:
        lines.append(f"The {measure.site}s' average was their random-effects mean.")
    if sources.observed:
        lines.append("The target's own outcomes entered neither the design nor the violation.")
    return lines
