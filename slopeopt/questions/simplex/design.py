"""A design as weights on one labelled simplex: constraints, prices, frontier and alternatives."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, quote
from slopeopt.errors import InputError, OverlapError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.estimands.moments import Mean
from slopeopt.optimize.analysis.alternatives import next_best
from slopeopt.optimize.analysis.conflicts import explain_conflict
from slopeopt.optimize.analysis.extremes import any_design
from slopeopt.optimize.analysis.frontier import binding_range, trace_frontier
from slopeopt.optimize.constraints.attributes import Attribute, Attributes
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.expressions import Comparison
from slopeopt.optimize.constraints.registry import Scope
from slopeopt.optimize.constraints.resolve import bind_constraint, depends_on_data, require_floor
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.optimize.objectives import OPTIMALITY_GAP, EmptyRegion, MaxOfPieces, Objective, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions, WholePeople
from slopeopt.optimize.solvers.dispatch import resolve_regret, solve
from slopeopt.questions.base import Design
from slopeopt.questions.simplex.attributes import by_name, merged, name_attribute, named_weights, read_attributes
from slopeopt.questions.simplex.constraint_report import constraint_records
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Scale
from slopeopt.study.study import Study


@dataclass(frozen=True)
class DesignAtFit:
    design: "SimplexDesign"
    fit: Fit


@dataclass(frozen=True)
class Terms:
    """The keys that the three designs share."""

    estimand: Estimand = Mean()
    magnitude: str = "l2"
    constraints: Any = ()
    attributes: Any = None
    baseline: Any = None
    frontier: str | None = None
    at: Any = None
    points: int | None = None
    time_limit: float = 60.0


class SimplexDesign(Design):
    """A subclass names its options, and gives its objective and the SLOPE of any weights."""

    def __init__(self, study: Study | None, terms: Terms) -> None:
        super().__init__(study)
        self.terms, self.estimand, self.time_limit = terms, terms.estimand, terms.time_limit
        self.for_mean = isinstance(terms.estimand, Mean)
        check_limit(
            "constraints",
            len(terms.constraints),
            "Use max(), min() or share() to cover many options at once.",
        )
        self.comparisons = [parse(text) for text in terms.constraints]
        self.swept = None if terms.frontier is None else parse(terms.frontier, True)
        if terms.frontier is None and (terms.at is not None or terms.points is not None):
            raise InputError("`at` and `points` belong to a `frontier`, such as 'kl() <= ?'. Add one.")
        if terms.at is not None and (terms.points is not None or not terms.at):
            raise InputError("Give a frontier either `at`, with one or more bounds, or `points`.")
        check_limit("frontier points", terms.points or len(terms.at or ()), "Ask for fewer.")
        self.bounds: list[float] = []
        self.evidence: dict[str, Any] = {}  # The data behind the figures.
        self.absent: Names | None = None
        self._region: Region | None = None

    def set_options(self, options: Names, built_in: dict[str, Attribute], others: Names | None = None) -> None:
        self.options = options
        given, tables = read_attributes(self.terms.attributes, options, others)
        self.tables += tables
        self.attributes = Attributes(options, merged(name_attribute(options), built_in, given))
        own = self.terms.baseline
        self._own_baseline = None if own is None else named_weights(own, options, "baseline")

    @abstractmethod
    def default_baseline(self, fit: Fit) -> Array:
        """The baseline where the user gives none."""

    @abstractmethod
    def objective(self, fit: Fit) -> Objective: ...

    @abstractmethod
    def slope_estimate(self, w: Array, fit: Fit, scale: Scale) -> SlopeEstimate | None:
        """The estimate at some weights, where there is one."""

    @abstractmethod
    def details(self, w: Array, region: Region) -> dict[str, Any]:
        """The design's own fields of the result. It also adds its warnings."""

    def implied(self, scope: Scope, sweeping: bool) -> list[Constraint]:
        """Limits that come from settings and defaults."""
        return []

    def lattice(self, fit: Fit) -> WholePeople | WholeOptions | None:
        return None

    def baseline(self, fit: Fit) -> Array:
        return self.default_baseline(fit) if self._own_baseline is None else self._own_baseline

    def scope(self, fit: Fit) -> Scope:
        return Scope(self.options, self.baseline(fit), self.attributes, DesignAtFit(self, fit), self.absent)

    def region(self, fit: Fit, sweeping: bool = False) -> Region:
        if self._region is not None and not sweeping:
            return self._region
        scope = self.scope(fit)
        implied = self.implied(scope, sweeping)
        constraints = (*(bind_constraint(comparison, scope) for comparison in self.comparisons), *implied)
        region = Region(len(self.options), constraints, self.lattice(fit))
        fixed = not any(depends_on_data(comparison) for comparison in self.comparisons)
        if fixed and not sweeping and not implied and region.lattice is None:
            self._region = region  # It is the same in every resample.
        return region

    @property
    def discrete(self) -> bool:
        return not self.region(self.main[0]).continuous

    def choose(self, fit: Fit, solve_options: SolveOptions) -> Array:
        return self._solve(self.objective(fit), self.region(fit), fit, solve_options).weights

    def _solve(self, objective: Objective, region: Region, fit: Fit, solve_options: SolveOptions) -> Solution:
        """A search that may be cut short starts from the baseline, and so never does worse than an allowed one."""
        convex = isinstance(objective, MaxOfPieces) and region.continuous
        return solve(objective, region, solve_options if convex else replace(solve_options, start=self.baseline(fit)))

    def statistics(self, choice: Array, fit: Fit, solve_options: SolveOptions) -> dict[str, Array]:
        slope_estimate = self.slope_estimate(choice, fit, fit.scale)
        found = {
            "weights": choice,
            "estimate": np.atleast_1d(np.nan if slope_estimate is None else slope_estimate.estimate),
        }
        if self.swept is not None:
            region, constraint = self._sweep(self.swept, fit)
            points = trace_frontier(self.objective(fit), region, constraint, self.bounds, solve_options)
            slopes = [np.nan if p.solution is None else self.score(p.solution.weights, fit, fit.scale) for p in points]
            found["frontier"] = np.array(slopes)
        return found

    def _sweep(self, swept: Comparison, fit: Fit) -> tuple[Region, Constraint]:
        return self.region(fit, sweeping=True), bind_constraint(swept, self.scope(fit))

    @property
    def main(self) -> tuple[Any, Any]:
        """The fit and the scale of the data as given. A covariance table has neither."""
        return self._fit, None if self._fit is None else self._fit.scale

    def checked_region(self) -> Region:
        fit = self.main[0]
        region = self.region(fit)
        swept = () if self.swept is None else (self._sweep(self.swept, fit)[1],)
        if region.lattice is None and any(constraint.counts for constraint in (*region.constraints, *swept)):
            require_floor(
                [*region.constraints, *(constraint for constraint in swept if constraint.counts)], region.size
            )
        return region

    def check(self) -> list[str]:
        region, solve_options = self.checked_region(), SolveOptions.lasting(self.time_limit)
        if any_design(region, solve_options) is None:
            raise explain_conflict(region, solve_options)
        count = len(self.comparisons)
        verdict = (
            "no constraints"
            if not count
            else "the constraint can hold"
            if count == 1
            else "the constraints can all hold"
        )
        return [f"{len(self.options):,} options; {verdict}"]

    def answer(self) -> dict[str, Any]:
        fit, scale = self.main
        region, solve_options = self.checked_region(), SolveOptions.lasting(self.time_limit)
        objective = self.objective(fit)
        try:
            best = self._solve(objective, region, fit, solve_options)
        except EmptyRegion:
            raise explain_conflict(region, SolveOptions.lasting(max(self.time_limit, 10.0))) from None
        w, late = best.weights, not solve_options.remaining
        plain = resolve_regret(objective, region, SolveOptions.lasting(self.time_limit))
        result = self._verdict(plain, best)
        if result["status"] != "optimal":
            how = "The time limit was reached" if late else "A local search found this design"
            gap = "" if result["gap"] is None else f" A better one could gain at most {result['gap']:.2%}."
            self.log.add(f"{how}, so it is feasible but not proved optimal.{gap}")
        slope, baseline = self.score(w, fit, scale), self._baseline_record(plain, region)
        result |= {
            "slope": slope,
            "estimate": self._estimate(w),
            "gain": 1 - slope / baseline["slope"] if baseline["slope"] else None,
            "weights": by_name(self.options, w),
            "baseline": baseline,
            "constraints": constraint_records(objective, region, best, self.time_limit, self.log),
            "also_binding": [
                constraint.text for constraint in region.constraints if constraint.implied and constraint.binds(w)
            ],
            "frontier": self._frontier(objective, best),
            "frontier_text": self.terms.frontier,
            "estimand": self.estimand.name,
            "estimate_of": self.estimate_of([self.estimand]) if self.has_data else None,
        }
        if region.selects and region.size <= 1000:
            spare = SolveOptions.lasting(max(min(solve_options.remaining, self.time_limit / 3), 1.0))
            result["alternatives"] = [self._record(plain, other) for other in next_best(objective, region, best, spare)]
        return result | self.details(w, region) | {"evidence": self.evidence}

    def _verdict(self, objective: Objective, solution: Solution) -> dict[str, Any]:
        gap = objective.gap(solution)
        status = "optimal" if gap is not None and gap <= OPTIMALITY_GAP else "feasible"
        return {"status": status, "gap": gap, "objective": objective.reported(solution.value)}

    def _record(self, objective: Objective, solution: Solution) -> dict[str, Any]:
        w = solution.weights
        return self._verdict(objective, solution) | {
            "slope": self.score(w, *self.main),
            "weights": by_name(self.options, w),
        }

    def _estimate(self, w: Array) -> Any:
        slope_estimate = self.slope_estimate(w, *self.main)
        return None if slope_estimate is None else slope_estimate.named(slope_estimate.estimate)

    def _baseline_record(self, objective: Objective, region: Region) -> dict[str, Any]:
        w = self.baseline(self.main[0])
        broken = [constraint.text for constraint in region.constraints if not constraint.holds(w)]
        if isinstance(region.lattice, WholeOptions) and np.count_nonzero(w) != region.lattice.k:
            broken.append(region.lattice.text)
        record: dict[str, Any] = {
            "weights": by_name(self.options, w),
            "slope": None,
            "estimate": None,
            "objective": None,
            "breaks": broken,
        }
        try:
            record |= {"slope": self.score(w, *self.main), "estimate": self._estimate(w)}
            record["objective"] = objective.reported(objective.value(w))
        except OverlapError:
            self.log.add("The baseline has no SLOPE: it lacks overlap with the target.")
        return record

    def _frontier(self, objective: Objective, best: Solution) -> list[dict[str, Any]]:
        if self.swept is None:
            return []
        region, constraint = self._sweep(self.swept, self.main[0])
        solve_options, known = SolveOptions.lasting(self.time_limit), [best.weights]
        if self.terms.at is not None:
            self.bounds = [bound - constraint.offset for bound in self.terms.at]
        else:
            self.bounds, tightest = binding_range(
                objective, region, constraint, best.weights, self.terms.points or 25, solve_options
            )
            known.append(tightest)
            if len(self.bounds) == 1:
                self.log.add(f"The frontier {quote(constraint.text)} has one point: no bound that can hold would bind.")
        records = []
        shown = self.terms.at or [bound + constraint.offset for bound in self.bounds]
        for bound, point in zip(
            shown, trace_frontier(objective, region, constraint, self.bounds, solve_options, known), strict=True
        ):
            if point.solution is not None:
                plain = resolve_regret(objective, region.with_constraints(constraint.at(point.bound)), solve_options)
                records.append({"bound": bound} | self._record(plain, point.solution))
                continue
            status = "failed" if point.failed else "infeasible"
            records.append(
                {
                    "bound": bound,
                    "status": status,
                    "gap": None,
                    "objective": None,
                    "slope": None,
                    "weights": None,
                }
            )
            if point.failed:
                self.log.add(
                    f"The solver failed on the frontier at {bound:.6g}, so that point is null.",
                    "the frontier",
                )
        marked = {"design": best.weights, "baseline": self.baseline(self.main[0])}
        self.evidence["frontier"] = {name: constraint.written_value(w) for name, w in marked.items()}
        if unproved := sum(record["status"] == "feasible" for record in records):
            self.log.add(f"{unproved} of the frontier's {len(records)} points are feasible but not proved optimal.")
        return records


def implied_constraint(text: str, label: str, scope: Scope) -> Constraint:
    return replace(bind_constraint(parse(text), scope), text=label, implied=True)
