"""The fields that an index adds to a design's answer."""

from dataclasses import dataclass

from slopeopt._utils.records import inline, optional
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.expected_error.model import ExpectedError
from slopeopt.questions.diagnostics import QQPlot, Reweighting
from slopeopt.questions.index.settings import Across
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.simplex.answer import SimplexAnswer


@dataclass(frozen=True)
class Signal:
    """What an index keeps: its effect, and its correlation with the baseline index."""

    effect: float | None
    correlation: float | None


@dataclass(frozen=True)
class AndersonIndex:
    weights: dict[str, float]
    slope: float | None
    signal: Signal = inline()


@dataclass(frozen=True)
class PairReport:
    source: str
    target: str
    slope: float
    estimate: NumberOrTerms
    trimmed: float
    shrinkage: float | None = optional()
    reweighting: Reweighting | None = inline()
    error: ExpectedError | None = None


@dataclass(frozen=True, kw_only=True)
class IndexDetails:
    signal: Signal = inline()
    baseline_effect: float | None
    scale: dict[str, OutcomeScale] | None = None
    anderson: AndersonIndex
    pairs: list[PairReport] | None = optional()
    across: Across | None = optional()


@dataclass(frozen=True)
class Triangle:
    """For three outcomes: SLOPE on a coarse grid, and as 0s and 1s which points of a fine one are allowed."""

    steps: int
    slope: list[float | None]
    feasible_steps: int
    feasible: str | None


@dataclass(frozen=True)
class IndexEvidence:
    triangle: Triangle | None = optional()
    qq: list[QQPlot] | None = optional()


IndexAnswer = SimplexAnswer[IndexDetails, IndexEvidence]
