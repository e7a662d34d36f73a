"""Every selection of sites and every whole number of people, with no code of the product's solvers."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.stats import norm

MDE = norm.ppf(0.975) + norm.ppf(0.8)
SLACK = 1e-9


def covariance_matrix(problem):
    covariance, z = problem.covariance, problem.covariance.kernel.z
    kernel = (z @ z.T + np.exp(-((z[:, None] - z) ** 2).sum(axis=-1) / 2)) / 2 * (z.shape[1] > 0)
    return np.diag(covariance.own) + covariance.shared * kernel


def level(problem, rule, chosen, people, weights):
    """Return a rule's left side at a plan."""
    sampling = weights**2 @ (problem.fixed_variance + problem.person_variance / np.maximum(people, 1))
    total = sampling + (weights - problem.target) @ covariance_matrix(problem) @ (weights - problem.target)
    return {
        "row": np.sum(rule.on_weights * weights + rule.on_chosen * chosen + rule.on_people * people),
        "max": weights.max(),
        "min": weights[chosen | problem.reused].min(),
        "min_chosen": weights[chosen | (weights > 0)].min(),
        "se": math.sqrt(sampling),
        "error": math.sqrt(total),
        "mde": MDE * math.sqrt(total),
    }[rule.kind]


def meets(value, rule, slack):
    over, allowed = value - rule.bound, slack * (abs(rule.bound) or 1)
    return {"<=": over <= allowed, ">=": over >= -allowed, "==": abs(over) <= allowed}[rule.operator]


def _bounds(rules, *kinds):
    return [rule.bound / (MDE if rule.kind == "mde" else 1) for rule in rules if rule.kind in kinds]


def _subsets(mask):
    sites = np.flatnonzero(mask)
    return (list(each) for size in range(len(sites) + 1) for each in itertools.combinations(sites, size))


def best_by_selection(problem, rules, goal, first=False):
    """Return the least objective of each selection that could be the best, or tie with it. ``first`` stops at one."""
    best, whole = {}, np.ones(len(problem.sites))
    dropping = _bounds(rules, "min_chosen") and not _bounds(rules, "min")
    reuses = list(_subsets(problem.reused)) if dropping else [list(np.flatnonzero(problem.reused))]
    for new, reused in itertools.product(_subsets(problem.candidates), reuses):
        ranges = [np.arange(problem.least_people[site], problem.most_people[site] + 1) for site in new]
        people = np.array(list(itertools.product(*ranges)))
        for rule in rules:
            if rule.kind == "row" and not np.any(rule.on_weights):
                value = (rule.on_chosen * whole)[new].sum() + people @ (rule.on_people * whole)[new]
                people = people[meets(value, rule, SLACK)]
        if len(people) and new + reused:
            ceiling = min(best.values(), default=math.inf) * 1.001
            if (value := _best_at(problem, rules, goal, new, reused, people, ceiling)) < math.inf:
                best[tuple(new)] = min(value, best.get(tuple(new), math.inf))
                if first:
                    break
    return best


