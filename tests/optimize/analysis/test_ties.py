"""Selections that tie, and the range of their estimates, against enumeration and closed forms."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from makers import labelled

from slopeopt import Study, design_index, design_joint, design_recruitment, design_sources
from slopeopt.errors import SolverError
from slopeopt.optimize.analysis import ties
from slopeopt.optimize.objectives import Linear, Solution, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions


def table(sd, means=None):
    means = 10.0 * np.arange(len(sd)) if means is None else means
    return pd.DataFrame({"site": [f"s{i}" for i in range(len(sd))], "n": 100, "mean": means, "sd": sd})


def design(sd, means=None, combine="averaged", **keys):
    study = Study(summary=table(sd, means), site="site")
    return design_sources(study, target={"shares": {"all": 1}}, combine=combine, **keys)


def test_every_pair_of_equal_sites_ties_and_the_text_names_no_single_optimum():
    found = design([5.0] * 5, choose=2, objective="error", violation=1)
    assert (found.status, found.tied, found.tied_count, found.tied_count_exact) == ("optimal", True, 10, True)
    assert found.tied_estimates == pytest.approx([5, 35])
    text = " ".join(repr(found).split())
    assert "one of 10 selections that tie in expected error. Their estimates run from 5 to 35" in text
    assert "is optimal" not in text


@pytest.mark.parametrize("combine", ["averaged", "independent", "pooled"])
@pytest.mark.parametrize("seed", range(3))
def test_whole_sites_against_enumeration(seed, combine):
    rng = np.random.default_rng(seed)
    variance, means, cost = rng.integers(2, 5, 8) * 1.0, rng.integers(0, 3, 8) * 1.0, rng.integers(1, 4, 8)
    subsets = np.array([each for each in combinations(range(8), 3) if cost[list(each)].sum() <= 7])
    slopes = {
        "averaged": variance[subsets].mean(axis=1),
        "independent": np.linalg.norm(variance[subsets], axis=1) / 3,
        "pooled": variance[subsets].mean(axis=1) + means[subsets].var(axis=1),
    }[combine]
    estimates = means[subsets[slopes <= slopes.min() * (1 + 1e-4)]].mean(axis=1)
    keys = {"constraints": ["total(cost) <= 7"], "attributes": {"cost": {f"s{i}": int(c) for i, c in enumerate(cost)}}}
    found = design(np.sqrt(variance), means, combine, choose=3, **keys)
    assert found.tied == (len(estimates) > 1)
    if found.tied:
        assert found.tied_count == len(estimates)
        assert found.tied_estimates == pytest.approx([estimates.min(), estimates.max()])


@pytest.mark.parametrize(("excess", "tied"), [(0.9e-4, True), (1.1e-4, False)])
@pytest.mark.parametrize("keys", [{"choose": 1}, {"constraints": ["count() <= 1"]}, {}])
def test_a_tie_is_to_the_tolerance_of_a_proof(keys, excess, tied):
    found = design(np.sqrt([1, 1 + excess, 2]), **keys)
    assert found.tied is tied and ("tied_estimates" in found.to_dict()) is tied
    assert ("is optimal" in repr(found)) is not tied


@pytest.mark.parametrize(
    ("rules", "combine", "count", "exact", "ends"),
    [
        (["count() <= 2"], "independent", 10, False, [5, 35]),
        (["total(cost) <= 2"], "independent", 10, False, [5, 35]),
        (["min_chosen() >= 0.3"], "independent", 10, True, [10, 30]),
        (["min_chosen() >= 0.5", "s0 >= 0.5"], "averaged", 5, True, [0, 20]),
        (["max() <= 0.6"], "averaged", None, False, [4, 36]),
        ([], "averaged", 5, False, [0, 40]),
    ],
)
def test_five_equal_sites_and_a_worse_one(rules, combine, count, exact, ends):
    cost = {f"s{i}": 1 for i in range(6)}
    found = design([5.0] * 5 + [9.0], combine=combine, constraints=rules, attributes={"cost": cost})
    assert found.tied and found.tied_count_exact == exact and count in (None, found.tied_count)
    assert found.tied_estimates == pytest.approx(ends)
    assert ("at least" in repr(found)) is not exact


@pytest.mark.slow
def test_the_range_reaches_its_ends_among_too_many_ties_to_list():
    means = np.random.default_rng(0).permutation(20) * 1.0
    found = design([1.0] * 20, means, choose=6)
    assert not found.tied_count_exact and found.tied_estimates == pytest.approx([2.5, 16.5])


def test_two_equal_sites_tie_though_both_are_used():
    assert design([5.0, 5.0, 9.0], constraints=["max() <= 0.6"]).tied_estimates == pytest.approx([4, 6])


def test_a_unique_optimum_is_no_tie_for_having_nearly_equal_weights():
    correlation = np.array([[1, 0, 0.005], [0, 1, 0], [0.005, 0, 1]])
    assert not design_index(covariance=labelled(correlation)).tied
    assert not design([5.0, 5.0001, 9.0], constraints=["kl() <= 0.1"]).tied


def test_an_equal_site_that_the_constraints_rule_out_is_no_tie():
    assert not design([5.0, 5.0, 9.0], constraints=["s1 <= 0"]).tied
    assert not design([5.0, 5.0, 9.0], choose=1, exclude="s0").tied


def test_whole_people_with_a_count_tie_over_equal_strata():
    study = Study(summary=table([1.0, 1.0, 1.0, 2.0]).rename(columns={"site": "group"}), covariates=["group"])
    found = design_recruitment(study, n=10, constraints=["count() <= 1"])
    assert found.tied_count == 3 and found.tied_estimates == pytest.approx([0, 20])


def test_ties_with_no_estimate_or_only_one():
    found = design_index(covariance=labelled(np.eye(4)), constraints=["count() <= 2"])
    assert found.tied_count == 6 and "tied_estimates" not in found.to_dict() and "on other grounds" in repr(found)
    assert "each with an estimate of 3" in " ".join(repr(design([1.0, 1.0], [3.0, 3.0], choose=1)).split())


def test_a_failed_solve_leaves_the_count_inexact(monkeypatch):
    def fail(*_):
        raise SolverError("failed")

    monkeypatch.setattr(ties, "solve_convex", fail)
    found = design([5.0] * 3, constraints=["min_chosen() >= 0.6"])
    assert (found.tied_count, found.tied_count_exact) == (3, False)


def test_out_of_time_the_runners_up_still_tie():
    region, (best, other, _) = Region(3, lattice=WholeOptions(1, np.ones(3))), np.eye(3)
    found = ties.find_ties(Linear(np.ones(3)), region, Solution(best, 1.0), [other], np.argmax, SolveOptions(0.0))
    assert found == ties.TiedSelections(2, False, (0, 1))


def test_a_joint_design_ties_between_sites_that_differ_by_a_shift():
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
    frame = pd.concat([(rows * factor + shift).assign(site=shift) for factor, shift in [(1, 0), (1, 10), (2, 50)]])
    study = Study(
        frame.assign(group=["x", "y"] * 60), site="site", covariates=["group"], outcomes=["a", "b"], standardize="none"
    )
    found = design_joint(study)
    assert found.tied_count == 2 and np.ptp(found.tied_estimates) == pytest.approx(10)
    assert repr(found).splitlines()[2].startswith("There is no single optimum")
