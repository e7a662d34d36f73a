"""SLOPE over every index of three outcomes."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from slopeopt._utils.records import from_json
from slopeopt.questions.index.answer import IndexAnswer
from slopeopt.questions.index.comparisons import triangle_grid
from slopeopt.report.figures import triangle


def test_the_triangle_reads_points_in_the_order_that_they_are_written():
    np.testing.assert_array_equal(triangle.grid(8).T, triangle_grid(8))


@pytest.mark.slow
@pytest.mark.parametrize("slopes", [[1.0] * 325, np.linspace(1e10, 2e10, 325), np.linspace(1e-11, 2e-11, 325)])
def test_the_triangle_draws_flat_huge_and_tiny_slopes(result, slopes):
    answer = from_json(IndexAnswer, result("composite")["index"])
    given = replace(answer.evidence.own.triangle, slope=list(slopes), feasible="0" * 4753)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        levels = triangle.chart(answer, given).figure.axes[0].collections[0].levels
    assert levels[0] <= min(slopes) and max(slopes) <= levels[-1] <= 2 * max(slopes)
