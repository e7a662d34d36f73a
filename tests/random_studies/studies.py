"""A simulated list of sites, with random limits on a study of it."""

from dataclasses import dataclass, field

import numpy as np

from slopeopt._utils.names import Names
from slopeopt.expected_error.site_covariance import SiteCovariance, SiteKernel
from slopeopt.optimize.constraints.attributes import Attributes
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.new_study.formulation import StudyFormulation
from slopeopt.questions.new_study.problem import StudyProblem
from slopeopt.questions.simplex.attributes import read_attributes

SHAPES = [(4, 15), (5, 8), (6, 5), (7, 3), (9, 1)]  # The sites, and the numbers of people that each can have.


@dataclass(frozen=True)
class Rule:
    """A limit as the user writes it, and as enumeration reads it.

    Of kind "row", it is on_weights . w + on_chosen . x + on_people . n against the bound.
    """

    text: str
    kind: str
    operator: str
    bound: float
    on_weights: object = 0.0
    on_chosen: object = 0.0
    on_people: object = 0.0


@dataclass
class RandomStudy:
    problem: StudyProblem
    columns: dict
    goal: str = "error"
    settings: dict = field(default_factory=dict)
    rules: list = field(default_factory=list)
    features: set = field(default_factory=set)

    def formulation(self, **changes):
        sites = self.problem.sites
        spec = {name: dict(zip(sites.labels, values.tolist(), strict=True)) for name, values in self.columns.items()}
        texts = [rule.text for rule in self.rules if not rule.text.startswith("`")]
        keys = {"goal": self.goal, "constraints": texts, "options": SolveOptions.lasting(60), **self.settings}
        return StudyFormulation(self.problem, Attributes(sites, read_attributes(spec, sites)[0]), **(keys | changes))


