"""Which figures each answer has."""

from collections.abc import Iterator

from slopeopt.report.figures import frontier, slopes, sources, weights
from slopeopt.report.figures.canvas import BLUE, GREY, INK, TEXT, Chart, finish, floats, panels, short
from slopeopt.report.parts import Json, evidence


def charts_of(question: str, part: Json) -> Iterator[Chart]:
    """The main figure first. Each is drawn only when it is asked for."""
    if question == "slope":
        yield from slopes.charts(part)
    elif question == "joint":
        yield weights.joint(part)
        yield weights.levers(part)
    else:
        yield weights.design(question, part)
    if evidence(part, "triangle"):
        from slopeopt.report.figures import triangle

        yield from filter(None, [triangle.chart(part)])
    if question == "sources":
        yield from sources.charts(part)
    yield from frontier.charts(part)
    if plots := evidence(part, "qq"):
        yield _normality(plots)


def _normality(plots: list[Json]) -> Chart:
    figure, axes = panels(len(plots), "Normal quantile", "Residual quantile", extra=0.6)
    for ax, plot in zip(axes, plots, strict=True):
        ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
        ax.plot(floats(plot["normal"]), floats(plot["observed"]), "o", color=BLUE, markersize=2.5)
        ax.set_title(short(plot["source"]), loc="left", fontsize=TEXT, color=INK)
    caption = (
        "Standardised residuals, for up to eight sources. Errors are taken as normal, which puts them on the line."
    )
    return Chart("qq", caption, finish(figure, "Are the errors normal?"))
