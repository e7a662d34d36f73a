"""The keys of ``[sources]``."""

from typing import Literal

from pydantic import ConfigDict

from slopeopt._utils.validation import Count, LabelList, Weights
from slopeopt.questions.simplex.settings import SimplexSettings

Combine = Literal["pooled", "averaged", "independent"]


class SourcesSettings(SimplexSettings):
    model_config = ConfigDict(title="[sources]")

    target: object
    candidates: LabelList | None = None
    combine: Combine = "pooled"
    choose: Count | None = None
    include: LabelList = ()
    exclude: LabelList = ()
    index: Weights | None = None
    similar: LabelList = ()
    planned: Weights | None = None
    backtest: bool = False
