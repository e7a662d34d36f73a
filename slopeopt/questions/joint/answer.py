"""The answer of the joint design."""

from dataclasses import dataclass

from slopeopt._utils.records import inline
from slopeopt.questions.answers import Baseline, DesignAnswer
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.recruitment.recruits import NEEDS_FRAME, Recruits
from slopeopt.questions.ties import TieFields
from slopeopt.uncertainty.summaries import NEEDS_UNCERTAINTY


@dataclass(frozen=True, kw_only=True)
class JointBaseline(Baseline):
    """Equal weights and the reference mix, at a site drawn in proportion to its rows."""

    index: dict[str, float]
    """Each outcome's weight."""
    recruitment: dict[str, float]
    """Each stratum's share, at the chosen site."""


@dataclass(frozen=True)
class Lever:
    """The SLOPE that one of the three choices reaches, with the other two at the baseline."""

    lever: str
    slope: float
    gain: float | None


@dataclass(frozen=True, kw_only=True)
class ChoiceUncertainty:
    index_se: dict[str, float]
    """Each weight's standard error."""
    index_intervals: dict[str, list[float]]
    """Each weight's interval, from ``low`` to ``high``."""
    recruitment_se: dict[str, float]
    """Each share's standard error."""
    recruitment_intervals: dict[str, list[float]]
    """Each share's interval, from ``low`` to ``high``."""
    best_probability: dict[str, float]
    """The share of draws in which each candidate is chosen."""


@dataclass(frozen=True, kw_only=True)
class JointAnswer(TieFields, DesignAnswer):
    baseline: JointBaseline
    source: str
    """The chosen site."""
    reference: str
    """The reference's name."""
    candidates: list[str]
    """The sites that the source was chosen among."""
    index: dict[str, float]
    """Each outcome's weight."""
    recruitment: dict[str, float]
    """Each stratum's share."""
    trimmed: float
    """The share of the reference that is left out for overlap."""
    tv: float
    """The share of the reference's people that the mix moves."""
    ess: float | None
    """The effective share of the source's rows after reweighting. None where no weights can be fitted."""
    levers: list[Lever]
    """The ``slope`` and ``gain`` of each ``lever`` alone."""
    scale: dict[str, OutcomeScale]
    """Each outcome's ``mean``, ``sd`` and ``sign``."""
    recruits: Recruits | None = inline(NEEDS_FRAME)
    choice_uncertainty: ChoiceUncertainty | None = inline(NEEDS_UNCERTAINTY)
