"""One question's part of a result, and the facts about it that the text, tables and figures share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

from slopeopt._utils.names import name_key, shown_strata
from slopeopt.questions.answers import Baseline, DesignAnswer
from slopeopt.questions.document import Inputs
from slopeopt.questions.index.answer import IndexDetails, PairReport
from slopeopt.questions.joint.answer import JointAnswer
from slopeopt.questions.new_study.answer import NewStudyAnswer, StudyFrontierPoint
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.recruitment.answer import RecruitmentDetails
from slopeopt.questions.simplex.answer import AnySimplexAnswer, FrontierPoint, SimplexAnswer
from slopeopt.questions.slope.answer import SlopeAnswer
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.report.formats import with_label
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.recorded import RecordedQuestion, recorded_data, recorded_question
from slopeopt.study.settings import DataSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Answer = TypeVar("Answer", covariant=True)
Details = TypeVar("Details")
Optimised = DesignAnswer | NewStudyAnswer  # An answer with a goal, a status and constraints.

_GOALS = {
    "slope": "SLOPE",
    "error": "expected error",
    "share": "unexplained share of variance",
    "robustness": "robustness",
    "cost": "cost",
}


@dataclass(frozen=True)
class Part(Generic[Answer]):
    """A question's answer, with what went into it. ``scalars`` are its JSON fields that are not lists or objects."""

    question: str
    answer: Answer
    inputs: Inputs
    warnings: list[str]
    scalars: dict[str, str | float | None]

    @cached_property
    def settings(self) -> RecordedQuestion:
        return recorded_question(self.inputs, self.question)

    @cached_property
    def data(self) -> DataSettings:
        return recorded_data(self.inputs)

    @cached_property
    def measure(self) -> ShownMeasure:
        return ShownMeasure(self.data)

    def labelled(self, column: str) -> str:
        """A column as people read it: "read_k (Reading score)" where its file has a label, or else its name."""
        return self.shown_columns.get(column, column)

    @cached_property
    def shown_columns(self) -> dict[str, str]:
        """Each column that has a variable label, as it is shown."""
        return {column: with_label(column, label) for column, label in (self.inputs.labels or {}).items()}


@dataclass(frozen=True)
class Chart:
    """A figure with its caption. ``name`` is part of a file name. The caption holds none of the user's text."""

    name: str
    caption: str
    figure: "Figure"


def details(answer: object, kind: type[Details]) -> Details | None:
    """A design's own fields, or None where they are not of this ``kind``."""
    return answer.details if isinstance(answer, SimplexAnswer) and isinstance(answer.details, kind) else None


def pairs(answer: Optimised) -> list[PairReport]:
    """An index's source-target pairs. Other designs have none."""
    index = details(answer, IndexDetails)
    return index.pairs or [] if index else []


def counts(answer: DesignAnswer) -> dict[str, int] | None:
    """The people to recruit from each option, where the design is a plan in whole people."""
    plan = details(answer, RecruitmentDetails)
    return plan.counts if plan else None


def outcome_scales(answer: object) -> dict[str, OutcomeScale]:
    own = answer.details if isinstance(answer, SimplexAnswer) else answer
    has_scales = SlopeAnswer | JointAnswer | IndexDetails | SourcesDetails | RecruitmentDetails
    return own.scale or {} if isinstance(own, has_scales) else {}


def recruitment_option_kind(part: Part[object]) -> str:
    """The options of a recruitment mix: "stratum", or a "row" of the reference under any other model."""
    return "stratum" if part.data.model == "strata" else "row"


def option_name(part: Part[object], option_kind: str) -> str:
    """What to call an option in prose, where a site may be a trial."""
    return part.measure.site if option_kind == "site" else option_kind


def has_slopes(part: Part[DesignAnswer]) -> bool:
    """Whether the data give any SLOPE, as a table of effects does only for a difference with its `n`."""
    sources = details(part.answer, SourcesDetails)
    return not sources or not part.measure.from_effects or any(site.slope is not None for site in sources.ranking)


def predicts_one_site(answer: DesignAnswer) -> bool:
    """Whether the target has no data, so that the error's interval is a prediction for one site."""
    sources = details(answer, SourcesDetails)
    return bool(sources and sources.new_site)


def shown_options(part: Part[DesignAnswer]) -> dict[str, str]:
    """The options that are not shown by their bare names: strata, and outcomes that have a variable label."""
    has_outcomes = isinstance(part.answer, JointAnswer) or details(part.answer, IndexDetails) is not None
    labelled = {name: part.labelled(name) for name in part.data.outcomes if name in part.shown_columns}
    return (labelled if has_outcomes else {}) | shown_recruits(part)


