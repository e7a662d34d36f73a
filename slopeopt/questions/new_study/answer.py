"""The answer to where a new study should run, and with how many people."""

from dataclasses import dataclass
from typing import Literal

from slopeopt._utils.records import inline, optional
from slopeopt.expected_error.model import ExpectedError, RatioEstimate
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.answers import NEEDS_RATIO, ConstraintReport, SolveStatus
from slopeopt.questions.ties import TieFields


@dataclass(frozen=True, kw_only=True)
class StudySite:
    """One new or reused site. A reused site has no people and no cost, and one arm has no treated or controls.

    Nor has a site that is randomised whole, since its arm is not yet drawn.
    """

    site: str
    reused: bool
    people: int | None
    treated: int | None
    controls: int | None
    cost: float | None
    weight: float
    estimate: float | None
    attributes: dict[str, float | str]


@dataclass(frozen=True, kw_only=True)
class RandomBaseline:
    """As many sites as the design's, drawn at random, with the same people shared equally and equal weights."""

    error: ExpectedError
    """The root of the expected squared error, over the draws."""
    cost: float
    """The expected cost."""
    sites_to_match: int | None
    """The fewest random sites, each of the same mean size, that match the design's error. None if no number does."""


@dataclass(frozen=True, kw_only=True)
class StudyFrontierPoint:
    """The best plan at one bound. It has no plan where the solve found none."""

    bound: float
    solve: SolveStatus = inline()
    error: ExpectedError | None = None
    cost: float | None = None
    slope: float | None = None
    mde: float | None = None
    weights: dict[str, float] | None = None
    people: dict[str, int] | None = None


@dataclass(frozen=True, kw_only=True)
class AttributeBalance:
    """An attribute's mean, or the share of one ``level`` of text, in the target and in the weighted sample.

    ``sd`` is the SD over the list of the attribute, or of the level's indicator.
    """

    attribute: str
    level: str | None
    target: float
    sample: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class ViolationCase:
    """The design's total ``error`` if the violation is ``factor`` times as large, and the best plan's for that case.

    ``loss`` is the design's objective over that plan's, less 1. ``best_error`` and ``loss`` are None where no such
    plan was found. Under objective = "cost", ``loss`` is also None where the design no longer meets its cap on the
    error, and ``best_cost`` is then what meeting it would cost.
    """

    factor: float
    error: float
    best_error: float | None
    loss: float | None
    best_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class StudyAssumptions:
    """What the error rests on."""

    arms: int
    """2 for a trial's effect, or 1 for a survey's mean."""
    arms_from_data: bool
    """Whether ``arms`` is 1 only because the data have no contrast."""
    icc: float | None
    """The intraclass correlation, where whole sites are randomised. None where people are, within each site."""
    r_squared: float
    """The share of a new site's sampling variance that a pretest removes."""
    design_effect: float
    """The factor on a new site's sampling variance, as a mean over the list."""
    sd: float | None
    """The outcome's SD in each arm, as a root mean square over the list. None where the data give none."""
    sd_from: Literal["given", "data", "default"]
    """Where ``sd`` comes from. By default it is 1, so that errors are effect sizes."""
    between_sites_sd: float
    """The SD of the sites' true values over the list, with the part that the attributes explain."""
    violation_from: Literal["given", "data", "default"]
    """"default" where any part of the violation is assumed, else "data" where any is fitted."""
    similar: list[str]
    """The attributes by which sites differ."""
    listed: int
    """The number of sites on the list."""
    candidates: int
    """The number of sites that could host the study."""
    target: str
    """Whom the study speaks for, in words."""
    target_sites: int
    """The number of sites in the target."""
    level: float
    """The coverage of the estimate's interval."""


@dataclass(frozen=True, kw_only=True)
class SiteMap:
    """The sites as points on two axes: ``study`` by name, and the ``others``, of which a long list keeps a sample.

    ``y_label`` is empty where the sites lie on one axis.
    """

    x_label: str
    y_label: str
    study: dict[str, list[float]]
    others: list[list[float]]


@dataclass(frozen=True, kw_only=True)
class StudyEvidence:
    """The numbers behind the figures."""

    site_map: SiteMap | None
    """None without `similar`."""


@dataclass(frozen=True, kw_only=True)
class NewStudyAnswer(TieFields):
    """The sites, people and weights of a new study."""

    goal: str = "error"
    """The `objective` that was asked for."""
    solve: SolveStatus = inline()
    weights: dict[str, float]
    """The weight of each new and each reused site in the analysis."""
    people: dict[str, int]
    """The people at each new site, in both arms together."""
    allocation: dict[str, float] | None
    """The share treated at each new site. None for one arm."""
    cost: float
    """The cost of the new sites and their people."""
    slope: float | None
    """The weighted mean of the sites' SLOPEs. None where the data give none."""
    error: ExpectedError
    """The expected error of the study's estimate of the target's average."""
    mde: float
    """The least effect that the study detects with 80% power, in a two-sided test at 5%."""
    estimate: float | None
    """The weighted mean of the sites' estimates. None until every site with weight has results."""
    ratio: RatioEstimate | None = optional(NEEDS_RATIO)
    """``estimate`` and its interval as a ratio. The estimate, the errors and ``mde`` are then on the log scale."""
    estimate_of: str
    """Whether the estimate is a level or an effect, in words."""
    violation: Violation
    """The violation that ``error`` assumes."""
    baseline: RandomBaseline
    """Sites drawn at random, with which the design is compared."""
    constraints: list[ConstraintReport]
    """Each constraint's ``text``, ``value``, ``binding``, ``price`` and ``loosening_price``, in the order given."""
    also_binding: list[str]
    """Settings that are at their limit."""
    frontier: list[StudyFrontierPoint]
    """The best plan at each ``bound``. Empty unless a `frontier` was given."""
    frontier_text: str | None
    """The frontier's constraint."""
    replacements: dict[str, list[str]]
    """For each new site, the three other candidates that give the least error in its place, best first."""
    sites: list[StudySite]
    """Each site of the study, with its attributes, its people in each arm, its cost and its weight."""
    balance: list[AttributeBalance]
    """Each attribute's mean in the ``target`` and in the weighted ``sample``."""
    other_violations: list[ViolationCase]
    """The design's ``error`` at half and at twice the violation, and its ``loss`` against the best plan for each."""
    assumptions: StudyAssumptions
    """What the error rests on."""
    evidence: StudyEvidence
    """The numbers behind the figures."""
