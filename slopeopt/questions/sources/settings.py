"""The keys of ``[sources]``."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from slopeopt._utils.validation import LabelList, Positive, Weights, Whole
from slopeopt.questions.simplex.settings import SimplexSettings

Combine = Literal["pooled", "averaged", "independent"]


class SourcesSettings(SimplexSettings):
    model_config = ConfigDict(title="[sources]")

    target: object
    candidates: LabelList | None = None
    combine: Combine = "pooled"
    choose: Positive | None = None
    min_rows: Annotated[Whole, Field(ge=0)] | None = None
    include: LabelList = ()
    exclude: LabelList = ()
    index: Weights | None = None
    similar: LabelList = ()
    planned: Weights | None = None
    backtest: bool = False
