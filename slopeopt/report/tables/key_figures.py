"""The few numbers by which an answer is judged, as one small table."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, cast

from slopeopt._utils.names import quote
from slopeopt.expected_error.model import ExpectedError
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.index.answer import IndexDetails
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.questions.recruitment.answer import RecruitmentDetails
from slopeopt.questions.simplex.answer import SimplexBaseline
from slopeopt.questions.slope.answer import SlopeAnswer
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.report import parts
from slopeopt.report.formats import amount, brief, capital, counted, error_behind, gain, is_known, to_precision
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part, details, level
from slopeopt.report.tables import new_study, slope
from slopeopt.report.tables.table import ReportColumn, ReportTable
from slopeopt.report.terms import pick

_MOST_TERMS = 4
_BUDGET = re.compile(r"\s*total\(([^()]+)\)\s*<=\s*[\d_.eE+]+\s*")  # A constraint whose value is what is spent.
Shown = tuple[str, list[str]]  # A number, and its interval's ends if it has any.


class KeyFigure(NamedTuple):
    """A line of the table. A cell that does not apply is empty, and a line of such cells is left out."""

    name: str
    design: str
    baseline: str = ""


def key_figures(part: Part[object]) -> ReportTable:
    """The design beside its baseline, or for ``slope`` its estimates. Any other answer's table has no rows."""
    answer = part.answer
    if isinstance(answer, SlopeAnswer):
        return slope.key_figures(cast(Part[SlopeAnswer], part))
    if isinstance(answer, NewStudyAnswer):
        headings = ("Design" if answer.people else "This analysis", new_study.baseline_name(answer))
        return _table(list(_of_study(part.measure, answer)), headings, [f"Errors are in {parts.outcome_units(part)}"])
    if not isinstance(answer, DesignAnswer):
        return ReportTable("key_figures", "Key figures", [])
    slopes, errors = list(_slopes(part.measure, answer)), list(_errors(part.measure, answer))
    lines = errors + slopes if answer.goal == "error" else slopes + errors
    lines += [*_estimates(part.measure, answer), *_observed(part.measure, answer), *_own(part.measure, answer)]
    notes = [f"Errors are in {parts.outcome_units(part)}"] if answer.error else []
    if len(parts.pairs(answer)) > 1:
        notes.append(
            "SLOPE and estimate are for the most sensitive pair" + ", and the error is the largest" * len(notes)
        )
    return _table(lines, ("Design", "Baseline"), notes)


def _table(lines: list[KeyFigure], headings: tuple[str, str], notes: list[str]) -> ReportTable:
    lines = [line for line in lines if line.design or line.baseline]
    baselines = [line.baseline for line in lines]
    columns = [
        ReportColumn("figure", "Figure", [line.name for line in lines], "text"),
        ReportColumn("design", headings[0], [line.design for line in lines]),
        ReportColumn("baseline", headings[1], baselines if any(baselines) else []),
    ]
    return ReportTable("key_figures", ". ".join(["Key figures", *notes]), columns, terminal_rows=len(lines))


def _briefly(name: str, *values: float | None) -> KeyFigure:
    return KeyFigure(name, *("" if value is None else brief(value) for value in values))


def _shown(show: Callable[[float], str], value: float | None, interval: Sequence[float] | None = None) -> Shown:
    if value is None:
        return "", []
    return show(value), list(map(show, interval)) if interval and is_known(interval) else []


def _with_interval(name: str, kind: str, design: Shown, baseline: Shown = ("", [])) -> Iterator[KeyFigure]:
    """A line of numbers, and under it a line of their intervals, of a ``kind`` such as "95% prediction"."""
    yield KeyFigure(name, design[0], baseline[0])
    yield KeyFigure(f"  {kind} interval", " to ".join(design[1]), " to ".join(baseline[1]))


def _slopes(measure: ShownMeasure, answer: DesignAnswer) -> Iterator[KeyFigure]:
    """The SLOPE, any other objective, and the gains."""
    estimand, spread = parts.estimand_name(answer), answer.uncertainty
    name = measure.slope if estimand == "mean" else f"SLOPE of {quote(estimand)}"
    own = _shown(brief, answer.slope, spread.interval if spread else None)
    yield from _with_interval(name, level(answer), own, _shown(brief, answer.baseline.slope))
    if answer.goal != "error":
        yield KeyFigure("Fitted gain in SLOPE", _shown(gain, answer.gain)[0])
    if spread:
        held = _shown(gain, spread.held_out.gain, spread.held_out.interval)
        yield from _with_interval("Held-out gain in SLOPE", level(answer), held)
    if parts.has_own_objective(answer):
        before = answer.baseline.objective if isinstance(answer.baseline, SimplexBaseline) else None
        yield _briefly(capital(parts.objective_name(answer)), answer.solve.objective, before)


def _error(own: ExpectedError, before: ExpectedError | None) -> KeyFigure:
    if own.total is None:
        return _briefly("Sampling error", own.sampling, before.sampling if before else None)
    return _briefly("Expected error", own.total, before.total if before else None)


