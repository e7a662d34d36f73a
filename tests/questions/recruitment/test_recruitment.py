import numpy as np
import pandas as pd
import pytest
from makers import kl, lattice, shares, summary, summary_study, trial, trial_study, warned
from scipy.stats import norm

from slopeopt import InfeasibleError, InputError, design_index, design_joint, design_recruitment, design_sources, slope
from slopeopt.optimize import scip_model
from slopeopt.optimize.solvers import integer_counts


def test_a_kl_budget_gives_an_exponential_tilt():
    table, reference = summary(1, 5), np.array([0.1, 0.2, 0.3, 0.25, 0.15])
    result = design_recruitment(summary_study(table), reference=shares(*reference), constraints="kl() <= 0.07")
    rate, _ = np.polyfit(table.sd**2, np.log(result.weights / reference), 1)
    tilted = reference * np.exp(rate * table.sd.to_numpy() ** 2)
    np.testing.assert_allclose(result.weights, tilted / tilted.sum(), rtol=1e-8)
    assert result.kl == pytest.approx(0.07)
    assert result.constraints.price[0] == pytest.approx(1 / rate, rel=1e-4)
    assert result.estimate == pytest.approx(result.weights.to_numpy() @ table["mean"])


def test_unconstrained_recruitment_warns_that_the_population_changes():
    table = summary(1)
    result = design_recruitment(summary_study(table))
    assert result.weights[table.group[table.sd.idxmin()]] == 1
    assert warned(result, "speak for a different one")


def test_a_stratum_outside_the_reference_is_an_option_unless_kl_is_bounded():
    study, reference = summary_study(summary(1).assign(sd=[2.0, 3, 1])), shares(1, 1)
    assert design_recruitment(study, reference=reference).weights["g2"] == 1
    assert design_recruitment(study, reference=reference, constraints="kl() <= 5").weights.tolist() == [1, 0, 0]
    assert (
        design_recruitment(study, reference=reference, frontier="kl() <= ?", points=3).frontier.slope.tolist()[-1] == 4
    )


@pytest.mark.parametrize("how", ["chords", "curves", "box"])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_whole_people_against_enumeration(seed, how, monkeypatch):
    if how == "box":
        monkeypatch.setattr(integer_counts, "_FEW_COUNTS", 0)
    if how == "curves":
        monkeypatch.setattr(scip_model, "MOST_CHORDS", 0)
    rng, table, n = np.random.default_rng(seed), summary(1, 4, seed), 31
    source, reference, cost = table.n.to_numpy() / table.n.sum(), rng.dirichlet([9] * 4), rng.integers(5, 20, 4)
    w, budget, overlap = lattice(4, n) / n, reference @ cost, 0.8 / np.sum(reference**2 / source)
    fine = (
        (kl(w, reference) <= 0.3) & (w @ cost <= budget) & (1 / (w**2 @ (1 / source)) >= overlap) & (w[:, 0] * n <= 14)
    )
    result = design_recruitment(
        summary_study(table),
        reference=shares(*reference),
        n=n,
        available={"g0": 14},
        attributes={"cost": dict(zip(table.group, cost, strict=True))},
        constraints=["kl() <= 0.3", f"mean(cost) <= {budget}", f"ess() >= {overlap}"],
    )
    assert result.status == "optimal"
    assert result.counts.tolist() == np.round(w[fine][np.argmin(w[fine] @ table.sd**2)] * n).tolist()
    np.testing.assert_array_equal(result.weights, result.counts / n)


def test_whole_people_can_leave_a_stratum_empty_under_kl():
    study = summary_study(summary(1).assign(n=[500, 490, 10], sd=[1.0, 1.1, 9]))
    assert design_recruitment(study, n=50_000, constraints="kl() <= 0.1").counts["g2"] == 0


@pytest.mark.slow
def test_a_large_plan_comes_close_to_the_continuous_one():
    study, constraints = summary_study(summary(1, 30)), ["kl() <= 0.1", "ess() >= 0.85"]
    plan, free = (design_recruitment(study, n=n, constraints=constraints) for n in (4000, None))
    assert (plan.status, plan.counts.sum()) == ("optimal", 4000)
    assert free.slope <= plan.slope < free.slope * 1.0005


def test_clashes_in_whole_people_name_their_causes():
    study = summary_study(summary(1))
    with pytest.raises(InfeasibleError, match="(?s)min.*n = 10 whole people"):
        design_recruitment(study, n=10, constraints="min() >= 0.32")
    with pytest.raises(InfeasibleError, match="available: g1 <= 3 people.*to 4"):
        design_recruitment(study, n=10, available={"g0": 3, "g1": 3, "g2": 3})
    with pytest.raises(InputError, match="needs `n`"):
        design_recruitment(study, available={"g0": 3})


def quantile_slopes(table, w, level):
    mean, sd = table["mean"].to_numpy(), table.sd.to_numpy()
    low, high = np.full(len(w), -20.0), np.full(len(w), 20.0)
    for _ in range(50):
        middle = (low + high) / 2
        under = (w * norm.cdf(middle[:, None], mean, sd)).sum(1) < level
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    density = w * norm.pdf(low[:, None], mean, sd)
    return density @ sd**2 / density.sum(1)


@pytest.mark.parametrize("n", [None, 40])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_quantile_recruitment_against_a_grid(seed, n):
    table, level = summary(1, 3, seed), (0.5, 0.25, 0.8)[seed]
    grid = lattice(3, n or 200) / (n or 200)
    grid = grid[(grid.min(1) >= 0.1) & (grid.max(1) <= 0.6)]
    constraints = ["min() >= 0.1", "max() <= 0.6"]
    result = design_recruitment(summary_study(table), estimand=f"quantile({level})", constraints=constraints, n=n)
    assert result.status == "feasible"
    assert result.slope == pytest.approx(quantile_slopes(table, grid, level).min(), rel=2e-5)


