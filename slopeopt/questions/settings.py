"""The keys of each question's table."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from slopeopt._utils.validation import (
    ConstraintTexts,
    Count,
    Label,
    LabelList,
    Number,
    Numbers,
    Positive,
    Seconds,
    Weights,
    Whole,
)
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.named import as_estimand
from slopeopt.estimands.tilting import Tilt
from slopeopt.expected_error.violation import ViolationSetting
from slopeopt.questions.base import QuestionSettings

Goal = Literal["slope", "error"]
DEFAULT_TIME_LIMIT = 60.0
Across = Literal["worst", "regret", "average"]
IndexObjective = Literal["slope", "error", "share", "robustness"]
Combine = Literal["pooled", "averaged", "independent"]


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


class SourcesSettings(SimplexSettings):
    model_config = ConfigDict(title="[sources]")

    target: object = None
    candidates: LabelList | None = None
    combine: Combine | None = None  # The default depends on the data, and is filled in when the question is posed.
    choose: Positive | None = None
    min_rows: Annotated[Whole, Field(ge=0)] | None = None
    include: LabelList = ()
    exclude: LabelList = ()
    index: Weights | None = None
    similar: LabelList = ()
    planned: Weights | None = None
    backtest: bool = False


class RecruitmentSettings(SimplexSettings):
    model_config = ConfigDict(title="[recruitment]")

    source: Label | None = None
    reference: object = None
    n: Count | None = None
    available: Weights | None = None
    index: Weights | None = None


class JointSettings(QuestionSettings):
    model_config = ConfigDict(title="[joint]")

    candidates: LabelList | None = None
    reference: object = None
    index_constraints: ConstraintTexts = ()
    recruitment_constraints: ConstraintTexts = ()
    attributes: object = None
    violation: ViolationSetting | None = None
    time_limit: Seconds = DEFAULT_TIME_LIMIT
    tilt: Tilt | None = None
