"""The figures of the joint design."""

from slopeopt.questions.joint.answer import JointAnswer
from slopeopt.report.figures.canvas import finish_figure, new_figure
from slopeopt.report.figures.rows import margin_notes, row_axes
from slopeopt.report.figures.style import BLUE, SKY
from slopeopt.report.figures.values import floats
from slopeopt.report.figures.weights import Bars, bar_chart
from slopeopt.report.formats import brief
from slopeopt.report.parts import Chart, Part


def weights(part: Part[JointAnswer], title: str) -> Chart:
    answer, baseline, spread = part.answer, part.answer.baseline, part.answer.choice_uncertainty
    of_index, of_mix = (spread.index_intervals, spread.recruitment_intervals) if spread else (None, None)
    panels = [
        Bars("Weight in the index", answer.index, {"Baseline": baseline.index}, of_index),
        Bars("Share of recruits", answer.recruitment, {"Baseline": baseline.recruitment}, of_mix),
    ]
    caption = "The index and the recruitment mix for the chosen source. Bars are the design, and diamonds the baseline."
    return bar_chart(part, panels, title, "option", caption)


def levers(answer: JointAnswer) -> Chart:
    slopes = {"Baseline": answer.baseline.slope}
    slopes |= {f"{entry.lever.capitalize()} alone": entry.slope for entry in answer.levers}
    slopes["All three"] = answer.slope
    figure = new_figure(2.6)
    ax = row_axes(figure.add_subplot(), list(slopes), "SLOPE")
    colours = ["#c5ccd3", *[SKY] * len(answer.levers), BLUE]
    ax.barh(range(len(slopes)), floats(list(slopes.values())), height=0.66, color=colours)
    margin_notes(ax, [brief(slope) for slope in slopes.values()])
    caption = "The SLOPE that each lever reaches with the other two at the baseline, and that all three reach together."
    return Chart("levers", caption, finish_figure(figure, "What each lever buys"))
