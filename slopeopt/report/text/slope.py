"""The answer to ``slope`` in plain sentences."""

from collections.abc import Callable
from functools import partial

from slopeopt._utils.names import quote
from slopeopt.questions.slope.answer import SlopeAnswer, SlopeDifference, SlopeRow
from slopeopt.report.formats import brief, capital, joined, number, weight
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part, largest, level, outcome_units
from slopeopt.report.terms import TermRow, by_estimand, pick, term_rows
from slopeopt.report.text.error import ONLY_SAMPLING, log_scale, span
from slopeopt.report.text.phrases import MOST_LISTED, MOST_NAMED, listed_names, sources_to_targets, trimmed_share

_MOST_ESTIMANDS = 6

Show = Callable[[float | None], str]


def _pair(row: SlopeRow | SlopeDifference) -> str:
    return f"from {quote(row.source)} to {quote(row.target)}"


def findings(part: Part[SlopeAnswer], show: Show = number) -> list[str]:
    """For each estimand, the least and the most sensitive pair; then the nearest tipping point."""
    answer, measure, flat = part.answer, part.measure, term_rows(part.answer)
    groups = by_estimand([row for row in flat if row.slope is not None])
    lines = []
    for estimand, rows in list(groups.items())[:_MOST_ESTIMANDS]:
        low, high = (extreme(rows, key=lambda line: abs(line.slope or 0)) for extreme in (min, max))
        name = f"the {measure.estimated}" if measure.averages_effects else quote(estimand)
        if low is high:
            lines.append(f"The SLOPE of {name} {_pair(low.row)} is {show(low.slope)}.")
            if low.row.slope_range:
                lines.append(
                    f"Over every joint mix with the target's margins, it runs from {span(low.row.slope_range, show)}."
                )
            continue
        lines.append(
            f"Of {len(rows):,} pairs, {name} is least sensitive {_pair(low.row)} "
            f"(SLOPE {show(low.slope)}) and most sensitive {_pair(high.row)} ({show(high.slope)})."
        )
    if len(groups) > _MOST_ESTIMANDS:
        lines.append(f"The table has {len(groups) - _MOST_ESTIMANDS:,} more estimands or terms.")
    lines = lines or ["No row has a SLOPE."]
    return [*lines, *_differences(answer, show), *_tipping(flat, answer.threshold, measure, show)]


def _differences(answer: SlopeAnswer, show: Show) -> list[str]:
    """Say whether each estimand is more or less sensitive than the one that it is compared with."""
    groups: dict[str, list[tuple[SlopeDifference, list[float]]]] = {}
    for row in answer.differences or ():
        if interval := pick(row.error_bars.interval):
            groups.setdefault(row.estimand, []).append((row, interval))
    lines = []
    for estimand, rows in list(groups.items())[:_MOST_ESTIMANDS]:
        row, interval = rows[0]
        versus = quote(row.versus)
        less, more = sum(high < 0 for _, (_, high) in rows), sum(low > 0 for _, (low, _) in rows)
        if len(rows) > 1:
            verdict = (
                f"less sensitive than {versus} in {less:,} and more sensitive in {more:,}"
                if less or more
                else f"not shown to differ from {versus} in any"
            )
            lines.append(f"By {level(answer)} intervals, {quote(estimand)} is {verdict} of {len(rows):,} pairs.")
            continue
        verdict = "less sensitive than" if less else "more sensitive than" if more else "not shown to differ from"
        lines.append(
            f"{capital(_pair(row))}, {quote(estimand)} is {verdict} {versus}: the difference in SLOPE is "
            f"{show(row.difference)} ({level(answer)} interval {span(interval, show)})."
        )
    return lines


def _tipping(flat: list[TermRow], threshold: float | None, measure: ShownMeasure, show: Show) -> list[str]:
    shown = number(threshold) + (f" (a ratio of {measure.number(threshold)})" if measure.ratio else "")
    asked = [(line.row, line.search.tipping) for line in flat if line.search]
    found = [(row, point) for row, point in asked if point and point.gamma is not None]
    if not found:
        return [f"No tilt takes an estimate to the threshold {shown}."] if asked else []
    row, point = min(found, key=lambda each: abs(each[1].gamma))
    estimand = "" if measure.averages_effects else f"for {quote(row.estimand)} "
    return [
        f"The smallest tilt that reaches the threshold {shown} is gamma = {show(point.gamma)} "
        f"(KL {show(point.kl)} nats), {estimand}{_pair(row)}."
    ]


def context(part: Part[SlopeAnswer]) -> list[str]:
    answer, measure = part.answer, part.measure
    moved = "its log" if measure.ratio else "it"
    lines = [
        f"Each estimate is {measure.named(answer.estimate_of)}. A small tilt gamma moves {moved} by about gamma times "
        "its SLOPE.",
        *log_scale(measure, has_slope=True),
    ]
    if len(index := answer.index) > 1:
        shown = [f"{quote(name)} {weight(index[name])}" for name in largest(index, MOST_NAMED)]
        lines.append(f"The outcome is an index of {joined(shown, sum(map(bool, index.values())))}.")
    gammas = {row.calibration.gamma for row in answer.rows if row.calibration}
    if known := sorted(gamma for gamma in gammas if gamma is not None):
        observed = measure.quantity if measure.averages_effects else "mean"
        lines.append(f"For scale, the gamma that explains a target's observed {observed} {_extent(known)}.")
    return lines + _not_compared(answer)