def _errors(measure: ShownMeasure, answer: DesignAnswer) -> Iterator[KeyFigure]:
    """The expected error, and the real error of the backtest."""
    if answer.error:
        yield _error(answer.error, answer.baseline.error)
    if test := answer.backtest:
        yield _briefly(f"Backtest error, {counted(test.sites, measure.site)}", test.error, test.baseline_error)
        error = max(error_behind(test.interval) or 0.1, 0.01)  # Designs that barely differ have a ratio of 1.000.
        ratio = _shown(lambda value: to_precision(value, error, least_digits=2), test.ratio, test.interval)
        yield from _with_interval("Backtest error / baseline's", level(answer), ratio)


def _for_target(measure: ShownMeasure, estimate: float | None, error: ExpectedError | None) -> Shown:
    if estimate is None:
        return "", []
    return measure.with_ends(estimate, error.interval if error else None, error.largest_known if error else None)


def _estimate_name(measure: ShownMeasure) -> str:
    return "Estimate" if measure.quantity == "mean" else f"Estimated {measure.quantity}"


def _estimates(measure: ShownMeasure, answer: DesignAnswer) -> Iterator[KeyFigure]:
    """The estimate, with the target's interval if there is one, or else that of sampling alone."""
    name, before = _estimate_name(measure), answer.baseline
    if not (answer.error and answer.error.interval):
        for term in list(answer.estimate)[:_MOST_TERMS] if isinstance(answer.estimate, dict) else [None]:
            named = name if term is None else f"{name}: {term}"
            yield from _with_interval(named, f"{level(answer)} sampling", *_sampled(measure, answer, term))
        return
    kind = f"{level(answer)} prediction" if parts.predicts_one_site(answer) else f"Target's {level(answer)}"
    both = (_for_target(measure, pick(each.estimate), each.error) for each in (answer, before))
    yield from _with_interval(name, kind, *both)


def _sampled(measure: ShownMeasure, answer: DesignAnswer, term: str | None) -> Iterator[Shown]:
    """The design's estimate of one term with the bootstrap's interval, and then the baseline's to as many digits."""
    bars = answer.uncertainty.estimate if answer.uncertainty else None
    interval = pick(bars.estimate_interval, term) if bars else None
    error = answer.error.largest_known if answer.error else pick(bars.estimate_se, term) if bars else None
    for estimate, ends in ((answer.estimate, interval), (answer.baseline.estimate, None)):
        value = pick(estimate, term)
        yield ("", []) if value is None else measure.with_ends(value, ends, error)


def _observed(measure: ShownMeasure, answer: DesignAnswer) -> Iterator[KeyFigure]:
    """What a choice of sources is set against: the sites' average, and the target's own outcomes."""
    if (sources := details(answer, SourcesDetails)) is None:
        return
    share = sources.observed.share if sources.observed else 1
    where = "the target" if share is None or math.isclose(share, 1) else f"{gain(share)} of the target"
    lines = {f"{capital(measure.site)}s' average": sources.average, f"Observed in {where}": sources.observed}
    for name, own in lines.items():
        if own and own.estimate is not None:
            yield from _with_interval(name, level(answer), measure.with_ends(own.estimate, own.interval, own.se))


def _own(measure: ShownMeasure, answer: DesignAnswer) -> Iterator[KeyFigure]:
    """What an index keeps of the baseline's meaning, what a recruitment plan can detect, and what a budget spends."""
    if index := details(answer, IndexDetails):
        is_one_pair = len(parts.pairs(answer)) < 2
        if not (is_one_pair and measure.quantity == "effect" and parts.estimand_name(answer) == "mean"):
            name = "Effect on the index" if is_one_pair else "Least effect over the pairs"
            yield _briefly(name, index.signal.effect, index.baseline_effect)
        yield _briefly("Correlation with the baseline", index.signal.correlation)
    if (plan := details(answer, RecruitmentDetails)) and isinstance(answer.baseline, SimplexBaseline):
        yield _briefly("Detectable effect, 80% power", plan.mde, answer.baseline.mde)
    for constraint in answer.constraints:
        if (budget := _BUDGET.fullmatch(constraint.text)) and constraint.value is not None:
            yield KeyFigure(f"Total {budget[1]}", amount(constraint.value))


def _of_study(measure: ShownMeasure, answer: NewStudyAnswer) -> Iterator[KeyFigure]:
    """A finished study's estimate, or what a planned one can detect and what it takes."""
    estimate = _for_target(measure, answer.estimate, answer.error)
    yield from _with_interval(_estimate_name(measure), f"Target's {level(answer)}", estimate)
    yield _error(answer.error, answer.baseline.error)
    if not answer.people:
        return
    if measure.ratio:
        ratios = (measure.to_precision(sign * answer.mde, answer.error.largest_known, 0) for sign in (-1, 1))
        yield KeyFigure(f"Detectable {measure.ratio}, 80% power", " or ".join(ratios))
    else:
        yield _briefly(
            f"Detectable {'effect' if answer.assumptions.arms == 2 else 'difference'}, 80% power", answer.mde
        )
    for name, count in (("New sites", len(answer.people)), ("People", sum(answer.people.values()))):
        yield KeyFigure(name, f"{count:,}", f"{count:,}")
    if parts.has_costs(answer):
        yield KeyFigure("Cost", amount(answer.cost), amount(answer.baseline.cost))
