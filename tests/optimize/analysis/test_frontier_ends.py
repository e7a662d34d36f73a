"""Frontiers over an equality, of regret, and with points that cannot be met."""

import numpy as np
import pytest
from makers import labelled, trial, trial_study

from slopeopt import Uncertainty, design_index

STUDY = trial_study(trial(rows=600))


def test_an_equality_is_swept_over_every_value_that_it_can_take():
    found = design_index(covariance=labelled(np.eye(3)), constraints="y1 >= 0.2", frontier="y0 == ?", points=5)
    bounds = np.linspace(0, 0.8, 5)
    second = np.maximum((1 - bounds) / 2, 0.2)
    assert found.frontier.bound.tolist() == pytest.approx(bounds)
    assert found.frontier.slope.tolist() == pytest.approx(bounds**2 + second**2 + (1 - bounds - second) ** 2)


@pytest.mark.parametrize("estimand", ["mean", pytest.param("variance", marks=pytest.mark.slow)])
def test_each_point_of_regret_is_the_design_under_that_bound(estimand):
    keys = {"source": ["east", "north"], "target": "west", "across": "regret", "estimand": estimand}
    study = trial_study(trial(rows=200), outcomes=["a", "b"], covariates=[])
    met, unmet = design_index(study, **keys, frontier="a >= ?", at=[0.3, 1.5]).to_dict()["frontier"]
    assert met["objective"] == pytest.approx(
        design_index(study, **keys, constraints="a >= 0.3").objective, rel=1e-3, abs=1e-7
    )
    assert (unmet["status"], unmet["slope"]) == ("infeasible", None)


def test_a_point_that_cannot_be_met_has_no_interval():
    keys = {"source": "east", "target": "west", "uncertainty": Uncertainty(draws=30, folds=2, jobs=1)}
    met, unmet = design_index(STUDY, **keys, frontier="a >= ?", at=[0.5, 1.5]).to_dict()["frontier"]
    assert met["interval"][0] < met["slope"] < met["interval"][1] and met["draws_used"] == 30
    assert (unmet["se"], unmet["interval"], unmet["draws_used"]) == (None, None, 0)
