"""The evidence for a choice of source sites."""

from collections.abc import Iterator, Sequence

from slopeopt._utils.names import shown_strata
from slopeopt.questions.sources.answer import ConditionalSDs, SourcesAnswer, VarianceSplit
from slopeopt.report.figures.canvas import LegendEntries, add_legend, finish_figure, new_figure
from slopeopt.report.figures.heat_map import heat_map
from slopeopt.report.figures.rows import MOST_ROWS, dots, margin_notes, row_axes, row_height, whiskers
from slopeopt.report.figures.style import BLUE, GREY, ORANGE
from slopeopt.report.figures.values import floats, shorten
from slopeopt.report.formats import brief, percent
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Chart, Part, design_name, has_slopes, level
from slopeopt.report.terms import pick


def charts(part: Part[SourcesAnswer]) -> Iterator[Chart]:
    answer, pooling = part.answer, part.answer.details.pooling
    if pooling and pooling.split:
        yield _split(pooling.split, pooling.baseline_split)
    if has_slopes(part):
        yield _ranking(answer, part.measure)
    order = [entry.site for entry in answer.details.ranking]
    spread = answer.evidence.own.spread
    if not spread or not part.data.covariates:
        return  # Without strata, the heat maps would only repeat the ranking.
    yield _spread(spread, order, part.data.covariates)
    if (slopes := answer.evidence.own.map) and len(slopes.targets) > 1:
        sites = [site for site in order if site in slopes.slope]
        values = [slopes.slope[site].tolist() for site in sites]
        figure = heat_map(values, sites, slopes.targets, ("Source", "Target", "SLOPE"), "Each source to each target")
        caption = (
            "The mean's SLOPE from each source. The first column is this design's target; the rest are other sites."
        )
        yield Chart("map", caption, figure)


def _ranking(answer: SourcesAnswer, measure: ShownMeasure) -> Chart:
    ranked = answer.details.ranking[:MOST_ROWS]
    count, total = len(ranked), len(answer.details.ranking)
    figure = new_figure(1.35 + max(row_height(count) * count, 0.8))
    ax = row_axes(figure.add_subplot(), [entry.site for entry in ranked], measure.slope)
    entries: LegendEntries = {}
    for label, chosen, fill in (("In the design", True, BLUE), ("Left out", False, "white")):
        slopes = [entry.slope if bool(answer.weights[entry.site]) == chosen else None for entry in ranked]
        if any(slope is not None for slope in slopes):
            entries[label] = dots(ax, slopes, count, markerfacecolor=fill)
    if lines := whiskers(ax, [pick(entry.error_bars.interval) if entry.error_bars else None for entry in ranked]):
        entries[f"{level(answer)} interval"] = lines
    caption = f"The SLOPE of each {measure.site} transported alone."
    if answer.slope is not None:
        caption += f" The dashed line is that of the {design_name(answer)}."
        entries["The mixture"] = ax.axvline(answer.slope, color=GREY, linestyle="--", linewidth=1)
    margin_notes(ax, [brief(entry.slope) for entry in ranked])
    add_legend(figure, entries, 4)
    note = f"The first {count} of {total:,} {measure.site}s" if count < total else ""
    return Chart("ranking", caption, finish_figure(figure, f"Each {measure.site} alone, least sensitive first", note))


def _split(design: VarianceSplit, baseline: VarianceSplit | None) -> Chart:
    splits = {"Design": design} | ({"Baseline": baseline} if baseline else {})
    figure = new_figure(2.1)
    ax = row_axes(figure.add_subplot(), list(splits), "SLOPE")
    within, between = floats([(split.within, split.between) for split in splits.values()]).T
    rows = range(len(splits))
    entries: LegendEntries = {
        "Within sites": ax.barh(rows, within, height=0.6, color=BLUE),
        "Between sites": ax.barh(rows, between, left=within, height=0.6, color=ORANGE),
    }
    margin_notes(ax, [f"{brief(split.within)} + {brief(split.between)}" for split in splits.values()])
    add_legend(figure, entries)
    caption = "A pooled SLOPE is the variance within sites, plus the variance that comes from their differing means."
    return Chart("split", caption, finish_figure(figure, "Where the mixture's SLOPE comes from"))


def _spread(spread: ConditionalSDs, order: list[str], covariates: Sequence[str]) -> Chart:
    shown = shown_strata(spread.strata, covariates)
    strata = [
        f"{shorten(shown[name], 15 if shown[name] == name else 24)} ({percent(share)})"
        for name, share in zip(spread.strata, spread.shares, strict=True)
    ]
    labels = ("Source", "Stratum (share of the target)", "Conditional SD")
    figure = heat_map(
        [spread.sd[site].tolist() for site in order], order, strata, labels, "The outcome's spread in each stratum"
    )
    caption = (
        "Sites in ranked order. For the mean, a site's SLOPE is the average of these SDs squared, weighted by the "
        "target's shares. A cross marks a stratum that the site lacks."
    )
    return Chart("spread", caption, figure)
