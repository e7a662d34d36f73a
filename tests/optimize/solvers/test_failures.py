"""When a solver fails or time runs out, the answer is another method's, an unproved one, or an error."""

import math

import cvxpy
import numpy as np
import pandas as pd
import pytest
from makers import covariance, kl, labelled, lattice, shares, simplex_minimum, summary, summary_study, warned

from slopeopt import InfeasibleError, SolverError, design_index, design_recruitment, design_sources
from slopeopt.optimize.analysis import conflicts, extremes, frontier
from slopeopt.optimize.analysis.prices import price
from slopeopt.optimize.constraints.atoms import KLDivergence
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import ConvexQuantity, LinearQuantity
from slopeopt.optimize.objectives import BlackBoxObjective, EmptyRegion, Linear, Quadratic, Solution, SolveOptions
from slopeopt.optimize.perspective import largest_diagonal
from slopeopt.optimize.region import Region, WholePeople
from slopeopt.optimize.solvers import (
    active_set,
    compiled,
    conic,
    dispatch,
    integer_counts,
    kl_dual,
    local_search,
    scip,
    sequential_convex,
    supports,
)

MATRIX = covariance(4, 2)
TABLE = labelled(MATRIX)
STRATA = summary(1, 3, 1)
VARIANCE, BASE = STRATA.sd.to_numpy() ** 2, STRATA.n.to_numpy() / STRATA.n.sum()
OUT_OF_TIME = SolveOptions(deadline=0.0)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def weight(size, option, operator, bound):
    return Constraint(f"w{option}", ((1.0, LinearQuantity(np.eye(size)[option])),), operator, bound)


@pytest.mark.parametrize("rules", [[], ["y0 + y1 >= 0.8"], pytest.param(["count() <= 2"], marks=pytest.mark.slow)])
def test_the_conic_solver_stands_in_for_the_active_set(monkeypatch, rules):
    expected = design_index(covariance=TABLE, constraints=rules)
    monkeypatch.setattr(active_set, "nnls", raising(RuntimeError("Maximum number of iterations reached.")))
    found = design_index(covariance=TABLE, constraints=rules)
    assert (found.status, found.slope) == ("optimal", pytest.approx(expected.slope, rel=1e-6))


@pytest.mark.parametrize("limit", ["_MOST_NEWTON_STEPS", "_MOST_HALVINGS"])
def test_the_conic_solver_stands_in_for_the_kl_dual(monkeypatch, limit):
    expected = design_recruitment(summary_study(STRATA), constraints="kl() <= 0.05")
    monkeypatch.setattr(kl_dual, limit, 0)
    found = design_recruitment(summary_study(STRATA), constraints="kl() <= 0.05")
    assert (found.status, found.slope) == ("optimal", pytest.approx(expected.slope, rel=1e-6))


def test_scip_stands_in_for_the_enumeration_of_supports(monkeypatch):
    monkeypatch.setattr(supports, "solve_convex", raising(SolverError("failed")))
    found = design_index(covariance=TABLE, constraints="count() <= 2")
    best = min(simplex_minimum(MATRIX, [i, j])[0] for i in range(4) for j in range(i))
    assert (found.status, found.slope) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("fault", ["no relaxation", "nothing near"])
def test_scip_stands_in_for_rounding_to_whole_people(monkeypatch, fault):
    budget = Constraint("kl", ((1.0, ConvexQuantity(KLDivergence(BASE))),), "<=", 0.1)
    solve = raising(SolverError("failed")) if fault == "no relaxation" else dispatch.solve
    monkeypatch.setattr(integer_counts, "_best_in_window", raising(EmptyRegion))
    region = Region(3, (budget,), lattice=WholePeople(12, 12))
    found = integer_counts.solve_integer_counts(Linear(VARIANCE), region, SolveOptions(), solve)
    grid = lattice(3, 12) / 12
    assert found.value == pytest.approx((grid @ VARIANCE)[kl(grid, BASE) <= 0.1].min())


def test_a_large_programme_is_solved_without_compiling(monkeypatch):
    expected = design_index(covariance=TABLE, constraints="kl() <= 0.01")
    monkeypatch.setattr(compiled, "_MOST_NUMBERS", 0)
    assert design_index(covariance=TABLE, constraints="kl() <= 0.01").slope == pytest.approx(expected.slope, rel=1e-6)
    with pytest.raises(InfeasibleError, match="cannot all hold"):
        design_index(covariance=TABLE, constraints=["kl() <= 0.01", "y0 >= 0.6"])


