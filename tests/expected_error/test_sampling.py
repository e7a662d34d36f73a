"""The sampling error under each model, against closed forms and the jackknife."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, trial, trial_study, warned
from scipy import stats

from slopeopt import Study, Tilt, design_index, design_joint, design_recruitment, design_sources, slope
from slopeopt.expected_error.cr2 import ClusteredRegression

TARGET = shares(0.5, 0.3, 0.2)


def villages(seed=0, count=60, each=20):
    """One site whose villages differ, and hold both arms."""
    rng = np.random.default_rng(seed)
    frame = trial(seed, count * each, sites=("east",)).assign(village=np.repeat(np.arange(count), each))
    frame["a"] += rng.normal(0, 1, count)[frame.village] + rng.normal(0, 0.5, count)[frame.village] * frame.treated
    return frame


def row(frame, target=TARGET, **keys):
    return slope(trial_study(frame, **{"outcomes": "a"} | keys), source="east", target=target, violation=0.1).rows.iloc[
        0
    ]


@pytest.mark.parametrize("weighted", [False, True])
def test_an_effect_adds_the_arms_with_kishs_n(weighted):
    frame = villages().assign(w=lambda rows: 1 / (1 + (rows.a - rows.a.mean()).abs()) if weighted else 1.0)
    found = row(frame, contrast=True, weight="w")
    assert found.error["sampling"] ** 2 == pytest.approx(kish_and_linearised(frame)[0])
    assert found.error["violation"] ** 2 == pytest.approx(2 * 0.1**2 * found.slope)


def kish_and_linearised(frame, outcome="a", mix=TARGET["shares"]):
    found = np.zeros(2)
    for (group, _), cell in frame.groupby(["group", "treated"]):
        y, share = cell[outcome], cell.w / cell.w.sum()
        linearised = (share * (y - share @ y)).var() * len(cell)
        found += mix[group] ** 2 * np.array([np.cov(y, aweights=share) * (share @ share), linearised])
    return found


def noisier_where_heavy():
    """The variance of `a` rises with the weights, and that of `b` falls."""
    frame = trial(rows=600, sites=("east",))
    noise = np.random.default_rng(1).normal(size=(2, len(frame)))
    return frame.assign(a=noise[0] * frame.w, b=3 * noise[1] / frame.w)


def test_every_question_takes_the_linearised_variance_where_it_is_larger():
    frame = noisier_where_heavy()
    kish, linearised = kish_and_linearised(frame)
    assert linearised > 1.1 * kish
    study = trial_study(frame, outcomes="a", contrast=True, weight="w")
    plan = design_recruitment(study, reference=TARGET, objective="error", violation=0)
    found = [
        slope(study, target=TARGET).rows.error[0]["sampling"],
        plan.baseline.error.sampling,
        *(design_sources(study, target=TARGET, combine=combine).error.sampling for combine in ("pooled", "averaged")),
    ]
    assert np.square(found) == pytest.approx([linearised] * 4)
    assert plan.error.sampling**2 == pytest.approx(max(kish_and_linearised(frame, mix=plan.weights)))


def test_an_index_minimises_the_larger_variance():
    frame = noisier_where_heavy()
    study = trial_study(frame, outcomes=["a", "b"], standardize="none", contrast=True, weight="w")

    def larger(share):
        return max(kish_and_linearised(frame.assign(y=share * frame.a + (1 - share) * frame.b), "y"))

    design = design_index(study, target=TARGET, objective="error", violation=0)
    assert design.error.sampling**2 == pytest.approx(larger(design.weights["a"]))
    assert design.error.sampling**2 < min(larger(design.weights["a"] + step) for step in (-0.01, 0.01))
    joint = design_joint(study, reference=TARGET, time_limit=1)
    assert joint.baseline.error.sampling**2 == pytest.approx(larger(0.5))


@pytest.mark.parametrize("across", ["worst", "average", "regret"])
def test_a_weighted_index_over_a_target_given_twice_is_that_of_the_target(across):
    frame = noisier_where_heavy()
    frame = pd.concat([frame.assign(site=site) for site in ("east", "north", "west")])
    study = trial_study(frame, outcomes=["a", "b"], weight="w")
    one, two = (
        design_index(study, source="east", target=target, objective="error", violation=0, across=across)
        for target in ("west", ["west", "north"])
    )
    assert two.error.total == pytest.approx(one.error.total, rel=1e-3)


def test_the_linearised_variance_under_blocks_is_of_the_residuals_and_the_blocks():
    frame = noisier_where_heavy().assign(block=lambda rows: rows.index % 4)
    frame["a"] += frame.block
    share = frame.w / frame.w.sum()
    fitted = (frame.a * frame.w).groupby(frame.block).transform("sum") / frame.w.groupby(frame.block).transform("sum")
    expected = (share * (frame.a - fitted)).var() * len(frame) + np.cov(fitted, aweights=share, ddof=0) * (
        share @ share
    )
    found = row(frame, {"shares": {"all": 1}}, covariates=[], treatment=None, adjust="block", weight="w")
    assert found.error["sampling"] ** 2 == pytest.approx(expected)


def test_clusters_in_closed_form():
    frame = villages(count=8)
    found = row(frame, {"shares": {"all": 1}}, covariates=[], treatment=None, cluster="village")
    assert found.error["sampling"] == pytest.approx(frame.groupby("village").a.mean().sem())
    assert found.error["interval"] == pytest.approx(stats.t.interval(0.95, 7, found.estimate, found.error["total"]))


def test_least_squares_in_closed_form():
    frame, census = villages(), pd.DataFrame({"x": [0.2, 0.9, 1.4]})
    x = np.column_stack([np.ones(len(frame)), frame.x])
    residuals = frame.a - x @ np.linalg.lstsq(x, frame.a, rcond=None)[0]
    influence = x @ np.linalg.solve(x.T @ x, [1, census.x.mean()]) * residuals
    found = row(frame, census, covariates=["x"], treatment=None)
    assert found.error["sampling"] ** 2 == pytest.approx(influence @ influence * len(x) / (len(x) - 1))


CONTINUOUS = {"covariates": ["x", "group"], "weight": "w"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"contrast": True, "weight": "w"},
        {"adjust": "village"},
        {"adjust": "district", "contrast": True, "weight": "w"},
        CONTINUOUS | {"contrast": True},
        *(CONTINUOUS | {"estimator": e, "ratio": r} for e in ("weighting", "eif") for r in ("entropy", "logistic")),
    ],
)
def test_the_sandwich_before_its_correction_is_the_infinitesimal_jackknifes(keys, monkeypatch):
    monkeypatch.setattr(ClusteredRegression, "corrected", lambda self, values: values)
    frame = villages(count=15, each=40).assign(district=lambda rows: rows.index % 7)
    frame["w"] = frame.w if "weight" in keys else 1.0
    keys = keys | {"weight": "w", "cluster": "village"}
    target = villages(1)[:200].assign(x=lambda rows: 0.6 * rows.x + 0.4)[["x", "group"]]
    found, step = row(frame, target, **keys), 1e-4
    moves = [
        (
            row(frame.assign(w=frame.w * (1 + step * (frame.village == village))), target, **keys).estimate
            - found.estimate
        )
        / step
        for village in range(15)
    ]
    assert found.error["sampling"] ** 2 == pytest.approx(np.sum(np.square(moves)), rel=1e-3)


@pytest.mark.parametrize("estimator", ["weighting", "eif"])
def test_reweighting_with_nothing_to_balance_has_the_error_of_the_clusters_means(estimator):
    frame = villages(count=6).assign(x=lambda rows: rows.index % 20 - 9.5)
    keys = {"covariates": ["x"], "model": "linear", "treatment": None, "cluster": "village", "estimator": estimator}
    found = row(frame, frame[["x"]], **keys)
    assert found.error["sampling"] == pytest.approx(frame.groupby("village").a.mean().sem())


def test_a_cell_in_one_cluster_is_not_taken_as_exact():
    frame = villages().assign(village=lambda rows: rows.treated)
    study = trial_study(frame, outcomes="a", cluster="village", contrast=True)
    found = slope(study, target=TARGET)
    assert found.rows.error[0]["sampling"] == pytest.approx(row(frame, contrast=True).error["sampling"], rel=0.01)
    assert warned(found, "'east'", "single cluster")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"cluster": "village", "contrast": True},
        {"adjust": "village"},
        {"covariates": ["x"]},
        {"covariates": ["x"], "cluster": "village", "weight": "w"},
        {"weight": "w", "contrast": True},
    ],
)
def test_every_question_agrees_on_one_estimate(keys):
    study = trial_study(trial().assign(village=lambda rows: rows.index % 30), **keys)
    ends = {"source": "east", "violation": 0.2}
    expected = slope(study, target="west", **ends).rows.error[0]
    designs = [
        design_index(study, target="west", **ends),
        design_recruitment(study, reference="west", **ends),
        design_joint(study, reference="west", candidates="east", violation=0.2, time_limit=1),
        *(
            design_sources(study, target="west", candidates="east", violation=0.2, combine=c)
            for c in ("pooled", "averaged")
        ),
    ]
    for design in designs:
        for key, value in expected.items():
            assert design.baseline.error[key] == pytest.approx(value, rel=1e-9)


def test_other_estimands_and_tilts():
    study = trial_study()
    rows = slope(study, source="east", target="west", estimand=["mean", "variance"], violation=0.1).rows
    doubled = Tilt(lambda y, x, gamma: np.exp(2 * gamma * y))
    assert rows.error[1] is None
    assert slope(study, source="east", target="west", violation=0.1, tilt=doubled).rows.error[0][
        "total"
    ] == pytest.approx(rows.error[0]["total"])
    assert warned(slope(study, source="east", target="west", estimand="variance", violation=0.1), "not used")


def test_a_regressor_has_about_the_error_of_least_squares():
    from sklearn.linear_model import LinearRegression

    frame, census = villages(), pd.DataFrame({"x": [0.2, 0.9, 1.4]})
    plain, learnt = (
        row(frame, census, covariates=["x"], model=m).error["sampling"] for m in ("linear", LinearRegression())
    )
    assert learnt == pytest.approx(plain, rel=0.02)


def test_the_detectable_effect():
    frame = villages()
    study = trial_study(frame, outcomes="a")
    plan = design_recruitment(study, n=300, constraints="max() <= 0.5")
    variance = frame.groupby(["group", "treated"]).a.var().unstack().sum(axis=1) @ plan.weights
    # The power of a z-test of that effect, with 150 people in each arm.
    assert stats.norm.cdf(plan.mde / np.sqrt(variance / 150) - 1.959964) == pytest.approx(0.8, abs=1e-6)
    assert warned(design_recruitment(trial_study(frame, cluster="village"), n=300), "clusters like the source")
    no_controls = design_recruitment(trial_study(frame[frame.treated == 1], outcomes="a"), n=300)
    assert no_controls.mde is None and warned(no_controls, "no `mde`")
    assert not hasattr(design_recruitment(Study(frame, outcomes="a"), n=300), "mde")
