"""The compiled path and the enumerations, against cvxpy and SCIP on their own."""

import numpy as np
import pytest
from makers import covariance, labelled, lattice

from slopeopt import design_index
from slopeopt._utils.arrays import square_root
from slopeopt.optimize.constraints import atoms
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import ConvexQuantity, LinearQuantity, Row
from slopeopt.optimize.objectives import EmptyRegion, Linear, Piece, SolveOptions
from slopeopt.optimize.region import Region, WholePeople
from slopeopt.optimize.solvers import compiled, conic, supports
from slopeopt.optimize.solvers.compiled import Programme
from slopeopt.optimize.solvers.dispatch import solve
from slopeopt.optimize.solvers.statement import least_objective, least_violation

TOLERANCE = 1e-9


def inverse_sum(rng):
    return atoms.InverseSum(rng.uniform(0.1, 0.3, 3), rng.uniform(0.1, 1, (3, 4)))


ATOMS = {
    "max": lambda rng: atoms.Largest(1.0),
    "worst effect": lambda rng: atoms.Largest(-1.0, rng.normal(size=(2, 4))),
    "kl": lambda rng: atoms.KLDivergence(rng.dirichlet(np.full(4, 5))),
    "tv": lambda rng: atoms.TotalVariation(rng.dirichlet(np.full(4, 5))),
    "squared ratio": lambda rng: atoms.SquaredRatio(rng.dirichlet(np.full(4, 5))),
    "inverse sum": inverse_sum,
    "perspective": lambda rng: atoms.InverseSumPerspective(inverse_sum(rng), rng.uniform(0.5, 1.5, 4)),
    "norm": lambda rng: atoms.Norm(rng.normal(size=(3, 4))),
    "squared norm": lambda rng: atoms.SquaredNorm(rng.normal(size=(3, 4))),
}


@pytest.mark.parametrize("kind", ATOMS)
def test_one_compiled_form_gives_cvxpys_answer_for_any_numbers(kind):
    compiled._compile.cache_clear()
    for seed in range(3):
        rng = np.random.default_rng(seed)
        terms = ((0.1, ConvexQuantity(ATOMS[kind](rng))), (1.0, LinearQuantity(rng.uniform(-1, 1, 4) + [2, -2, 0, 0])))
        limit = Constraint("limit", terms, "<=", 0.0)
        region = Region(4, (limit.at(float(limit.level(rng.dirichlet(np.full(4, 5))))),))
        pieces = [
            Piece(square_root(covariance(4, seed + i)), linear=rng.normal(size=4), constant=i / 9) for i in range(2)
        ]
        programme = least_objective(pieces[: 1 + len(kind) % 2], region, rng.uniform(0.1, 1, 4))
        with pytest.MonkeyPatch.context() as patch:
            patch.delattr(Programme, "solve_afresh")
            found = programme.solve(TOLERANCE)
        expected = programme.solve_afresh(TOLERANCE)
        assert found.value == pytest.approx(expected.value, abs=1e-6)
        assert found.weights == pytest.approx(expected.weights, abs=1e-3) and region.allows(found.weights.clip(min=0))
    assert compiled._compile.cache_info().misses == 1


@pytest.mark.parametrize(("bound", "violation"), [(0.1, 0.15), (0.4, -0.15)])
def test_a_compiled_form_keeps_the_objectives_constant(bound, violation, monkeypatch):
    """The largest of four weights is at least a quarter."""
    monkeypatch.delattr(Programme, "solve_afresh")
    row = Row(bound, atoms=((1.0, atoms.Largest(1.0)),))
    assert least_violation(Region(4), (), [row]).solve(TOLERANCE).value == pytest.approx(violation, abs=1e-7)
    piece = Piece(np.eye(4), constant=bound)
    assert least_objective([piece], Region(4), np.ones(4)).solve(TOLERANCE).value == pytest.approx(0.25 + bound)


def test_a_failed_solve_in_a_region_with_room_is_no_clash(monkeypatch):
    """The least of max() + 2 tv() is 0.25, and a design there is spoilt by rounding."""
    terms = ((1.0, ConvexQuantity(atoms.Largest(1.0))), (2.0, ConvexQuantity(atoms.TotalVariation(np.full(4, 0.25)))))
    monkeypatch.setattr(Region, "snap_to_bounds", lambda *_: np.eye(4)[0])
    assert conic._design_with_most_room(Region(4, (Constraint("room", terms, "<=", 0.3),))) is None
    with pytest.raises(EmptyRegion):
        conic._design_with_most_room(Region(4, (Constraint("no room", terms, "<=", 0.2),)))


def state_a_product(w, first, second):
    return 0, [w >= 0, w[0] + w[1] == 1, first @ w * second[0] <= 1]


def state_a_sum(w, first, second):
    return 0, [w >= 0, w[0] + w[1] == 1, (first + second) @ w <= 1]


@pytest.mark.parametrize(("state", "share"), [(state_a_product, 1 / 6), (state_a_sum, 1 / 5)])
def test_a_form_that_cannot_be_compiled_is_solved_afresh(state, share):
    programme = Programme(state, (np.array([2.0, 0.0]), np.array([3.0, 0.0])), np.array([-1.0, 0.0]), np.ones(2))
    assert programme.solve(TOLERANCE).weights == pytest.approx([share, 1 - share], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        ["count() <= 2"],
        ["count() <= 3", "y4 >= 0.1", "max() <= 0.4"],
        ["count() == 4", "min_chosen() >= 0.22"],
        ["count() + 3 * y0 <= 3.3", "y1 >= 0.1"],
    ],
)
def test_small_selections_agree_with_branch_and_bound(rules, monkeypatch):
    table = labelled(covariance(5, 1))
    enumerated = design_index(covariance=table, constraints=rules)
    monkeypatch.setattr(supports, "_MOST_OPTIONS", 0)
    branched = design_index(covariance=table, constraints=rules)
    assert (enumerated.status, enumerated.slope) == ("optimal", pytest.approx(branched.slope, rel=1e-4))


@pytest.mark.parametrize("seed", range(4))
def test_whole_people_in_a_draw_are_within_a_person_of_the_best(seed):
    rng, n = np.random.default_rng(seed), 150
    costs, budget = rng.uniform(1, 3, 3), ConvexQuantity(atoms.KLDivergence(rng.dirichlet(np.full(3, 9))))
    region = Region(3, (Constraint("kl", ((1.0, budget),), "<=", 0.05),), WholePeople(n, n))
    grid = lattice(3, n) / n
    best = (grid @ costs)[region.allows(grid)].min()
    found = solve(Linear(costs), region, SolveOptions(prove=False))
    assert found.bound <= best <= found.value + 1e-12 < best + np.ptp(costs) / n
