"""Recruitment by covariates as attributes, from frames with odd columns, and without a full source."""

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study, warned

from slopeopt import Study, design_recruitment

FRAME = trial(rows=600)


def test_a_stratum_has_its_numeric_covariate_as_an_attribute():
    frame = pd.DataFrame({"dose": np.repeat([10, 20], 20), "y": np.repeat([1, 2], 20) * np.resize([-1, 1], 40)})
    study = Study(frame, covariates="dose", outcomes="y")
    for rule in ("mean(dose) >= 13", "share(dose == 20) >= 0.3", "share(dose > 15) >= 0.3"):
        assert design_recruitment(study, constraints=rule).weights.tolist() == pytest.approx([0.7, 0.3])


def test_a_frame_with_a_column_of_lists():
    people = pd.DataFrame({"x": [-1.0, 0.0, 1.0], "tags": [["p"], ["q", "r"], []]})
    plan = design_recruitment(trial_study(FRAME, covariates=["x"]), source="east", reference=people, n=3)
    assert plan.to_dict()["chosen_rows"]["columns"]["tags"] == ["['p']", "['q', 'r']", "[]"]


def test_a_regression_with_a_reference_of_shares():
    study = trial_study(FRAME, model="linear", outcomes="a", treatment=None)
    plan = design_recruitment(study, source="east", reference={"shares": {"g0": 1, "g2": 3}}, constraints="tv() <= 0.1")
    # A saturated model has each group's mean square as its variance.
    variance = FRAME[FRAME.site == "east"].groupby("group").a.var(ddof=0)[["g0", "g2"]]
    moved = 0.1 * np.sign(variance["g2"] - variance["g0"])
    assert plan.weights.to_dict() == pytest.approx({"g0": 0.25 + moved, "g2": 0.75 - moved})
    assert plan.slope == pytest.approx(plan.weights @ variance, rel=0.03)


@pytest.mark.parametrize("covariate", ["group", "x"])
def test_a_source_without_controls_has_no_detectable_effect(covariate):
    study = trial_study(FRAME.query("site != 'east' or treated == 1"), covariates=covariate)
    plan = design_recruitment(study, source="east", n=20)
    assert plan.mde is None and warned(plan, "There is no `mde`")


def test_people_unlike_any_in_the_source_have_no_measurable_overlap():
    """Each covariate is in the source's range, but no weights on its diagonal give it a mean so far off it."""
    x, noise = np.linspace(0, 1, 200), np.random.default_rng(0).uniform(-0.1, 0.1, (2, 200))
    study = Study(pd.DataFrame({"x": x, "z": x + noise[0], "y": noise[1]}), covariates=["x", "z"], outcomes="y")
    plan = design_recruitment(study, reference=pd.DataFrame({"x": [0.6, 0.7, 0.8], "z": [0.4, 0.3, 0.3]}), n=1)
    assert plan.ess is None and warned(plan, "The overlap with the source cannot be measured")
    assert "Overlap:" not in repr(plan)
