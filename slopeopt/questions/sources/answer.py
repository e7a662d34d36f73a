"""The fields that source sites add to a design's answer."""

from dataclasses import dataclass
from typing import Literal

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import inline, optional
from slopeopt.expected_error.model import RatioEstimate
from slopeopt.questions.answers import NEEDS_RATIO
from slopeopt.questions.diagnostics import QQPlot
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.settings import Combine
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.uncertainty.summaries import ErrorBars

_NEEDS_MEAN = "the mean as the estimand"
_NEEDS_POOLED_MEAN = "combine='pooled' and the mean as the estimand, with no planned site in use"


@dataclass(frozen=True)
class RankedSite:
    """``slope`` is None for a site that cannot be transported alone. Effects without `n` have no SLOPE or ``rows``."""

    site: str
    slope: float | None
    rows: int | None
    trimmed: float | None
    error_bars: ErrorBars | None = inline()
    best_probability: float | None = optional()
    draws_used: int | None = optional()


@dataclass(frozen=True)
class VarianceSplit:
    """A pooled SLOPE of the mean, in two parts."""

    within: float
    """The variance within sites."""
    between: float
    """The variance between the sites' means."""


@dataclass(frozen=True)
class Pooling:
    ess: float
    """The effective share of the pooled rows, after reweighting."""
    split: VarianceSplit | None = optional(_NEEDS_POOLED_MEAN)
    """The design's SLOPE within and between sites."""
    baseline_split: VarianceSplit | None = optional(f"{_NEEDS_POOLED_MEAN}, with a baseline that covers the target")
    """The baseline's SLOPE within and between sites."""


@dataclass(frozen=True, kw_only=True)
class IntervalEstimate:
    """An estimate with its confidence interval, on the scale of the design's estimate."""

    estimate: float
    """The estimate. Under a ratio `measure`, its log."""
    se: float
    """The estimate's standard error."""
    interval: list[float]
    """The confidence interval."""
    ratio: RatioEstimate | None = optional(NEEDS_RATIO)
    """The estimate and its interval as ratios."""


@dataclass(frozen=True, kw_only=True)
class SiteEstimate(IntervalEstimate):
    """One candidate's estimate, carried alone to the target. The interval has only its own sampling error."""

    site: str


@dataclass(frozen=True, kw_only=True)
class SitesAverage(IntervalEstimate):
    """The random-effects mean of the candidates' estimates. The interval is for that mean, not for any one site."""

    sites: int
    """The number of candidates in the average."""


@dataclass(frozen=True, kw_only=True)
class Observed(IntervalEstimate):
    """What the target's own outcomes show. They enter neither the design nor the violation."""

    share: float
    """The share of the target that is in strata where it has enough outcomes. The estimate is for that part."""


@dataclass(frozen=True, kw_only=True)
class SourcesDetails:
    ranking: list[RankedSite]
    """Each ``site`` alone, with its ``slope`` and ``rows``, least sensitive first."""
    combine: Combine
    """How the sites are analysed."""
    target: str
    """The target's name."""
    index: dict[str, float]
    """The weights that make one outcome of several."""
    scale: dict[str, OutcomeScale]
    """Each outcome's ``mean``, ``sd`` and ``sign``."""
    trimmed: float
    """The share of the target that is left out for overlap."""
    too_small: list[str] | None = optional("`min_rows`")
    """The candidates that `min_rows` leaves out."""
    pooling: Pooling | None = inline("combine='pooled'")
    new_site: Literal["unnamed", "named"] | None = optional("a target that has no data")
    """"unnamed" with no `target`, "named" for a row of `attributes`. ``error.interval`` then predicts one site."""
    site_attributes: dict[str, dict[str, float | str]] | None = optional("`similar`, solved by this release")
    """Each candidate's value of each attribute in `similar`."""
    target_attributes: dict[str, float | str] | None = optional("`similar` and a `target`, solved by this release")
    """The target's value of each attribute in `similar`."""
    site_estimates: list[SiteEstimate] | None = optional(f"{_NEEDS_MEAN}, solved by this release")
    """Each ``site`` that can be transported alone, with its ``estimate``, ``se`` and ``interval``."""
    average: SitesAverage | None = optional(f"{_NEEDS_MEAN}, a target that has no data, and a violation")
    """The sites' average, with its own interval."""
    observed: Observed | None = optional(f"{_NEEDS_MEAN}, and a target site that has outcomes and is no candidate")
    """What was observed at the target."""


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
