"""Simulated lists of sites with limits, and a slow, obvious solver for them."""

from itertools import combinations

import numpy as np

from slopeopt.expected_error.site_covariance import SiteCovariance, SiteKernel
from slopeopt.questions.new_study.limits import PlanLimits, PlanRow
from slopeopt.questions.new_study.problem import StudyProblem
from slopeopt.questions.new_study.search.fixed_sites import best_plan_at


def simulated_problem(seed, size=8, *, people=(20, 300), reused=0, attributes=2, own=0.03, icc=0.0, **changes):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(size, attributes)) / max(attributes, 1) ** 0.5
    slopes = rng.uniform(0.5, 2, size)
    covariance = SiteCovariance(own * slopes, 2 * own, SiteKernel(z - z.mean(axis=0), rng.dirichlet(np.full(size, 3))))
    is_reused = np.arange(size) >= size - reused
    fields = {
        "sites": [f"s{i}" for i in range(size)],
        "covariance": covariance,
        "candidates": ~is_reused,
        "reused": is_reused,
        "fixed_variance": np.where(is_reused, 0.05 * slopes, 4 * slopes * icc),
        "person_variance": 4 * slopes * (1 - icc) * ~is_reused,
        "least_people": np.full(size, float(people[0])),
        "most_people": np.full(size, float(people[1])),
        "site_cost": rng.integers(10, 50, size) * 100.0,
        "person_cost": rng.integers(10, 40, size) * 1.0,
        "slopes": slopes,
    }
    return StudyProblem(**fields | changes)


def budget(problem, amount):
    return PlanRow(amount, on_chosen=problem.site_cost, on_people=problem.person_cost)


def choose(problem, count):
    return PlanRow(count, on_chosen=np.ones(len(problem.sites)), equal=True)


def include(problem, site):
    return PlanRow(-1, on_chosen=-1.0 * mask(problem, [site]))


def mask(problem, sites):
    return np.isin(np.arange(len(problem.sites)), sites)


def mixed_case(seed, size=7):
    """Return a problem, limits and a goal, with features drawn at random."""
    rng = np.random.default_rng([seed, 1])
    people = [(60, 60), (20, 150), (20, np.inf)][rng.integers(3)]
    own, icc = rng.choice([0.0, 0.01, 0.1], p=[0.1, 0.45, 0.45]), rng.choice([0, 0, 0.05])
    problem = simulated_problem(seed, size, people=people, reused=rng.choice([0, 0, 2]), own=own, icc=icc)
    goal, group, income = rng.choice(["error", "error", "cost"]), np.arange(size) % 2.0, rng.normal(size=size)
    optional = [
        choose(problem, 3),
        include(problem, 0),
        PlanRow(-2, on_chosen=-group),
        PlanRow(-0.5, on_weights=-group),
        PlanRow(income.mean(), on_weights=income, equal=True),
        PlanRow(240, on_people=np.ones(size), equal=rng.random() < 0.5),
    ]
    rows = [row for row in optional if rng.random() < 0.2]
    rows += [budget(problem, rng.uniform(10_000, 22_000))] if goal == "error" else []
    settings = {"most_weight": 0.4, "least_weight": 0.15, "most_sampling_variance": 0.02 + icc}
    settings = {name: value for name, value in settings.items() if rng.random() < 0.2}
    if goal == "cost":
        settings["most_total_variance"] = rng.uniform(0.7, 1.5) * (0.02 + 0.4 * own + 1.3 * icc)
    return problem, PlanLimits(rows=tuple(rows), **settings), str(goal)


def enumerated(problem, limits, goal):
    """Return the least objective over every choice of sites, or infinity."""
    candidates = np.flatnonzero(problem.candidates)
    choices = (sites for count in range(len(candidates) + 1) for sites in combinations(candidates, count))
    plans = (best_plan_at(problem, limits, goal, mask(problem, sites)) for sites in choices)
    return min((problem.objective(plan, goal) for plan in plans if plan is not None), default=np.inf)


def dense_kernel(z):
    distances = ((z[:, None] - z) ** 2).sum(axis=2)
    return (z @ z.T + np.exp(-distances / 2)) / 2 * (z.shape[1] > 0)


def dense_covariance(covariance):
    return np.diag(covariance.own) + covariance.shared * dense_kernel(covariance.kernel.z)
