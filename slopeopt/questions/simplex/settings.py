"""The keys that every design on one simplex takes."""

from typing import Literal

from slopeopt._utils.validation import ConstraintTexts, Numbers, Positive, Seconds, Weights
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.named import as_estimand
from slopeopt.estimands.tilting import Tilt
from slopeopt.expected_error.violation import ViolationSetting
from slopeopt.questions.base import QuestionSettings

Goal = Literal["slope", "error"]

DEFAULT_TIME_LIMIT = 60.0


class SimplexSettings(QuestionSettings):
    """A design's shared keys. ``estimand`` and ``attributes`` take several forms, and are checked when read."""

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

    @property
    def estimand_is_mean(self) -> bool:
        return isinstance(as_estimand(self.estimand), Mean)

    def check_estimand(self, log: WarningLog) -> None:
        """Refuse an objective that the estimand or the tilt does not have, and note a `violation` that goes unused."""
        is_mean, objective = self.estimand_is_mean, f"objective = '{self.objective}'"
        if self.objective != "slope" and self.tilt is not None:
            raise InputError(f"{objective} is defined for the exponential tilt. Remove `tilt` or `objective`.")
        if self.objective != "slope" and not is_mean:
            raise InputError(f"{objective} is defined for the mean. Remove `estimand` or `objective`.")
        if self.violation is not None and not is_mean:
            log.note("`violation` is not used: the expected error is defined only for the mean.")