def simulated_list(seed, size, values=1, features=(), **changes):
    """Return a study with no limits yet. Each site can have ``values`` numbers of people."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(size, 0 if "no attributes" in features else 2))
    slopes, least = rng.uniform(0.5, 3, size), rng.integers(4, 60, size).astype(float)
    site_cost, target = 50.0 * rng.integers(2, 20, size), np.ones(size)
    person_cost = np.full(size, 10.0)
    if "costs by site" in features:
        person_cost = rng.choice([rng.choice([10.0, 15.0, 35.0], size), rng.uniform(5, 40, size).round(2)])
    if "weighted target" in features:
        target = rng.uniform(0.1, 1, size) * (rng.random(size) < 0.7) + np.eye(size)[0]
    if "twins" in features:
        for each in (z, slopes, least, site_cost, person_cost, target):
            each[-1] = each[0]
    reused = np.isin(np.arange(size), [1, 2]) & ("reuse" in features)
    candidates = ~reused & ((np.arange(size) != 3) | ("exclude" not in features))
    icc, units = 0.1 * ("icc" in features), 10.0 ** rng.choice([-3, 4]) if "other units" in features else 1.0
    slopes = slopes * units**2
    own = rng.choice([0.05, 0.15, 0.3]) ** 2 * slopes * ("no own violation" not in features)
    kernel = SiteKernel(z - z.mean(axis=0), target / target.sum())
    numbers = {
        "sites": Names("site", [f"s{site}" for site in range(size)]),
        "covariance": SiteCovariance(own, rng.choice([0.1, 0.3]) ** 2 * slopes.mean(), kernel),
        "candidates": candidates,
        "reused": reused,
        "fixed_variance": np.where(reused, slopes / least, slopes * icc),
        "person_variance": np.where(reused, 0.0, slopes * (1 - icc)),
        "least_people": least,
        "most_people": least + values - 1,
        "site_cost": site_cost * ("free sites" not in features) * units,
        "person_cost": person_cost * units,
        "slopes": slopes,
    }
    columns = {
        "north": 1.0 * (np.arange(size) % 2 == 0),
        "income": rng.uniform(10, 90, size).round(),
        "setup": site_cost,
    }
    return RandomStudy(StudyProblem(**(numbers | changes)), columns, features=set(features))


def random_study(seed):
    rng = np.random.default_rng([seed, 1])
    size, values = SHAPES[rng.integers(len(SHAPES))]
    chances = {"costs by site": 0.5, "weighted target": 0.3, "reuse": 0.25, "exclude": 0.2, "icc": 0.2, "twins": 0.1}
    chances |= {"other units": 0.2, "no attributes": 0.1, "no own violation": 0.05, "free sites": 0.1}
    study = simulated_list(seed, size, values, [name for name, chance in chances.items() if rng.random() < chance])
    study.features.add("people given" if values == 1 else "people chosen")
    problem, count = study.problem, int(rng.integers(1, min(size - 2, 4) + 1))
    people = (problem.least_people + problem.most_people) / 2
    cost = _rounded(count * np.mean(problem.site_cost + problem.person_cost * people) * rng.uniform(0.7, 1.4))
    variances = problem.fixed_variance + problem.person_variance / people
    se = float(np.sqrt(variances.mean() / count))
    error = float(np.sqrt(se**2 + problem.covariance.diagonal.mean() * (1 / count - 1 / size)))
    extras = _constraints(rng, study, count, cost, se, error)
    names = list(rng.choice(list(extras), rng.integers(0, 4), replace=False))
    if rng.random() < 0.3:
        study.goal = "cost"
        names = list(dict.fromkeys([*names, rng.choice(["error()", "mde()"])]))
    settings = (
        [[], [], ["choose"], ["budget"]] if study.goal == "cost" else [["choose"], ["budget"], ["choose", "budget"]]
    )
    settings = settings[rng.integers(len(settings))] + ["include"] * (rng.random() < 0.2)
    given = {
        "budget": (cost, Rule("`budget`", "row", "<=", cost, 0.0, problem.site_cost, problem.person_cost)),
        "choose": (count, Rule("`choose`", "row", "==", count, on_chosen=1.0)),
        "include": ([0], Rule("`include`", "row", "==", 1, on_chosen=np.eye(size)[0])),
    }
    study.settings = {name: given[name][0] for name in settings}
    study.rules = [given[name][1] for name in settings] + [extras[name] for name in names]
    study.features |= {*settings, *map(str, names), f"least {study.goal}"}
    return study


def _rounded(value):
    return float(f"{value:.3g}")


def _constraints(rng, study, count, cost, se, error):
    problem, (north, income, setup) = study.problem, study.columns.values()

    def rule(left, operator, bound, kind="row", **parts):
        operator = operator or rng.choice(["<=", ">=", "=="], p=[0.4, 0.4, 0.2])
        return Rule(f"{left} {operator} {_rounded(bound)!r}", kind, str(operator), _rounded(bound), **parts)

    people, first = round(count * problem.least_people.mean() * rng.uniform(0.8, 1.4)), np.eye(len(north))[0]
    costs = {"on_chosen": problem.site_cost, "on_people": problem.person_cost}
    return {
        "count()": rule("count(north)", None, rng.integers(0, 3), on_chosen=north),
        "total()": rule("total(setup)", rng.choice(["<=", ">="]), count * setup.mean(), on_chosen=setup),
        "share()": rule("share(north)", None, rng.uniform(0.2, 0.8), on_weights=north),
        "mean()": rule("mean(income)", None, rng.uniform(35, 65), on_weights=income),
        "a name": rule("s0", None, rng.uniform(0.05, 0.5), on_weights=first),
        "a sum": rule("4 * share(north) - count()", "<=", rng.uniform(-2, 1), on_weights=4 * north, on_chosen=-1.0),
        "people()": rule("people()", None, people, on_people=1.0),
        "cost()": rule("cost()", "<=", cost * 1.1, **costs),
        "slope()": rule("slope()", "<=", problem.slopes.mean() * rng.uniform(0.7, 1.1), on_weights=problem.slopes),
        "max()": rule("max()", "<=", rng.uniform(0.25, 0.7), "max"),
        "min()": rule("min()", ">=", rng.uniform(0.05, 0.3), "min"),
        "min_chosen()": rule("min_chosen()", ">=", rng.uniform(0.1, 0.4), "min_chosen"),
        "se()": rule("se()", "<=", se * rng.uniform(0.6, 1.1), "se"),
        "error()": rule("error()", "<=", error * rng.uniform(0.6, 1.1), "error"),
        "mde()": rule("mde()", "<=", 2.8 * error * rng.uniform(0.6, 1.1), "mde"),
    }
