"""Each threshold of the verdict on a design, from just below and just above."""

import numpy as np
import pandas as pd
import pytest
from makers import labelled

from slopeopt import Study, design_index, design_sources

ALL = {"shares": {"all": 1}}


@pytest.mark.parametrize(("ratio", "recommended"), [(1.049, "design"), (1.051, "baseline")])
def test_an_error_over_five_percent_above_the_baselines_keeps_the_baseline(ratio, recommended):
    """With no violation a site's error is sd / sqrt(n), and the site of least SLOPE is the smaller."""
    n = [10**7, round(10**7 * (2 * ratio) ** 2)]
    study = Study(summary=pd.DataFrame({"site": ["a", "b"], "n": n, "mean": 0.0, "sd": [1.0, 2.0]}), site="site")
    found = design_sources(study, target=ALL, combine="averaged", baseline={"b": 1}, violation=0)
    assert found.error.total / found.baseline.error.total == pytest.approx(ratio, rel=1e-5)
    assert (found.weights["a"], found.recommended) == (1, recommended)


@pytest.mark.parametrize(("gain", "little"), [(0.049, True), (0.051, False)])
def test_a_gain_under_five_percent_is_called_little(gain, little):
    """Independent outcomes with the variances 1 - d and 1 + d gain d^2 over equal weights."""
    found = design_index(covariance=labelled(np.diag([1 - np.sqrt(gain), 1 + np.sqrt(gain)])))
    assert found.gain == pytest.approx(gain)
    assert ("Little is to be gained" in " ".join(repr(found).split())) == little
