"""Proof of the best plan on a short list: branch and bound on the sites, and then on their whole people."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import OPTIMALITY_GAP, SolveOptions
from slopeopt.questions.new_study.exact_linear import LinearPlans
from slopeopt.questions.new_study.exact_relaxation import BranchBound, PerspectiveRelaxation, PlanBranch
from slopeopt.questions.new_study.found_plans import FoundPlans
from slopeopt.questions.new_study.problem import StudyPlan

_CLOSING_GAP = 0.8 * OPTIMALITY_GAP  # A branch that could gain less than this share is closed.
_WHOLE = 1e-5  # Absolute. A relaxed x, or number of people, this near a whole number is that number.
_WORK_TO_START = 5  # The work of setting up a relaxation, in sites.
_COST_DIGITS = 1e6  # People's costs have a common divisor if they are whole multiples of 1 / this.
_MOST_COST_STEPS = 200  # The most times that a common divisor goes into a cost, for it to be worth branching on.


class PlanTree:
    """The search for a plan that beats those ``found``, to which it adds. With ``ties``, it also seeks one as good."""

    def __init__(self, plans: LinearPlans, found: FoundPlans, typical: StudyPlan, ties: bool) -> None:
        self._plans, self._found, self._ties = plans, found, ties
        self._relaxation = PerspectiveRelaxation(plans, found.limits, found.goal, typical)
        self._x = slice(len(plans.sites), 2 * len(plans.sites))
        self._open: list[tuple[float, int, PlanBranch, Array | None]] = []
        self._order, self._closed_bound, self._work = itertools.count(0, -1), math.inf, 0

    def bound(self, most_work: float, options: SolveOptions) -> float:
        """Return a proved bound on the objective, which is infinite if there is no plan.

        Each relaxation solved counts a unit of work for each of its sites, and a few more.
        """
        self._add(PlanBranch(self._plans.lower, self._plans.upper), BranchBound(0.0))
        while self._open and self._work < most_work and options.remaining:
            bound, _, branch, vector = heapq.heappop(self._open)
            children = [] if self._is_beaten(bound, branch) else self._split(branch, vector, bound)
            if not children:
                self._closed_bound = min(self._closed_bound, bound)
            for child in children:
                self._add(child, BranchBound(bound, vector))
        return min(self._closed_bound, self._found.value, *(each[0] for each in self._open[:1]))

    def _add(self, branch: PlanBranch, parent: BranchBound) -> None:
        relaxed = parent
        if parent.vector is None or not _contains(branch, parent.vector):
            relaxed = self._relaxation.solve(branch)
            self._work += _WORK_TO_START + int(branch.upper[self._x].sum())
        if relaxed.bound < math.inf:
            heapq.heappush(self._open, (max(relaxed.bound, parent.bound), next(self._order), branch, relaxed.vector))

    def _is_beaten(self, bound: float, branch: PlanBranch) -> bool:
        """Return whether a branch can hold neither a better plan, nor the first tie."""
        found = self._found
        if not self._ties or found.best is None or len(found.ties()) > 1:
            return bound >= found.value * (1 - _CLOSING_GAP)
        decided = (branch.lower[self._x] == branch.upper[self._x]).all()
        if decided and bound >= found.value_at(self._chosen(branch)) * (1 - _CLOSING_GAP):
            return True
        return bound > found.value * (1 + OPTIMALITY_GAP)

    def _chosen(self, branch: PlanBranch) -> Array:
        chosen = np.zeros(len(self._plans.problem.sites), dtype=bool)
        chosen[self._plans.sites] = branch.lower[self._x] > 0
        return np.asarray(chosen & self._plans.problem.candidates)

    def _split(self, branch: PlanBranch, vector: Array | None, bound: float) -> list[PlanBranch]:
        """Return two branches that hold all the plans of this one, or none if it is finished with."""
        undecided = np.flatnonzero(branch.lower[self._x] < branch.upper[self._x])
        if len(undecided):
            # Leaving out a site of much weight raises the bound most.
            x = np.ones(len(undecided)) if vector is None else vector[self._x][undecided]
            weights = x if vector is None else vector[undecided]
            score = weights * (1 - x) + _WHOLE * x
            return _halves(branch, self._x.start + int(undecided[score.argmax()]), 0)
        self._found.try_sites(self._chosen(branch))
        if self._is_beaten(bound, branch):
            return []
        return self._split_people(branch, vector, bound)

    def _split_people(self, branch: PlanBranch, vector: Array | None, bound: float) -> list[PlanBranch]:
        problem, sites, start = self._plans.problem, self._plans.sites, self._x.stop
        free = (branch.lower[self._x] > 0) & (problem.least_people < problem.most_people)[sites]
        free &= problem.candidates[sites] & (branch.lower[start:] < branch.upper[start:])
        if vector is None:  # The solver failed here, and may not on a part.
            at = start + int(np.where(free, (branch.upper - branch.lower)[start:], 0).argmax())
            middle = min((branch.lower[at] + branch.upper[at]) // 2, 2 * branch.lower[at] + 1)
            return _halves(branch, at, middle) if free.any() else []
        people = vector[start:]
        off = np.abs(people - np.round(people)) * free
        if off.max() > _WHOLE:
            for form in _whole_sums(problem.person_cost[sites], free):
                level = float(form @ people)
                if abs(level - round(level)) > _WHOLE * form.sum():
                    return _halves_of_sum(branch, np.concatenate([np.zeros(start), form]), math.floor(level))
            return _halves(branch, start + int(off.argmax()), math.floor(people[off.argmax()]))
        self._found.try_people(self._plans.plan(vector))
        if not free.any() or self._is_beaten(bound, branch):
            return []
        # The relaxation's plan is whole, but misses a limit by the solver's tolerance.
        at = start + int(free.argmax())
        return _halves(branch, at, min(round(vector[at]), branch.upper[at] - 1))


def _halves(branch: PlanBranch, variable: int, most: float) -> list[PlanBranch]:
    """Return the branches in which a whole variable is at most ``most``, and is more."""
    lower, upper = branch.lower.copy(), branch.upper.copy()
    lower[variable], upper[variable] = most + 1, most
    return [replace(branch, upper=upper), replace(branch, lower=lower)]


def _halves_of_sum(branch: PlanBranch, form: Array, most: float) -> list[PlanBranch]:
    """Return the branches in which the whole number form'v is at most ``most``, and is more.

    A sum keeps one range, so that the solver is given an equation where the range has closed.
    """
    others = tuple(cut for cut in branch.cuts if not np.array_equal(cut[0], form))
    _, low, high = next((cut for cut in branch.cuts if np.array_equal(cut[0], form)), (form, -math.inf, math.inf))
    return [replace(branch, cuts=(*others, (form, *ends))) for ends in ((low, most), (most + 1, high))]


def _contains(branch: PlanBranch, vector: Array) -> bool:
    within = (branch.lower - _WHOLE <= vector) & (vector <= branch.upper + _WHOLE)
    return bool(within.all()) and all(low <= form @ vector <= high for form, low, high in branch.cuts)


def _whole_sums(costs: Array, free: Array) -> Iterator[Array]:
    """Yield sums of the people at the ``free`` sites that are whole in every plan.

    Moving people between sites costs the relaxation almost nothing. So branching on one site's people does not stop
    it from spending the last fraction of a person, as branching on these does: the cost of the people in units of the
    costs' common divisor, their number, and their number at the sites of each cost.
    """
    scaled = costs[free] * _COST_DIGITS
    if 0 < scaled.max() < 2**53:
        steps = np.round(scaled / max(np.gcd.reduce(np.round(scaled).astype(np.int64)), 1))
        if steps.max() <= _MOST_COST_STEPS:
            form = np.zeros(len(free))
            form[free] = steps
            yield form
    yield 1.0 * free
    for cost in np.unique(costs[free]):
        yield 1.0 * (free & (costs == cost))