def shown_recruits(part: Part[DesignAnswer]) -> dict[str, str]:
    """For the strata of a recruitment mix, each label as it is shown."""
    answer, strata = part.answer, dict[str, float]()
    if isinstance(answer, JointAnswer):
        strata = answer.recruitment
    elif isinstance(answer, SimplexAnswer) and isinstance(answer.details, RecruitmentDetails):
        strata = answer.weights
    return shown_strata(strata, part.data.covariates) if recruitment_option_kind(part) == "stratum" else {}


def level(answer: object) -> str:
    """The intervals' level, such as "95%". Analytic intervals come without draws."""
    if isinstance(answer, NewStudyAnswer):
        return f"{answer.assumptions.level * 100:g}%"
    draws = answer.draws if isinstance(answer, SlopeAnswer) else None
    if isinstance(answer, DesignAnswer) and answer.uncertainty:
        draws = answer.uncertainty.draws
    return f"{(draws.level if draws else 0.95) * 100:g}%"


def estimand_name(answer: DesignAnswer) -> str:
    return answer.estimand if isinstance(answer, SimplexAnswer) else "mean"


def keeps_baseline(answer: Optimised) -> bool:
    return isinstance(answer, DesignAnswer) and answer.recommended == "baseline"


def design_name(answer: Optimised) -> str:
    """What to call the design: "recommended" only where it is, and "optimum" only where that is proved."""
    if not keeps_baseline(answer):
        return "recommended design"
    return "optimum" if answer.solve.proved else "best design found"


def total_error(scored: DesignAnswer | Baseline | FrontierPoint) -> float | None:
    return scored.error.total if scored.error else None


def outcome_units(part: Part[object]) -> str:
    """The units of estimates and their errors."""
    if part.measure.averages_effects:
        return f"log {part.measure.ratio}s" if part.measure.ratio else "the effect's units"
    if isinstance(part.answer, NewStudyAnswer) and part.answer.assumptions.sd_from == "default":
        return "outcome SDs"
    data = part.data
    if len(data.outcomes) > 1:
        return "index units" if data.standardize == "none" else "index units (weighted z-scores)"
    if data.standardize not in ("none", None):
        return "z-score units"
    (outcome,) = data.outcomes or [""]
    transforms = [text for name, text in data.transform.items() if name_key(name) == name_key(outcome)]
    return f"the units of the outcome after {transforms[0]}" if transforms else "the outcome's units"


def has_costs(answer: NewStudyAnswer) -> bool:
    """Whether a new study's cost says more than its count of people, which is the cost where none is given."""
    plans: list[NewStudyAnswer | StudyFrontierPoint] = [answer, *answer.frontier]
    return any(plan.cost != sum(plan.people.values()) for plan in plans if plan.people)


def planned_sites(part: Part[AnySimplexAnswer]) -> list[str]:
    """The candidates that have no outcomes, and so no rank."""
    if not part.settings.planned or not (sources := details(part.answer, SourcesDetails)):
        return []
    ranked = {entry.site for entry in sources.ranking}
    return [name for name in part.answer.weights if name not in ranked]


def objective_name(answer: Optimised) -> str:
    """The name of the quantity that the design optimises, of which the prices are derivatives."""
    name, index = _GOALS[answer.goal], details(answer, IndexDetails)
    if not index or len(pairs(answer)) < 2:
        return name
    if index.across == "regret":
        return f"worst regret in {name}"
    if index.across == "average":
        return f"{'root-mean-square' if answer.goal == 'error' else 'average'} {name}"
    return name if answer.goal == "slope" else f"worst-case {name}"


def has_own_objective(answer: DesignAnswer) -> bool:
    """Whether ``objective`` is a number other than the SLOPE or the total error, which are shown anyway."""
    return objective_name(answer) not in ("SLOPE", "expected error", "worst-case expected error")


def objective_sense(answer: Optimised) -> str:
    """What the design does to its objective: "minimise" or "maximise"."""
    name = objective_name(answer)
    return "maximise" if name.endswith("robustness") and "regret" not in name else "minimise"


def largest(weights: Mapping[str, float], most: int | None = None) -> list[str]:
    """The names of the largest non-zero weights, largest first."""
    return sorted((name for name, weight in weights.items() if weight), key=lambda name: -weights[name])[:most]
