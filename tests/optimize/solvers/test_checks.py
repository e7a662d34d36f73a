"""No solver's design, bound or claim of a clash is believed against a design in hand."""

import math
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from makers import covariance, kl, labelled, lattice, summary, summary_study
from pyscipopt import log

from slopeopt import InfeasibleError, Study, design_index, design_recruitment, design_sources
from slopeopt._utils.muting import ignoring_warning
from slopeopt.errors import SolverError
from slopeopt.optimize.analysis import frontier
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity
from slopeopt.optimize.objectives import (
    BlackBoxObjective,
    EmptyRegion,
    Linear,
    Objective,
    Regret,
    Solution,
    SolveOptions,
)
from slopeopt.optimize.region import Region, WholeOptions
from slopeopt.optimize.solvers import dispatch, scip
from slopeopt.optimize.solvers.convex import solve_linear

EVERYONE = {"shares": {"all": 1}}


def plain_sites(variances):
    names = [f"s{i}" for i in range(len(variances))]
    return Study(summary=pd.DataFrame({"site": names, "n": 50, "mean": 0.0, "sd": np.sqrt(variances)}), site="site")


def priced(prefix, cost):
    return {"cost": {f"{prefix}{i}": value for i, value in enumerate(cost)}}


@pytest.mark.parametrize("combine", ["averaged", pytest.param("pooled", marks=pytest.mark.slow)])
@pytest.mark.parametrize("budget", [5e6, 5e8])
def test_a_selection_that_misses_a_budget_by_one(combine, budget):
    cost = priced("s", [budget / 2, budget / 2 + 1, budget // 3, budget / 5])
    rules = [f"total(cost) <= {budget:.0f}", "count() <= 2", "max() <= 0.6"]
    found = design_sources(
        plain_sites([1, 1.2, 1.5, 2]), target=EVERYONE, combine=combine, constraints=rules, attributes=cost
    )
    assert found.status == "optimal"
    assert found.weights.tolist() == pytest.approx([0.6, 0, 0.4, 0])


def test_many_selections_that_miss_by_one():
    """Any three of twelve equal sites cost one too many, which is more selections than are cut one by one."""
    variances, cost = [*np.linspace(1, 1.1, 12), 3], priced("s", [10**7] * 12 + [10**7 - 1])
    rules = ["total(cost) <= 29999999", "max() <= 0.4"]
    found = design_sources(
        plain_sites(variances), target=EVERYONE, combine="averaged", constraints=rules, attributes=cost
    )
    assert (found.status, found.slope) == ("optimal", pytest.approx(0.4 * sum(variances[:2]) + 0.2 * 3))
    with pytest.raises(InfeasibleError):
        rules = ["total(cost) <= 29999998", "max() <= 0.4"]
        design_sources(plain_sites(variances), target=EVERYONE, combine="averaged", constraints=rules, attributes=cost)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "seed"), [(1_000_003, 1), (100_000_007, 0)])
def test_many_people_come_close_to_the_best_shares(n, seed):
    table = summary(1, 5, seed)
    variance, base = table.sd.to_numpy() ** 2, table.n.to_numpy() / table.n.sum()
    best = math.inf
    for chosen in map(list, combinations(range(5), 3)):
        # On each support the best shares are an exponential tilt of the baseline.
        tilted = base[chosen] * np.exp(-np.geomspace(1e-3, 1e2, 200_000)[:, None] * variance[chosen])
        tilted /= tilted.sum(axis=1, keepdims=True)
        best = min(best, (tilted @ variance[chosen])[kl(tilted, base[chosen]) <= 0.6].min(initial=math.inf))
    found = design_recruitment(summary_study(table), source="s0", n=n, constraints=["count() <= 3", "kl() <= 0.6"])
    assert (found.status, found.slope) == ("optimal", pytest.approx(best, rel=1e-4))
    assert sum(found.counts) == n and kl(found.weights.to_numpy(), base) <= 0.6 + 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3])
def test_scip_sees_a_small_gain_for_each_of_many_people(seed):
    """At 20,000 people SCIP's own bound is the proof. Whole counts then cost under 1e-4 of the shares' optimum."""
    keys = {"source": "s0", "constraints": ["ess() >= 0.7", "count() <= 4"]}
    study = summary_study(summary(1, 5, seed))
    found = design_recruitment(study, n=20_000, **keys)
    assert (found.status, found.slope) == ("optimal", pytest.approx(design_recruitment(study, **keys).slope, rel=1e-4))


def test_whole_people_that_miss_a_budget_by_a_hair():
    table, cost = summary(1, 3, 1), np.array([3e6, 5e6, 9e6])
    grid = lattice(3, 12) / 12
    for bound in np.unique(grid @ cost)[[3, 9]] - 1:
        rules = [f"mean(cost) <= {bound}"]
        found = design_recruitment(
            summary_study(table), source="s0", n=12, constraints=rules, attributes=priced("g", cost)
        )
        assert found.status == "optimal"
        assert found.slope == pytest.approx((grid @ table.sd**2)[grid @ cost <= bound].min())


def test_whole_sites_are_weighed_by_their_rows():
    region = Region(3, lattice=WholeOptions(2, np.array([1.0, 3.0, 4.0])))
    designs = np.array([[0.25, 0.75, 0], [0.5, 0.5, 0], [0.125, 0.375, 0.5], [0, 0, 0]])
    assert region.allows(designs).tolist() == [True, False, False, False]
    found = design_sources(plain_sites([1, 2, 3]), target=EVERYONE, choose=2, baseline={"s0": 9, "s1": 1})
    assert found.weights.tolist() == [0.5, 0.5, 0] and found.baseline.breaks == ["choose = 2"]


