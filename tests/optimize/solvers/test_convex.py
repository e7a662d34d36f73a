"""The fast paths against cvxpy, and optima against their optimality conditions."""

from dataclasses import replace

import numpy as np
import pytest
from makers import covariance, labelled, simplex_minimum, warned
from scipy.optimize import nnls

from slopeopt import design_index
from slopeopt.optimize.constraints.atoms import KLDivergence, Largest
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import ConvexQuantity, LinearQuantity
from slopeopt.optimize.objectives import Linear, Quadratic
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.active_set import solve_active_set
from slopeopt.optimize.solvers.compiled import Programme
from slopeopt.optimize.solvers.conic import solve_conic
from slopeopt.optimize.solvers.convex import solve_convex, solve_linear
from slopeopt.optimize.solvers.kl_dual import solve_kl_dual


def bounded(quantity, operator, bound):
    return Constraint("test", ((1.0, quantity),), operator, float(bound))


def random_constraints(rng, size, inside):
    rows = rng.normal(size=(3, size))
    return (
        bounded(LinearQuantity(rows[0]), "<=", rows[0] @ inside),
        bounded(LinearQuantity(rows[1]), ">=", rows[1] @ inside - 0.05),
        bounded(LinearQuantity(rows[2]), rng.choice(["==", "<="]), rows[2] @ inside),
    )


@pytest.mark.parametrize("seed", range(8))
def test_simplex_optimum_matches_every_face(seed):
    matrix = covariance(6, seed)
    value, w = simplex_minimum(matrix)
    result = design_index(covariance=labelled(matrix))
    assert result.status == "optimal"
    assert result.slope == pytest.approx(value, rel=1e-10)
    assert ((result.weights == 0) == (w == 0)).all()


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize(
    "constraints",
    [[], ["y0 >= 0.3", "y1 + y2 <= 0.2"], ["kl() <= 0.02"], pytest.param(["count() <= 2"], marks=pytest.mark.slow)],
)
def test_units_do_not_move_the_weights(unit, constraints):
    matrix = covariance(5, 3)
    plain, scaled = (design_index(covariance=labelled(matrix * u), constraints=constraints) for u in (1, unit))
    np.testing.assert_allclose(scaled.weights, plain.weights, atol=1e-6)
    assert scaled.slope == pytest.approx(plain.slope * unit, rel=1e-7, abs=0)
    assert scaled.status == "optimal"


@pytest.mark.parametrize("constraints", [[], ["kl() <= 2"], ["count() <= 3"]])
def test_variances_of_very_different_sizes(constraints):
    variances = np.array([1e-6, 2e-6, 1.0, 1e8])
    result = design_index(covariance=labelled(np.diag(variances)), constraints=constraints)
    assert result.slope == pytest.approx(1 / np.sum(1 / variances), rel=1e-5, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["random", "tied", "singular"])
def test_fast_quadratic_agrees_with_cvxpy(kind):
    fast = 0
    for seed in range(25):
        rng, size = np.random.default_rng(seed), 4 + seed
        matrix = {"random": covariance(size, seed), "tied": np.eye(size) + 0.5, "singular": covariance(size, seed, 3)}
        inside = rng.dirichlet(np.full(size, 5.0))
        cap = bounded(ConvexQuantity(Largest(1.0)), "<=", inside.max())
        constraints = (*random_constraints(rng, size, inside), cap)
        copies = 2 if kind == "tied" and seed % 2 else 1
        region, objective = Region(size, constraints * copies), Quadratic(matrix[kind])
        general = solve_conic(objective, region)
        for start in (None, inside):
            assert solve_convex(objective, region, start).value == pytest.approx(general.value, rel=1e-6, abs=1e-8)
            w = solve_active_set(objective.matrix, region, start)
            fast += w is not None
            assert w is None or np.abs(w - general.weights).max() < 1e-4
    assert fast == 0 if kind == "singular" else fast > 40


@pytest.mark.parametrize("seed", range(6))
def test_optimality_conditions_hold(seed):
    rng, matrix = np.random.default_rng(seed), covariance(8, seed)
    cost = rng.uniform(1, 9, 8)
    attributes = {"cost": {f"y{i}": c for i, c in enumerate(cost)}}
    budget = np.quantile(cost, 0.4)
    constraints = [f"mean(cost) <= {budget}", "max() <= 0.25"]
    result = design_index(covariance=labelled(matrix), constraints=constraints, attributes=attributes)
    w, one = result.weights.to_numpy(), np.eye(8)
    normals = [cost * (cost @ w > budget - 1e-9), np.ones(8), -np.ones(8), *one[w == 0.25], *-one[w == 0]]
    multipliers, residual = nnls(np.array(normals).T, -2 * matrix @ w)
    assert residual < 1e-8
    capped = multipliers[3 : 3 + (w == 0.25).sum()].sum()
    np.testing.assert_allclose(result.constraints.price, [-multipliers[0], -capped], rtol=2e-3, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("tied", [False, True])
def test_fast_tilt_agrees_with_cvxpy(tied):
    fast = 0
    for seed in range(20):
        rng, size = np.random.default_rng(seed), 6 + 3 * seed
        base, costs = rng.dirichlet(np.full(size, 3.0)), rng.uniform(1, 4, size)
        costs = costs.round() if tied else costs
        budget = bounded(ConvexQuantity(KLDivergence(base)), "<=", 0.02 + 0.03 * seed)
        region = Region(size, (*random_constraints(rng, size, base), budget))
        if size < 30:
            region = region.with_constraints(bounded(ConvexQuantity(Largest(1.0)), "<=", base.max()))
        general, found = solve_conic(Linear(costs), region), solve_kl_dual(costs, region)
        fast += found is not None
        assert found is None or found.value == pytest.approx(general.value, rel=1e-7)
        assert solve_convex(Linear(costs), region).value == pytest.approx(general.value, rel=1e-7)
    assert fast >= 15


def test_an_inaccurate_solve_is_not_called_optimal(monkeypatch):
    solve = Programme.solve
    monkeypatch.setattr(Programme, "solve", lambda *given: replace(solve(*given), status="nearly solved"))
    result = design_index(covariance=labelled(covariance(5)), constraints=["kl() <= 0.001"])
    assert result.status == "feasible"
    assert warned(result, "not proved optimal")


@pytest.mark.parametrize("seed", range(6))
def test_a_fixed_support_is_the_problem_on_those_options(seed):
    matrix, chosen = covariance(6, seed), np.random.default_rng(seed).permutation(6) < 2 + seed % 3
    w = solve_active_set(matrix, Region(6).with_support(chosen))
    np.testing.assert_allclose(w[chosen], simplex_minimum(matrix[chosen][:, chosen])[1], atol=1e-10)
    assert not w[~chosen].any()


def test_a_linear_programme_does_not_depend_on_those_before_it():
    rng, inside = np.random.default_rng(0), np.full(6, 1 / 6)
    regions = [Region(6, random_constraints(rng, 6, inside)) for _ in range(2)]
    tied_or_spread = [rng.integers(0, 2, 6) * 1.0 if i % 2 else rng.lognormal(0, 2, 6) for i in range(24)]
    problems = [(costs, regions[i // 4 % 2]) for i, costs in enumerate(tied_or_spread)]
    forwards = [solve_linear(*problem) for problem in problems]
    backwards = [solve_linear(*problem) for problem in reversed(problems)]
    np.testing.assert_array_equal(forwards, backwards[::-1])
    for (costs, region), w in zip(problems, forwards, strict=True):
        assert costs @ w == pytest.approx(solve_conic(Linear(costs + 1), region).value - 1, rel=1e-6, abs=1e-6)
