"""Prices, conflicts and frontiers."""

import re

import numpy as np
import pytest
from makers import covariance, labelled, shares, summary, summary_study, trial_study

from slopeopt import InfeasibleError, InputError, design_index, design_recruitment, design_sources

TABLE = labelled(covariance(5, 1))
STUDY = trial_study()
SITES = summary_study(summary(4, seed=2))
PAIR = {"source": "east", "target": "west"}

QUESTIONS = {
    "index": lambda **keys: design_index(STUDY, **PAIR, **keys),
    "robustness": lambda **keys: design_index(STUDY, **PAIR, objective="robustness", **keys),
    "regret": lambda **keys: design_index(STUDY, source=["east", "north"], target="west", across="regret", **keys),
    "pooled": lambda **keys: design_sources(SITES, target=shares(2, 1, 1), **keys),
    "independent": lambda **keys: design_sources(SITES, target=shares(2, 1, 1), combine="independent", **keys),
    "recruitment": lambda **keys: design_recruitment(STUDY, source="east", reference="west", **keys),
}


@pytest.mark.parametrize(
    ("question", "constraint", "bound"),
    [
        ("index", "a >= {}", 0.7),
        ("index", "a - 2 * b == {}", 0.5),
        pytest.param("index", "kl() <= {}", 0.001, marks=pytest.mark.slow),
        ("index", "tv() + max() <= {}", 0.36),
        pytest.param("index", "correlation() >= {}", 0.9995, marks=pytest.mark.slow),
        pytest.param("robustness", "a >= {}", 0.5, marks=pytest.mark.slow),
        pytest.param("regret", "a >= {}", 0.7, marks=pytest.mark.slow),
        ("pooled", "max() <= {}", 0.3),
        pytest.param("pooled", "kl() <= {}", 0.05, marks=pytest.mark.slow),
        ("independent", "min() >= {}", 0.24),
        ("recruitment", "ess() >= {}", 0.8),
        ("recruitment", "tv() <= {}", 0.1),
    ],
)
def test_price_is_the_derivative_of_the_optimum(question, constraint, bound):
    step = 0.02 * min(bound, 1 - bound, 0.1)
    low, here, high = (QUESTIONS[question](constraints=[constraint.format(bound + s)]) for s in (-step, 0, step))
    assert here.constraints.binding[0]
    assert here.constraints.value[0] == pytest.approx(bound, abs=1e-6)
    assert here.constraints.price[0] == pytest.approx((high.objective - low.objective) / (2 * step), rel=0.01)


def test_price_in_closed_form_and_at_a_kink():
    # With unit variances the optimum is b^2 + (1 - b)^2 / 2.
    result = design_index(covariance=labelled(np.eye(3)), constraints=["y0 >= 0.6", "y1 <= 0.9"])
    assert result.constraints.price.tolist() == pytest.approx([2 * 0.6 - 0.4, 0.0])
    table = summary(1).assign(sd=[1.0, 2.0, 3.0])
    (kink,) = design_recruitment(summary_study(table), constraints=["max() <= 0.5"]).to_dict()["constraints"]
    assert kink["price"] is None
    assert kink["loosening_price"] == pytest.approx(1 - 4)


@pytest.mark.parametrize(
    ("clash", "innocent"),
    [
        (["y0 + y1 >= 0.8", "y1 + y2 >= 0.8", "y1 <= 0.5"], ["y4 <= 0.7"]),
        pytest.param(["kl() <= 0.05", "y0 >= 0.6"], ["max() <= 0.9"], marks=pytest.mark.slow),
        pytest.param(["count() <= 2", "max() <= 0.4"], ["y3 <= 0.35"], marks=pytest.mark.slow),
        pytest.param(["correlation() >= 0.99", "y2 == 0.8"], [], marks=pytest.mark.slow),
        pytest.param(["min_chosen() >= 0.4", "count() >= 3"], ["y1 <= 0.9"], marks=pytest.mark.slow),
        (["max() <= 0.1"], ["y0 >= 0.01"]),
    ],
)
def test_a_conflict_is_minimal_and_its_remedies_work(clash, innocent):
    with pytest.raises(InfeasibleError) as caught:
        design_index(covariance=TABLE, constraints=innocent + clash)
    lines = str(caught.value).splitlines()[1:]
    assert [line.strip().split("    ")[0] for line in lines] == clash
    for i, line in enumerate(lines):
        quantity, old = clash[i].rsplit(" ", 1)
        new = float(re.search(r", to (\S+)\)", line).group(1))
        others = clash[:i] + clash[i + 1 :]
        assert design_index(covariance=TABLE, constraints=[*others, f"{quantity} {new}"]).weights.min() >= 0
        with pytest.raises(InfeasibleError):
            design_index(covariance=TABLE, constraints=[*others, f"{quantity} {new + 0.02 * (float(old) - new)}"])


@pytest.mark.parametrize(
    ("question", "frontier"),
    [
        *(("index", f) for f in ("effect() >= ?", "max() <= ?", "? <= a")),
        pytest.param("index", "kl() <= ?", marks=pytest.mark.slow),
        pytest.param("index", "correlation() >= ?", marks=pytest.mark.slow),
        pytest.param("index", "count() <= ?", marks=pytest.mark.slow),
        pytest.param("index", "min_chosen() >= ?", marks=pytest.mark.slow),
        pytest.param("pooled", "ess() >= ?", marks=pytest.mark.slow),
        pytest.param("pooled", "tv() <= ?", marks=pytest.mark.slow),
        ("recruitment", "ess() >= ?"),
        ("recruitment", "kl() <= ?"),
        ("recruitment", "share(group == 'g1') <= ?"),
        ("recruitment", "min() >= ?"),
    ],
)
def test_frontier_points_are_the_constrained_optima(question, frontier):
    ask = QUESTIONS[question]
    result = ask(frontier=frontier, points=5)
    points = result.frontier
    assert result.slope == ask().slope
    assert points.slope.notna().all()
    assert points.slope.is_monotonic_increasing or points.slope.is_monotonic_decreasing
    assert points.slope.min() == pytest.approx(result.slope, rel=1e-5)
    middle = points.iloc[len(points) // 2]
    assert ask(constraints=[frontier.replace("?", str(middle.bound))]).slope == pytest.approx(middle.slope, rel=1e-6)


def test_an_infeasible_frontier_point_is_null():
    points = design_index(covariance=TABLE, frontier="max() <= ?", at=[0.1, 0.2, 1]).to_dict()["frontier"]
    assert [point["status"] for point in points] == ["infeasible", "optimal", "optimal"]
    assert points[0]["slope"] is None
    assert points[1]["slope"] == pytest.approx(TABLE.to_numpy().mean())


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"at": [1]}, "frontier"),
        ({"frontier": "kl() <= 1"}, "needs ?"),
        ({"frontier": "kl() <= ?", "points": 5000}, "limit"),
    ],
)
def test_bad_frontiers(keys, said):
    with pytest.raises(InputError, match=said):
        design_index(covariance=TABLE, **keys)
