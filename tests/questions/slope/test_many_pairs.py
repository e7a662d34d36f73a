"""The limit on rows, and many pairs against each one alone. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study

from slopeopt import InputError, Study, design_index, slope
from slopeopt._utils.limits import LIMITS


def test_a_thousand_sites_are_refused_before_overlap_is_checked():
    site = np.repeat(np.arange(1000), 4)
    frame = pd.DataFrame({"site": site, "group": site % 2, "y": np.arange(4000.0)})
    study = Study(frame, site="site", covariates=["group"], outcomes=["y"])
    with pytest.raises(InputError) as caught:
        slope(study)
    assert str(caught.value) == (
        "There are 999,000 rows to report, and the limit is 500,000. There is one for each of 999,000 source-target "
        "pairs. Name fewer sites in `source` or `target`. Left out, `source` or `target` means every site."
    )
    assert len(slope(study, source=0, target=[2, 4]).rows) == 2
    with pytest.raises(InputError, match="40,000 source-target pairs, and the limit is 20,000"):
        design_index(study, source=list(range(200)), target=list(range(200, 400)))


@pytest.mark.parametrize(
    ("keys", "rows", "cause"),
    [
        ({}, 6, "each of 6 source-target pairs"),
        ({"estimand": ["mean", "median"]}, 12, "6 source-target pairs and each of 2 estimands.*fewer in `estimand`"),
        ({"source": "east"}, 2, "each of 2 source-target pairs"),
        ({"target": ["east", {"shares": {"g0": 1}}]}, 5, "each of 5 source-target pairs"),
        ({"source": ["east", "west"], "target": ["east", "west"]}, 4, r"4 source-target pairs.* or `target`\.$"),
    ],
)
def test_the_limit_counts_exactly_the_rows_of_the_result(monkeypatch, keys, rows, cause):
    study = trial_study()
    monkeypatch.setitem(LIMITS, "rows to report", rows)
    assert len(slope(study, **keys).rows) == rows
    monkeypatch.setitem(LIMITS, "rows to report", rows - 1)
    with pytest.raises(InputError, match=f"There are {rows} rows to report.*{cause}"):
        slope(study, **keys)


@pytest.mark.parametrize("estimand", [["median", "mean"], ["variance"]])
@pytest.mark.parametrize("keys", [{}, {"contrast": True, "weight": "w"}, {"cluster": "village"}])
def test_a_row_among_all_pairs_is_that_of_its_pair_alone(keys, estimand):
    frame = trial(rows=4000, sites=list("pqrstuv")).assign(village=np.arange(4000) % 40)
    study = trial_study(frame, **keys)
    every = slope(study, estimand=estimand).to_dict()["rows"]
    assert len(every) == 42 * len(estimand)
    for row in every[::5]:
        (alone,) = slope(study, source=row["source"], target=row["target"], estimand=row["estimand"]).to_dict()["rows"]
        assert (row["estimate"], row["slope"]) == pytest.approx((alone["estimate"], alone["slope"]), rel=1e-10)
        assert row["calibration"] == pytest.approx(alone["calibration"], rel=1e-6)
        if row["estimand"] == "mean":
            assert row["error"]["interval"] == pytest.approx(alone["error"]["interval"], rel=1e-10)
        else:
            assert row["error"] is None