def test_a_failure_of_clarabel_is_never_called_a_clash(monkeypatch):
    monkeypatch.setattr(compiled, "_MOST_NUMBERS", 0)
    monkeypatch.setattr(cvxpy.Problem, "solve", raising(cvxpy.SolverError("failed")))
    with pytest.raises(SolverError, match="could not reach a design that passes the checks"):
        design_index(covariance=TABLE, constraints="kl() <= 0.01")
    found = design_index(covariance=TABLE, frontier="kl() <= ?")
    assert found.frontier.empty and "could not find the range of the frontier" in found.warnings[-1]


def test_any_allowed_design_stands_in_for_an_optimum_that_clarabel_misses(monkeypatch):
    monkeypatch.setattr(conic, "_solve_scaled", raising(SolverError("failed")))
    found = design_index(covariance=TABLE, constraints="kl() <= 0.01")
    assert found.status == "feasible" and warned(found, "not proved optimal")
    assert kl(found.weights.to_numpy(), 0.25) <= 0.01


def test_a_design_that_breaks_a_constraint_is_never_returned(monkeypatch):
    monkeypatch.setattr(dispatch, "solve_convex", lambda *_: Solution(np.eye(4)[0], 0.0, 0.0))
    with pytest.raises(SolverError, match="failed the final check"):
        design_index(covariance=TABLE, constraints="y0 <= 0.5")


def test_a_false_claim_of_a_clash_is_the_solvers_failure():
    error = conflicts.explain_conflict(Region(2, (weight(2, 0, "<=", 0.5),)), SolveOptions())
    assert isinstance(error, SolverError) and "yet the constraints can hold" in str(error)


def test_a_constraint_stays_in_a_clash_unless_it_is_shown_to_be_spare(monkeypatch):
    monkeypatch.setattr(extremes, "solve", raising(SolverError("failed")))
    rules = (weight(3, 0, ">=", 0.6), weight(3, 1, ">=", 0.6), weight(3, 2, "<=", 0.9))
    error = conflicts.explain_conflict(Region(3, rules), SolveOptions())
    assert isinstance(error, InfeasibleError) and all(rule.text in str(error) for rule in rules)
    assert "The solver failed before it was shown that each one is needed" in str(error)
    assert str(error).count("(the solver failed before a bound that works was found)") == 3


def test_a_clash_out_of_time_claims_no_more_than_it_showed():
    region = Region(2, (weight(2, 0, ">=", 0.45), weight(2, 1, ">=", 0.45)), lattice=WholePeople(3, 3))
    message = str(conflicts.explain_conflict(region, OUT_OF_TIME))
    assert "Time ran out before it was shown that each one is needed" in message
    assert message.count("time ran out before") == 2 and "would have to" not in message


def test_a_floor_that_would_have_to_vanish():
    rules = ["y0 == 0.000002", "min_chosen() >= 0.1"]
    with pytest.raises(InfeasibleError, match=r"min_chosen\(\) >= 0.1 +\(no bound would do\)"):
        design_index(covariance=TABLE, constraints=rules)


def test_a_price_out_of_time_is_null():
    objective, region = Linear(np.array([1.0, 2.0])), Region(2, (weight(2, 0, "<=", 0.5),))
    best = dispatch.solve(objective, region, SolveOptions())
    assert price(objective, region, best, 0, SolveOptions()).derivative == pytest.approx(-1)
    assert price(objective, region, best, 0, OUT_OF_TIME).derivative is None


def test_a_frontier_point_that_the_solver_misses(monkeypatch):
    """The design itself meets the looser bound. Nothing in hand meets the tighter."""
    monkeypatch.setattr(frontier, "solve", raising(SolverError("failed")))
    found = design_index(covariance=labelled(np.eye(2)), frontier="y0 >= ?", at=[0.4, 0.9])
    assert found.frontier.status.tolist() == ["feasible", "failed"]
    assert found.frontier.slope[0] == pytest.approx(0.5) and math.isnan(found.frontier.slope[1])
    assert warned(found, "The solver failed on the frontier at 0.9")


def test_a_failure_of_scip_is_a_solver_error():
    class Broken:
        setParam = staticmethod(lambda *_: None)
        optimizeNogil = raising(Exception("SCIP: error in LP solver!"))

    with pytest.raises(SolverError, match=r"SCIP failed \(SCIP: error in LP solver!\)"):
        scip.run(Broken(), SolveOptions())


def test_scip_out_of_time_gets_a_grace_to_find_one_design(monkeypatch):
    region = Region(3, (weight(3, 0, "<=", 0.5),), lattice=WholePeople(7, 7))
    assert region.allows(dispatch.solve(Linear(VARIANCE), region, OUT_OF_TIME).weights)
    monkeypatch.setattr(scip, "_GRACE", 0.0)
    with pytest.raises(SolverError, match="found in time. Raise `time_limit`"):
        dispatch.solve(Linear(VARIANCE), region, OUT_OF_TIME)


