"""The curve of a 0/1 outcome, from counts and from the rows that they count."""

import pandas as pd
import pytest
from scipy.special import expit, logit

from slopeopt import Study, slope

EVERYONE = {"shares": {"all": 1}}


def warns_of_tangent(result):
    return any("only the tangent's" in text for text in result.warnings)


def test_counts_give_the_tangent_with_a_warning_and_their_rows_the_exact_curve():
    counts = Study(summary=pd.DataFrame({"n": [1000], "events": [100]}))
    rows = Study(pd.DataFrame({"y": [1] * 100 + [0] * 900}), outcomes=["y"])
    straight, exact = (slope(study, target=EVERYONE, gamma=[-3]) for study in (counts, rows))
    at_gamma = [result.to_dict()["rows"][0]["curve"][0]["estimate"] for result in (straight, exact)]
    assert at_gamma == pytest.approx([0.1 - 3 * 0.09 * 1000 / 999, expit(logit(0.1) - 3)], rel=1e-2)
    assert warns_of_tangent(straight) and not warns_of_tangent(exact)
    assert not warns_of_tangent(slope(counts, target=EVERYONE))
