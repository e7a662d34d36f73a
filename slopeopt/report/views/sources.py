"""The view of a choice of source sites."""

from collections.abc import Iterator

from slopeopt._utils.names import quote
from slopeopt.questions.answers import Backtest
from slopeopt.questions.sources.answer import SourcesAnswer
from slopeopt.report.formats import capital, counted, joined, number, percent, weight
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Chart, Part, has_slopes, largest, level, planned_sites, total_error
from slopeopt.report.recorded import RecordedQuestion
from slopeopt.report.tables.error import bar_columns
from slopeopt.report.tables.forest import forest
from slopeopt.report.tables.table import ReportColumn, ReportTable, if_any
from slopeopt.report.text import backtest, error_methods, prediction, short, violation
from slopeopt.report.text.methods import fixed_index
from slopeopt.report.text.phrases import MOST_NAMED, leaving_out, listed_weights
from slopeopt.report.text.verdict import instruction, is_cited
from slopeopt.report.views.simplex import SimplexView

_COMBINE = {
    "pooled": "with their {people} pooled",
    "averaged": "with each transported alone and the estimates averaged under one common tilt",
    "independent": "with each transported alone under its own independent tilt",
}


class SourcesView(SimplexView[SourcesAnswer]):
    """Weights on sites, and how each site does alone."""

    answer_type = SourcesAnswer

    def __init__(self) -> None:
        super().__init__("sources", "Source sites", option_kind="site")

    def baseline_name(self, part: Part[SourcesAnswer]) -> str:
        measure = part.measure
        if part.settings.baseline is not None:
            return super().baseline_name(part)
        if measure.from_effects:
            return "the inverse-variance, or fixed-effect, mean"
        return f"{measure.site}s in proportion to their {measure.people}"

    def methods(self, part: Part[SourcesAnswer]) -> list[str]:
        return [*super().methods(part), *prediction.methods(part), *fixed_index(part.answer.details.index)]

    def error_sentences(self, part: Part[SourcesAnswer]) -> list[str]:
        return [*super().error_sentences(part), *prediction.average(part), *prediction.observed(part)]

    def error_assumptions(self, part: Part[SourcesAnswer]) -> list[str]:
        return error_methods.sources(part)

    def decision(self, part: Part[SourcesAnswer]) -> str:
        sources, choose, measure = part.answer.details, part.settings.choose, part.measure
        how = counted(choose, f"whole {measure.site}") if choose else "a mixture"
        among = counted(len(part.answer.weights), f"candidate {measure.site}")
        combined = _COMBINE[sources.combine].format(people=measure.people)
        if measure.averages_effects and sources.combine == "averaged":
            combined = f"with their {measure.estimated}s averaged"
        return f"{how} from {among} for {_target(part, 'the target ')}, {combined},"

    def design_sentences(self, part: Part[SourcesAnswer]) -> list[str]:
        weights, sources = part.answer.weights, part.answer.details
        first, *others = largest(weights, 2)
        verb = "pool" if sources.combine == "pooled" else "average"
        site = part.measure.site
        action = f"{verb} {_mixture(weights, site)}" if others else f"use {quote(first)} alone"
        return [instruction(part.answer, action + leaving_out(weights, site), f"For {_target(part)}, ")]

    def extra_advice(self, part: Part[SourcesAnswer]) -> list[str]:
        return [*_planned(part), *_remedy(part.answer, part.settings)]

    def extra_caveats(self, part: Part[SourcesAnswer]) -> list[str]:
        target = [f"The target is {_target(part)}."] if self.keeps_baseline(part) else []
        return [*target, *short.one_site(part), *prediction.missed(part)]

    def extra_context(self, part: Part[SourcesAnswer]) -> list[str]:
        sources, measure = part.answer.details, part.measure
        lines = violation.among_sources(part.answer.violation, part.settings, measure)
        lines += backtest.context(part.answer, measure.site)
        ranked = [entry for entry in sources.ranking if entry.slope is not None]
        if ranked and measure.slope_ranks_sites:
            site, slope = quote(ranked[0].site), number(ranked[0].slope)
            lines.append(f"The least sensitive single {measure.site} is {site}, with a SLOPE of {slope}.")
        if sources.pooling and (split := sources.pooling.split):
            lines.append(
                f"Of the mixture's SLOPE, {number(split.within)} is variance within {measure.site}s "
                f"and {number(split.between)} is between them."
            )
        if sources.pooling and (kept := sources.pooling.ess) is not None:
            lines.append(
                f"Overlap: reweighted, the pooled {measure.people} keep {percent(kept)} of their effective size."
            )
        return lines

    def extra_tables(self, part: Part[SourcesAnswer]) -> list[ReportTable]:
        rounds = [_rounds(part.answer.backtest, part.measure)] if part.answer.backtest else []
        return [forest(part), *rounds, *([_ranking(part)] if has_slopes(part) else [])]

    def design_charts(self, part: Part[SourcesAnswer]) -> Iterator[Chart]:
        from slopeopt.report.figures import forest

        yield from super().design_charts(part)
        yield from forest.charts(part)

    def extra_charts(self, part: Part[SourcesAnswer]) -> Iterator[Chart]:
        from slopeopt.report.figures import backtest, sources

        yield from backtest.charts(part)
        yield from sources.charts(part)


