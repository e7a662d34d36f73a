"""The view of an index design."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from slopeopt._utils.names import quote
from slopeopt.questions.answers import PairName, PairsBehind
from slopeopt.questions.index.answer import IndexAnswer
from slopeopt.report.formats import number
from slopeopt.report.parts import Chart, Part, level, pairs
from slopeopt.report.tables.balance import balance
from slopeopt.report.tables.error import error_columns, error_sizes
from slopeopt.report.tables.table import ReportColumn, ReportTable, each, if_any
from slopeopt.report.terms import pick
from slopeopt.report.text import pairs as pair_text
from slopeopt.report.text.phrases import leaving_out, listed_weights, sources_to_targets
from slopeopt.report.text.verdict import instruction
from slopeopt.report.views.simplex import SimplexView


class IndexView(SimplexView[IndexAnswer]):
    """Weights on outcomes, and how the index does in each source-target pair."""

    answer_type = IndexAnswer

    def __init__(self) -> None:
        super().__init__("index", "Index weights", option_kind="outcome", baseline_name="equal weights")

    def tables(self, part: Part[IndexAnswer]) -> list[ReportTable]:
        answer = part.answer
        behind = {
            "comparison": [answer.pair_of, answer.baseline.pair_of, None],  # The last row is Anderson's.
            "alternatives": [each.pair_of for each in answer.alternatives or []],
            "frontier": [each.pair_of for each in answer.frontier],
        }
        named = [_naming_pairs(table, behind.get(table.name, [])) for table in super().tables(part)]
        return [*named, balance(pairs(answer))]

    def error_sentences(self, part: Part[IndexAnswer]) -> list[str]:
        """Over several pairs, the interval goes with the estimate, as the largest error may be another pair's."""
        answer = part.answer
        if answer.pair_of is None:
            return super().error_sentences(part)
        sizes = replace(answer, error=answer.error and replace(answer.error, interval=None))
        of_sizes = super().error_sentences(replace(part, answer=sizes))
        return [*pair_text.of_estimate(answer), *pair_text.of_error(answer), *of_sizes]

    def index_weights(self, part: Part[IndexAnswer]) -> dict[str, float]:
        return part.answer.weights

    def decision(self, part: Part[IndexAnswer]) -> str:
        rows = pairs(part.answer)
        return (
            f"index weights for transport {sources_to_targets(rows)}"
            if rows
            else "index weights from a covariance table"
        )

    def design_sentences(self, part: Part[IndexAnswer]) -> list[str]:
        chosen = part.answer.weights
        return [instruction(part.answer, f"weight the index {listed_weights(chosen)}{leaving_out(chosen, 'outcome')}")]

    def extra_caveats(self, part: Part[IndexAnswer]) -> list[str]:
        rows = pairs(part.answer)
        if len(rows) == 1:
            return [f"The source is {quote(rows[0].source)} and the target is {quote(rows[0].target)}."]
        return pair_text.most_sensitive(part.answer, len(rows))

    def extra_context(self, part: Part[IndexAnswer]) -> list[str]:
        index, rows, lines = part.answer.details, pairs(part.answer), []
        if len(rows) == 1:
            lines += self.extra_caveats(part)
        if (effect := index.signal.effect) is not None:
            what = "The smallest effect over the pairs" if len(rows) > 1 else "The transported effect on the index"
            lines.append(f"{what} is {number(effect)}, against {number(index.baseline_effect)} for the baseline.")
        if index.signal.correlation is not None:
            lines.append(f"Its correlation with the baseline index is {number(index.signal.correlation)}.")
        if index.anderson.slope is not None:
            slope = number(index.anderson.slope)
            lines.append(f"Anderson's inverse-covariance index, which is unconstrained, has a SLOPE of {slope}.")
        return lines

    def extra_tables(self, part: Part[IndexAnswer]) -> list[ReportTable]:
        """A row for each source-target pair, where there are several."""
        answer, rows = part.answer, pairs(part.answer)
        slopes, trimmed = [row.slope for row in rows], [row.trimmed for row in rows]
        estimates = [pick(row.estimate) for row in rows] if isinstance(answer.estimate, int | float) else []
        sizes = each([row.reweighting for row in rows], lambda own: own.effective_size)
        columns = [
            ReportColumn("source", "Source", [row.source for row in rows], "text"),
            ReportColumn("target", "Target", [row.target for row in rows], "text"),
            ReportColumn("slope", "SLOPE", slopes, "brief"),
            ReportColumn("estimate", "Estimate", estimates, errors=error_sizes([row.error for row in rows])),
            ReportColumn("trimmed", "Trimmed" if any(trimmed) else None, trimmed, "percent"),
            ReportColumn("shrinkage", "Shrinkage", if_any([row.shrinkage for row in rows]), "percent"),
            ReportColumn("effective_size", "Effective rows", sizes),
            *error_columns(
                [row.error for row in rows], in_full=True, interval_heading=f"Target's {level(answer)} interval"
            ),
        ]
        return [ReportTable("pairs", "The index in each pair", columns, slopes, terminal_rows=10)] if rows[1:] else []

    def extra_charts(self, part: Part[IndexAnswer]) -> Iterator[Chart]:
        if grid := part.answer.evidence.own.triangle:
            from slopeopt.report.figures import triangle

            if chart := triangle.chart(part.answer, grid, part.labelled):
                yield chart


def _naming_pairs(table: ReportTable, rows: Sequence[PairsBehind | None]) -> ReportTable:
    """A table of designs, with the pairs behind each row's figures. The estimate and its interval are the SLOPE's."""

    def column(key: str, heading: str, names: Sequence[PairName | None]) -> ReportColumn:
        shown = [f"{name.source} to {name.target}" if name else None for name in names]
        return ReportColumn(key, heading, if_any(shown), "text")

    of_slope = column("slope_pair", "Most sensitive pair", [row.slope if row else None for row in rows])
    of_error = column("error_pair", "Pair of largest error", [row.error if row else None for row in rows])
    return replace(table, columns=[*table.columns, of_slope, of_error]) if any(rows) else table
