"""What a new study is, what it can detect, and how it compares with random sites."""

import math

from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.formats import amount, counted, number, rounded
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part, has_costs, level, outcome_units
from slopeopt.report.text import design as design_text
from slopeopt.report.text import prices

_SAME_ERROR = 0.01  # Relative. Random sites within this of the design's error are as precise.
_SAME_COST = 0.01  # Relative. Random sites within this of the design's cost are said to cost the same.


def recommendation(part: Part[NewStudyAnswer]) -> list[str]:
    answer = part.answer
    lines = plan(part, _estimate(answer, part.measure))
    return [*lines, design_text.status(answer, "assumptions"), *prices.binding(answer)]


def short_plan(part: Part[NewStudyAnswer]) -> list[str]:
    """The `plan`, with an estimate to the digits that the key figures give it."""
    answer = part.answer
    value, ends = part.measure.with_ends(answer.estimate, answer.error.interval, answer.error.largest_known)
    return plan(part, value + (f" ({level(answer)} interval {' to '.join(ends)})" if ends else ""))


def plan(part: Part[NewStudyAnswer], estimate: str) -> list[str]:
    """The study to run and what it buys, or else the ``estimate`` of one that is finished."""
    answer = part.answer
    if not answer.people:
        return _finished(part, estimate)
    return [f"Run the study {size(answer)}.", precision(part), *_against_random(answer)]


def finished_sites(answer: NewStudyAnswer) -> str:
    """The reused sites that have weight, such as "4 finished sites", or nothing where there are none."""
    count = sum(row.reused and row.weight > 0 for row in answer.sites)
    return counted(count, "finished site") if count else ""


def size(answer: NewStudyAnswer) -> str:
    """The sites, the people and the cost, to complete "Run the study"."""
    is_extension = any(row.reused for row in answer.sites)
    sites = counted(len(answer.people), "new site" if is_extension else "site")
    people = counted(sum(answer.people.values()), "person", "people")
    return f"at {sites}, with {people}" + (f", at a cost of {amount(answer.cost)}" if has_costs(answer) else "")


def quantity(part: Part[NewStudyAnswer]) -> str:
    """What the study estimates at a site."""
    if part.measure.ratio:
        return f"log {part.measure.ratio}"
    return "effect" if part.answer.assumptions.arms == 2 else "mean"


def precision(part: Part[NewStudyAnswer]) -> str:
    answer, finished = part.answer, finished_sites(part.answer)
    study, measure = f"study{f', with the {finished},' if finished else ''} can detect", part.measure
    power = f"(80% power, two-sided test at 5%), and its expected error is {rounded(answer.error.total)}"
    if measure.ratio:
        below, above = (rounded(measure.shown(sign * answer.mde)) for sign in (-1, 1))
        article = "an" if measure.ratio.startswith("odds") else "a"
        return f"The {study} {article} {measure.ratio} of {below} or {above} {power} on the log scale."
    what = "an effect of {}" if answer.assumptions.arms == 2 else "a difference of {} from a stated value"
    return f"In {outcome_units(part)}, the {study} {what.format(rounded(answer.mde))} {power}."


def _estimate(answer: NewStudyAnswer, measure: ShownMeasure) -> str:
    """The estimate and its interval, to the decimal place of the error's third digit."""
    total, interval = answer.error.total, answer.error.interval

    def show(value: float | None) -> str:
        if measure.ratio:
            return rounded(measure.shown(value))
        if value is None or not total or not 1e-5 < total < 1e9:
            return number(value)
        places = max(2 - math.floor(math.log10(total)), 0)
        return f"{round(value, places) + 0.0:,.{places}f}"

    within = f" ({level(answer)} interval {show(interval[0])} to {show(interval[1])})" if interval else ""
    return show(answer.estimate) + within


def _finished(part: Part[NewStudyAnswer], estimate: str) -> list[str]:
    answer, measure = part.answer, part.measure
    return [
        f"The estimate for the target ({measure.named(answer.estimate_of)}) is {estimate}.",
        f"It is a weighted mean over {finished_sites(answer)}, with no new site. Its expected error is "
        f"{rounded(answer.error.total)}, in {outcome_units(part)}, against {rounded(answer.baseline.error.total)} "
        "with equal weights.",
    ]


def _against_random(answer: NewStudyAnswer) -> list[str]:
    """Compare the design with as many random sites, which may do as well or better."""
    random, count = answer.baseline, len(answer.people)
    own, theirs = answer.error.largest_known, random.error.largest_known
    scores = f"an error of {rounded(theirs)}"
    if not math.isclose(random.cost, answer.cost, rel_tol=_SAME_COST):
        scores += f", at a cost of about {amount(float(f'{random.cost:.3g}'))}"
    elif has_costs(answer):
        scores += ", for about the same cost"
    if count == answer.assumptions.candidates:
        return [f"Every candidate is taken. Equal people and equal weights would give {scores}."]
    drawn = counted(count, "random site")
    if theirs < own * (1 - _SAME_ERROR):
        return [
            f"Choosing at random would give less error: {drawn} would have {scores}. That ignores the budget, the "
            "caps and every constraint."
        ]
    if theirs <= own * (1 + _SAME_ERROR):
        return [f"Choosing at random would be as precise: {drawn} would have {scores}."]
    if random.sites_to_match is None:
        return [f"No number of random sites would match it: {count:,} would have {scores}."]
    matching = counted(random.sites_to_match, "random site")
    return [f"It would take {matching} of the same mean size to match it: {count:,} would have {scores}."]
