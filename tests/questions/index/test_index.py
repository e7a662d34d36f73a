from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, by_hand, covariance, labelled, lattice, simplex_minimum, trial, trial_study, warned

from slopeopt import InfeasibleError, InputError, design_index, slope

FRAME = trial(1)
STUDY = trial_study(FRAME)
PAIR = {"source": "east", "target": "west"}
GRID = lattice(3, 300) / 300


def forms(matrix):
    return np.einsum("ni,ij,nj->n", GRID, matrix, GRID)


def test_every_field_by_hand():
    mean, within, total = by_hand(FRAME, "east", "west")
    value, w = simplex_minimum(within)
    result, equal = design_index(STUDY, **PAIR), np.full(3, 1 / 3)
    anderson = np.linalg.solve(total, np.ones(3))
    np.testing.assert_allclose(result.weights, w, atol=1e-10)
    np.testing.assert_allclose(result.anderson.weights, anderson / anderson.sum())
    assert [result.slope, result.baseline.slope, result.estimate] == pytest.approx([value, within.mean(), mean @ w])
    assert result.effect == pytest.approx((mean - by_hand(FRAME, "east", "west", 0)[0]) @ w)
    assert result.correlation == pytest.approx(w @ total @ equal / np.sqrt(w @ total @ w * total.mean()))
    assert slope(STUDY, **PAIR, index=result.weights).rows.slope[0] == pytest.approx(value)
    assert design_index(STUDY, **PAIR, baseline={"b": 2}).baseline.slope == pytest.approx(within[1, 1])


def test_the_targets_outcomes_are_not_read():
    fixed = {name: {"mean": 0, "sd": 1} for name in OUTCOMES}
    blind = FRAME.copy()
    blind.loc[blind.site == "west", OUTCOMES] = np.nan
    seen, unseen = (design_index(trial_study(f, standardize=fixed), **PAIR, objective="share") for f in (FRAME, blind))
    assert seen.weights.equals(unseen.weights)


@pytest.mark.parametrize("across", ["worst", "regret", "average"])
def test_several_pairs_against_a_grid(across):
    allowed = GRID[:, 0] >= 0.4
    slopes = np.array([forms(by_hand(FRAME, source, "west")[1])[allowed] for source in ("east", "north")])
    values = {"worst": slopes.max(0), "average": slopes.mean(0), "regret": (slopes.T - slopes.min(1)).max(1)}[across]
    result = design_index(STUDY, source=["east", "north"], target="west", across=across, constraints="a >= 0.4")
    assert result.status == "optimal"
    assert values.min() - 5e-4 < result.objective <= values.min() + 1e-5
    assert result.slope == result.pairs.slope.max()


@pytest.mark.parametrize("contrast", [False, True])
@pytest.mark.parametrize("constraint", ["max() <= 1", "count() <= 2", "a >= 0.5"])
@pytest.mark.parametrize("goal", ["robustness", "share"])
@pytest.mark.slow
def test_scale_free_objectives_against_a_grid(goal, constraint, contrast):
    (mean, within, total), control = (by_hand(FRAME, "east", "west", arm) for arm in (1, 0))
    within, total = within + contrast * control[1], total + contrast * control[2]
    allowed = {"max() <= 1": GRID[:, 0] >= 0, "count() <= 2": GRID.min(1) == 0, "a >= 0.5": GRID[:, 0] >= 0.5}[
        constraint
    ]
    best = (forms(within) / forms(total))[allowed].min()
    if goal == "robustness":
        best = ((GRID @ (mean - control[0])) ** 2 / (2 * forms(within)))[allowed].max()
    result = design_index(trial_study(FRAME, contrast=contrast), **PAIR, objective=goal, constraints=constraint)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("across", ["worst", "regret", "average"])
@pytest.mark.slow
def test_robustness_over_several_pairs(across):
    each = []
    for source in ("east", "north"):
        (mean, within, _), control = (by_hand(FRAME, source, "west", arm) for arm in (1, 0))
        each.append((GRID @ (mean - control[0])) ** 2 / (2 * forms(within)))
    each = np.array(each)
    best = {"worst": each.min(0).max(), "average": each.mean(0).max(), "regret": (each.max(1) - each.T).max(1).min()}
    result = design_index(STUDY, source=["east", "north"], target="west", objective="robustness", across=across)
    assert result.objective == pytest.approx(best[across], abs=2e-4)
    assert result.status == ("optimal" if across == "worst" else "feasible")


