"""The view of a choice of source sites."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json, settings
from slopeopt.report.tables import sources as sources_tables
from slopeopt.report.tables.table import Table
from slopeopt.report.text import backtest, error_methods, violation
from slopeopt.report.text import sources as sources_text
from slopeopt.report.text.methods import fixed_index
from slopeopt.report.views.simplex import SimplexView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class SourcesView(SimplexView):
    """Weights on sites, and how each site does alone."""

    def __init__(self) -> None:
        super().__init__(
            "sources", "Source sites", option_kind="site", baseline_name="sites in proportion to their rows"
        )

    def methods(self, part: Json) -> list[str]:
        return [*super().methods(part), *fixed_index(part)]

    def error_assumptions(self, part: Json) -> list[str]:
        return error_methods.sources(part, settings(part, self.name))

    def decision(self, part: Json) -> str:
        return sources_text.decision(part, settings(part, self.name))

    def design_sentences(self, part: Json) -> list[str]:
        return [sources_text.design(part)]

    def extra_advice(self, part: Json) -> list[str]:
        return [*sources_text.planned(part), *sources_text.remedy(part)]

    def extra_context(self, part: Json) -> list[str]:
        return [
            *violation.among_sources(part.get("violation"), settings(part, self.name)),
            *backtest.context(part),
            *sources_text.context(part),
        ]

    def extra_tables(self, part: Json) -> list[Table]:
        return [sources_tables.backtest(part), sources_tables.ranking(part)]

    def extra_charts(self, part: Json) -> Iterator["Chart"]:
        from slopeopt.report.figures import backtest, sources

        yield from backtest.charts(part)
        yield from sources.charts(part)
