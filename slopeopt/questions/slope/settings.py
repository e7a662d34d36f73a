"""The keys of ``[slope]``."""

from pydantic import ConfigDict

from slopeopt._utils.validation import LabelList, Number, Numbers, Weights
from slopeopt.estimands.tilting import Tilt
from slopeopt.expected_error.violation import ViolationSetting
from slopeopt.questions.base import QuestionSettings


class SlopeSettings(QuestionSettings):
    model_config = ConfigDict(title="[slope]")

    source: LabelList | None = None
    target: object = None
    estimand: object = "mean"
    index: Weights | None = None
    gamma: Numbers | None = None
    threshold: Number | None = None
    violation: ViolationSetting | None = None
    tilt: Tilt | None = None
