"""The fields that an index adds to a design's answer."""

from dataclasses import dataclass

from slopeopt._utils.records import inline, optional
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.expected_error.model import ExpectedError
from slopeopt.questions.answers import PairsBehind
from slopeopt.questions.diagnostics import QQPlot, Reweighting
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.settings import Across
from slopeopt.questions.simplex.answer import Alternative, Evidence, FrontierPoint, SimplexAnswer

_NEEDS_STUDY = "a study, not a covariance table"


@dataclass(frozen=True)
class Signal:
    effect: float | None
    """The transported effect on the index, at its least over the pairs. None without a treatment."""
    correlation: float | None
    """The index's correlation with the baseline index, in the target."""


@dataclass(frozen=True)
class AndersonIndex:
    """Anderson's inverse-covariance index, which ignores the constraints."""

    weights: dict[str, float]
    """Each outcome's weight. Some may be negative."""
    slope: float | None
    """The SLOPE of Anderson's index. None where the estimand is undefined for it."""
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
    """The effect on the baseline index."""
    scale: dict[str, OutcomeScale] | None = None
    """Each outcome's ``mean``, ``sd`` and ``sign``. None from a covariance table."""
    anderson: AndersonIndex
    """Anderson's index, as a second comparison."""
    pairs: list[PairReport] | None = optional(_NEEDS_STUDY)
    """The ``slope`` and ``estimate`` of each ``source`` and ``target``."""
    across: Across | None = optional(_NEEDS_STUDY)
    """How the pairs were combined."""


@dataclass(frozen=True)
class Triangle:
    """The weights of three outcomes: the SLOPE on a coarse grid, and a 1 for each feasible point of a fine grid."""

    steps: int
    slope: list[float | None]
    feasible_steps: int
    feasible: str | None


@dataclass(frozen=True)
class IndexEvidence:
    triangle: Triangle | None = optional()
    qq: list[QQPlot] | None = optional()


@dataclass(frozen=True, kw_only=True)
class IndexFrontierPoint(FrontierPoint):
    pair_of: PairsBehind | None = optional()


@dataclass(frozen=True, kw_only=True)
class IndexAlternative(Alternative):
    pair_of: PairsBehind | None = optional()


@dataclass(frozen=True, kw_only=True)
class IndexAnswer(SimplexAnswer[IndexDetails, IndexEvidence]):
    """An index's answer as it is read back. Its frontier points and alternatives name their pairs."""

    frontier: list[IndexFrontierPoint]  # type: ignore[assignment]  # Narrowing is safe: an answer never changes.
    alternatives: list[IndexAlternative] | None = optional()  # type: ignore[assignment]
    details: IndexDetails = inline()
    evidence: Evidence[IndexEvidence]
