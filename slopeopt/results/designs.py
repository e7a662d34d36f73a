"""The fields that the designs' results share."""

from typing import Literal

import pandas as pd

from slopeopt._utils.records import Json
from slopeopt.results.base import Result
from slopeopt.results.fields import MaybeNone, as_frame, as_frame_by_name, as_group, as_json, as_series, field
from slopeopt.results.groups import NEEDS_UNCERTAINTY, ExpectedError, HeldOut, SimplexBaseline, Violation

as_intervals = as_frame_by_name(["low", "high"])


class DesignResult(Result):
    """A choice, set against what the user would have done anyway."""

    status: Literal["optimal", "feasible"] = field()
    """It is "optimal" only when proved to a relative 1e-4."""
    gap: float | MaybeNone = field()
    """The relative distance to a proved bound, or None where none is known."""
    objective: float = field()
    """What was optimised, at the design."""
    slope: float = field()
    """The magnitude of the SLOPE. Over several pairs, the largest. None for a pool that uses planned sites."""
    gain: float | MaybeNone = field()
    """1 - slope / the baseline's, as fitted. None where the baseline has no SLOPE."""
    estimate: float | MaybeNone = field(as_series)
    """The transported estimate: a Series by term for a vector estimand, and None if there is none."""
    estimate_of: str | MaybeNone = field()
    """Whether that is a level or an effect, in words."""
    constraints: pd.DataFrame = field(as_frame(["text", "value", "binding", "price"]))
    """Each one's ``text``, ``value``, ``binding``, ``price`` and ``loosening_price``, in the order given."""
    scale: pd.DataFrame = field(as_frame_by_name())
    """Each outcome's ``mean``, ``sd`` and ``sign``. None from a covariance table."""
    goal: str = field()
    """The `objective` that was asked for."""
    error: ExpectedError = field(as_group(ExpectedError))
    """Over several pairs, the largest. None for any estimand but the mean, and from a covariance table."""
    violation: Violation = field(as_group(Violation))
    """What that error assumes. None where it is neither given nor can be fitted."""
    recommended: Literal["design", "baseline"] = field()
    """It is "baseline" where that meets the constraints and there is evidence against the design."""
    evidence_against: list[Literal["error", "backtest", "held_out"]] = field()
    """The checks on which the design loses to the baseline."""
    se: float | MaybeNone = field(needs=NEEDS_UNCERTAINTY)
    """The SLOPE's standard error."""
    interval: list[float] | MaybeNone = field(needs=NEEDS_UNCERTAINTY)
    """The SLOPE's interval."""
    estimate_se: float | MaybeNone = field(as_series, needs=NEEDS_UNCERTAINTY)
    """The estimate's standard error."""
    estimate_interval: list[float] | MaybeNone = field(needs=NEEDS_UNCERTAINTY)
    """The estimate's interval."""
    held_out: HeldOut = field(as_group(HeldOut), needs=NEEDS_UNCERTAINTY)
    """The gain on rows that did not choose the design."""


class SimplexResult(DesignResult):
    """A design that is one set of weights."""

    weights: pd.Series = field(as_series)
    """Every option's weight, with exact zeros."""
    baseline: SimplexBaseline = field(as_group(SimplexBaseline))
    """The weights that the design is compared with."""
    estimand: str = field()
    """Its name."""
    also_binding: list[str] = field()
    """Settings and defaults that are at their limit."""
    frontier: pd.DataFrame = field(as_frame(["bound", "slope", "weights"]))
    """The best design at each ``bound``. It has no rows unless a `frontier` was given."""
    frontier_text: str | None = field()
    """The frontier's constraint."""
    alternatives: pd.DataFrame = field(
        as_frame(), needs="a selection among at most 1,000 options: `choose`, count(), total() or min_chosen()"
    )
    """The next-best selections."""
    evidence: Json = field(as_json)
    """The numbers behind the figures."""
    weight_se: pd.Series = field(as_series, needs=NEEDS_UNCERTAINTY)
    """Each weight's standard error."""
    weight_intervals: pd.DataFrame = field(as_intervals, needs=NEEDS_UNCERTAINTY)
    """Each weight's ``low`` and ``high``."""
    chosen_probability: pd.Series = field(as_series, needs=NEEDS_UNCERTAINTY)
    """The share of draws in which each option has weight."""
