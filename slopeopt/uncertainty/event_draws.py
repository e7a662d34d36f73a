"""Resampling a table of counts under a ratio, where normal draws would give risks below 0."""

from dataclasses import replace

import numpy as np

from slopeopt.study.data.cells import CellMoments, moments_of_rows
from slopeopt.study.data.sample import Rows, Sample


def binomial_draws(sample: Sample, generator: np.random.Generator, count: int) -> list[CellMoments]:
    """Draw a summary table's cells of a 0/1 outcome: binomial events, and Dirichlet shares."""
    n, risk = sample.cell_moments.rows, sample.cell_moments.mean[:, 0]
    risks = generator.binomial(n.astype(np.int64), risk, (count, len(n))) / n
    mass = generator.gamma(n, size=(count, len(n)))
    return [
        CellMoments(n, m, m * m / n, p[:, None], (m * p * (1 - p))[:, None, None])
        for m, p in zip(mass, risks, strict=True)
    ]


def with_event_rows(sample: Sample) -> Sample:
    """Return a summary of a 0/1 outcome with the rows that it counts, for splitting into folds."""
    n = sample.cell_moments.rows.astype(int)
    events = np.round(n * sample.cell_moments.mean[:, 0]).astype(int)
    outcomes = np.repeat(np.tile([1.0, 0.0], len(n)), np.column_stack([events, n - events]).ravel())[None]
    starts = np.concatenate([[0], np.cumsum(n)])
    rows = Rows(starts, outcomes, np.arange(starts[-1]))
    return replace(sample, rows=rows, cell_moments=moments_of_rows(outcomes, None, starts))