@pytest.mark.parametrize("estimand", ["iqr", "correlation(dose)", "ols(dose)"])
@pytest.mark.slow
def test_other_estimands_beat_a_grid(estimand):
    study = trial_study(trial().assign(dose=lambda f: f.group.str[1].astype(int)), covariates=["dose"], errors="normal")
    grid = [w for w in lattice(3, 10) if w.min() >= 1]
    rows = slope(study, source="east", target=[{"shares": dict(enumerate(w))} for w in grid], estimand=estimand).rows
    best = min(m["l2"] for m in rows.magnitude) if "magnitude" in rows else rows.slope.abs().min()
    assert design_recruitment(study, source="east", estimand=estimand, constraints="min() >= 0.1").slope <= best + 1e-9


@pytest.mark.parametrize("estimator", ["regression", "weighting", "eif"])
@pytest.mark.slow
def test_every_design_works_with_continuous_covariates(estimator):
    study = trial_study(covariates=["x", "group"], estimator=estimator)
    index = design_index(study, source="east", target="west")
    assert slope(study, source="east", target="west", index=index.weights).rows.slope[0] == pytest.approx(index.slope)
    sources = design_sources(study, target="west", combine="averaged")
    assert sources.slope == pytest.approx(slope(study, target="west").rows.slope.min())
    pooled = design_sources(study, target="west")
    assert pooled.slope <= pooled.baseline.slope
    recruited = design_recruitment(study, source="east", reference="west", constraints=["kl() <= 0.1", "ess() >= 0.5"])
    assert recruited.slope < recruited.baseline.slope


@pytest.mark.slow
def test_a_frames_rows_are_the_options():
    study = trial_study(covariates=["x"], outcomes=["c"])
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(0, 0.8, 400), "cost": rng.uniform(1, 3, 400)})
    result = design_recruitment(study, source="east", reference=frame, constraints=["kl() <= 0.2", "mean(cost) <= 1.8"])
    w = result.weights
    assert w.index.tolist() == [str(row) for row in range(1, 401)]
    assert [w.to_numpy() @ frame.cost, kl(w.to_numpy(), 1 / 400)] == pytest.approx([1.8, 0.2])
    weighted = {"file": frame.assign(w=w.to_numpy()), "weight": "w"}
    assert slope(study, source="east", target=weighted).rows.slope[0] == pytest.approx(result.slope)
    people = design_recruitment(study, source="east", reference=frame, n=30)
    assert set(np.flatnonzero(people.counts)) == set(np.argsort(frame.x)[:30])
    median = design_recruitment(
        study, source="east", reference=frame, estimand="median", constraints="tv() <= 0.2", time_limit=4
    )
    assert median.slope < median.baseline.slope


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_joint_against_every_vertex(seed):
    study, floor = trial_study(trial(seed)), 0.1
    vertices = [shares(*(floor + (1 - 3 * floor) * row)) for row in np.eye(3)]
    limits = ["max() <= 0.6"] if seed else ["count() <= 2"]
    best = {
        s: min(design_index(study, source=s, target=v, constraints=limits).slope for v in vertices)
        for s in ("east", "north")
    }
    result = design_joint(
        study, reference="west", index_constraints=limits, recruitment_constraints=[f"min() >= {floor}"]
    )
    assert (result.status, result.source) == ("optimal", min(best, key=best.get))
    assert result.slope == pytest.approx(min(best.values()), rel=1e-6)
    levers = result.levers.set_index("lever").slope
    assert levers["source"] == pytest.approx(slope(study, target="west").rows.slope.min())
    assert result.baseline.breaks == ([] if seed else limits)
    assert result.baseline.breaks or (levers >= result.slope).all()


def test_joint_explains_a_clash_and_splits_attributes():
    study, cost = trial_study(), {"cost": {"a": 1, "b": 5, "c": 5, "g0": 9, "g1": 1, "g2": 9}}
    limits = {"index_constraints": "mean(cost) <= 2", "recruitment_constraints": "mean(cost) <= 3"}
    result = design_joint(study, attributes=cost, **limits)
    assert min(result.index["a"], result.recruitment["g1"]) >= 0.75 - 1e-9
    with pytest.raises(InfeasibleError, match=r"min\(\) >= 0.5"):
        design_joint(study, recruitment_constraints="min() >= 0.5")


def test_joint_floor_on_every_stratum_rules_out_a_site_that_lacks_one():
    table = summary(2, 3).assign(sd=[0.5] * 3 + [1.0, 2.0, 3.0]).drop(index=2)
    assert design_joint(summary_study(table)).source == "s0"
    found = design_joint(summary_study(table), recruitment_constraints="min() >= 0.2")
    assert (found.source, found.slope) == ("s1", pytest.approx(0.6 + 0.2 * 4 + 0.2 * 9))
    assert warned(found, "cannot hold at", "s0")
    slack = design_joint(summary_study(table), recruitment_constraints="min() >= 0")
    assert (slack.source, slack.constraints.value.iloc[0]) == ("s0", 0)


def test_a_joint_clash_is_explained_at_each_site():
    study = summary_study(summary(2, 3).drop(index=2))
    with pytest.raises(InfeasibleError, match=r"(?s)At 's0'.* to 0\)\nAt 's1'.* to 0\.333333\)"):
        design_joint(study, recruitment_constraints="min() >= 0.4")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_outcomes_that_cancel_give_a_joint_slope_of_zero_and_never_less(seed):
    frame = trial(seed, 300, ["east"])
    study = trial_study(frame.assign(b=-0.37 * frame.a), outcomes=["a", "b"], standardize="none")
    assert 0 <= design_joint(study).slope < 1e-12
