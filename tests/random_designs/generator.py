"""From a seed, a small simulated study and a question about it. Each feature has its own chance."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from random_designs.oracle import Oracle
from random_designs.problem import COMBINES, QUESTIONS, Problem
from random_designs.random_constraints import with_constraints
from random_designs.simplex import MOST_ENUMERATED_PEOPLE

TARGET = "target"


class Draws:
    """A generator, with the names of the features drawn so far."""

    def __init__(self, seed):
        self.rng, self.features = np.random.default_rng(seed), set()

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def feature(self, name, probability, possible=True):
        drawn = self.chance(probability) and bool(possible)
        if drawn:
            self.features.add(name)
        return drawn

    def between(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def one_of(self, options):
        return options[self.rng.integers(len(options))]


def draw_problem(seed):
    draws = Draws(seed)
    problem = _draw_study(draws, QUESTIONS[seed % len(QUESTIONS)])
    own_draws = Draws([seed, 2])  # A stream of its own, so that the spread changes nothing else about a problem.
    problem = _with_poor_options(problem, own_draws)
    draws.features |= own_draws.features
    for step in (_with_costs, _with_whole_options, _with_objective, _with_baseline, with_constraints):
        problem = step(problem, draws)
    return replace(problem, features=frozenset(draws.features))


def _draw_study(draws, question):
    has_index = question in ("index", "joint")
    outcomes = [f"y{i}" for i in range(draws.between(2, 4) if has_index else draws.one_of([1, 1, 2]))]
    strata = [f"g{x}" for x in range(draws.between(3, 4))]
    sites = [f"s{s}" for s in range(draws.between(3, 5) if question in COMBINES else draws.between(2, 3))]
    weighted, contrast = draws.feature("sampling weights", 0.4), draws.feature("contrast", 0.4)
    lacking = draws.feature("missing strata", 0.4)
    rows = _simulate_rows(draws, [*sites, TARGET], strata, outcomes)
    if lacking:
        complete = draws.one_of(sites)
        for site in [*sites, TARGET]:
            if site != complete and draws.chance(0.3 if site == TARGET else 0.8):
                rows = rows[(rows.site != site) | (rows.group != draws.one_of(strata))]
    standardized = draws.feature("z-scores", 0.5, len(outcomes) > 1)
    unit = 10.0 ** draws.between(-8, 8) if draws.feature("extreme outcome units", 0.5) else 1.0
    summarised = draws.feature("summary table", 0.4, len(outcomes) == 1 and not weighted and not contrast)
    shares = {stratum: float(draws.between(1, 9)) for stratum in strata}
    targets = [shares if draws.feature("target by shares", 1.0 if summarised else 0.3) else TARGET]
    sources = sites[:1] if question in ("index", "recruitment") else sites
    if draws.feature("several pairs", 0.5, question == "index"):
        sources, targets = draws.one_of([(sites, targets), (sources, [TARGET, shares]), (sites[:2], [TARGET, shares])])
    return Problem(
        question=question,
        rows=rows.assign(**{name: rows[name] * unit for name in outcomes}),
        outcomes=outcomes,
        strata=strata,
        sources=sources,
        targets=targets,
        weighted=weighted,
        contrast=contrast,
        standardized=standardized,
        summarised=summarised,
        trim=lacking and question != "pooled",
        unit=1.0 if standardized else unit,
    )


def _simulate_rows(draws, sites, strata, outcomes):
    """The treated share differs by site, and by stratum within it."""
    rng, rows, size = draws.rng, [], len(outcomes)
    treated_share, effects = dict(zip(sites, rng.uniform(0.2, 0.8, len(sites)), strict=True)), rng.uniform(0, 1, size)
    for site, stratum in product(sites, strata):
        count, share = draws.between(12, 80), treated_share[site] + rng.uniform(-0.15, 0.15)
        treated = np.arange(count) < np.clip(round(count * share), 3, count - 3)
        spread = rng.uniform(0.5, 1.5, (2, size))[1 * treated]
        noise = 0.6 * rng.normal(size=(count, 1)) + spread * rng.normal(size=(count, size))
        values = rng.normal(0, 0.5, size) + np.outer(treated, effects) + noise
        weights = rng.uniform(0.5, 2) * rng.uniform(0.5, 3, count)
        rows += [(site, stratum, int(treated[i]), weights[i], *values[i]) for i in range(count)]
    return pd.DataFrame(rows, columns=["site", "group", "treated", "weight", *outcomes])


def _with_poor_options(problem, draws):
    """Most sites, strata or outcomes get 10^4 to 10^10 times the variance of the rest, as in another currency."""
    rows, by_outcome = problem.rows.copy(), problem.question == "index"
    if not draws.feature("poor options", 0.3, not (by_outcome and problem.standardized)):
        return problem
    column, names = ("site", problem.sources) if problem.question in COMBINES else ("group", problem.strata)
    names = problem.outcomes if by_outcome else names
    poor = draws.rng.permutation(names)[(len(names) - 1) // 2 or 1 :].tolist()
    factor = 10.0 ** draws.between(2, 5)
    if by_outcome:
        rows[poor] *= factor
    else:
        rows.loc[rows[column].isin(poor), problem.outcomes] *= factor
    return replace(problem, rows=rows)


def _with_costs(problem, draws):
    by_question = {"index": [problem.outcomes], "recruitment": [problem.strata]}
    by_question["joint"] = [problem.outcomes, problem.strata]
    prohibitive = draws.feature("prohibitive cost", 0.3)
    offset = 10.0 ** draws.between(3, 9) if draws.feature("offset costs", 0.3, not prohibitive) else 0.0
    costs, remote = {}, {}
    for names in by_question.get(problem.question, [problem.sources]):
        costs |= {name: offset + draws.between(1, 20) for name in names}
        if prohibitive:
            costs[draws.one_of(names)] = 10.0 ** draws.between(6, 12)
        remote |= {name: bool(i % 2) for name, i in zip(names, draws.rng.permutation(len(names)), strict=True)}
    return replace(problem, costs=costs, remote=remote)


def _with_whole_options(problem, draws):
    if draws.feature("choose", 0.5, problem.question in COMBINES):
        first, second = (problem.sources[s] for s in draws.rng.permutation(len(problem.sources))[:2])
        return replace(
            problem,
            choose=draws.between(1, len(problem.sources) - 1),
            include=first if draws.feature("include", 0.15) else None,
            exclude=second if draws.feature("exclude", 0.15) else None,
        )
    if not draws.feature("whole people", 0.65, problem.question == "recruitment"):
        return problem
    people = 10**6 if draws.feature("a million people", 0.25) else draws.between(3, MOST_ENUMERATED_PEOPLE)
    names = _options(problem) if draws.feature("available", 0.4) else []
    available = {name: draws.between(0, people - 1) for name in names if draws.chance(0.6)}
    return replace(problem, people=people, available=available)


def _options(problem):
    return Oracle(problem).simplices[None][0].names


def _with_objective(problem, draws):
    if problem.question == "index" and len(problem.pairs) > 1:
        across = draws.one_of(["worst", "regret", "average"])
        draws.features.add(f"across {across}")
        return replace(problem, across=across)
    # The error of a mixture of sites is written out by hand for one arm of unweighted, complete cells.
    plain_cells = not draws.features & {"sampling weights", "contrast", "missing strata"}
    by_hand = plain_cells or problem.question not in COMBINES
    if draws.feature("least error", 0.3, by_hand and problem.question != "joint"):
        return replace(problem, violation={"size": draws.one_of([0.02, 0.1, 0.3]), "slope_share": 1.0})
    return problem


def _with_baseline(problem, draws):
    """It takes no notice of the constraints, of `choose` or of whole people."""
    if not draws.feature("own baseline", 0.4, problem.question != "joint"):
        return problem
    names = _options(problem)
    weights = draws.rng.integers(1, 10, len(names))
    if draws.feature("baseline with zeros", 0.5):
        kept = problem.choose or draws.between(1, len(names) - 1)
        weights[draws.rng.permutation(len(names))[kept:]] = 0
    return replace(problem, baseline=dict(zip(names, (weights / weights.sum()).tolist(), strict=True)))
