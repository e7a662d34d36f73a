"""The keys that every design on one simplex takes."""

from typing import Literal

from slopeopt._utils.validation import ConstraintTexts, Numbers, Positive, Seconds, Weights
from slopeopt.estimands.tilting import Tilt
from slopeopt.expected_error.violation import ViolationSetting
from slopeopt.questions.base import QuestionSettings

Goal = Literal["slope", "error"]

DEFAULT_TIME_LIMIT = 60.0


class SimplexSettings(QuestionSettings):
    """``estimand`` and ``attributes`` take several forms, which are checked where they are read."""

    objective: Goal = "slope"
    violation: ViolationSetting | None = None
    estimand: object = "mean"
    magnitude: Literal["l2", "mahalanobis"] = "l2"
    constraints: ConstraintTexts = ()
    attributes: object = None
    baseline: Weights | None = None
    frontier: str | None = None
    at: Numbers | None = None
    points: Positive | None = None
    time_limit: Seconds = DEFAULT_TIME_LIMIT
    tilt: Tilt | None = None
