"""The keys of ``[joint]``."""

from pydantic import ConfigDict

from slopeopt._utils.validation import ConstraintTexts, LabelList, Seconds
from slopeopt.estimands.tilting import Tilt
from slopeopt.expected_error.violation import ViolationSetting
from slopeopt.questions.base import QuestionSettings
from slopeopt.questions.simplex.settings import DEFAULT_TIME_LIMIT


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
