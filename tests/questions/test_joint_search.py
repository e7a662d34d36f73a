"""The joint search where its local steps are not enough, and with attributes or a tilt of the user's."""

import numpy as np
import pandas as pd
import pytest
from makers import GROUPS, OUTCOMES, simplex_minimum, trial, trial_study

from slopeopt import Study, Tilt, Uncertainty, design_joint

STUDY = trial_study(trial(rows=600))


def test_one_table_of_attributes_covers_outcomes_and_strata():
    cost = dict(zip([*OUTCOMES, *GROUPS], [1, 2, 9, 1, 5, 9], strict=True))
    keys = {"candidates": "east", "index_constraints": "mean(cost) <= 2", "recruitment_constraints": "mean(cost) == 4"}
    table = design_joint(STUDY, **keys, attributes=pd.DataFrame({"name": list(cost), "cost": cost.values()}))
    assert table.slope == pytest.approx(design_joint(STUDY, **keys, attributes={"cost": cost}).slope)
    assert table.recruitment @ pd.Series(cost)[GROUPS] == pytest.approx(4)


@pytest.mark.slow
def test_the_exponential_tilt_as_a_function_picks_the_same_site():
    study = trial_study(trial(rows=300), outcomes=["a", "b"])
    tilt = Tilt(lambda y, x, gamma: np.exp(gamma * y), lambda y, x: y)
    plain, tilted = (design_joint(study, reference="west", tilt=each) for each in (None, tilt))
    assert (tilted.source, tilted.slope) == (plain.source, pytest.approx(plain.slope, rel=1e-4))


@pytest.mark.slow
def test_the_proof_finds_a_plan_that_the_local_search_misses():
    """Equal weights hide that the last stratum's second outcome hardly varies, so no search starts there."""
    strata = 30
    table = pd.DataFrame({"group": [f"g{x:02}" for x in range(strata)], "n": 50, "mean_a": 0, "mean_b": 0})
    table = table.assign(sd_a=[1.0] * (strata - 1) + [10], sd_b=[2.0] * (strata - 1) + [0.5], cor_a_b=0)
    found = design_joint(Study(summary=table, covariates="group", standardize="none"))
    assert (found.status, found.slope) == ("optimal", pytest.approx(simplex_minimum(np.diag([100, 0.25]))[0]))
    assert found.recruitment["g29"] == 1


@pytest.mark.slow
def test_draws_under_a_tilt_choose_among_every_candidate():
    study = trial_study(trial(rows=300), outcomes="a", covariates=[])
    tilt, few = Tilt(lambda y, x, gamma: np.exp(gamma * y), lambda y, x: y), Uncertainty(draws=8, folds=2, jobs=1)
    plain, tilted = (design_joint(study, reference="west", tilt=each, uncertainty=few) for each in (None, tilt))
    assert tilted.held_out.slope == pytest.approx(plain.held_out.slope, rel=1e-4)
