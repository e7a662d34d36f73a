"""The keys of ``[new_study]``."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, PlainValidator

from slopeopt._utils.validation import (
    ConstraintTexts,
    Label,
    LabelList,
    Number,
    Numbers,
    Positive,
    Seconds,
    Settings,
    Whole,
    as_list,
    to_label,
    to_number,
)
from slopeopt.expected_error.violation import ViolationSetting
from slopeopt.questions.base import QuestionSettings
from slopeopt.questions.settings import DEFAULT_TIME_LIMIT

EQUAL_ARMS = 0.5


class TargetSites(Settings):
    """The sites that meet ``where``, each in proportion to its value in the column ``weight``."""

    model_config = ConfigDict(title="`target`")

    where: str | None = None
    weight: Label | None = None


class CandidateSites(Settings):
    model_config = ConfigDict(title="`candidates`")

    where: str


def _target(value: Any) -> TargetSites | str:
    if isinstance(value, Mapping):
        return TargetSites.parse(**{str(key): part for key, part in value.items()})
    try:
        return to_label(value)
    except ValueError:
        raise ValueError('it must be one site\'s name, or {where = "...", weight = "column"}') from None


def _candidates(value: Any) -> CandidateSites | list[str]:
    if isinstance(value, Mapping):
        return CandidateSites.parse(**{str(key): part for key, part in value.items()})
    return [to_label(name) for name in as_list(value)]


def _number_or_column(value: Any) -> float | str:
    try:
        return value if isinstance(value, str) else to_number(value)
    except ValueError:
        raise ValueError("it must be a number, or the name of a column of `attributes`") from None


def _allocation(value: Any) -> float | str:
    if isinstance(value, str) and value == "optimal":
        return value
    try:
        share = to_number(value)
    except ValueError:
        share = 0.0
    if not 0 < share < 1:
        raise ValueError('it must be the share treated, above 0 and below 1, or "optimal"')
    return share


NumberOrColumn = Annotated[float | str, PlainValidator(_number_or_column)]
VarianceShare = Annotated[Number, Field(ge=0, lt=1)]


class NewStudySettings(QuestionSettings):
    """``attributes`` takes several forms, and is checked when read."""

    model_config = ConfigDict(title="[new_study]")

    attributes: object
    similar: LabelList = ()
    target: Annotated[TargetSites | str, PlainValidator(_target)] | None = None
    candidates: Annotated[CandidateSites | Sequence[str], PlainValidator(_candidates)] | None = None
    include: LabelList = ()
    exclude: LabelList = ()
    choose: Annotated[Whole, Field(ge=0)] | None = None
    budget: Annotated[Number, Field(ge=0)] | None = None
    people: NumberOrColumn | None = None
    min_people: NumberOrColumn | None = None
    max_people: NumberOrColumn | None = None
    site_cost: NumberOrColumn = 0.0
    person_cost: NumberOrColumn = 1.0
    control_cost: NumberOrColumn | None = None
    arms: Annotated[Whole, Field(ge=1, le=2)] | None = None
    allocation: Annotated[float | str, PlainValidator(_allocation)] = EQUAL_ARMS
    sd: NumberOrColumn | None = None
    r_squared: VarianceShare = 0.0
    design_effect: NumberOrColumn | None = None
    icc: VarianceShare | None = None
    violation: ViolationSetting | None = None
    reuse: bool = False
    objective: Literal["error", "cost"] = "error"
    constraints: ConstraintTexts = ()
    frontier: str | None = None
    at: Numbers | None = None
    points: Positive | None = None
    time_limit: Seconds = DEFAULT_TIME_LIMIT
