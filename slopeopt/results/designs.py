# mypy: disable-error-code="assignment, misc"
"""The results that designs share. Each annotation gives a declared field the shape in which users see it."""

from typing import Literal

import pandas as pd

from slopeopt._utils.records import Json
from slopeopt.expected_error.model import ExpectedError, RatioEstimate
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.answers import Baseline, DesignAnswer, PairName, PairsBehind, SolveStatus
from slopeopt.questions.simplex.answer import SimplexAnswer, SimplexBaseline, WeightUncertainty
from slopeopt.results.base import DrawCountRecord, Result
from slopeopt.results.fields import Record, frame_if_empty
from slopeopt.uncertainty.summaries import DesignUncertainty, EstimateErrorBars, HeldOut


class ExpectedErrorRecord(Record, ExpectedError): ...


class RatioRecord(Record, RatioEstimate): ...


class ViolationRecord(Record, Violation): ...


class HeldOutRecord(Record, HeldOut): ...


class PairNameRecord(Record, PairName): ...


class PairsBehindRecord(Record, PairsBehind):
    slope: PairNameRecord
    estimate: PairNameRecord
    error: PairNameRecord | None


class BaselineRecord(Record, Baseline):
    pair_of: PairsBehindRecord
    ratio: RatioRecord
    estimate: float | pd.Series | None
    error: ExpectedErrorRecord | None


class SimplexBaselineRecord(BaselineRecord, SimplexBaseline):
    weights: pd.Series


class DesignResult(Result, DesignAnswer, SolveStatus, DesignUncertainty, EstimateErrorBars):
    """A choice, set against what the user would have done anyway."""

    status: Literal["optimal", "feasible"]
    objective: float
    slope: float
    estimate: float | pd.Series | None
    estimate_se: float | pd.Series | None
    constraints: pd.DataFrame = frame_if_empty("text", "value", "binding", "price")
    scale: pd.DataFrame
    error: ExpectedErrorRecord | None
    pair_of: PairsBehindRecord
    violation: ViolationRecord | None
    held_out: HeldOutRecord
    draws: DrawCountRecord


class SimplexResult(DesignResult, SimplexAnswer, WeightUncertainty):
    """A design that is one set of weights."""

    weights: pd.Series
    baseline: SimplexBaselineRecord
    frontier: pd.DataFrame = frame_if_empty("bound", "slope", "weights")
    alternatives: pd.DataFrame
    evidence: Json
    weight_se: pd.Series | None
    weight_intervals: pd.DataFrame | None
    chosen_probability: pd.Series | None