def _best_at(problem, rules, goal, new, reused, people, ceiling):
    """Return the least objective at some sites, over the rows of ``people``, if it is under the ceiling."""
    sites, matrix = new + reused, covariance_matrix(problem)
    among, towards = matrix[np.ix_(sites, sites)], (matrix @ problem.target)[sites]
    constant = problem.target @ matrix @ problem.target
    sizes = np.hstack([people, np.ones((len(people), len(reused)))])
    variances = problem.fixed_variance[sites] + problem.person_variance[sites] / sizes
    # With only their sum fixed, the best weights have a closed form, whose error is a floor.
    inverse = np.linalg.inv(among + variances[:, None] * np.eye(len(sites)))
    free, spread = inverse @ towards, inverse.sum(axis=-1)
    floors = constant - free @ towards + (1 - free.sum(axis=1)) ** 2 / spread.sum(axis=1)
    error_cap, se_cap = (min(_bounds(rules, *kinds), default=math.inf) ** 2 for kinds in (("error", "mde"), ("se",)))
    costs = problem.site_cost[new].sum() + people @ problem.person_cost[new]
    keys = costs if goal == "cost" else np.sqrt(floors)
    possible = np.flatnonzero((floors <= error_cap) & (1 / (1 / variances).sum(axis=1) <= se_cap) & (keys < ceiling))
    region = _weight_region(problem, rules, new, sites) if len(possible) else None
    best, at_least = math.inf, []  # Each entry is a row of variances, and an error that larger ones cannot beat.
    if region is None:
        return best

    def least_variance(row):
        return _least_variance(among, towards, constant, row, se_cap, *region)

    at_least.append((smallest := variances[possible].min(axis=0), least_variance(smallest)))
    for i in possible[np.argsort(keys[possible], kind="stable")]:
        if keys[i] >= best:
            break
        needed = min(error_cap, min(best, ceiling) ** 2 if goal == "error" else math.inf)
        if any((value > needed or value == math.inf) and (variances[i] >= row).all() for row, value in at_least):
            continue
        at_least.append((variances[i], value := least_variance(variances[i])))
        if value <= error_cap and value < math.inf:
            best = min(best, costs[i] if goal == "cost" else math.sqrt(value))
    return best


def _weight_region(problem, rules, new, sites):
    """Return rows A w <= b and rows A w == b on the weights at some sites, and a point that meets them, or None."""
    whole, size = np.ones(len(problem.sites)), len(sites)
    least, most = max(_bounds(rules, "min", "min_chosen"), default=0.0), min(_bounds(rules, "max"), default=1.0)
    under = [np.append(sign * row, sign * end) for row in np.eye(size) for sign, end in ((1, most), (-1, least))]
    equal = [np.ones(size + 1)]
    for rule in rules:
        if rule.kind == "row" and np.any(rule.on_weights):
            row = np.append(rule.on_weights[sites], rule.bound - (rule.on_chosen * whole)[new].sum())
            row = row / np.abs(rule.on_weights).max() * (-1 if rule.operator == ">=" else 1)
            (equal if rule.operator == "==" else under).append(row)
    under, equal = np.array(under), np.array(equal)
    found = linprog(np.zeros(size), under[:, :-1], under[:, -1], equal[:, :-1], equal[:, -1])
    if not found.success:
        return None
    _, values, vectors = np.linalg.svd(equal[:, :-1])
    return under, vectors[(values > 1e-10).sum() :].T, found.x


def _least_variance(among, towards, constant, variances, se_cap, under, directions, start):
    """Return the least total variance at the weights start + directions y, or inf if none meet the cap on se()."""
    unit = variances.mean()

    def best_weights(share):
        """Minimise the sampling variance plus ``share`` times the violation's."""
        square, linear = (share * among + np.diag(variances)) / unit, share * towards / unit
        if not directions.size:
            return start

        def objective(y):
            w = start + directions @ y
            return w @ square @ w - 2 * linear @ w, 2 * directions.T @ (square @ w - linear)

        slopes, room = under[:, :-1] @ directions, np.maximum(under[:, -1] - under[:, :-1] @ start, 0) + 1e-12
        inside = {"type": "ineq", "fun": lambda y: room - slopes @ y, "jac": lambda y: -slopes}
        first = np.zeros(directions.shape[1])
        found = minimize(objective, first, jac=True, method="SLSQP", constraints=inside, tol=1e-13)
        return start + directions @ found.x

    if (w := best_weights(1.0)) ** 2 @ variances > se_cap:
        if (w := best_weights(0.0)) ** 2 @ variances > se_cap:
            return math.inf
        low, high = 0.0, 1.0
        for _ in range(22):
            trial = best_weights(middle := (low + high) / 2)
            low, high, w = (middle, high, trial) if trial**2 @ variances <= se_cap else (low, middle, w)
    return w @ among @ w + w**2 @ variances - 2 * towards @ w + constant
