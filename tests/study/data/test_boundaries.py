"""Data at the edge of what is usable: rounded correlations, a small table of a binary outcome, and ties."""

import numpy as np
import pandas as pd
import pytest
from makers import warned

from slopeopt import InputError, Study, slope

ALL = {"shares": {"all": 1}}


def test_mended_correlations_leave_each_variance_as_printed():
    """Three correlations of -0.505 are moved to -0.5, the least that three outcomes can share."""
    columns = {f"mean_{name}": 0.0 for name in "abc"} | {f"sd_{name}": 2.0 for name in "abc"}
    table = pd.DataFrame([{"n": 50, **columns, "cor_a_b": -0.505, "cor_a_c": -0.505, "cor_b_c": -0.505}])
    study = Study(summary=table, standardize="none")
    found = [slope(study, target=ALL, index=index).rows.slope[0] for index in ({"a": 1}, {"a": 0.5, "b": 0.5})]
    assert found == pytest.approx([4, 1])


def test_a_small_tables_sample_sd_still_shows_a_binary_outcome():
    died = np.arange(12) < 2
    table = pd.DataFrame([{"n": 12, "mean": died.mean(), "sd": died.std(ddof=1)}]).round(2)
    assert warned(slope(Study(summary=table), target=ALL), "few events", "2 in 12")
    assert not warned(slope(Study(summary=table.assign(sd=0.42)), target=ALL), "few events")


@pytest.mark.parametrize("tied", [10, 11])
def test_a_tie_of_over_a_tenth_leaves_the_median_no_slope(tied):
    y = np.linspace(-1, 1, 100)
    y[45 : 45 + tied] = 0
    study = Study(pd.DataFrame({"y": y}), outcomes="y")
    if tied == 10:
        assert slope(study, target=ALL, estimand="median").rows.slope[0] > 0
    else:
        with pytest.raises(InputError, match="holds 11%"):
            slope(study, target=ALL, estimand="median")
