"""The view of any design that is one set of weights."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from slopeopt.report.parts import Json
from slopeopt.report.tables import design as design_tables
from slopeopt.report.tables.table import Table
from slopeopt.report.text import design as design_text
from slopeopt.report.views.design import DesignView

if TYPE_CHECKING:
    from slopeopt.report.figures.canvas import Chart


class SimplexView(DesignView):
    """A design whose ``weights`` are shown against the baseline's.

    Parameters
    ----------
    name, title, baseline_name
        As for `DesignView`.
    option_kind
        What has a weight, in the singular, such as "site".
    """

    def __init__(
        self, name: str, title: str, *, option_kind: str = "option", baseline_name: str = "equal weights"
    ) -> None:
        super().__init__(name, title, baseline_name=baseline_name)
        self._option_kind = option_kind

    def option_kind(self, part: Json) -> str:
        return self._option_kind

    def decision(self, part: Json) -> str:
        return design_text.decision(part, self.option_kind(part))

    def design_sentences(self, part: Json) -> list[str]:
        return [design_text.weights(part, self.option_kind(part))]

    def design_tables(self, part: Json) -> list[Table]:
        return [design_tables.weights(part, self.option_kind(part))]

    def design_charts(self, part: Json) -> Iterator["Chart"]:
        from slopeopt.report.figures import weights

        yield weights.against_baseline(part, self.title, self.option_kind(part))
