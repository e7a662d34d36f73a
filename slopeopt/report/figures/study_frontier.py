"""A new study's frontier: its error or its cost, against a limit on cost, sites, people or error."""

from collections.abc import Iterator

from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.figures.frontier_curve import (
    ONE_MORE_BOUND,
    FrontierAxis,
    FrontierPanel,
    bounded_quantity,
    frontier_curve,
)
from slopeopt.report.figures.values import shorten
from slopeopt.report.parts import Chart, Part, has_costs, outcome_units
from slopeopt.report.tables.new_study import baseline_name

_NAMES = {  # By the quantity that the frontier bounds.
    "cost()": "cost",
    "count()": "number of new sites",
    "people()": "number of people",
    "error()": "expected error",
    "mde()": "detectable effect",
}


def charts(part: Part[NewStudyAnswer]) -> Iterator[Chart]:
    answer, points = part.answer, sorted(part.answer.frontier, key=lambda point: point.bound)
    if not points or answer.frontier_text is None:
        return
    random, sites = answer.baseline, len(answer.people)
    errors = [point.error.total if point.error else None for point in points]
    counts = [None if point.people is None else len(point.people) for point in points]
    panels = {
        "error()": FrontierPanel("Expected error", errors, answer.error.total, random.error.total),
        "cost()": FrontierPanel("Cost", [point.cost for point in points], answer.cost, random.cost),
        "count()": FrontierPanel("New sites", counts, sites, None, is_count=True),
    }
    bounded = bounded_quantity(answer.frontier_text)
    name, (design, baseline) = _NAMES.get(bounded), _marks(answer).get(bounded, (None, None))
    units = f", in {outcome_units(part)}" if bounded in ("error()", "mde()") else ""
    axis = FrontierAxis(
        label=f"Limit on the {name}{units}" if name else f"Bound in {shorten(answer.frontier_text, 50)}",
        bounds=[point.bound for point in points],
        solves=[point.solve for point in points],
        design=design,
        baseline=baseline,
        is_discrete=True,
        is_count=bounded == "count()",
        baseline_name=baseline_name(answer),
    )
    goal = f"{answer.goal}()"
    shown = [panels[goal]]
    if bounded != "count()":
        shown.append(panels["count()"])
    elif answer.goal == "error" and has_costs(answer):
        shown.append(panels["cost()"])
    subject = f"{_NAMES[goal]} against the {name}" if name else ONE_MORE_BOUND
    yield frontier_curve(axis, shown, subject, "design", bool(part.measure.ratio))


def _marks(answer: NewStudyAnswer) -> dict[str, tuple[float | None, float | None]]:
    """Each quantity's value at the design and at random sites."""
    random, sites, people = answer.baseline, len(answer.people), sum(answer.people.values())
    own, theirs = answer.error.largest_known, random.error.largest_known
    return {
        "cost()": (answer.cost, random.cost),
        "count()": (sites, sites),
        "people()": (people, people),
        "error()": (own, theirs),
        "mde()": (answer.mde, answer.mde * theirs / own if own else None),
    }