def test_robustness_needs_a_benefit():
    with pytest.raises(InputError, match="positive effect"):
        design_index(trial_study(FRAME, reverse=OUTCOMES), **PAIR, objective="robustness")
    with pytest.raises(InfeasibleError, match="positive effect"):
        design_index(trial_study(FRAME, reverse=["c"]), **PAIR, objective="robustness", constraints="c >= 0.95")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_selection_and_its_alternatives_against_enumeration(seed):
    matrix, cost = covariance(8, seed), np.random.default_rng(seed).integers(1, 9, 8)
    supports = [s for s in combinations(range(8), 3) if cost[list(s)].sum() <= 14]
    supports += [s for s in combinations(range(8), 2) if cost[list(s)].sum() <= 14]
    optima = sorted((simplex_minimum(matrix, support) for support in supports), key=lambda found: found[0])
    attributes = {"cost": {f"y{i}": int(c) for i, c in enumerate(cost)}}
    result = design_index(
        covariance=labelled(matrix), constraints=["count() <= 3", "total(cost) <= 14"], attributes=attributes
    )
    assert result.status == "optimal"
    assert result.slope == pytest.approx(optima[0][0], rel=1e-4)
    runner_up = next(value for value, w in optima if (w[optima[0][1] > 0] == 0).any())
    assert result.alternatives.slope[0] == pytest.approx(runner_up, rel=1e-4)


def test_a_floor_under_the_chosen():
    result = design_index(
        covariance=labelled(np.diag([1.0, 1, 8, 50])), constraints=["min_chosen() >= 0.2", "count() >= 3"]
    )
    assert result.weights.tolist() == pytest.approx([0.4, 0.4, 0.2, 0])


@pytest.mark.parametrize("estimand", ["median", "variance", "trimmed_mean(0.1)", "ols(group)"])
@pytest.mark.slow
def test_other_estimands_beat_a_grid(estimand):
    study = trial_study(FRAME, errors="normal")

    def size(w):
        (row,) = slope(study, **PAIR, estimand=estimand, index=dict(zip(OUTCOMES, w, strict=True))).to_dict()["rows"]
        return row["magnitude"]["l2"] if "magnitude" in row else abs(row["slope"])

    result = design_index(study, **PAIR, estimand=estimand)
    assert result.slope == pytest.approx(size(result.weights), abs=1e-12)
    assert result.slope <= min(map(size, lattice(3, 6))) + 1e-9
    # Only a magnitude of zero is proved best by a local search.
    assert result.status == ("optimal" if result.slope < 1e-6 * result.baseline.slope else "feasible")


def test_warnings_name_the_outcomes():
    assert warned(design_index(trial_study(FRAME, reverse=["b"]), **PAIR), "outcome 'b' runs against", "reverse")
    assert not design_index(STUDY, **PAIR).warnings
    copied = design_index(trial_study(FRAME.assign(d=2 * FRAME.a + 1), outcomes=[*OUTCOMES, "d"]), **PAIR)
    assert warned(copied, "singular: 'a', 'd' are redundant")
    assert copied.slope == pytest.approx(design_index(STUDY, **PAIR).slope, rel=1e-7)


@pytest.mark.parametrize(
    ("matrix", "said"),
    [
        ([[1, 2], [2, 1]], r"negative eigenvalue \(-1\)"),
        ([[1, 0.2], [0.5, 1]], "not symmetric"),
        ([[-1, 0], [0, 1]], "negative variance"),
        ([[1, np.nan], [np.nan, 1]], "missing"),
    ],
)
def test_bad_covariances(matrix, said):
    with pytest.raises(InputError, match=said):
        design_index(covariance=labelled(np.array(matrix)))


def test_a_covariance_is_read_by_label_and_may_be_a_triangle():
    table = labelled(covariance(4))
    expected = design_index(covariance=table).weights
    for other in (table.iloc[[2, 0, 3, 1]], table.where(np.tri(4, dtype=bool))):
        pd.testing.assert_series_equal(design_index(covariance=other).weights, expected)


@pytest.mark.slow
def test_the_time_limit_returns_a_checked_design():
    result = design_index(covariance=labelled(covariance(60)), constraints="count() <= 10", time_limit=0.2)
    assert result.status == "feasible"
    assert result.gap > 1e-4
    assert (result.weights > 0).sum() <= 10
    assert warned(result, "time limit")