def test_a_bound_above_the_start_is_dropped(monkeypatch):
    objective, start = BlackBoxObjective(lambda w: 1 + w[0], [1.0]), np.array([0.25, 0.75])
    monkeypatch.setattr(dispatch, "_dispatch", lambda *_: Solution(np.array([0.5, 0.5]), 1.5, 1.5))
    found = dispatch.solve(objective, Region(2), SolveOptions(start=start))
    assert (found.value, found.bound) == (1.25, -math.inf)


@pytest.mark.parametrize("error", [EmptyRegion, SolverError("failed")])
def test_no_clash_stands_against_an_allowed_start(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(dispatch, "_dispatch", fail)
    objective = BlackBoxObjective(lambda w: 1 + w[0], [1.0])
    found = dispatch.solve(objective, Region(2), SolveOptions(start=np.array([0.25, 0.75])))
    assert (found.value, found.bound) == (1.25, -math.inf)


def test_no_regret_against_local_optima_is_not_proved():
    class Local(Objective):
        def value(self, w):
            return 1 + (w[0] - 0.3) ** 2

    regret, region, options = Regret([Local(), Local()]), Region(2), SolveOptions()
    found = dispatch.solve(regret, region, options)
    resolved = dispatch.resolve_regret(regret, region, options)
    assert found.value <= resolved.negligible and resolved.gap(found) is None


def test_a_frontier_carries_the_best_design_to_every_point_that_allows_it(monkeypatch):
    """The solver is out of time, so it only ever returns the tightest design."""
    objective, tightest, reported = Linear(np.array([1.0, 2.0])), np.array([0.0, 1.0]), np.array([0.5, 0.5])
    monkeypatch.setattr(frontier, "solve", lambda *_: Solution(tightest, 2.0))
    swept = Constraint("a <= ?", ((1.0, LinearQuantity(np.array([1.0, 0.0]))),), "<=", 0.0)
    points = frontier.trace_frontier(objective, Region(2), swept, [0, 0.25, 0.5, 1], SolveOptions(), [reported])
    assert [point.solution.value for point in points] == [2, 2, 1.5, 1.5]


@pytest.mark.slow
def test_a_frontier_out_of_time_never_rises_and_never_beats_the_design():
    found = design_index(
        covariance=labelled(covariance(40)),
        constraints=["count() <= 12"],
        frontier="max() <= ?",
        at=[0.09, 0.2, 0.5, 1],
        time_limit=0.5,
    )
    assert (np.diff(found.frontier.slope) <= 1e-6 * found.slope).all()
    assert found.frontier.slope.iloc[-1] == pytest.approx(found.slope, rel=1e-6)


@pytest.mark.parametrize("short", [2e-4, 1e-5, 1e-6])
def test_a_narrow_clash_is_a_clash_and_names_no_spare_constraint(short):
    base = np.array([0.28, 0.19, 0.27, 0.26])
    least = kl(np.array([0.124, 0.876]), np.array([0.54, 0.46]))
    rules = ["min() >= 0.05", "y0 + y3 <= 0.124", f"kl() <= {least - short}"]
    with pytest.raises(InfeasibleError) as clash:
        design_index(
            covariance=labelled(np.eye(4)),
            baseline=dict(zip(["y0", "y1", "y2", "y3"], base, strict=True)),
            constraints=rules,
        )
    assert "min()" not in str(clash.value)


def test_a_model_that_highs_refuses_is_no_clash():
    """A weight of 2e-16 on the last option meets the floor, so the least cost is 1."""
    floor = Constraint("floor", ((1.0, LinearQuantity(np.array([1.0, 2.0, 1e16]))),), ">=", 3.0)
    costs, region = np.array([1.0, 2.0, 3.0]), Region(3, (floor,))
    assert solve_linear(costs, region) is None
    found = dispatch.solve(Linear(costs), region, SolveOptions())
    assert floor.holds(found.weights) and found.value == pytest.approx(1)


def test_threads_that_overlap_leave_the_warning_filters_alone():
    before, first, second = list(warnings.filters), ignoring_warning("first"), ignoring_warning("second")
    first.__enter__()
    second.__enter__()
    assert warnings.filters != before
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert warnings.filters == before


@pytest.mark.slow
def test_designs_in_threads_agree_and_mute_nothing():
    def design(seed):
        rules = ["count() <= 3"] if seed % 2 else ["kl() <= 0.01"]
        return design_index(covariance=labelled(covariance(4, seed)), constraints=rules).slope

    expected = [design(seed) for seed in range(4)]
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(design, range(4))) == pytest.approx(expected)
    assert warnings.filters == before


@pytest.mark.slow
def test_scip_survives_many_threads():
    def least_entropy(bounds):
        model = scip.new_model()
        x, level = model.addVar(lb=0.01, ub=1), model.addVar(lb=None)
        model.addCons(x * log(x) <= level)
        model.setObjective(level)
        bounds.append(scip.run(model, SolveOptions()).bound)

    bounds = []
    for _ in range(70):
        thread = threading.Thread(target=least_entropy, args=(bounds,))
        thread.start()
        thread.join()
    assert bounds == pytest.approx([-1 / math.e] * 70, rel=1e-3)


def test_only_the_main_thread_lets_scip_catch_ctrl_c():
    caught = []
    worker = threading.Thread(target=lambda: caught.append(scip.new_model().getParam("misc/catchctrlc")))
    worker.start()
    worker.join()
    assert caught == [False] and scip.new_model().getParam("misc/catchctrlc")
