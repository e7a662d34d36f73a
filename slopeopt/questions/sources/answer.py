"""The fields that source sites add to a design's answer."""

from dataclasses import dataclass

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import inline, optional
from slopeopt.questions.diagnostics import QQPlot
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.questions.sources.settings import Combine
from slopeopt.uncertainty.summaries import ErrorBars


@dataclass(frozen=True)
class RankedSite:
    """``slope`` is None for a site that cannot be transported alone."""

    site: str
    slope: float | None
    rows: int
    trimmed: float | None
    error_bars: ErrorBars | None = inline()
    best_probability: float | None = optional()
    draws_used: int | None = optional()


@dataclass(frozen=True)
class VarianceSplit:
    within: float
    between: float


@dataclass(frozen=True)
class Pooling:
    ess: float
    split: VarianceSplit | None = optional()
    baseline_split: VarianceSplit | None = optional()


@dataclass(frozen=True, kw_only=True)
class SourcesDetails:
    ranking: list[RankedSite]
    combine: Combine
    target: str
    index: dict[str, float]
    scale: dict[str, OutcomeScale]
    trimmed: float
    too_small: list[str] | None = optional()
    pooling: Pooling | None = inline()


@dataclass(frozen=True)
class ConditionalSDs:
    """Each candidate's SD in the target's largest strata."""

    strata: list[str]
    shares: Array
    sd: dict[str, Array]


@dataclass(frozen=True)
class SlopeMap:
    """Each candidate's SLOPE of the mean, to the target and to every other site."""

    targets: list[str]
    slope: dict[str, Array]


@dataclass(frozen=True)
class SourcesEvidence:
    qq: list[QQPlot]
    spread: ConditionalSDs | None = optional()
    map: SlopeMap | None = optional()


SourcesAnswer = SimplexAnswer[SourcesDetails, SourcesEvidence]