def _not_compared(answer: SlopeAnswer) -> list[str]:
    estimands = list(dict.fromkeys(row.estimand for row in answer.rows))
    compared = {name for row in answer.differences or () for name in (row.estimand, row.versus)}
    others = [name for name in estimands if name not in compared]
    if answer.differences is None or len(estimands) < 2 or not others:
        return []
    return [
        f"No difference in SLOPE is given for {listed_names(others)}: only levels of the outcome, "
        "such as the mean and the median, share a scale."
    ]


def caveats(part: Part[SlopeAnswer]) -> list[str]:
    """What was observed at the targets, how much of them is trimmed, and what gamma is, where it is shown."""
    trimmed = max((row.trimmed or 0 for row in part.answer.rows), default=0)
    moved = "the ratio's log" if part.measure.ratio else "an estimate"
    tilt = [f"A small tilt gamma moves {moved} by about gamma times its SLOPE."]
    has_gamma = any(row.beyond_tangent for row in part.answer.rows)
    return [*biases(part, partial(brief, digits=2)), *trimmed_share(trimmed), *(tilt if has_gamma else [])]


def biases(part: Part[SlopeAnswer], show: Show = number) -> list[str]:
    """Say whether the targets' own outcomes differ from the estimates by more than sampling explains."""
    answer = part.answer
    rows = [
        (pick(fit.bias, line.term), interval)
        for line in term_rows(answer)
        if (fit := line.row.calibration) and fit.error_bars
        if (interval := pick(fit.error_bars.bias_interval, line.term))
    ]
    if len(rows) <= 1:
        opening = f"The target's observed value less the estimate{', in logs,' if part.measure.ratio else ''} is"
        return [f"{opening} {show(bias)} ({level(answer)} interval {span(ends, show)})." for bias, ends in rows]
    shown = sum(not low <= 0 <= high for _, (low, high) in rows)
    among = f"{len(rows):,} {part.measure.lines('case')}"
    return [f"The {level(answer)} interval for the observed bias excludes 0 in {shown:,} of {among}."]


def _extent(values: list[float]) -> str:
    return (
        f"is {number(values[0])}" if len(values) == 1 else f"runs from {number(min(values))} to {number(max(values))}"
    )


def errors(part: Part[SlopeAnswer]) -> list[str]:
    """The expected error of the mean: in full for one row, and its range over several."""
    answer, rows = part.answer, [row.error for row in part.answer.rows if row.error and row.error.sampling is not None]
    if not rows:
        return []
    measure = part.measure
    opening = f"In {outcome_units(part)}, the" + ("" if measure.averages_effects else " mean's")
    whole = [error.total for error in rows if error.total is not None]
    if not whole:
        return [f"{opening} sampling error {_extent([error.sampling for error in rows])}.", ONLY_SAMPLING]
    text = f"{opening} expected error {_extent(whole)}"
    if len(rows) > len(whole):
        among = f"{len(rows):,} {measure.lines('pair')}"
        return [f"{text}. In {len(rows) - len(whole):,} of its {among} only sampling error is known."]
    if len(rows) > 1:
        return [f"{text}."]
    (error,) = rows
    lines = [f"{text}: {number(error.sampling)} from sampling and {number(error.violation)} from the violation."]
    if error.interval:
        own = f"the target's own {measure.value}"
        lines.append(f"With both, the {level(answer)} interval for {own} is {measure.span(error.interval)}.")
    return lines


def methods(part: Part[SlopeAnswer]) -> list[str]:
    answer, given, measure = part.answer, part.settings, part.measure
    estimands = list(dict.fromkeys(row.estimand for row in answer.rows))
    names = f"the {measure.estimated}" if measure.averages_effects else listed_names(estimands)
    lines = [f"We estimated the SLOPE of {names} {sources_to_targets(answer.rows)}."]
    if given.tilt:
        lines.append(f"The tilt was {given.tilt}, in place of the exponential one.")
    if gammas := given.gamma:
        shown = joined([number(gamma) for gamma in gammas[:MOST_LISTED]], len(gammas))
        lines.append(f"The estimate was recomputed exactly at gamma = {shown}.")
    if answer.threshold is not None:
        lines.append(f"The tipping point is the gamma nearest zero at which it reaches {answer.threshold:.12g}.")
    if answer.differences:
        lines.append(
            "Differences between the magnitudes of estimands' SLOPEs were taken within each bootstrap draw. "
            "Their intervals are not adjusted for multiple comparisons."
        )
    if any(row.calibration and row.calibration.error_bars for row in answer.rows):
        lines.append("For the observed bias, the target's outcomes were resampled too.")
    return lines
