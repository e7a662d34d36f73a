"""The answer of a design on one simplex."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from slopeopt._utils.records import inline, optional
from slopeopt.expected_error.model import ExpectedError
from slopeopt.questions.answers import Baseline, DesignAnswer, SolveStatus
from slopeopt.uncertainty.summaries import ErrorBars

Details = TypeVar("Details", covariant=True)
OwnEvidence = TypeVar("OwnEvidence", covariant=True)


@dataclass(frozen=True, kw_only=True)
class SimplexBaseline(Baseline):
    weights: dict[str, float]
    objective: float | None


@dataclass(frozen=True, kw_only=True)
class ScoredWeights:
    """A design other than the one reported. It has no weights where the solve found none."""

    solve: SolveStatus = inline()
    slope: float | None = None
    weights: dict[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class FrontierPoint:
    bound: float
    design: ScoredWeights = inline()
    error_bars: ErrorBars | None = inline()
    draws_used: int | None = optional()
    error: ExpectedError | None = None


@dataclass(frozen=True, kw_only=True)
class Alternative:
    design: ScoredWeights = inline()
    error: ExpectedError | None


@dataclass(frozen=True)
class FrontierMarks:
    """The value of the frontier's quantity at the reported design and at the baseline."""

    design: float
    baseline: float


@dataclass(frozen=True)
class Evidence(Generic[OwnEvidence]):
    """The numbers behind the figures. ``own`` is a dataclass of the design's own."""

    frontier: FrontierMarks | None = optional()
    own: OwnEvidence = inline()


@dataclass(frozen=True)
class WeightUncertainty:
    weight_se: dict[str, float] | None = None
    weight_intervals: dict[str, list[float]] | None = None
    chosen_probability: dict[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class SimplexAnswer(DesignAnswer, Generic[Details, OwnEvidence]):
    """``details`` is a dataclass of the design's own fields."""

    weights: dict[str, float]
    baseline: SimplexBaseline
    also_binding: list[str]
    frontier: list[FrontierPoint]
    frontier_text: str | None
    estimand: str = "mean"
    alternatives: list[Alternative] | None = optional()
    details: Details = inline()
    evidence: Evidence[OwnEvidence]
    weight_uncertainty: WeightUncertainty | None = inline()


AnySimplexAnswer = SimplexAnswer[object, object]
