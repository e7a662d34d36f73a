"""The shares to recruit, against the reference's."""

from itertools import pairwise

from slopeopt.report.figures.canvas import Chart
from slopeopt.report.figures.weights import Bars, against_baseline, bar_chart
from slopeopt.report.formats import number
from slopeopt.report.parts import Json, design_name, evidence

_LABEL = "Share of recruits"


def shares(part: Json, title: str, option_kind: str, show_baseline: bool) -> Chart:
    """The default baseline is the reference, so only another one needs ``show_baseline``."""
    if evidence(part, "variance"):
        return _bands(part, title)
    populations = evidence(part, "shares")
    if not populations:
        return against_baseline(part, title, option_kind, _LABEL)
    marks = {"Reference": populations["reference"], "Source": populations["source"]}
    caption = f"Bars are the shares of the {design_name(part)}, diamonds the reference's, and triangles the source's."
    if show_baseline:
        marks["Baseline"] = part["baseline"]["weights"]
        caption += " Squares are the baseline's."
    bars = Bars(_LABEL, part["weights"], marks, part.get("weight_intervals"), part.get("counts"))
    return bar_chart(part, [bars], title, option_kind, caption)


def _bands(part: Json, title: str) -> Chart:
    """Rows of a frame are too many to draw, so they are grouped by their conditional SD."""
    bands = evidence(part, "variance")
    names = [f"SD {number(low)} to {number(high)}" for low, high in pairwise(bands["edges"])]
    names = [f"{i}: {name}" for i, name in enumerate(names or [f"SD {number(bands['edges'][0])}"], 1)]
    design, reference = (dict(zip(names, bands[key], strict=True)) for key in ("design", "reference"))
    counts = None
    if part.get("counts"):
        people = sum(part["counts"].values())
        counts = {name: round(share * people) for name, share in design.items()}
    bars = Bars(_LABEL, design, {"Reference": reference}, counts=counts)
    caption = (
        "The reference's rows, in bands of the outcome's conditional SD. "
        f"Bars are the shares of the {design_name(part)}, and diamonds the reference's own."
    )
    return bar_chart(part, [bars], title, "band", caption)