def test_a_local_search_with_no_start(monkeypatch):
    monkeypatch.setattr(local_search, "solve_convex", raising(SolverError("failed")))
    with pytest.raises(SolverError, match="No design to start a search from"):
        dispatch.solve(BlackBoxObjective(lambda w: 1 + w[0], [1.0]), Region(2), SolveOptions())


@pytest.mark.slow
def test_a_descent_over_many_options_reaches_the_closed_form():
    variances = np.linspace(1, 2, 61)
    objective = BlackBoxObjective(lambda w: float(variances @ w**2), [1.0])
    found = local_search.descend(objective, Region(61), np.full(61, 1 / 61), SolveOptions())
    assert found.value == pytest.approx(1 / np.sum(1 / variances), rel=1e-3)


def test_a_start_among_thousands_of_options_is_moved_into_the_region():
    region, start = Region(1001, (weight(1001, 0, "<=", 0.5),)), np.pad([0.7, 0.3], (0, 999))
    found = local_search.descend(BlackBoxObjective(lambda w: 1 + w[2], [1.0]), region, start, SolveOptions())
    assert found.weights[:2].tolist() == pytest.approx([0.5, 0.5]) and found.bound == -math.inf


@pytest.mark.parametrize("fault", ["time", "solver", "line search"])
def test_a_descent_by_models_that_stops_early_is_no_worse_than_its_start(monkeypatch, fault):
    class Quartic(BlackBoxObjective):
        has_convex_model = True

        def convex_model(self, w):
            models.append(w)
            if fault == "solver" and len(models) > 1:
                raise SolverError("failed")
            return Quadratic(np.diag([1e-3, 1.0]))

    models, objective = [], Quartic(lambda w: float(np.sum(w**4)), [1.0])
    options = OUT_OF_TIME if fault == "time" else SolveOptions()
    found = sequential_convex.search_by_models(objective, Region(2), options)
    assert (found.value, found.bound) == (pytest.approx(0.125), -math.inf)


def test_no_whole_number_lies_between_two_bounds():
    with pytest.raises(InfeasibleError, match="whole"):
        design_recruitment(summary_study(STRATA), n=10, constraints=["g0 >= 0.31", "g0 <= 0.39"])


def test_bounds_that_no_choice_of_whole_sites_meets():
    with pytest.raises(InfeasibleError, match="s0 >= 0.6"):
        design_sources(
            summary_study(summary(3)), target=shares(1, 1, 1), choose=2, constraints=["s0 >= 0.6", "s1 >= 0.6"]
        )


@pytest.mark.parametrize("excess", [2e-7, 5e-7])
def test_whole_people_inside_scips_tolerance_but_over_a_bound(excess):
    cost, grid = np.array([3.0, 5.0, 9.1]), lattice(3, 12) / 12
    table, attributes = STRATA.assign(sd=[3.0, 2.0, 1.0]), pd.DataFrame({"name": STRATA.group, "cost": cost})
    for bound in (grid @ cost)[[10, 30, 50]] * (1 - excess):
        found = design_recruitment(
            summary_study(table), n=12, constraints=f"mean(cost) <= {bound:.15g}", attributes=attributes
        )
        assert found.weights.to_numpy() @ cost <= bound
        assert (found.status, found.slope) == (
            "optimal",
            pytest.approx((grid @ table.sd**2)[grid @ cost <= bound].min()),
        )


def test_prices_out_of_time_are_null_and_say_so(monkeypatch):
    monkeypatch.setattr(SolveOptions, "remaining", 0.0)
    found = design_index(covariance=TABLE, constraints="y0 >= 0.9")
    assert found.constraints.price[0] is None and warned(found, "Time ran out before every price was found")


def test_a_clash_that_no_bound_of_one_constraint_would_mend(monkeypatch):
    """The solver fails in the filter, which therefore keeps a constraint that plays no part."""
    monkeypatch.setattr(conflicts, "any_design", raising(SolverError("failed")))
    region = Region(2, (weight(2, 0, ">=", 1.5), weight(2, 1, "<=", 0.9)))
    assert "w1    (no bound would do)" in str(conflicts.explain_conflict(region, SolveOptions()))


def test_the_diagonal_for_scips_cuts_leaves_a_covariance():
    assert not largest_diagonal(covariance(4, rank=2)).any()
    rest = MATRIX - np.diag(largest_diagonal(MATRIX))
    assert 0 < np.linalg.eigvalsh(rest)[0] < np.linalg.eigvalsh(MATRIX)[0] / 2
