"""Seeded simulated data, and slow, obvious calculations to check the package against."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from slopeopt import Study

OUTCOMES = ["a", "b", "c"]
GROUPS = ["g0", "g1", "g2"]


def trial(seed=0, rows=1500, sites=("east", "north", "west")):
    rng = np.random.default_rng(seed)
    site = rng.integers(0, len(sites), rows)
    group = (rng.random(rows)[:, None] > rng.dirichlet([8, 8, 8], len(sites)).cumsum(1)[site]).sum(1)
    treated, common = rng.integers(0, 2, rows), rng.normal(size=rows)
    frame = pd.DataFrame({"site": np.array(sites)[site], "group": np.array(GROUPS)[group], "treated": treated})
    frame["x"] = rng.normal(0.2 * site, 1)
    for i, name in enumerate(OUTCOMES):
        spread = rng.uniform(0.6, 1.5, (len(sites), 3))[site, group] * np.exp(0.15 * (i - 1) * frame.x)
        level = 0.3 * site + rng.uniform(0, 0.8) * group + (0.3 + 0.2 * i) * treated + 0.3 * frame.x
        frame[name] = (i + 1) * (level + 0.6 * common + spread * rng.normal(size=rows)) + 10 * i
    return frame.assign(w=rng.uniform(0.5, 3, rows))


def trial_study(frame=None, **keys):
    defaults = {"site": "site", "covariates": ["group"], "outcomes": OUTCOMES, "treatment": "treated"}
    return Study(trial() if frame is None else frame, **defaults | keys)


def by_hand(frame, source, target, arm=1, outcomes=OUTCOMES):
    """The transported mean, within covariance and total covariance of the control-arm z-scores."""
    complete = frame.dropna(subset=[*outcomes, "group"])
    control = complete[complete.treated == 0][outcomes]
    z = (complete[outcomes] - control.mean()) / control.std()
    shares = frame[frame.site == target].group.value_counts(normalize=True)
    cells = {g: z[(complete.site == source) & (complete.treated == arm) & (complete.group == g)] for g in shares.index}
    mean = sum(q * cells[g].mean().to_numpy() for g, q in shares.items())
    within = sum(q * cells[g].cov().to_numpy() for g, q in shares.items())
    between = sum(q * np.outer(cells[g].mean() - mean, cells[g].mean() - mean) for g, q in shares.items())
    return mean, within, within + between


def labelled(matrix):
    names = [f"y{i}" for i in range(len(matrix))]
    return pd.DataFrame(matrix, names, names)


def covariance(size, seed=0, rank=None):
    rng = np.random.default_rng(seed)
    factors = rng.normal(0.3, 1, (size, rank or size + 3))
    return factors @ factors.T / size


def summary(sites=5, strata=3, seed=0):
    rng = np.random.default_rng(seed)
    cells = list(product([f"s{i}" for i in range(sites)], [f"g{x}" for x in range(strata)]))
    table = pd.DataFrame(cells, columns=["site", "group"])
    size = len(cells)
    return table.assign(n=rng.integers(25, 200, size), mean=rng.normal(0, 0.7, size), sd=rng.uniform(0.5, 1.4, size))


def summary_study(table, **keys):
    return Study(summary=table, site="site", covariates=["group"], **keys)


def shares(*values):
    return {"shares": {f"g{x}": value for x, value in enumerate(values)}}


def pooled_by_hand(table, w, q):
    """The pooled SLOPE for one design or a stack of them, from the definition of a mixture."""
    n, mean, sd = (table.pivot(index="site", columns="group", values=v).to_numpy() for v in ("n", "mean", "sd"))
    mass = np.asarray(w)[..., None] * n / n.sum(axis=1, keepdims=True)
    portion = mass / mass.sum(axis=-2, keepdims=True)
    centre = (portion * mean).sum(axis=-2, keepdims=True)
    return (portion * (sd**2 + (mean - centre) ** 2)).sum(axis=-2) @ q


def lattice(size, steps):
    """Every way to split ``steps`` into ``size`` whole parts."""
    bars = np.array(list(combinations(range(steps + size - 1), size - 1)))
    return np.diff(bars, prepend=-1, append=steps + size - 1, axis=1) - 1


def simplex_minimum(matrix, support=None):
    """The least w'Mw on the simplex, by the closed form on every face."""
    support = range(len(matrix)) if support is None else support
    best = (np.inf, None)
    for face in (list(f) for k in range(1, len(support) + 1) for f in combinations(support, k)):
        direction = np.linalg.solve(matrix[np.ix_(face, face)], np.ones(len(face)))
        if (direction >= 0).all() and 1 / direction.sum() < best[0]:
            w = np.zeros(len(matrix))
            w[face] = direction / direction.sum()
            best = (1 / direction.sum(), w)
    return best


def kl(w, base):
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(w > 0, w * np.log(w / base), 0).sum(axis=-1)


def warned(result, *words):
    return any(all(word in text for word in words) for text in result.warnings)


def part_of(document, question):
    """One question's JSON data, as its `to_dict()` gives it."""
    return document[question] | {"inputs": document["inputs"]}
