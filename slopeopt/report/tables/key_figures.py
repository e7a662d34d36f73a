"""The few numbers by which an answer is judged, as one small table of text."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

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
from slopeopt.report.formats import amount, brief, capital, counted, gain, is_known, with_interval
from slopeopt.report.parts import Part, details, level
from slopeopt.report.tables import new_study, slope
from slopeopt.report.tables.table import ReportColumn, ReportTable
from slopeopt.report.terms import pick

_MOST_TERMS = 4


class KeyFigure(NamedTuple):
    """A line of the table. A cell that does not apply is empty."""

    name: str
    design: str
    baseline: str = ""


def key_figures(part: Part[object]) -> ReportTable:
    """The design beside its baseline, or for ``slope`` its estimates. Any other answer's table has no rows."""
    answer = part.answer
    if isinstance(answer, SlopeAnswer):
        return slope.key_figures(replace(part, answer=answer))  # type: ignore[arg-type]
    if isinstance(answer, NewStudyAnswer):
        headings = ("Design" if answer.people else "These weights", new_study.baseline_name(answer))
        return _table(part, list(_of_study(part, answer)), headings)
    if isinstance(answer, DesignAnswer):
        slopes, errors = list(_slopes(part, answer)), list(_errors(part, answer))
        lines = errors + slopes if answer.goal == "error" else slopes + errors
        lines += [*_estimates(part, answer), *_observed(part, answer), *_signal(part, answer)]
        return _table(part, lines, ("Design", "Baseline"))
    return ReportTable("key_figures", "Key figures", [])


def _table(part: Part[object], lines: list[KeyFigure], headings: tuple[str, str]) -> ReportTable:
    lines = [line for line in lines if line.design or line.baseline]
    baselines = [line.baseline for line in lines]
    columns = [
        ReportColumn("figure", "Figure", [line.name for line in lines], "text"),
        ReportColumn("design", headings[0], [line.design for line in lines]),
        ReportColumn("baseline", headings[1], baselines if any(baselines) else []),
    ]
    title = "Key figures"
    if isinstance(part.answer, DesignAnswer | NewStudyAnswer) and part.answer.error:
        title += f". Errors are in {parts.outcome_units(part)}"
    return ReportTable("key_figures", title, columns, terminal_rows=len(lines), indexed=True)


def _briefly(name: str, *values: float | None) -> KeyFigure:
    return KeyFigure(name, *("" if value is None else brief(value) for value in values))


def _spanned(name: str, level: str, value: str, ends: Sequence[str], baseline: str = "") -> KeyFigure:
    """A line whose design has an interval, if it has ``ends``."""
    return KeyFigure(f"{name} ({level} interval)" if ends else name, with_interval(value, ends), baseline)


def _worst(answer: DesignAnswer, name: str) -> str:
    return f"{name}, worst pair" if len(parts.pairs(answer)) > 1 else name


def _slopes(part: Part[object], answer: DesignAnswer) -> Iterator[KeyFigure]:
    """The SLOPE, any other objective, and the gains."""
    estimand, spread = parts.estimand_name(answer), answer.uncertainty
    name = _worst(answer, part.measure.slope if estimand == "mean" else f"SLOPE of {quote(estimand)}")
    line = _briefly(name, answer.slope, answer.baseline.slope)
    ends = spread.interval if spread and line.design and is_known(spread.interval) else None
    yield _spanned(name, level(answer), line.design, list(map(brief, ends or ())), line.baseline)
    if parts.has_own_objective(answer):
        before = answer.baseline.objective if isinstance(answer.baseline, SimplexBaseline) else None
        yield _briefly(capital(parts.objective_name(answer)), answer.solve.objective, before)
    if answer.gain is not None and answer.goal != "error":
        yield KeyFigure("Fitted gain in SLOPE", gain(answer.gain))
    if spread and (held := spread.held_out).gain is not None:
        ends = held.interval if is_known(held.interval) else None
        yield _spanned("Held-out gain in SLOPE", level(answer), gain(held.gain), list(map(gain, ends or ())))


def _error(own: ExpectedError, before: ExpectedError | None) -> KeyFigure:
    if own.total is None:
        return _briefly("Sampling error", own.sampling, before.sampling if before else None)
    return _briefly("Expected error", own.total, before.total if before else None)


