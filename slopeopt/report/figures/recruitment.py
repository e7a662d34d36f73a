"""The shares to recruit, against the reference's."""

from itertools import pairwise

from slopeopt.questions.recruitment.answer import RecruitmentAnswer, VarianceBands
from slopeopt.report.figures.weights import Bars, against_baseline, bar_chart, option_bars
from slopeopt.report.formats import brief
from slopeopt.report.parts import Chart, Part, design_name

_LABEL = "Share of recruits"


def shares(part: Part[RecruitmentAnswer], title: str, option_kind: str) -> Chart:
    answer, populations = part.answer, part.answer.evidence.own.shares
    if bands := answer.evidence.own.variance:
        return _bands(part, bands, title)
    if not populations:
        return against_baseline(part, title, option_kind, _LABEL)
    marks = {"Reference": populations.reference, "Source": populations.source}
    caption = (
        f"Bars are the shares of the {design_name(part.answer)}, diamonds the reference's, and triangles the source's."
    )
    if part.settings.baseline is not None:  # The default baseline is the reference.
        marks["Baseline"] = answer.baseline.weights
        caption += " Squares are the baseline's."
    return bar_chart(part, [option_bars(part, _LABEL, marks)], title, option_kind, caption)


def _bands(part: Part[RecruitmentAnswer], bands: VarianceBands, title: str) -> Chart:
    """Draw the shares in bands of the conditional SD, since a frame's rows are too many to draw."""
    names = [f"SD {brief(low)} to {brief(high)}" for low, high in pairwise(bands.edges)]
    names = [f"{i}: {name}" for i, name in enumerate(names or [f"SD {brief(bands.edges[0])}"], 1)]
    design, reference = (dict(zip(names, each.tolist(), strict=True)) for each in (bands.design, bands.reference))
    counts = None
    if whole := part.answer.details.counts:
        people = sum(whole.values())
        counts = {name: round(share * people) for name, share in design.items()}
    bars = Bars(_LABEL, design, {"Reference": reference}, counts=counts)
    caption = (
        "The reference's rows, in bands of the outcome's conditional SD. "
        f"Bars are the shares of the {design_name(part.answer)}, and diamonds the reference's own."
    )
    return bar_chart(part, [bars], title, "band", caption)
