"""One optimisation problem: a design's space, with the numbers from one set of data."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

from slopeopt._utils.arrays import Array
from slopeopt.estimands.identity import NumberOrTerms
from slopeopt.expected_error.model import ExpectedError
from slopeopt.optimize.analysis.conflicts import explain_conflict
from slopeopt.optimize.analysis.extremes import any_design
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.registry import Scope
from slopeopt.optimize.constraints.resolve import bind_constraint, require_floor
from slopeopt.optimize.objectives import MaxOfPieces, Objective, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions
from slopeopt.optimize.solvers.dispatch import solve
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.named_values import by_name
from slopeopt.questions.simplex.answer import ScoredWeights
from slopeopt.questions.simplex.space import DesignSpace


class SimplexProblem(ABC):
    """An objective, a baseline and the region that the constraints allow. It needs no study."""

    def __init__(self, space: DesignSpace) -> None:
        self.space = space

    @abstractmethod
    def default_baseline(self) -> Array:
        """Return the baseline's weights where the user gives none."""

    @abstractmethod
    def build_objective(self) -> Objective: ...

    @abstractmethod
    def slope(self, w: Array) -> float:
        """Return the magnitude of the SLOPE at some weights."""

    def estimate(self, w: Array) -> NumberOrTerms | None:
        return None

    def error(self, w: Array) -> ExpectedError | None:
        return None

    def narrowed(self, region: Region, sweeping: bool) -> Region:
        """Return the user's region with the design's own rules added. With ``sweeping``, the region is a frontier's."""
        return region

    @cached_property
    def objective(self) -> Objective:
        return self.build_objective()

    @cached_property
    def baseline(self) -> Array:
        return self.default_baseline() if self.space.given_baseline is None else self.space.given_baseline

    @cached_property
    def scope(self) -> Scope:
        return Scope(self.space.options, self.baseline, self.space.attributes, self, self.space.absent)

    @cached_property
    def region(self) -> Region:
        """The designs that the constraints allow."""
        return self._region(sweeping=False)

    @cached_property
    def sweep(self) -> tuple[Region, Constraint] | None:
        """The region in which the frontier is traced, and the constraint whose bound moves."""
        swept = self.space.swept
        return None if swept is None else (self._region(sweeping=True), bind_constraint(swept, self.scope))

    def _region(self, sweeping: bool) -> Region:
        region = self.space.fixed_region
        if region is None:
            given = tuple(bind_constraint(comparison, self.scope) for comparison in self.space.comparisons)
            region = Region(len(self.space.options), given)
        return self.narrowed(region, sweeping)

    def checked_region(self) -> Region:
        """Return `region`, but refuse a lower bound on count() or total() that a vanishing weight would meet."""
        region, sweep = self.region, self.sweep
        swept = [sweep[1]] if sweep and sweep[1].depends_on_selection else []
        if region.lattice is None and (
            swept or any(constraint.depends_on_selection for constraint in region.constraints)
        ):
            require_floor([*region.constraints, *swept], region.size)
        return region

    def check(self, time_limit: float) -> str:
        region, solve_options = self.checked_region(), SolveOptions.lasting(time_limit)
        if any_design(region, solve_options) is None:
            raise explain_conflict(region, solve_options)
        verdicts = ("no constraints", "the constraint can hold", "the constraints can all hold")
        return f"{region.size:,} options; {verdicts[min(len(self.space.comparisons), 2)]}"

    def solve(self, solve_options: SolveOptions) -> Solution:
        """Return the best weights. A non-convex search starts at the baseline, so it never loses to an allowed one."""
        convex = isinstance(self.objective, MaxOfPieces) and self.region.continuous
        return solve(
            self.objective, self.region, solve_options if convex else replace(solve_options, start=self.baseline)
        )

    def scored(self, objective: Objective, solution: Solution) -> ScoredWeights:
        """Return a solution with its status and SLOPE. ``objective`` is the problem's, with any regret resolved."""
        w, status = solution.weights, SolveStatus.of(objective, solution)
        return ScoredWeights(solve=status, slope=self.slope(w), weights=by_name(self.space.options, w))

    def broken_by_baseline(self) -> list[str]:
        """Return the text of each constraint that the baseline does not meet."""
        w, lattice = self.baseline, self.region.lattice
        broken = [constraint.text for constraint in self.region.constraints if not constraint.holds(w)]
        return [*broken, lattice.text] if isinstance(lattice, WholeOptions) and not lattice.holds(w) else broken
