from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from makers import lattice, pooled_by_hand, shares, summary, summary_study, trial, trial_study, warned

from slopeopt import InfeasibleError, InputError, Study, Uncertainty, design_sources, slope
from slopeopt.optimize.solvers import subsets

Q = np.array([0.5, 0.3, 0.2])
TARGET = shares(*Q)


@pytest.mark.parametrize("contrast", [False, True])
@pytest.mark.parametrize("estimand", ["mean", "variance", "trimmed_mean(0.2)"])
def test_pooling_is_really_stacking_rows(estimand, contrast):
    # With the weighting estimator no cell has a ddof=1 correction, so the two agree exactly.
    frame = trial(3)
    keys = {"outcomes": ["a"], "estimator": "weighting", "contrast": contrast}
    result = design_sources(trial_study(frame, **keys), target=TARGET, choose=2, estimand=estimand)
    stacked = frame[frame.site.isin(result.weights[result.weights > 0].index)].assign(site="both")
    row = slope(trial_study(stacked, **keys), target=TARGET, estimand=estimand).rows.iloc[0]
    assert [result.slope, result.estimate] == pytest.approx([abs(row.slope), row.estimate], rel=1e-9)


def test_a_mixture_is_stacking_with_copies():
    frame = trial(4).groupby("site").head(400)
    keys = {"site": "site", "covariates": ["group"], "outcomes": ["a"], "estimator": "weighting"}
    result = design_sources(Study(frame, **keys), target=TARGET, baseline={"east": 3, "west": 1})
    stacked = pd.concat([frame[frame.site == site] for site in ("east", "east", "east", "west")])
    assert result.baseline.slope == pytest.approx(stacked.groupby("group").a.var(ddof=0) @ Q)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_pooled_against_a_grid(seed):
    table, grid = summary(4, seed=seed), lattice(4, 60) / 60
    result = design_sources(summary_study(table), target=TARGET, constraints="max() <= 0.45")
    best = pooled_by_hand(table, grid[grid.max(1) <= 0.45], Q).min()
    assert result.status == "optimal"
    assert best * 0.999 < result.slope <= best * (1 + 1e-9)
    assert result.slope == pytest.approx(pooled_by_hand(table, result.weights, Q))
    assert result.split.within + result.split.between == pytest.approx(result.slope)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_proof_does_not_rest_on_the_local_search(seed, monkeypatch):
    from slopeopt.optimize.objectives import Solution
    from slopeopt.optimize.solvers import dispatch

    table, equal = summary(7, seed=seed), np.full(7, 1 / 7)
    expected = design_sources(summary_study(table), target=TARGET, constraints="max() <= 0.3").slope
    monkeypatch.setattr(dispatch, "search_locally", lambda objective, *_: Solution(equal, objective.value(equal)))
    result = design_sources(summary_study(table), target=TARGET, constraints="max() <= 0.3")
    assert (result.status, result.slope) == ("optimal", pytest.approx(expected, rel=1e-4))


def test_an_interior_optimum():
    table = summary(2, 2).assign(n=[95, 5, 5, 95], mean=0.0, sd=[1.0, 3, 3, 1])
    result = design_sources(summary_study(table), target=shares(1, 1))
    assert result.slope == pytest.approx(0.95 * 1 + 0.05 * 9)
    assert result.ranking.slope.tolist() == pytest.approx([5, 5])


@pytest.mark.slow
def test_sites_cover_each_others_strata_down_to_the_overlap_floor():
    table = summary(2, 2).assign(n=100, mean=0.0, sd=[1.0, 1, 3, 3]).drop(index=1)
    result = design_sources(summary_study(table), target=shares(1, 1))
    assert result.ess == pytest.approx(0.01, rel=1e-4)
    assert warned(result, "ess() >= 0.01 binds")
    assert result.to_dict()["ranking"][1] == {"site": "s0", "slope": None, "rows": 100, "trimmed": None}
    own = design_sources(summary_study(table), target=shares(1, 1), constraints="ess() >= 0.5")
    assert own.ess == pytest.approx(0.5)
    with pytest.raises(InputError, match="'s0'.*'g1'"):
        design_sources(summary_study(table), target=shares(1, 1), combine="averaged")


