"""What is said of an index beside its SLOPE: its effect over several pairs, and outcomes that run against the rest."""

import pandas as pd
import pytest
from makers import warned

from slopeopt import Study, design_index

ALL = {"shares": {"all": 1}}
OUTCOMES = {"n": 100, "mean_a": 0.0, "mean_b": 0.0, "sd_a": 1.0, "sd_b": 1.0, "cor_a_b": 0.0}


@pytest.mark.parametrize(("correlation", "against"), [(-0.29, False), (-0.31, True)])
def test_an_outcome_runs_against_the_rest_past_three_standard_errors(correlation, against):
    study = Study(summary=pd.DataFrame([OUTCOMES | {"cor_a_b": correlation}]))
    assert warned(design_index(study, target=ALL), "runs against") == against


def test_the_effect_over_several_pairs_is_the_least():
    table = pd.DataFrame({"site": list("ppqq"), "treated": [1, 0, 1, 0], **OUTCOMES})
    table = table.assign(mean_a=[0.8, 0, 0.1, 0], mean_b=[0.2, 0, 0.3, 0])
    study = Study(summary=table, site="site", treatment="treated", standardize="none")
    assert design_index(study, source=["p", "q"], target=ALL).effect == pytest.approx((0.1 + 0.3) / 2)
