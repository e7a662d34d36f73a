"""Random mixes of constraints on every design, against a grid that measures each quantity by hand."""

import numpy as np
import pytest
from makers import by_hand, kl, lattice, pooled_by_hand, shares, summary, summary_study, trial, trial_study

from slopeopt import InfeasibleError, design_index, design_recruitment, design_sources

KINDS = ["index", "worst", "pooled", "averaged", "independent", "recruitment", "people"]
COST = np.array([3.0, 5.0, 9.0])


def pose(kind, seed):
    """The question, its options, a grid, the objective on it, the baseline and its own quantities."""
    grid = lattice(3, 37) / 37 if kind == "people" else lattice(3, 240) / 240
    if kind in ("index", "worst"):
        frame, sources = trial(seed, 600), ["east", "north"][: 1 + (kind == "worst")]
        arms = [[by_hand(frame, source, "west", arm) for arm in (1, 0)] for source in sources]
        values = np.max([np.sum(grid @ arm[1] * grid, axis=1) for arm, _ in arms], axis=0)
        effect = np.min([grid @ (arm[0] - control[0]) for arm, control in arms], axis=0)
        alike = [grid @ t.mean(1) / np.sqrt(np.sum(grid @ t * grid, axis=1) * t.mean()) for (_, _, t), _ in arms]
        own = {"effect() >=": effect, "correlation() >=": np.min(alike, axis=0)}
        keys = {"study": trial_study(frame), "source": sources, "target": "west"}
        return design_index, keys, list("abc"), grid, values, np.full(3, 1 / 3), own
    table, q = summary(3, 3, seed), np.array([0.5, 0.3, 0.2])
    n = table.n.to_numpy().reshape(3, 3)
    p, keys = n / n.sum(1, keepdims=True), {"study": summary_study(table)}
    if kind in ("recruitment", "people"):
        keys |= {"source": "s0", "reference": shares(*q), "n": 37 if kind == "people" else None}
        own = {"ess() >=": 1 / (grid**2 @ (1 / p[0]))}
        return design_recruitment, keys, ["g0", "g1", "g2"], grid, grid @ table.sd[:3] ** 2, q, own
    alone = pooled_by_hand(table, np.eye(3), q)
    values = {
        "pooled": pooled_by_hand(table, grid, q),
        "averaged": grid @ alone,
        "independent": np.linalg.norm(grid * alone, axis=1),
    }
    own = {"ess() >=": 1 / ((1 / (grid @ p)) @ q**2)} if kind == "pooled" else {}
    keys |= {"target": shares(*q), "combine": kind}
    return design_sources, keys, ["s0", "s1", "s2"], grid, values[kind], n.sum(1) / n.sum(), own


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_no_allowed_point_of_a_grid_does_better(kind, seed):
    design, keys, names, grid, values, base, own = pose(kind, seed)
    rng, distance = np.random.default_rng([seed, KINDS.index(kind)]), np.abs(grid - base).sum(1) / 2
    measures = own | {
        f"{names[0]} >=": grid[:, 0],
        f"{names[1]} - 2 * {names[2]} <=": grid[:, 1] - 2 * grid[:, 2],
        "max() <=": grid.max(1),
        "min() >=": grid.min(1),
        "max() - min() <=": np.ptp(grid, axis=1),
        "mean(cost) <=": grid @ COST,
        "kl() <=": kl(grid, base),
        "tv() <=": distance,
        "kl() + tv() <=": kl(grid, base) + distance,
        "count() <=": (grid > 0).sum(1) - 0.5,
        "total(cost) <=": (grid > 0) @ COST - 0.5,
        "min_chosen() >=": np.where(grid > 0, grid, 1).min(1),
    }
    allowed, constraints = np.ones(len(grid), dtype=bool), []
    for text in rng.choice(list(measures), rng.integers(1, 4), replace=False):
        sign = 1 if text.endswith("<=") else -1
        bound = round(sign * np.quantile(sign * measures[text], rng.uniform(0.1, 0.7)), 5)
        allowed &= sign * (measures[text] + 0.5 * text.startswith(("count", "total")) - bound) <= 0
        constraints.append(f"{text} {bound:.5f}")
    keys |= {"constraints": constraints, "attributes": {"cost": dict(zip(names, COST, strict=True))}}
    try:
        result = design(**keys)
    except InfeasibleError as error:
        assert not allowed.any()
        assert any(text in str(error) for text in constraints)
        return
    best = np.min(np.asarray(values)[allowed], initial=np.inf)
    assert result.status == "optimal"
    assert result.objective <= best * (1 + 1e-4)
    assert result.objective >= best * (1 - (1e-9 if kind == "people" else 0.02)) or allowed.sum() < 30
