"""Normal quantile plots of the residuals."""

from collections.abc import Iterator

from slopeopt.questions.diagnostics import QQPlot
from slopeopt.report.figures.axes import panels
from slopeopt.report.figures.canvas import finish_figure
from slopeopt.report.figures.style import BLUE, FONT_SIZE, GREY, INK
from slopeopt.report.figures.values import shorten
from slopeopt.report.parts import Chart


def charts(plots: list[QQPlot] | None) -> Iterator[Chart]:
    if not plots:
        return
    figure, axes = panels(len(plots), "Normal quantile", "Residual quantile", extra_height=0.6)
    for ax, plot in zip(axes, plots, strict=True):
        ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
        ax.plot(plot.normal, plot.observed, "o", color=BLUE, markersize=2.5)
        ax.set_title(shorten(plot.source), loc="left", fontsize=FONT_SIZE, color=INK)
    caption = (
        "Standardised residuals, for up to eight sources. Errors are taken as normal, which puts them on the line."
    )
    yield Chart("qq", caption, finish_figure(figure, "Are the errors normal?"))
