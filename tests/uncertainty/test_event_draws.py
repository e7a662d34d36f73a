"""Draws and folds of a table of counts."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import Study
from slopeopt.study.study import fit_of
from slopeopt.uncertainty.event_draws import binomial_draws, with_event_rows


@pytest.fixture
def sample():
    counts = pd.DataFrame({"treated": [1, 0], "events": [2, 30], "n": [50, 40]})
    return fit_of(Study(summary=counts, treatment="treated", contrast=True, measure="risk_ratio")).sample


def test_drawn_risks_are_binomial(sample):
    risks = np.array([each.mean[:, 0] for each in binomial_draws(sample, np.random.default_rng(0), 4000)])
    assert risks.min() == 0
    assert risks.mean(axis=0) == pytest.approx([0.04, 0.75], abs=0.004)
    assert risks.var(axis=0) == pytest.approx([0.04 * 0.96 / 50, 0.75 * 0.25 / 40], rel=0.08)


def test_the_rows_are_those_that_the_table_counts(sample):
    expanded = with_event_rows(sample)
    assert set(expanded.rows.outcomes[0]) == {0, 1}
    assert expanded.cell_moments.mean == pytest.approx(sample.cell_moments.mean)
    assert expanded.cell_moments.scatter == pytest.approx(sample.cell_moments.scatter)
