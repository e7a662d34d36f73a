"""Whether a new study's linear limits can hold, settled by HiGHS on a list of any length."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.optimize.tolerances import TIGHT_SCIP_GAP
from slopeopt.questions.new_study.exact_linear import (
    LinearPlans,
    enough_people,
    restricted_row,
    rounded_plan,
    row_parts,
)
from slopeopt.questions.new_study.limits import PlanLimits, PlanRow
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem

_LEAST_SECONDS = 10.0  # Allowed even after the time limit, since without a first plan there is nothing to report.
_OPTIMAL, _INFEASIBLE = 0, 2  # SciPy's statuses.
_SAMPLE = 100  # The kinds of site that are tried first: this many spread over the list, and at each end of each row.


def linear_plan(
    problem: StudyProblem, limits: PlanLimits, options: SolveOptions, least: PlanRow | None = None
) -> StudyPlan | None:
    """Return a plan within every limit but those on the error, or None if it is proved that there is none.

    The plan has the least left side of the row ``least``, or else few sites. Raises SolverError if neither is shown.
    Sites that no row tells apart are one kind, with one variable for how many are chosen.
    """
    rows, most = [*limits.rows, *filter(None, [least])], enough_people(problem, limits)
    if not any(row.on_people is not None and (row.equal or row.on_people.min() < 0) for row in rows):
        most = np.minimum(most, problem.least_people)
    sites = np.flatnonzero(problem.reused | (problem.candidates & (most >= problem.least_people)))
    if not len(sites):
        return None
    traits = [part for row in rows for part in row_parts(row, len(most)) if part.any()]
    table = np.column_stack([problem.reused * (1 + np.arange(len(most))), problem.least_people, most, *traits])[sites]
    kinds, kind_of = np.unique(table, axis=0, return_inverse=True)
    members = np.split(sites[np.argsort(kind_of.ravel(), kind="stable")], np.bincount(kind_of.ravel()).cumsum()[:-1])
    if least is None and len(sample := _sample(kinds)) < len(kinds) / 2:
        plan = _solve(problem, limits, most, [members[kind] for kind in sample], options, None)
        if plan is not None:
            return plan
    return _solve(problem, limits, most, members, options, least)


def _sample(kinds: Array) -> Array:
    order = np.argsort(kinds, axis=0)
    spread = np.linspace(0, len(kinds) - 1, _SAMPLE).astype(int)
    return np.unique(np.concatenate([order[:_SAMPLE].ravel(), order[-_SAMPLE:].ravel(), spread]))


def _solve(
    problem: StudyProblem,
    limits: PlanLimits,
    most: Array,
    members: list[Array],
    options: SolveOptions,
    least: PlanRow | None,
) -> StudyPlan | None:
    """Return a plan on some kinds of site. Each kind is the array of its ``members``, whose first stands for all."""
    members = sorted(members, key=lambda kind: kind[0])
    first = np.isin(np.arange(len(most)), [kind[0] for kind in members])
    plans = LinearPlans.of(replace(problem, reused=problem.reused & first), limits, np.where(first, most, -1.0))
    size, copies = len(members), np.array([len(kind) for kind in members])
    costs = np.repeat([0.0, 1.0, 0.0], size) if least is None else restricted_row(least, problem, plans.sites)
    found = milp(
        costs / (np.abs(costs[costs != 0]).min() if costs.any() else 1.0),
        integrality=np.repeat([0, 1, 1], size),
        bounds=Bounds(plans.lower, plans.upper * np.concatenate([np.ones(size), copies, copies])),
        constraints=LinearConstraint(plans.matrix, plans.low, plans.high),
        options={
            "time_limit": max(options.remaining, _LEAST_SECONDS),
            "mip_rel_gap": math.inf if least is None else TIGHT_SCIP_GAP,
        },
    )
    if found.status == _INFEASIBLE:
        return None
    if found.status != _OPTIMAL:
        raise SolverError("The solver could not tell whether the constraints can hold. Raise `time_limit`.")
    return _shared_out(problem, members, found.x.reshape(3, -1))


def _shared_out(problem: StudyProblem, members: list[Array], totals: Array) -> StudyPlan:
    """Return the plan that shares each kind's weight and people equally among as many of its sites as are chosen."""
    whole = np.zeros((3, len(problem.sites)))
    for kind in np.flatnonzero(totals[1] > 0.5):
        count, people = round(totals[1, kind]), round(totals[2, kind])
        sites = members[kind][:count]
        whole[0, sites], whole[1, sites] = totals[0, kind] / count, 1.0
        whole[2, sites] = (people + np.arange(count)) // count
    return rounded_plan(problem, whole)
