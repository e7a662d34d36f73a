"""What `slopeopt check` says of questions, without solving them."""

import numpy as np
import pytest
from makers import labelled, trial

from slopeopt import InfeasibleError
from slopeopt.scenario.scenario import load_scenario

DATA = '[data]\nfile = "trial.csv"\nsite = "site"\noutcomes = ["a", "b"]\n'


@pytest.fixture
def check(tmp_path):
    trial(rows=300).to_csv(tmp_path / "trial.csv", index=False)
    labelled(np.eye(2)).to_csv(tmp_path / "covariance.csv")

    def lines(text):
        (tmp_path / "s.toml").write_text(text)
        return load_scenario(tmp_path / "s.toml").check()[0]

    return lines


def test_a_covariance_table(check):
    scenario = '[index]\ncovariance = "covariance.csv"\nconstraints = ["y0 >= 0.6", "y1 >= {}"]'
    assert "[index] 2 options; the constraints can all hold" in check(scenario.format(0.4))
    with pytest.raises(InfeasibleError, match="y1 >= 0.5"):
        check(scenario.format(0.5))


def test_a_regression_has_no_strata(check):
    assert "Strata: none; a linear model of 'x'" in check(DATA + 'covariates = "x"\n[slope]')


def test_a_joint_design_that_no_candidate_can_meet(check):
    with pytest.raises(InfeasibleError, match=r"max\(\) <= 0.4"):
        check(DATA + 'covariates = "group"\n[joint]\nindex_constraints = "max() <= 0.4"')
