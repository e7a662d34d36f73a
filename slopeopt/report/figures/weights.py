"""A design's weights against the baseline's."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slopeopt.report.figures.canvas import BASELINE, BLUE, GREEN, OTHER, SKY, Chart, canvas, finish, floats, legend
from slopeopt.report.figures.rows import MOST_ROWS, dots, margin_notes, pitch, row_axes, whiskers
from slopeopt.report.formats import number, weight
from slopeopt.report.parts import TITLES, Json, evidence, largest, level, option_kind, plural, settings

_MOST_IN_FULL = 20
_THIRD = OTHER | {"marker": "s", "markersize": 5, "color": GREEN}


@dataclass(frozen=True)
class Bars:
    """One panel. ``marks`` are the weights to compare with, the baseline's first."""

    label: str
    weights: Json
    marks: dict[str, Json]
    intervals: Json | None = None
    counts: Json | None = None

    @cached_property
    def names(self) -> list[str]:
        """Among many options, only those with weight are drawn, largest first."""
        if len(self.weights) <= _MOST_IN_FULL:
            return list(self.weights)
        names = largest(self.weights, MOST_ROWS + 1)
        return names if len(names) <= MOST_ROWS else names[:_MOST_IN_FULL]


def _panel(ax: Axes, bars: Bars, total: int, interval: str) -> dict[str, Any]:
    names = bars.names
    row_axes(ax, names, bars.label, total)
    values = [bars.weights[name] for name in names]
    entries: dict[str, Any] = {"Design": ax.barh(range(len(names)), floats(values), height=0.66, color=SKY)}
    if bars.intervals and (lines := whiskers(ax, [bars.intervals[name] for name in names])):
        entries[interval] = lines
    for (label, weights), style in zip(bars.marks.items(), (BASELINE, OTHER, _THIRD), strict=False):
        entries[label] = dots(ax, [weights.get(name) for name in names], total, **style)
    people = [f" (n = {bars.counts[name]:,})" if bars.counts else "" for name in names]
    margin_notes(ax, [weight(value) + count for value, count in zip(values, people, strict=True)], total)
    if any((weights.get(name) or 0) < 0 for weights in bars.marks.values() for name in names):
        ax.use_sticky_edges = False
        ax.axvline(0, color="grey", linewidth=0.8)
    return entries


def _figure(panels: list[Bars], title: str, part: Json, kind: str) -> Figure:
    sizes = [len(bars.names) for bars in panels]
    figure = canvas(0.75 + 0.6 * len(panels) + max(pitch(sum(sizes)) * sum(sizes), 0.8))
    grid = figure.add_gridspec(len(panels), height_ratios=[size + 0.2 for size in sizes])
    entries: dict[str, Any] = {}
    for i, bars in enumerate(panels):
        entries |= _panel(figure.add_subplot(grid[i]), bars, sum(sizes), f"{level(part)} interval")
    legend(figure, entries, 4)
    every = sum(len(bars.weights) for bars in panels)
    unused = sum(not weight for bars in panels for weight in bars.weights.values())
    rest = "; the rest have no weight" * (sum(sizes) >= every - unused and len(panels) == 1)
    note = f"The largest {sum(sizes):,} of {every:,} {plural(kind)}{rest}" if sum(sizes) < every else ""
    return finish(figure, title, note)


def design(question: str, part: Json) -> Chart:
    if evidence(part, "variance"):
        return _bands(part)
    marks = {"Baseline": part["baseline"]["weights"]}
    caption = "Bars are the recommended weights, and diamonds the baseline's."
    if part.get("anderson"):
        marks["Anderson"] = part["anderson"]["weights"]
        caption += " Triangles are Anderson's inverse-covariance weights, which may be negative."
    if shares := evidence(part, "shares"):
        own = marks if settings(part, question).get("baseline") is not None else {}
        marks = {"Reference": shares["reference"], "Source": shares["source"]} | own
        caption = "Bars are the shares to recruit, diamonds the reference population's, and triangles the source's."
        caption += " Squares are the baseline's." * bool(own)
    label = "Share of recruits" if question == "recruitment" else "Weight"
    bars = Bars(label, part["weights"], marks, part.get("weight_intervals"), part.get("counts"))
    return Chart("weights", caption, _figure([bars], _title(question, part), part, option_kind(question, part)))


def _title(question: str, part: Json) -> str:
    return f"{TITLES[question]}: SLOPE {number(part['slope'])}, baseline {number(part['baseline']['slope'])}"


def _bands(part: Json) -> Chart:
    """Rows of a frame are too many to draw, so they are grouped by their conditional SD."""
    bands = evidence(part, "variance")
    names = [f"SD {number(low)} to {number(high)}" for low, high in pairwise(bands["edges"])]
    names = [f"{i}: {name}" for i, name in enumerate(names or [f"SD {number(bands['edges'][0])}"], 1)]
    shares, reference = (dict(zip(names, bands[key], strict=True)) for key in ("design", "reference"))
    counts = None
    if part.get("counts"):
        people = sum(part["counts"].values())
        counts = {name: round(share * people) for name, share in shares.items()}
    bars = Bars("Share of recruits", shares, {"Reference": reference}, counts=counts)
    caption = (
        "The reference's rows, in bands of the outcome's conditional SD. "
        "Bars are the shares to recruit, and diamonds the reference's own."
    )
    return Chart("weights", caption, _figure([bars], _title("recruitment", part), part, "band"))


def joint(part: Json) -> Chart:
    panels = [
        Bars(label, part[lever], {"Baseline": part["baseline"][lever]}, part.get(f"{lever}_intervals"))
        for lever, label in (("index", "Weight in the index"), ("recruitment", "Share of recruits"))
    ]
    caption = "The index and the recruitment mix for the chosen source. Bars are the design, and diamonds the baseline."
    return Chart("weights", caption, _figure(panels, _title("joint", part), part, "option"))


def levers(part: Json) -> Chart:
    slopes = {"Baseline": part["baseline"]["slope"]}
    slopes |= {f"{entry['lever'].capitalize()} alone": entry["slope"] for entry in part["levers"]}
    slopes["All three"] = part["slope"]
    figure = canvas(2.6)
    ax = row_axes(figure.add_subplot(), list(slopes), "SLOPE")
    colours = ["#c5ccd3", *[SKY] * len(part["levers"]), BLUE]
    ax.barh(range(len(slopes)), floats(list(slopes.values())), height=0.66, color=colours)
    margin_notes(ax, [number(slope, padded=True) for slope in slopes.values()])
    caption = "The SLOPE that each lever reaches with the other two at the baseline, and that all three reach together."
    return Chart("levers", caption, finish(figure, "What each lever buys"))
