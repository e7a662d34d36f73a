"""The figures of the joint design."""

from slopeopt.report.figures.canvas import Chart, finish_figure, new_figure
from slopeopt.report.figures.rows import margin_notes, row_axes
from slopeopt.report.figures.style import BLUE, SKY
from slopeopt.report.figures.values import floats
from slopeopt.report.figures.weights import Bars, bar_chart
from slopeopt.report.formats import number
from slopeopt.report.parts import Json


def weights(part: Json, title: str) -> Chart:
    panels = [
        Bars(label, part[lever], {"Baseline": part["baseline"][lever]}, part.get(f"{lever}_intervals"))
        for lever, label in (("index", "Weight in the index"), ("recruitment", "Share of recruits"))
    ]
    caption = "The index and the recruitment mix for the chosen source. Bars are the design, and diamonds the baseline."
    return bar_chart(part, panels, title, "option", caption)


def levers(part: Json) -> Chart:
    slopes = {"Baseline": part["baseline"]["slope"]}
    slopes |= {f"{entry['lever'].capitalize()} alone": entry["slope"] for entry in part["levers"]}
    slopes["All three"] = part["slope"]
    figure = new_figure(2.6)
    ax = row_axes(figure.add_subplot(), list(slopes), "SLOPE")
    colours = ["#c5ccd3", *[SKY] * len(part["levers"]), BLUE]
    ax.barh(range(len(slopes)), floats(list(slopes.values())), height=0.66, color=colours)
    margin_notes(ax, [number(slope, padded=True) for slope in slopes.values()])
    caption = "The SLOPE that each lever reaches with the other two at the baseline, and that all three reach together."
    return Chart("levers", caption, finish_figure(figure, "What each lever buys"))