def test_separate_estimates_in_closed_form():
    table = summary(4)
    own = (table.pivot(index="site", columns="group", values="sd") ** 2 @ Q).to_numpy()
    averaged = design_sources(summary_study(table), target=TARGET, combine="averaged", constraints="max() <= 0.4")
    assert averaged.slope == pytest.approx(np.sort(own)[:3] @ [0.4, 0.4, 0.2])
    assert averaged.ranking.slope.tolist() == pytest.approx(sorted(own))
    independent = design_sources(summary_study(table), target=TARGET, combine="independent")
    np.testing.assert_allclose(independent.weights, own**-2 / np.sum(own**-2))
    assert independent.slope == pytest.approx(np.sum(own**-2) ** -0.5)


@pytest.mark.parametrize("how", ["one block", "many blocks", "branching"])
@pytest.mark.parametrize("combine", ["pooled", "averaged", "independent"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_whole_sites_against_enumeration(seed, combine, how, monkeypatch):
    if how == "many blocks":
        monkeypatch.setattr(subsets, "_MOST_TAILS", 30)
    if how == "branching":
        monkeypatch.setattr(subsets, "_MOST_ADDITIVE", 0)
        monkeypatch.setattr(subsets, "_MOST_ONE_BY_ONE", 0)
    table, cost = summary(8, seed=seed), np.random.default_rng(seed).integers(10, 40, 8)
    rows, own = table.groupby("site").n.sum().to_numpy(), pooled_by_hand(table, np.eye(8), Q)
    chosen = np.array([np.isin(range(8), s) for s in combinations(range(8), 3) if 1 in s and 2 not in s])
    w = (chosen * rows / (chosen @ rows)[:, None])[chosen @ cost <= 80]
    values = {
        "pooled": pooled_by_hand(table, w, Q),
        "averaged": w @ own,
        "independent": np.linalg.norm(w * own, axis=1),
    }
    result = design_sources(
        summary_study(table),
        target=TARGET,
        combine=combine,
        choose=3,
        include="s1",
        exclude="s2",
        attributes=pd.DataFrame({"site": [f"s{i}" for i in range(8)], "cost": cost}),
        constraints="total(cost) <= 80",
    )
    assert result.status == "optimal"
    assert [result.slope, *result.alternatives.slope] == pytest.approx(np.sort(values[combine])[:4], rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_pooled_selection_against_a_grid(seed):
    table, grid = summary(5, seed=seed), lattice(5, 40) / 40
    grid = grid[((grid > 0).sum(1) == 3) & ((grid == 0) | (grid >= 0.2)).all(1)]
    result = design_sources(summary_study(table), target=TARGET, constraints=["count() == 3", "min_chosen() >= 0.2"])
    assert result.status == "optimal"
    assert result.slope == pytest.approx(pooled_by_hand(table, grid, Q).min(), rel=5e-4)


def test_a_clash_with_choose_names_it():
    with pytest.raises(InfeasibleError, match=r"(?s)max\(\) <= 0.3.*choose = 2"):
        design_sources(summary_study(summary(5)), target=TARGET, choose=2, constraints="max() <= 0.3")


@pytest.mark.parametrize("combine", ["pooled", "averaged", "independent"])
@pytest.mark.parametrize("estimand", ["median", "variance", "ols(group)"])
@pytest.mark.slow
def test_other_estimands_do_at_least_as_well_as_the_best_site(estimand, combine):
    study = summary_study(summary(3))
    result = design_sources(study, target=TARGET, estimand=estimand, combine=combine)
    assert result.slope <= min(result.ranking.slope[0], result.baseline.slope) + 1e-9
    alone = design_sources(study, target=TARGET, estimand=estimand, combine=combine, choose=1)
    assert alone.slope == pytest.approx(result.ranking.slope[0])


@pytest.mark.slow
def test_an_overlap_frontier_leaves_the_floor_in_the_draws():
    study = summary_study(summary(2, 2).assign(n=100, mean=0.0, sd=[1.0, 1, 3, 3]).drop(index=1))
    keys = {"target": shares(1, 1), "uncertainty": Uncertainty(draws=4, folds=2)}
    plain, swept = (design_sources(study, **keys, **more) for more in ({}, {"frontier": "ess() >= ?", "at": [0.5]}))
    assert swept.to_dict()["weight_intervals"] == plain.to_dict()["weight_intervals"]
