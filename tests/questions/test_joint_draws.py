"""The short search that a draw of the joint design makes, against the proved optimum."""

import pytest
from makers import trial, trial_study

from slopeopt import design_joint
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.joint.design import JointDesign
from slopeopt.questions.settings import JointSettings


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("constraints", [[], ["tv() <= 0.1"]])
def test_skipping_sites_by_their_floors_keeps_the_optimum(seed, constraints):
    study = trial_study(trial(seed, sites=tuple("abcde")))
    keys = {"reference": "a", "recruitment_constraints": constraints}
    proved, design = design_joint(study, **keys), JointDesign(study, JointSettings.parse(**keys))
    (choice,) = design.choose(design.fit, SolveOptions(prove=False))
    assert proved.status == "optimal"
    assert design.site_name(choice.candidate.site) == proved.source
    assert choice.slope(design.fit) == pytest.approx(proved.slope, rel=1e-4)
    assert 0 < choice.candidate.problem(design.fit).floor(SolveOptions()) <= proved.slope * (1 + 1e-9)
