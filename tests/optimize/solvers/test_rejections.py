"""A design of SCIP's that fails the check is cut off, and the proof stands only if nothing else was."""

import math

import numpy as np
import pytest
from makers import lattice

from slopeopt import SolverError
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity, SelectionQuantity
from slopeopt.optimize.objectives import Linear, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions, WholePeople
from slopeopt.optimize.solvers import branch_and_bound, rejections, scip

COSTS, PRICES = np.array([1.0, 2.1, 4.3]), np.array([9.0, 5.0, 2.0])


def budget(bound):
    return Constraint("budget", ((1.0, LinearQuantity(PRICES)),), "<=", bound)


def solve(region, known=None):
    return branch_and_bound.branch_and_bound(Linear(COSTS), region, SolveOptions(), known)


@pytest.fixture
def lax(monkeypatch):
    """SCIP takes every row to be looser by this much than it is."""

    def loosen(margin):
        state_row = scip.state_row
        monkeypatch.setattr(scip, "state_row", lambda program, row: state_row(program, row) - margin)

    return loosen


def test_counts_over_a_budget_are_cut_off_one_by_one(lax):
    lax(0.05)
    found, grid = solve(Region(3, (budget(5.9),), lattice=WholePeople(8, 8))), lattice(3, 8) / 8
    best = (grid @ COSTS)[grid @ PRICES <= 5.9].min()
    assert (found.value, found.bound) == (pytest.approx(best), pytest.approx(best))


def test_whole_sites_over_a_budget_are_cut_off(lax):
    lax(0.05)
    found = solve(Region(3, (budget(6.9),), lattice=WholeOptions(2, np.ones(3))))
    assert found.weights.tolist() == [0.5, 0, 0.5] and found.bound == pytest.approx(2.65)


def test_a_support_that_cannot_meet_a_budget_is_cut_off(lax):
    lax(0.05)
    one = Constraint("count", ((1.0, SelectionQuantity(np.ones(3))),), "<=", 1.0)
    found = solve(Region(3, (budget(4.9), one)))
    assert found.weights.tolist() == [0, 0, 1] and found.bound == pytest.approx(4.3)


def test_past_the_limit_on_cuts_the_budget_is_tightened_and_proves_nothing_more(lax, monkeypatch):
    lax(0.05)
    monkeypatch.setattr(rejections, "_MOST_CUTS", 0)
    found = solve(Region(3, (budget(6.9),), lattice=WholePeople(2, 2)))
    assert found.weights.tolist() == [0, 1, 0] and found.bound == pytest.approx(1.55)


def test_a_clash_under_a_tightened_budget_is_no_clash(lax, monkeypatch):
    """The only allowed design is on the budget, so tightening loses it."""
    lax(1.0)
    monkeypatch.setattr(rejections, "_MOST_CUTS", 0)
    monkeypatch.setattr(rejections, "_ROW_MARGIN", 0.01)
    cap = Constraint("cap", ((1.0, LinearQuantity(np.eye(3)[2])),), "<=", 0.5)
    with pytest.raises(SolverError, match="failed the check of the constraints"):
        solve(Region(3, (budget(3.5), cap), lattice=WholePeople(2, 2)))


def test_out_of_time_the_known_design_stands_unproved():
    known = Solution(np.array([0.0, 0.0, 1.0]), 4.3)
    region = Region(3, lattice=WholePeople(2, 2))
    found = branch_and_bound.branch_and_bound(Linear(COSTS), region, SolveOptions(deadline=0.0), known)
    assert (found.value, found.bound) == (4.3, -math.inf)
