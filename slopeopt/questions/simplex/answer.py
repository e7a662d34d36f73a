"""The answer of a design on one simplex."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from slopeopt._utils.records import inline, optional
from slopeopt.expected_error.model import ExpectedError
from slopeopt.questions.answers import Baseline, DesignAnswer, SolveStatus
from slopeopt.questions.ties import TieFields
from slopeopt.uncertainty.summaries import NEEDS_UNCERTAINTY, ErrorBars

_NEEDS_SELECTION = "a selection among at most 1,000 options: `choose`, count(), total() or min_chosen()"

Details = TypeVar("Details", covariant=True)
OwnEvidence = TypeVar("OwnEvidence", covariant=True)


@dataclass(frozen=True, kw_only=True)
class SimplexBaseline(Baseline):
    """The weights that the user would have chosen anyway, scored as the design is."""

    weights: dict[str, float]
    """Each option's weight in the baseline."""
    objective: float | None
    """The design's objective at the baseline's weights."""
    mde: float | None = optional("a recruitment plan with `n` and a treatment")
    """The least effect that as many recruits could detect in the baseline's mix."""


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
    """The numbers behind the figures. ``own`` holds those that only one kind of design has."""

    frontier: FrontierMarks | None = optional()
    own: OwnEvidence = inline()


@dataclass(frozen=True)
class WeightUncertainty:
    weight_se: dict[str, float] | None = None
    """Each weight's standard error."""
    weight_intervals: dict[str, list[float]] | None = None
    """Each weight's interval, from ``low`` to ``high``."""
    chosen_probability: dict[str, float] | None = None
    """The share of draws in which each option has weight."""


@dataclass(frozen=True, kw_only=True)
class SimplexAnswer(TieFields, DesignAnswer, Generic[Details, OwnEvidence]):
    """A design that is one set of weights. ``details`` holds the fields that only one kind of design has."""

    weights: dict[str, float]
    """Every option's weight, with exact zeros."""
    baseline: SimplexBaseline
    also_binding: list[str]
    """Settings and defaults that are at their limit."""
    frontier: list[FrontierPoint]
    """The best design at each ``bound``. Empty unless a `frontier` was given."""
    frontier_text: str | None
    """The frontier's constraint."""
    estimand: str = "mean"
    """The estimand's name."""
    alternatives: list[Alternative] | None = optional(_NEEDS_SELECTION)
    """The next-best selections."""
    details: Details = inline()
    evidence: Evidence[OwnEvidence]
    """The numbers behind the figures."""
    weight_uncertainty: WeightUncertainty | None = inline(NEEDS_UNCERTAINTY)


AnySimplexAnswer = SimplexAnswer[object, object]
