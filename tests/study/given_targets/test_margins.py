"""Targets by margins, against raking by hand and the closed form of a two-by-two table."""

import numpy as np
import pytest
from makers import summary, trial, trial_study, warned
from scipy.optimize import brentq

from slopeopt import (
    InputError,
    Study,
    Uncertainty,
    design_index,
    design_joint,
    design_recruitment,
    design_sources,
    slope,
)

FRAME = trial().assign(sex=lambda f: np.where(f.x + f.w > 2, "F", "M"), age=lambda f: np.exp(3.5 + f.x / 4))
FRAME["a"] = FRAME.a.mask(FRAME.index % 9 == 0)  # Such rows still count in the mix.
MARGINS = {"sex": {"F": 70, "M": 30}, "group": {"g0": 0.2, "g1": 0.5, "g2": 0.3}}


def row(study, target):
    return slope(study, source="east", target=target).rows.iloc[0]


def raked():
    table = FRAME.pivot_table("w", "sex", "group", "sum").to_numpy()
    for _ in range(500):
        table = table * (np.array([0.7, 0.3]) / table.sum(axis=1))[:, None]
        table = table * [0.2, 0.5, 0.3] / table.sum(axis=0)
    return {"shares": {f"{s}|g{g}": table[i, g] for i, s in enumerate("FM") for g in range(3)}}


@pytest.mark.slow
def test_every_question_takes_the_raked_mix():
    study, few = trial_study(FRAME, covariates=["sex", "group"], weight="w"), Uncertainty(draws=4, folds=2)
    for ask in (
        lambda target: row(study, target),
        lambda target: design_index(study, source="east", target=target, uncertainty=few),
        lambda target: design_sources(study, target=target, choose=1),
        lambda target: design_recruitment(study, source="east", reference=target, constraints="kl() <= 0.1"),
        lambda target: design_joint(study, reference=target, recruitment_constraints="tv() <= 0.1"),
    ):
        assert ask({"margins": MARGINS}).slope == pytest.approx(ask(raked()).slope, rel=1e-6)


def test_the_range_over_a_two_by_two_table_has_frechets_ends():
    table = summary(1, 4).assign(sex=list("FFMM"), old=[1, 0, 1, 0], site="east")
    study, variances = Study(summary=table, site="site", covariates=["sex", "old"]), table.sd.to_numpy() ** 2
    ends = sorted(variances @ [both, 0.7 - both, 0.4 - both, both - 0.1] for both in (0.1, 0.4))
    for margins in ({"sex": {"F": 7, "M": 3}, "old": {1: 4, 0: 6}}, {"sex": {"F": "70%"}, "old": 0.4}):
        found = row(study, {"margins": margins})
        assert found.slope_range == pytest.approx(ends) and ends[0] < found.slope < ends[1]
    assert row(study, {"margins": {"sex": {"F": 1, "M": 0}, "old": 1}}).slope == pytest.approx(variances[0])


@pytest.mark.parametrize("keys", [{}, {"transform": {"age": "log"}}, {"bins": {"age": [30, 40]}}])
def test_a_mean_is_matched_before_any_transform_or_cut(keys):
    rate = brentq(lambda r: np.average(FRAME.age, weights=np.exp(r * FRAME.age)) - 38, -1, 1)
    study, tilted = trial_study(FRAME, covariates="age", **keys), FRAME[["age"]].assign(v=np.exp(rate * FRAME.age))
    ours, theirs = row(study, {"margins": {"age": 38}}), row(study, {"file": tilted, "weight": "v"})
    assert [ours.estimate, ours.slope] == pytest.approx([theirs.estimate, theirs.slope], rel=1e-6)


def test_recruiting_around_margins_under_a_regression():
    study = trial_study(FRAME, covariates=["age", "sex"], transform={"age": "log"})
    reference = {"margins": {"age": 38, "sex": {"F": 0.7}}}
    plan = design_recruitment(study, source="east", reference=reference, constraints="kl() <= 0.05")
    assert plan.profile.reference[[0, 2]].tolist() == pytest.approx([38, 0.7])


def test_what_the_margins_leave_out_is_said():
    study = trial_study(FRAME, covariates=["sex", "group"])
    result = slope(study, source="east", target={"margins": {"group": {"g0": 40, "g1": 60}}})
    assert warned(result, "no share to 'g2'") and warned(result, "no margin for 'sex'")


@pytest.mark.parametrize(
    ("margins", "message"),
    [
        ({"sx": {"F": 1}}, "Did you mean 'sex'"),
        ({"sex": {"X": 1, "M": 1}}, "Unknown value of sex 'X'"),
        ({"sex": {"F": 70}}, "Give every level"),
        ({"sex": {"F": 0, "M": 0}}, "all 0"),
        ({"sex": {"Z": 0}}, "Unknown value of sex 'Z'"),
        ({"sex": 0.7}, "needs shares"),
        ({"age": {30: 1}}, "needs its mean"),
        ({"age": 380}, "values run from"),
        ({"age": float(FRAME.age.max()) - 0.1, "sex": {"M": 0.9}}, "No mix of the study's rows"),
        ({}, "give shares or a mean"),
    ],
)
def test_refusals(margins, message):
    with pytest.raises(InputError, match=message):
        row(trial_study(FRAME, covariates=["age", "sex"]), {"margins": margins})
