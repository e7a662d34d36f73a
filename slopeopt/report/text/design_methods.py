"""A design's paragraph in the methods."""

from collections.abc import Sequence

from slopeopt._utils.names import quote
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.questions.simplex.answer import AnySimplexAnswer, SimplexAnswer
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.report.formats import counted, joined, number
from slopeopt.report.parts import Part, details, estimand_name, objective_name, objective_sense, pairs
from slopeopt.report.recorded import RecordedQuestion
from slopeopt.report.text.phrases import MOST_LISTED, listed_names


def paragraph(part: Part[DesignAnswer], decision: str, baseline_name: str) -> list[str]:
    """Say what was optimised, and under what settings. ``decision`` completes "We chose ... to minimise"."""
    answer, given, measure, name = part.answer, part.settings, part.measure, objective_name(part.answer)
    estimand = f"the estimand {quote(estimand_name(answer))}"
    if measure.averages_effects:
        estimand = f"the {measure.estimated}"
    worst = "largest " if name == "SLOPE" and len(pairs(answer)) > 1 else ""
    lines = [
        f"We chose {decision} to {objective_sense(answer)} the {worst}{name} for {estimand}"
        f"{subject_to([each.text for each in answer.constraints])}."
    ]
    if given.tilt:
        lines.append(f"The tilt was {given.tilt}, in place of the exponential one, and each SLOPE is a magnitude.")
        if answer.error:
            lines.append("The expected error, and the SLOPE within it, kept the exponential tilt.")
    lines += _limits_on_options(answer, given, measure.has_rows)
    if isinstance(answer.estimate, dict):
        norm = "its Mahalanobis form" if given.magnitude == "mahalanobis" else "its L2 norm"
        lines.append(f"The vector of SLOPEs was measured by {norm}.")
    lines.append(f"The baseline was {baseline_name}.")
    return lines + (frontier(answer) if isinstance(answer, SimplexAnswer) else [])


def subject_to(limits: Sequence[str]) -> str:
    return f", subject to {joined(limits[:MOST_LISTED], len(limits))}" if limits else ""


def frontier(answer: AnySimplexAnswer | NewStudyAnswer) -> list[str]:
    bounds = counted(len(answer.frontier), "bound")
    return [f"The frontier {answer.frontier_text} was solved at {bounds}."] if answer.frontier else []


def required_and_barred(given: RecordedQuestion) -> list[str]:
    options = ("include", given.include), ("exclude", given.exclude)
    return [f"We required the design to {verb} {listed_names(names)}." for verb, names in options if names]


def _limits_on_options(answer: DesignAnswer, given: RecordedQuestion, has_rows: bool) -> list[str]:
    lines = []
    if given.min_rows:
        sources = details(answer, SourcesDetails)
        left_out = f", which left out {listed_names(sources.too_small)}" if sources and sources.too_small else ""
        least = counted(given.min_rows, "analysed row") if has_rows else counted(given.min_rows, "person", "people")
        lines.append(f"A candidate needed {least}{left_out}.")
    lines += required_and_barred(given)
    if isinstance(available := given.available, dict):
        caps = [f"{number(people)} in {quote(name)}" for name, people in list(available.items())[:MOST_LISTED]]
        lines.append(f"The people available were {joined(caps, len(available))}.")
    return lines
