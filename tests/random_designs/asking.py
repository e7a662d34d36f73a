"""Putting a problem to the public API."""

import slopeopt
from random_designs.problem import COMBINES

FRONTIER_POINTS = 3
TIME_LIMIT = 20  # Seconds.


def ask(problem):
    """The result as a dict. A clash or an error is a dict too, of its status and its message."""
    try:
        function, keys = call(problem)
        return function(study(problem), **keys).to_dict()
    except slopeopt.InfeasibleError as error:
        return {"status": "clash", "message": str(error)}
    except Exception as error:  # Every problem is valid, so any other exception is a fault of that seed.
        return {"status": "error", "message": f"{type(error).__name__}: {error}"}


def study(problem):
    keys = {"site": "site", "covariates": ["group"], "overlap": "trim" if problem.trim else "error"}
    if problem.summarised:
        cells = problem.rows[problem.rows.treated == 1].groupby(["site", "group"], sort=False)[problem.outcomes[0]]
        return slopeopt.Study(summary=cells.agg(n="size", mean="mean", sd="std").reset_index(), **keys)
    return slopeopt.Study(
        problem.rows,
        outcomes=problem.outcomes,
        treatment="treated",
        contrast=problem.contrast,
        weight="weight" if problem.weighted else None,
        standardize="control" if problem.standardized else "none",
        **keys,
    )


def call(problem):
    """The function that answers the problem, and its keywords."""
    targets = [target if isinstance(target, str) else {"shares": target} for target in problem.targets]
    texts = [[each.text for each in problem.constraints if each.part == part] for part in (0, 1)]
    keys = {"attributes": {"cost": problem.costs, "remote": problem.remote}, "time_limit": TIME_LIMIT}
    if problem.question == "joint":
        keys |= {"index_constraints": texts[0], "recruitment_constraints": texts[1]}
        return slopeopt.design_joint, keys | {"candidates": problem.sources, "reference": targets[0]}
    keys |= {"constraints": texts[0], "baseline": problem.baseline}
    if problem.violation:
        keys |= {"objective": "error", "violation": problem.violation}
    if problem.frontier:
        keys["frontier"] = problem.frontier.text
        keys |= {"at": problem.at} if problem.at else {"points": FRONTIER_POINTS}
    if problem.question in COMBINES:
        keys |= {"candidates": problem.sources, "target": targets[0], "combine": problem.question}
        keys |= {name: getattr(problem, name) for name in ("choose", "include", "exclude") if getattr(problem, name)}
        return slopeopt.design_sources, keys
    if problem.question == "index":
        return slopeopt.design_index, keys | {"source": problem.sources, "target": targets, "across": problem.across}
    keys |= {"n": problem.people, "available": problem.available or None}
    return slopeopt.design_recruitment, keys | {"source": problem.sources[0], "reference": targets[0]}
