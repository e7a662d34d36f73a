"""The keys of ``[recruitment]``."""

from pydantic import ConfigDict

from slopeopt._utils.validation import Count, Label, Weights
from slopeopt.questions.simplex.settings import SimplexSettings


class RecruitmentSettings(SimplexSettings):
    model_config = ConfigDict(title="[recruitment]")

    source: Label | None = None
    reference: object = None
    n: Count | None = None
    available: Weights | None = None
    index: Weights | None = None
