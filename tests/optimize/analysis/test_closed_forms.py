"""A price at a slight kink, and the ends of a frontier over the correlation."""

import numpy as np
import pytest
from makers import labelled, summary, summary_study

from slopeopt import design_index, design_recruitment


def test_a_kink_of_a_tenth_has_no_price():
    """At a cap of a half, loosening it gives 1 - 1.9 and tightening it 1 + 1.9 - 2 * 1.95."""
    table = summary(1).assign(sd=np.sqrt([1, 1.9, 1.95]))
    (kink,) = design_recruitment(summary_study(table), constraints=["max() <= 0.5"]).to_dict()["constraints"]
    assert kink["price"] is None and kink["loosening_price"] == pytest.approx(-0.9)


def test_a_frontier_over_the_correlation_runs_from_the_optimums_to_one():
    """Independent outcomes get weights in proportion to 1 / variance, which correlate 2 / sqrt(sum v sum 1 / v)."""
    variances = np.array([1.0, 49.0])
    bounds = design_index(
        covariance=labelled(np.diag(variances)), frontier="correlation() >= ?", points=3
    ).frontier.bound
    assert bounds.tolist() == pytest.approx([0.28, 0.64, 1], abs=1e-4)
