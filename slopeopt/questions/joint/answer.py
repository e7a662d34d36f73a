"""The answer of the joint design."""

from dataclasses import dataclass

from slopeopt._utils.records import inline
from slopeopt.questions.answers import Baseline, DesignAnswer
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.recruitment.recruits import Recruits


@dataclass(frozen=True, kw_only=True)
class JointBaseline(Baseline):
    index: dict[str, float]
    recruitment: dict[str, float]


@dataclass(frozen=True)
class Lever:
    """The SLOPE that one of the three choices reaches, with the other two at the baseline."""

    lever: str
    slope: float
    gain: float | None


@dataclass(frozen=True, kw_only=True)
class ChoiceUncertainty:
    index_se: dict[str, float]
    index_intervals: dict[str, list[float]]
    recruitment_se: dict[str, float]
    recruitment_intervals: dict[str, list[float]]
    best_probability: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class JointAnswer(DesignAnswer):
    baseline: JointBaseline
    source: str
    reference: str
    candidates: list[str]
    index: dict[str, float]
    recruitment: dict[str, float]
    trimmed: float
    tv: float
    ess: float | None
    levers: list[Lever]
    scale: dict[str, OutcomeScale]
    recruits: Recruits | None = inline()
    choice_uncertainty: ChoiceUncertainty | None = inline()
