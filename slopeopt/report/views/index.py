"""The view of an index design."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json, evidence
from slopeopt.report.tables import index as index_tables
from slopeopt.report.tables.balance import balance
from slopeopt.report.tables.table import Table
from slopeopt.report.text import index as index_text
from slopeopt.report.views.simplex import SimplexView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class IndexView(SimplexView):
    """Weights on outcomes, and how the index does in each source-target pair."""

    def __init__(self) -> None:
        super().__init__("index", "Index weights", option_kind="outcome", baseline_name="equal weights")

    def tables(self, part: Json) -> list[Table]:
        return [*super().tables(part), balance(part.get("pairs") or [])]

    def index_weights(self, part: Json) -> Json | None:
        return dict(part["weights"])

    def decision(self, part: Json) -> str:
        return index_text.decision(part)

    def design_sentences(self, part: Json) -> list[str]:
        return [index_text.design(part)]

    def extra_context(self, part: Json) -> list[str]:
        return index_text.context(part)

    def extra_tables(self, part: Json) -> list[Table]:
        return [index_tables.by_pair(part)]

    def extra_charts(self, part: Json) -> Iterator["Chart"]:
        if evidence(part, "triangle"):
            from slopeopt.report.figures import triangle

            if chart := triangle.chart(part):
                yield chart
