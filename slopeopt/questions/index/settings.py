"""The keys of ``[index]``."""

from typing import Literal

from pydantic import ConfigDict

from slopeopt._utils.validation import LabelList
from slopeopt.questions.simplex.settings import SimplexSettings

Across = Literal["worst", "regret", "average"]
IndexObjective = Literal["slope", "error", "share", "robustness"]


class IndexSettings(SimplexSettings):
    model_config = ConfigDict(title="[index]")

    source: LabelList | None = None
    target: object = None
    covariance: object = None
    across: Across = "worst"
    objective: IndexObjective = "slope"  # type: ignore[assignment]  # An index has two more.

    @property
    def needs_study(self) -> bool:
        return self.covariance is None