def _target(part: Part[SourcesAnswer], before_name: str = "") -> str:
    sources = part.answer.details
    unnamed = sources.new_site == "unnamed"
    return f"a new {part.measure.site} like these" if unnamed else before_name + quote(sources.target)


def _mixture(weights: dict[str, float], site: str) -> str:
    """A list of weights, or their range where the few that a sentence can name hold under half."""
    chosen = largest(weights)
    if len(chosen) <= MOST_NAMED or sum(weights[name] for name in chosen[:MOST_NAMED]) >= 0.5:
        return listed_weights(weights)
    high, low = weight(weights[chosen[0]]), weight(weights[chosen[-1]])
    if high == low:
        return f"{len(chosen):,} {site}s, each with a weight of {high}"
    spread = f"of up to {high}" if weights[chosen[-1]] < 0.001 else f"from {low} to {high}"
    return f"{len(chosen):,} {site}s, with weights {spread} (the largest on {joined(list(map(quote, chosen[:3])))})"


def _planned(part: Part[SourcesAnswer]) -> list[str]:
    if not (names := planned_sites(part)):
        return []
    used = [quote(name) for name in names if part.answer.weights[name]]
    if not used:
        return [f"It uses no planned {part.measure.site}."]
    lacks = "estimate or SLOPE" if part.answer.slope is None else "estimate"
    verb = "is" if len(used) == 1 else "are"
    return [f"{joined(used[:MOST_NAMED], len(used))} {verb} planned, with no outcomes yet, so there is no {lacks}."]


def _remedy(answer: SourcesAnswer, given: RecordedQuestion) -> list[str]:
    """Suggest the objective "error", where the sites with the least SLOPE lose on error."""
    if answer.goal != "slope" or not (is_cited(answer, "error") or is_cited(answer, "backtest")):
        return []
    needs = ", and give `violation`" if total_error(answer) is None else ""
    untilted = " without `tilt`" if given.tilt else ""
    return [f'To choose sites by their expected error instead, set objective = "error"{untilted}{needs}.']


def _ranking(part: Part[SourcesAnswer]) -> ReportTable:
    sites, measure = part.answer.details.ranking, part.measure
    columns = [
        ReportColumn("site", capital(measure.site), [site.site for site in sites], "text"),
        ReportColumn("slope", "SLOPE", [site.slope for site in sites], "brief"),
        *bar_columns("slope", [site.error_bars for site in sites], level(part.answer)),
        ReportColumn("best_probability", "Best in draws", if_any([site.best_probability for site in sites]), "percent"),
        ReportColumn("rows", capital(measure.people), [site.rows for site in sites], "count"),
        ReportColumn("draws_used", None, if_any([site.draws_used for site in sites])),
    ]
    title = f"Each {measure.site} alone, least sensitive first"
    in_terminal = 10 if measure.slope_ranks_sites else 0
    return ReportTable("ranking", title, columns, terminal_rows=in_terminal, row_name=measure.lines(measure.site))


def _rounds(test: Backtest, measure: ShownMeasure) -> ReportTable:
    rows, real_error = test.rows, test.error
    expects = any(row.expected is not None for row in rows)
    errors = [row.expected or real_error for row in rows]
    observed, estimates = [row.observed for row in rows], [row.estimate for row in rows]
    columns = [
        ReportColumn("site", "Left out", [row.site for row in rows], "text"),
        ReportColumn("observed", None if measure.ratio else "Observed", observed, errors=errors),
        ReportColumn("estimate", None if measure.ratio else "Estimate", estimates, errors=errors),
        ReportColumn("observed_ratio", "Observed ratio", measure.ratios(observed), "ratio"),
        ReportColumn("ratio", "Predicted ratio", measure.ratios(estimates), "ratio"),
        ReportColumn("miss", "Miss", [row.miss for row in rows], errors=errors),
        ReportColumn("baseline_miss", "Baseline's miss", [row.baseline_miss for row in rows], errors=errors),
        ReportColumn("expected", "Expected error" if expects else None, [row.expected for row in rows], "brief"),
        ReportColumn("covered", "Covered" if expects else None, [row.covered for row in rows], "flag"),
    ]
    title = "The backtest's rounds. A miss is the estimate less the observed value" + ", in logs" * bool(measure.ratio)
    return ReportTable(
        "backtest", title, columns, [abs(row.miss or 0) for row in rows], row_name=measure.lines("round")
    )
