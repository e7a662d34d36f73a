"""What a new study is, what it can detect, and how it compares with random sites."""

import math

from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.formats import amount, counted, number, rounded
from slopeopt.report.parts import Part, level, outcome_units
from slopeopt.report.text import design as design_text
from slopeopt.report.text import prices

_SAME_ERROR = 0.01  # Relative. Random sites within this of the design's error do as well.
_SAME_COST = 0.01  # Relative. Random sites within this of the design's cost are said to cost the same.


def recommendation(part: Part[NewStudyAnswer]) -> list[str]:
    answer = part.answer
    if answer.people:
        lines = [f"Run the study {size(answer)}.", _precision(part), *_against_random(answer)]
    else:
        lines = _finished(part)
    return [*lines, design_text.status(answer, "assumptions"), *prices.binding(answer)]


def finished_sites(answer: NewStudyAnswer) -> str:
    """The reused sites that have weight, such as "4 finished sites", or nothing where there are none."""
    count = sum(row.reused and row.weight > 0 for row in answer.sites)
    return counted(count, "finished site") if count else ""


def size(answer: NewStudyAnswer) -> str:
    """The sites, the people and the cost, to complete "Run the study"."""
    is_extension = any(row.reused for row in answer.sites)
    sites = counted(len(answer.people), "new site" if is_extension else "site")
    people = counted(sum(answer.people.values()), "person", "people")
    return f"at {sites}, with {people}, at a cost of {amount(answer.cost)}"


def quantity(answer: NewStudyAnswer) -> str:
    """What the study estimates at a site."""
    return "effect" if answer.assumptions.arms == 2 else "mean"


def detectable(answer: NewStudyAnswer) -> str:
    what = "an effect of {}" if answer.assumptions.arms == 2 else "a difference of {} from a stated value"
    return f"{what.format(rounded(answer.mde))}, with 80% power in a two-sided test at 5%"


def estimate(answer: NewStudyAnswer) -> str:
    """The estimate and its interval, to the decimal place of the error's third digit."""
    total, interval = answer.error.total, answer.error.interval

    def show(value: float | None) -> str:
        if value is None or not total or not 1e-5 < total < 1e9:
            return number(value)
        places = max(2 - math.floor(math.log10(total)), 0)
        return f"{round(value, places) + 0.0:,.{places}f}"

    within = f" ({level(answer)} interval {show(interval[0])} to {show(interval[1])})" if interval else ""
    return show(answer.estimate) + within


def _precision(part: Part[NewStudyAnswer]) -> str:
    answer, finished = part.answer, finished_sites(part.answer)
    opening = f"With {finished}, it" if finished else "It"
    error = f"Its expected error is {rounded(answer.error.total)}, in {outcome_units(part)}."
    return f"{opening} can detect {detectable(answer)}. {error}"


def _finished(part: Part[NewStudyAnswer]) -> list[str]:
    answer = part.answer
    return [
        f"The estimate of the target's average {quantity(answer)} is {estimate(answer)}.",
        f"It is a weighted mean over {finished_sites(answer)}, with no new site. Its expected error is "
        f"{rounded(answer.error.total)}, in {outcome_units(part)}, against {rounded(answer.baseline.error.total)} "
        "with equal weights.",
    ]


def _against_random(answer: NewStudyAnswer) -> list[str]:
    """Compare the design with as many random sites, which may do as well or better."""
    random, count = answer.baseline, len(answer.people)
    own, theirs = answer.error.largest_known, random.error.largest_known
    same_cost = math.isclose(random.cost, answer.cost, rel_tol=_SAME_COST)
    scores = f"an error of {rounded(theirs)}, " + (
        "for about the same cost" if same_cost else f"at a cost of about {amount(float(f'{random.cost:.3g}'))}"
    )
    if count == answer.assumptions.candidates:
        return [f"Every candidate is taken. Equal people and equal weights would give {scores}."]
    drawn = counted(count, "random site")
    if theirs < own * (1 - _SAME_ERROR):
        return [
            f"Choosing at random would give less error: {drawn} would have {scores}. That ignores the budget, the "
            "caps and every constraint."
        ]
    if theirs <= own * (1 + _SAME_ERROR):
        return [f"Choosing at random would do as well: {drawn} would have {scores}."]
    if random.sites_to_match is None:
        return [f"No number of random sites would match it: {count:,} would have {scores}."]
    matching = counted(random.sites_to_match, "random site")
    return [f"It would take {matching} of the same mean size to match it: {count:,} would have {scores}."]
