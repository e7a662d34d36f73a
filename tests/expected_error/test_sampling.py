"""The sampling error under each model, against closed forms and the jackknife."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, trial, trial_study, warned
from scipy import stats

from slopeopt import Study, Tilt, design_index, design_joint, design_recruitment, design_sources, slope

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
    frame = villages().assign(w=lambda rows: rows.w if weighted else 1.0)
    expected = sum(
        TARGET["shares"][group] ** 2 * np.cov(cell.a, aweights=cell.w) * (cell.w**2).sum() / cell.w.sum() ** 2
        for (group, _), cell in frame.groupby(["group", "treated"])
    )
    found = row(frame, contrast=True, weight="w")
    assert found.error["sampling"] ** 2 == pytest.approx(expected)
    assert found.error["violation"] ** 2 == pytest.approx(2 * 0.1**2 * found.slope)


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
def test_the_cluster_robust_error_is_the_infinitesimal_jackknifes(keys):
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
    assert found.error["sampling"] ** 2 == pytest.approx(np.sum(np.square(moves)) * 15 / 14, rel=1e-3)


def test_a_cell_in_one_cluster_is_not_taken_as_exact():
    frame = villages().assign(village=lambda rows: rows.treated)
    study = trial_study(frame, outcomes="a", cluster="village", contrast=True)
    found = slope(study, target=TARGET)
    assert found.rows.error[0]["sampling"] == pytest.approx(row(frame, contrast=True).error["sampling"], rel=0.01)
    assert warned(found, "'east'", "single cluster")


@pytest.mark.parametrize(
    "keys", [{}, {"cluster": "village", "contrast": True}, {"adjust": "village"}, {"covariates": ["x"]}]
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
    assert warned(design_recruitment(trial_study(frame, cluster="village"), n=300), "far too small")
    no_controls = design_recruitment(trial_study(frame[frame.treated == 1], outcomes="a"), n=300)
    assert no_controls.mde is None and warned(no_controls, "no `mde`")
    assert not hasattr(design_recruitment(Study(frame, outcomes="a"), n=300), "mde")
