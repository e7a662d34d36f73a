"""The fields that every design's answer has."""

from dataclasses import dataclass, field
from typing import Literal

from slopeopt._utils.records import inline
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.optimize.objectives import OPTIMALITY_GAP, Objective, Solution
from slopeopt.uncertainty.design_draws import DesignUncertainty


@dataclass(frozen=True)
class SolveStatus:
    """``gap`` is the relative distance from the objective to a proved bound, where there is one."""

    status: Literal["optimal", "feasible", "infeasible", "failed"]
    gap: float | None = None
    objective: float | None = None

    @classmethod
    def at_gap(cls, gap: float | None, objective: float) -> "SolveStatus":
        return cls("optimal" if gap is not None and gap <= OPTIMALITY_GAP else "feasible", gap, objective)

    @classmethod
    def of(cls, objective: Objective, solution: Solution) -> "SolveStatus":
        return cls.at_gap(objective.gap(solution), objective.reported(solution.value))

    @property
    def proved(self) -> bool:
        return self.status == "optimal"

    def describe_gap(self) -> str:
        return "" if self.gap is None else f" A better one could gain at most {self.gap:.2%}."


@dataclass(frozen=True)
class ConstraintReport:
    text: str
    value: float
    binding: bool
    price: float | None
    loosening_price: float | None


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """``breaks`` quotes the constraints that the baseline does not meet."""

    slope: float | None
    estimate: NumberOrTerms | None
    breaks: list[str]


@dataclass(frozen=True, kw_only=True)
class DesignAnswer:
    solve: SolveStatus = inline()
    slope: float
    estimate: NumberOrTerms | None
    estimate_of: str | None
    gain: float | None = field(init=False)
    baseline: Baseline
    constraints: list[ConstraintReport]
    uncertainty: DesignUncertainty | None = inline()

    def __post_init__(self) -> None:
        object.__setattr__(self, "gain", fitted_gain(self.slope, self.baseline.slope))


def fitted_gain(slope: float, baseline_slope: float | None) -> float | None:
    return 1 - slope / baseline_slope if baseline_slope else None
