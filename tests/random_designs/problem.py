"""A design problem as plain data."""

from dataclasses import dataclass, field, replace

import pandas as pd

COMBINES = ("pooled", "averaged", "independent")
QUESTIONS = ("index", *COMBINES, "recruitment", "joint")
_WRITTEN = {"share": "share(remote)", "count_remote": "count(remote)", "mean": "mean(cost)", "total": "total(cost)"}


@dataclass(frozen=True)
class Term:
    quantity: str
    factor: float = 1.0
    option: str | None = None

    @property
    def text(self):
        written = f"`{self.option}`" if self.option else _WRITTEN.get(self.quantity, f"{self.quantity}()")
        return written if abs(self.factor) == 1 else f"{abs(self.factor):g} * {written}"


@dataclass(frozen=True)
class Constraint:
    """``part`` is 1 for the mix of a joint design, else 0. One that a setting implies has a ``label``."""

    terms: tuple[Term, ...]
    operator: str
    bound: float | None = None
    part: int = 0
    label: str | None = None

    @property
    def quantities(self):
        return {term.quantity for term in self.terms}

    @property
    def text(self):
        first, *rest = self.terms
        left = first.text + "".join(f" {'+' if term.factor > 0 else '-'} {term.text}" for term in rest)
        return self.label or f"{left} {self.operator} {'?' if self.bound is None else repr(float(self.bound))}"


@dataclass(frozen=True)
class Problem:
    """``rows`` has the columns site, group, treated, weight and the outcomes. A target is a site, or shares by stratum.

    ``unit`` is that of the index: 1 for z-scores. ``cost_unit`` is the step between ordinary costs.
    """

    question: str
    rows: pd.DataFrame = field(repr=False)
    outcomes: list[str]
    strata: list[str]
    sources: list[str]
    targets: list[str | dict[str, float]]
    weighted: bool
    contrast: bool
    standardized: bool
    summarised: bool
    trim: bool
    unit: float
    cost_unit: float = 1.0
    costs: dict[str, float] = field(default_factory=dict)
    remote: dict[str, bool] = field(default_factory=dict)
    across: str = "worst"
    violation: dict[str, float] | None = None  # Given exactly when the objective is the error.
    choose: int | None = None
    include: str | None = None
    exclude: str | None = None
    people: int | None = None
    available: dict[str, int] = field(default_factory=dict)
    baseline: dict[str, float] | None = None
    constraints: tuple[Constraint, ...] = ()
    frontier: Constraint | None = None
    at: list[float] | None = None
    features: frozenset[str] = frozenset()

    @property
    def pairs(self):
        return [(source, target) for source in self.sources for target in self.targets]

    @property
    def minimises_regret(self):
        return self.across == "regret" and len(self.pairs) > 1

    @property
    def objective_unit(self):
        return self.unit if self.violation else self.unit**2

    @property
    def requirements(self):
        """The constraints, and those that the settings imply."""
        implied = [
            Constraint((Term("weight", 1, name),), "<=", cap / self.people, label=f"available: {name} <= {cap} people")
            for name, cap in self.available.items()
        ]
        if self.include:
            implied.append(Constraint((Term("chosen", 1, self.include),), ">=", 1, label=f"include '{self.include}'"))
        if self.exclude:
            implied.append(Constraint((Term("chosen", 1, self.exclude),), "<=", 0, label=f"exclude '{self.exclude}'"))
        if self.question == "pooled" and not any("ess" in each.quantities for each in self.constraints):
            implied.append(Constraint((Term("ess"),), ">=", 0.01, label="ess() >= 0.01, the default overlap floor"))
        return (*self.constraints, *implied)

    def at_frontier_bound(self, bound):
        swept = replace(self.frontier, bound=bound)
        return replace(self, constraints=(*self.constraints, swept), frontier=None, at=None)

    def for_pair(self, source, target):
        return replace(self, sources=[source], targets=[target], frontier=None, at=None)
