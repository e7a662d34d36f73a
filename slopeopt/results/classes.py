# mypy: disable-error-code="assignment, misc"
"""The result of each question. Each annotation gives a declared field the shape in which users see it."""

from typing import Literal

import pandas as pd

from slopeopt._utils.records import Json
from slopeopt.questions.answers import Backtest, SolveStatus
from slopeopt.questions.index.answer import AndersonIndex, IndexDetails, Signal
from slopeopt.questions.joint.answer import ChoiceUncertainty, JointAnswer, JointBaseline
from slopeopt.questions.new_study.answer import NewStudyAnswer, RandomBaseline, StudyAssumptions
from slopeopt.questions.recruitment.answer import RecruitmentDetails
from slopeopt.questions.recruitment.recruits import Recruits
from slopeopt.questions.settings import Across
from slopeopt.questions.slope.answer import SlopeAnswer
from slopeopt.questions.sources.answer import Observed, Pooling, SitesAverage, SourcesDetails, VarianceSplit
from slopeopt.results.base import Result
from slopeopt.results.designs import (
    BaselineRecord,
    DesignResult,
    ExpectedErrorRecord,
    RatioRecord,
    SimplexResult,
    ViolationRecord,
)
from slopeopt.results.fields import Record, frame_if_empty, shaped_by
from slopeopt.results.scoring import ScoresRows


class AndersonRecord(Record, AndersonIndex, Signal):
    weights: pd.Series


class VarianceSplitRecord(Record, VarianceSplit): ...


class SitesAverageRecord(Record, SitesAverage):
    ratio: RatioRecord


class ObservedRecord(Record, Observed):
    ratio: RatioRecord


class BacktestRecord(Record, Backtest):
    rows: pd.DataFrame


class JointBaselineRecord(BaselineRecord, JointBaseline):
    index: pd.Series
    recruitment: pd.Series


class RandomBaselineRecord(Record, RandomBaseline):
    error: ExpectedErrorRecord


class StudyAssumptionsRecord(Record, StudyAssumptions): ...


def _as_counts(name: str, value: Json) -> pd.Series:
    return pd.Series(value, name=name, dtype="int64")


def _as_sites(name: str, value: list[Json]) -> pd.DataFrame:
    """Return a row for each site, with a column for each attribute. One named as a field has "_attribute" added."""
    fields = pd.DataFrame(value).drop(columns="attributes")
    fields = fields.astype(
        dict.fromkeys(("people", "treated", "controls"), "Int64") | {"cost": float, "estimate": float}
    )
    attributes = pd.DataFrame([site["attributes"] for site in value])
    return fields.join(attributes.rename(columns={key: f"{key}_attribute" for key in fields})).set_index("site")


def _as_chosen_rows(name: str, value: Json) -> pd.DataFrame:
    return pd.DataFrame(value["columns"], index=pd.Index(value["rows"], name="row"))


class SlopeResult(Result, SlopeAnswer):
    """What `slope` returns."""

    rows: pd.DataFrame
    differences: pd.DataFrame = frame_if_empty(
        "source", "target", "estimand", "versus", "difference", "se", "interval", "draws_used"
    )
    violations: Json
    index: pd.Series
    scale: pd.DataFrame
    evidence: Json


class IndexResult(SimplexResult, ScoresRows, IndexDetails, Signal):
    """What `design_index` returns."""

    scale: pd.DataFrame | None
    anderson: AndersonRecord
    pairs: pd.DataFrame
    across: Across

    def _index_weights(self, design: Json) -> dict[str, float]:
        return dict(design["weights"])


class SourcesResult(SimplexResult, SourcesDetails, Pooling):
    """What `design_sources` returns."""

    slope: float | None
    ranking: pd.DataFrame
    index: pd.Series
    too_small: list[str]
    site_attributes: pd.DataFrame
    target_attributes: Json
    split: VarianceSplitRecord
    baseline_split: VarianceSplitRecord
    backtest: BacktestRecord
    site_estimates: pd.DataFrame = frame_if_empty("estimate", "se", "interval", "site")
    average: SitesAverageRecord
    observed: ObservedRecord
    ratio: RatioRecord


class RecruitmentResult(SimplexResult, RecruitmentDetails, Recruits):
    """What `design_recruitment` returns."""

    counts: pd.Series = shaped_by(_as_counts)
    profile: pd.DataFrame
    chosen_rows: pd.DataFrame = shaped_by(_as_chosen_rows)
    index: pd.Series


class JointResult(DesignResult, ScoresRows, JointAnswer, Recruits, ChoiceUncertainty):
    """What `design_joint` returns. It has ``index`` and ``recruitment`` in place of ``weights``."""

    index: pd.Series
    recruitment: pd.Series
    profile: pd.DataFrame
    chosen_rows: pd.DataFrame = shaped_by(_as_chosen_rows)
    baseline: JointBaselineRecord
    levers: pd.DataFrame
    index_se: pd.Series
    index_intervals: pd.DataFrame
    recruitment_se: pd.Series
    recruitment_intervals: pd.DataFrame
    best_probability: pd.Series

    def _index_weights(self, design: Json) -> dict[str, float]:
        return dict(design["index"])


class NewStudyResult(Result, NewStudyAnswer, SolveStatus):
    """What `design_new_study` returns."""

    status: Literal["optimal", "feasible"]
    objective: float
    weights: pd.Series
    people: pd.Series = shaped_by(_as_counts)
    allocation: pd.Series | None
    ratio: RatioRecord
    error: ExpectedErrorRecord
    violation: ViolationRecord
    baseline: RandomBaselineRecord
    constraints: pd.DataFrame = frame_if_empty("text", "value", "binding", "price")
    frontier: pd.DataFrame = frame_if_empty("bound", "error", "cost", "weights", "people")
    replacements: Json
    sites: pd.DataFrame = shaped_by(_as_sites)
    balance: pd.DataFrame = frame_if_empty("attribute", "level", "target", "sample")
    other_violations: pd.DataFrame = frame_if_empty("factor", "error", "best_error", "loss")
    assumptions: StudyAssumptionsRecord
    evidence: Json


# Programs may test isinstance(result, IndexResult) before they call score(), which a joint result has too.
IndexResult.register(JointResult)
