"""The error of source mixtures against its definition, and its optima against grids and enumeration."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from error_by_hand import errors
from makers import lattice, pooled_by_hand, summary, summary_study, trial, trial_study, warned
from scipy import stats

from slopeopt import InfeasibleError, InputError, Uncertainty, design_sources
from slopeopt.optimize.solvers import subsets
from slopeopt.questions.settings import SourcesSettings
from slopeopt.questions.sources.question import SourcesQuestion

Q = [0.5, 0.3, 0.2]
HOME = {"name": "home", "shares": {"g0": 0.5, "g1": 0.3, "g2": 0.2}}
VIOLATION = {"size": 0.12, "slope_share": 0.4, "similarity": 0.3}


def attributes_of(names, seed=0):
    income = np.random.default_rng(seed).normal(size=len(names))
    region = [["north", "south"][i % 2] for i in range(len(names))]
    return pd.DataFrame({"income": [*income, income.mean() + 0.1], "region": [*region, "south"]}, [*names, "home"])


def design(table, planned=None, **keys):
    attributes = attributes_of([*table.site.unique(), *(planned or ())])
    defaults = {"objective": "error", "violation": VIOLATION, "attributes": attributes, "similar": list(attributes)}
    found = design_sources(summary_study(table), target=HOME, planned=planned, **defaults | keys)

    def by_hand(w):
        sizes = list((planned or {}).values())
        return errors(table, w, Q, found.combine, **VIOLATION, attributes=attributes, planned=sizes)

    return found, by_hand


@pytest.mark.parametrize("combine", ["pooled", "averaged", "independent"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_least_error_against_a_grid(combine, seed):
    found, by_hand = design(summary(4, seed=seed), combine=combine, constraints="max() <= 0.5")
    for scored in (found, found.baseline):
        sampling, total = by_hand(scored.weights)
        assert [scored.error.sampling, scored.error.total] == pytest.approx([sampling, total], rel=1e-9)
        assert scored.error.violation**2 == pytest.approx(total**2 - sampling**2)
        assert scored.error.interval == pytest.approx(stats.norm.interval(0.95, scored.estimate, total))
    grid = lattice(4, 40) / 40
    least = by_hand(grid[grid.max(axis=1) <= 0.5])[1].min()
    assert found.objective == pytest.approx(found.error.total) and found.objective <= least * (1 + 1e-9)
    assert found.status == "optimal" or (combine == "pooled" and 0 < found.gap < 0.1)


def test_many_pooled_sites_reach_a_stationary_point():
    table = summary(70, seed=1)
    found, by_hand = design(table.assign(site=table.site.str[1:].str.zfill(2).radd("s")))
    w = found.weights.to_numpy()
    towards_each_site = by_hand(w + 1e-6 * (np.eye(70) - w))[1] - by_hand(w)[1]
    assert (towards_each_site / 1e-6 / found.objective).min() > -1e-4 and 0 < np.count_nonzero(w) < 70


def test_pooling_sites_with_one_mix_is_proved():
    table = summary(5).assign(n=np.outer([20, 45, 70, 33, 90], [1, 2, 3]).ravel())
    (pooled, _), (averaged, _) = design(table), design(table, combine="averaged")
    assert pooled.status == "optimal" and pooled.weights.tolist() == pytest.approx(averaged.weights.tolist())


@pytest.mark.parametrize("combine", ["pooled", "averaged"])
@pytest.mark.parametrize("tails", [10**5, 20])
def test_whole_sites_against_enumeration(combine, tails, monkeypatch):
    monkeypatch.setattr(subsets, "_MOST_TAILS", tails)
    table, planned = summary(8, seed=3), {"new": 400, "newer": 60}
    if combine == "pooled":
        table.loc[[2, 5, 9], "n"] = 0
    found, by_hand = design(table, planned, combine=combine, choose=3)
    rows = np.array([*table.groupby("site").n.sum(), *planned.values()])
    chosen = np.array([np.isin(range(10), picks) for picks in combinations(range(10), 3)]) * rows
    totals = np.sort(by_hand(chosen / chosen.sum(axis=1, keepdims=True))[1])
    assert found.status == "optimal" and found.error.total == pytest.approx(totals[0], rel=1e-9)
    assert found.alternatives.error[0]["total"] == pytest.approx(totals[1], rel=1e-9)


@pytest.mark.parametrize("combine", ["pooled", "averaged"])
def test_a_design_that_uses_a_planned_site_has_no_estimate(combine):
    found, by_hand = design(summary(3), {"new": 500}, combine=combine, uncertainty=Uncertainty(draws=3, folds=2))
    assert found.weights["new"] > 0 and found.error.total == pytest.approx(by_hand(found.weights)[1])
    assert found.estimate is None and found.error.interval is None and (found.slope is None) == (combine == "pooled")
    without, _ = design(summary(3), {"new": 500}, combine=combine, exclude="new")
    assert without.estimate is not None and without.error.interval is not None and without.slope > 0


@pytest.mark.parametrize(
    ("combine", "quantity"),
    [
        ("averaged", "se"),
        ("averaged", "error"),
        *(pytest.param("pooled", q, marks=pytest.mark.slow) for q in ("se", "error")),
    ],
)
def test_the_frontier_of_slope_against_error(combine, quantity):
    table, grid = summary(3, seed=4), lattice(3, 300) / 300
    found, by_hand = design(table, combine=combine, objective="slope", frontier=f"{quantity}() <= ?", points=4)
    levels = by_hand(grid)[quantity == "error"]
    own = (table.sd.to_numpy().reshape(3, 3) ** 2) @ Q
    slopes = pooled_by_hand(table, grid, Q) if combine == "pooled" else grid @ own
    assert found.frontier.bound[0] == pytest.approx(levels.min(), rel=1e-4)
    assert found.frontier.slope.iloc[-1] == pytest.approx(found.slope, rel=1e-4)
    for point in found.frontier[1:].itertuples():
        assert point.error["total" if quantity == "error" else "sampling"] <= point.bound * (1 + 1e-6)
        assert point.slope <= slopes[levels <= point.bound].min() * (1 + 1e-6)


@pytest.mark.parametrize("combine", ["averaged", pytest.param("pooled", marks=pytest.mark.slow)])
@pytest.mark.parametrize("units", [1e-6, 1.0, 1e6])
def test_a_ceiling_on_the_error_in_any_units(combine, units):
    table = summary(3, seed=4)
    table[["mean", "sd"]] *= units
    least, free = (design(table, combine=combine, objective=goal)[0].error.total for goal in ("error", "slope"))
    bound, step = (least + free) / 2, (free - least) / 200

    def at(ceiling):
        return design(table, combine=combine, objective="slope", constraints=f"error() <= {ceiling!r}")[0]

    found = at(bound)
    assert found.error.total == pytest.approx(bound, rel=1e-6) and found.constraints.binding[0]
    assert found.constraints.price[0] == pytest.approx(
        (at(bound + step).slope - at(bound - step).slope) / (2 * step), rel=0.01
    )
    with pytest.raises(InfeasibleError, match="would have to rise") as clash:
        at(least / 2)
    assert float(str(clash.value).split("to ")[-1].rstrip(")")) == pytest.approx(least, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{"choose": 2}, {"constraints": ["count() <= 2"]}, {"frontier": "kl() <= ?", "points": 3}]
)
def test_a_pooled_ceiling_beside_other_constraints(keys):
    table = summary(4, seed=2)
    least, free = (design(table, objective=goal, **keys)[0].error.sampling for goal in ("error", "slope"))
    bound = max(least, (least + free) / 2) * 1.0001
    constraints = [*keys.get("constraints", ()), f"se() <= {bound}"]
    found, by_hand = design(table, objective="slope", **keys | {"constraints": constraints})
    grid = lattice(4, 60) / 60
    if "choose" in keys:
        grid = (
            np.array([np.isin(range(4), two) for two in combinations(range(4), 2)])
            * table.groupby("site").n.sum().values
        )
        grid = grid / grid.sum(axis=1, keepdims=True)
    allowed = (by_hand(grid)[0] <= bound) & (np.count_nonzero(grid, axis=1) <= (4 if "frontier" in keys else 2))
    assert found.error.sampling <= bound * (1 + 1e-6)
    assert found.slope <= pooled_by_hand(table, grid[allowed], Q).min() * (1 + 1e-6)
    assert found.frontier.slope.notna().all()


def test_a_small_cell_with_no_events_does_not_take_the_weight():
    risks, rows = np.array([0.0, 0.2, 0.25, 0.22]), [44, 900, 700, 1200]
    table = pd.DataFrame(
        {"site": list("abcd"), "group": "g0", "n": rows, "mean": risks, "sd": np.sqrt(risks * (1 - risks))}
    )
    keys = {"target": {"shares": {"g0": 1}}, "violation": 0.05}
    least_slope = design_sources(summary_study(table), **keys)
    assert least_slope.weights["a"] == 1 and least_slope.slope == 0
    assert least_slope.recommended == "baseline" and least_slope.evidence_against == ["error"]
    assert warned(least_slope, 'objective = "error"')
    least_error = design_sources(summary_study(table), objective="error", **keys)
    assert least_error.weights["a"] < 0.15 and least_error.recommended == "design"
    assert design_sources(summary_study(table), choose=1, **keys).recommended == "design"


@pytest.mark.parametrize("keys", [{}, {"contrast": True, "weight": "w"}, {"cluster": "village"}, {"covariates": ["x"]}])
def test_the_pooled_gradient_model_and_bound(keys):
    frame = trial(sites=tuple("abcde"), rows=800).assign(village=lambda rows: rows.index % 9)
    attributes = pd.DataFrame({"size": [1.0, 2, 3, 5, 2.5]}, list("abcde"))
    settings = SourcesSettings.parse(
        target="e", objective="error", violation=VIOLATION, attributes=attributes, similar="size"
    )
    question = SourcesQuestion(trial_study(frame, **keys), settings)
    objective, w = question.design.problem(question.fit).objective, np.array([0.1, 0.2, 0.3, 0.4])
    model, moves = objective.convex_model(w), 1e-6 * (np.eye(4) - w)
    differences = [(objective.value(w + move) - objective.value(w - move)) / 2 for move in moves]
    assert moves @ objective.gradient(w) == pytest.approx(differences, rel=1e-5)
    assert [(model.value(w + move) - model.value(w - move)) / 2 for move in moves] == pytest.approx(
        differences, rel=1e-5
    )
    assert model.value(w) == pytest.approx(objective.value(w))
    assert objective.floor() <= min(map(objective.value, lattice(4, 8) / 8))
    additive = objective.additive(w)
    if "covariates" in keys:  # Each of the target's rows is then a cell, and there are too many to enumerate.
        assert additive is None
    else:
        assert additive[1](additive[0].sum(axis=1, keepdims=True))[0] == pytest.approx(objective.value(w))


def test_warnings_of_a_distant_target_and_of_unlike_sds():
    table, attributes = summary(4), attributes_of(["s0", "s1", "s2", "s3"])
    assert not warned(design(table)[0], "outside") and not warned(design(table)[0], "severalfold")
    attributes.loc["home"] = [9.0, "west"]
    table.loc[table.site == "s2", "sd"] *= 10
    found, _ = design(table, attributes=attributes, combine="averaged")
    assert warned(found, "outside the candidates' range of 'income', 'region'") and warned(found, "severalfold", "'s2'")


def test_attributes_as_a_mapping_give_the_same_design():
    table = summary(4)
    as_mapping = attributes_of(table.site.unique()).to_dict()
    assert design(table, attributes=as_mapping)[0].weights.tolist() == design(table)[0].weights.tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"planned": {"new": 100}, "objective": "slope"}, "objective = 'error'"),
        ({"planned": {"S1": 100}}, "already has outcomes"),
        ({"planned": {"home": 100}}, "is the target"),
        ({"planned": {"new": 0.5}}, "whole number"),
        ({"similar": "income"}, "Give `attributes`"),
        ({"similar": "incom", "attributes": attributes_of(["s0", "s1", "s2"])}, "Did you mean 'income'"),
        ({"similar": "income", "attributes": attributes_of(["s0", "s1", "s2"])[:-1]}, "needs its name, 'home'"),
        ({"similar": "income", "attributes": attributes_of(["s0", "s2"])}, "no value for 's1'"),
        ({"similar": "one", "attributes": attributes_of(["s0", "s1", "s2"]).assign(one=1)}, "same at every"),
        ({"violation": -0.1}, "greater than or equal to 0"),
        ({"violation": "large"}, "a size such as 0.1"),
        ({"violation": {"slope_share": 2}}, "less than or equal to 1"),
        ({"violation": {"sise": 2}}, "Did you mean 'size'"),
        ({"estimand": "median"}, "defined for the mean"),
        ({"estimand": "median", "objective": "slope", "constraints": "se() <= 1"}, "defined for the mean"),
        ({"estimand": "median", "objective": "slope", "backtest": True}, "defined for the mean"),
        ({"constraints": "error() >= 0.1"}, "only be bounded with <="),
        ({"constraints": "error() + s0 <= 1"}, "cannot be combined"),
        ({"candidates": ["s0", "s1"]}, "Give it as `violation`"),
        ({"choose": 3, "backtest": True}, "needs over 3"),
    ],
)
def test_bad_settings_name_their_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        design_sources(summary_study(summary(3)), target=HOME, **{"objective": "error"} | keys)
