"""The keys of a target."""

from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import ConfigDict, PlainValidator

from slopeopt._utils.names import quote
from slopeopt._utils.validation import Label, TableSource, Weights, to_label, to_number, to_weights
from slopeopt.study.settings import PreparationSettings

GivenMargin = float | list[tuple[str, float]]  # A mean, or each level's share or count.


def _margins(value: Any) -> dict[str, GivenMargin]:
    if not isinstance(value, Mapping) or not value:
        raise ValueError("give shares or a mean for each covariate, as in {sex = {F = 70, M = 30}, age = 61.5}")
    margins: dict[str, GivenMargin] = {}
    for name, margin in value.items():
        try:
            margins[to_label(name)] = (to_weights if isinstance(margin, Mapping | pd.Series) else to_number)(margin)
        except ValueError as error:
            raise ValueError(f"for {quote(name)}, {error}") from None
    return margins


class TargetSettings(PreparationSettings):
    model_config = ConfigDict(title="a target")

    file: TableSource | None = None
    shares: Weights | None = None
    margins: Annotated[dict[str, GivenMargin], PlainValidator(_margins)] | None = None
    weight: Label | None = None
    name: Label | None = None