def _errors(part: Part[object], answer: DesignAnswer) -> Iterator[KeyFigure]:
    """The expected error, and the real error of the backtest."""
    if answer.error:
        line = _error(answer.error, answer.baseline.error)
        yield line._replace(name=_worst(answer, line.name))
    if (test := answer.backtest) and test.sites:
        sites = counted(test.sites, f"left-out {part.measure.site}")
        yield _briefly(f"Backtest error, {sites}", test.error, test.baseline_error)
        if test.ratio is not None:
            ends = [f"{end:.2f}" for end in test.interval or () if is_known(test.interval)]
            yield _spanned("Backtest error ratio", level(answer), f"{test.ratio:.2f}", ends)


def _estimate(part: Part[object], value: float | None, error: ExpectedError | None) -> tuple[str, list[str]]:
    """An estimate, and the ends of its interval for the target, to the digits that its error supports."""
    if value is None:
        return "", []
    return part.measure.with_ends(value, error.interval if error else None, error.largest_known if error else None)


def _estimates(part: Part[object], answer: DesignAnswer) -> Iterator[KeyFigure]:
    """The estimate, with the target's interval if there is one, or else that of sampling alone."""
    measure, before, spread = part.measure, answer.baseline, answer.uncertainty
    name = _worst(
        answer, capital(measure.ratio) or ("Estimated effect" if measure.quantity == "effect" else "Estimate")
    )
    if answer.error and answer.error.interval and not isinstance(answer.estimate, dict):
        kind = f"{level(answer)} prediction" if parts.predicts_one_site(answer) else f"target's {level(answer)}"
        baseline = with_interval(*_estimate(part, pick(before.estimate), before.error))
        yield _spanned(name, kind, *_estimate(part, answer.estimate, answer.error), baseline)
        return
    terms = list[str | None](answer.estimate)[:_MOST_TERMS] if isinstance(answer.estimate, dict) else [None]
    for term in terms:
        if (value := pick(answer.estimate, term)) is None:
            continue
        interval = pick(spread.estimate.estimate_interval, term) if spread else None
        error = pick(spread.estimate.estimate_se, term) if spread else answer.error and answer.error.sampling
        other = pick(before.estimate, term)
        yield _spanned(
            name if term is None else f"{name}: {term}",
            f"{level(answer)} sampling",
            *measure.with_ends(value, interval, error),
            "" if other is None else measure.to_precision(other, error),
        )


def _observed(part: Part[object], answer: DesignAnswer) -> Iterator[KeyFigure]:
    if (sources := details(answer, SourcesDetails)) is None:
        return
    share = sources.observed.share if sources.observed else 1
    where = "at the target" if share > 0.9995 else f"in {gain(share)} of the target"
    for name, own in (
        (f"{capital(part.measure.site)}s' average", sources.average),
        (f"Observed {where}", sources.observed),
    ):
        if own and own.estimate is not None:
            yield _spanned(name, level(answer), *part.measure.with_ends(own.estimate, own.interval, own.se))


def _signal(part: Part[object], answer: DesignAnswer) -> Iterator[KeyFigure]:
    """What an index keeps of the baseline's meaning, and what a recruitment plan can detect."""
    if index := details(answer, IndexDetails):
        if part.measure.quantity != "effect" or len(parts.pairs(answer)) > 1 or index.signal.effect != answer.estimate:
            name = "Smallest effect over pairs" if len(parts.pairs(answer)) > 1 else "Effect on the index"
            yield _briefly(name, index.signal.effect, index.baseline_effect)
        yield _briefly("Correlation with the baseline index", index.signal.correlation)
    if (plan := details(answer, RecruitmentDetails)) and isinstance(answer.baseline, SimplexBaseline):
        yield _briefly("Detectable effect (80% power)", plan.mde, answer.baseline.mde)


def _of_study(part: Part[object], answer: NewStudyAnswer) -> Iterator[KeyFigure]:
    measure = part.measure
    name = capital(measure.ratio) or ("Estimated effect" if answer.assumptions.arms == 2 else "Estimate")
    yield _spanned(name, f"target's {level(answer)}", *_estimate(part, answer.estimate, answer.error))
    yield _error(answer.error, answer.baseline.error)
    if not answer.people:
        return
    if measure.ratio:
        ratios = " or ".join(brief(measure.shown(sign * answer.mde)) for sign in (-1, 1))
        yield KeyFigure(f"Detectable {measure.ratio} (80% power)", ratios)
    else:
        yield _briefly(
            f"Detectable {'effect' if answer.assumptions.arms == 2 else 'difference'} (80% power)", answer.mde
        )
    for name, count in (("New sites", len(answer.people)), ("People", sum(answer.people.values()))):
        yield KeyFigure(name, f"{count:,}", f"{count:,}")
    if parts.has_costs(answer):
        yield KeyFigure("Cost", amount(answer.cost), amount(answer.baseline.cost))
