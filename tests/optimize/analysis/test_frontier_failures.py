"""A solve that fails on the way to a frontier costs no more than that frontier."""

import numpy as np
import pytest
from makers import covariance, labelled

from slopeopt import design_index
from slopeopt.errors import SolverError
from slopeopt.optimize.analysis import frontier
from slopeopt.optimize.solvers.compiled import ConicAnswer, Programme
from slopeopt.questions.simplex import frontier as scoring

KEYS = {"covariance": labelled(np.diag([1.0, 2.0, 4.0, 8.0])), "constraints": ["y0 >= 0.4"]}


def fail(*_):
    raise SolverError("failed")


def test_without_a_range_the_design_stands(monkeypatch):
    monkeypatch.setattr(frontier, "most_extreme_design", fail)
    found = design_index(**KEYS, frontier="max() <= ?")
    assert (found.status, found.slope) == ("optimal", pytest.approx(8 / 15)) and found.frontier.empty
    assert any("the frontier is left out" in warning for warning in found.warnings)
    assert "optimal" in repr(found)


def test_the_range_falls_back_on_that_of_the_bare_simplex(monkeypatch):
    extreme = frontier.most_extreme_design
    monkeypatch.setattr(
        frontier, "most_extreme_design", lambda region, *rest: (fail if region.constraints else extreme)(region, *rest)
    )
    found = design_index(**KEYS, frontier="max() <= ?", points=4)
    assert found.frontier.bound.tolist() == pytest.approx(np.linspace(1 / 4, 8 / 15, 4))
    assert found.frontier.status.tolist() == ["infeasible", "infeasible", "optimal", "optimal"]
    assert any("some of its bounds may not hold" in warning for warning in found.warnings)


def test_a_range_is_sought_again_in_units_of_an_equal_weight(monkeypatch):
    solve = Programme.solve
    failed = ConicAnswer("failed", np.zeros(0), np.nan)
    monkeypatch.setattr(Programme, "solve", lambda self, *rest: failed if self.units.min() == 1 else solve(self, *rest))
    found = design_index(**KEYS, frontier="max() <= ?", points=2)
    assert found.frontier.bound.tolist() == pytest.approx([0.4, 8 / 15])


def test_a_point_that_cannot_be_scored_is_null(monkeypatch):
    monkeypatch.setattr(scoring, "resolve_regret", fail)
    found = design_index(covariance=labelled(covariance(3)), frontier="max() <= ?", at=[0.5])
    assert found.status == "optimal" and found.frontier.status.tolist() == ["failed"]
