"""One huge cost changes no other option's terms: a constraint is judged at its own scale at the design."""

import numpy as np
import pandas as pd
import pytest
from makers import covariance, labelled, shares, summary, summary_study

from slopeopt import InfeasibleError, Study, design_index, design_recruitment, design_sources

HUGE = [1e7, 1e12, 1e25]
COST = [5.0, 4.0, 1.0, 7.0]
TARGET = shares(0.5, 0.3, 0.2)


def costs(prefix, values):
    return {"cost": {f"{prefix}{i}": value for i, value in enumerate(values)}}


def four_sites(huge, **keys):
    table = pd.DataFrame({"site": ["s0", "s1", "s2", "s3"], "n": 50, "mean": 0.0, "sd": np.sqrt([1, 2, 4, 0.5])})
    attributes = costs("s", [5, 4, 1, huge])
    return design_sources(
        Study(summary=table, site="site"), target={"shares": {"all": 1}}, attributes=attributes, **keys
    )


def sources(**keys):
    def design(huge, rules):
        attributes = costs("s", [*COST, huge])
        return design_sources(
            summary_study(summary(5, 3, 3)), target=TARGET, constraints=rules, attributes=attributes, **keys
        )

    return design, "s4"


def recruitment(**keys):
    def design(huge, rules):
        study = summary_study(summary(1, 5, 2))
        return design_recruitment(study, source="s0", constraints=rules, attributes=costs("g", [*COST, huge]), **keys)

    return design, "g4"


def index(huge, rules):
    return design_index(covariance=labelled(covariance(5)), constraints=rules, attributes=costs("y", [*COST, huge]))


DESIGNS = {
    "pooled": sources(),
    "averaged": sources(combine="averaged"),
    "independent": sources(combine="independent"),
    "whole sites": sources(choose=2),
    "median": sources(estimand="median"),
    "recruitment": recruitment(),
    "people": recruitment(n=50),
    "index": (index, "y4"),
}
RULES = [
    ["mean(cost) <= 3"],
    ["mean(cost) <= 3", "kl() <= 1.2"],
    ["mean(cost) + tv() <= 4"],
    ["mean(cost) <= 3.5", "count() <= 2"],
    ["total(cost) <= 6", "max() <= 0.7"],
]


@pytest.mark.slow
@pytest.mark.parametrize("kind", DESIGNS)
def test_a_prohibitive_option_is_as_good_as_excluded(kind):
    design, name = DESIGNS[kind]
    for i, rules in enumerate(RULES[: 1 if kind == "median" else None]):
        huge = HUGE[(i + len(kind)) % len(HUGE)]
        found, expected = design(huge, rules), design(1.0, [*rules, f"{name} <= 0"])
        assert found.status == expected.status, rules
        assert found.slope == pytest.approx(expected.slope, rel=1e-4), rules
        assert found.constraints.value.iloc[0] <= float(rules[0].split()[-1]) * (1 + 1e-7), rules


@pytest.mark.parametrize("huge", HUGE)
def test_the_bound_and_its_price_hold_beside_a_prohibitive_cost(huge):
    # Mixing s0 (SLOPE 1, cost 5) with s2 (4, 1) trades 3 of SLOPE for 4 of cost.
    mixed = four_sites(huge, combine="averaged", constraints=["mean(cost) <= 4"])
    assert (mixed.status, mixed.slope) == ("optimal", pytest.approx(1.75))
    assert mixed.constraints.price.iloc[0] == pytest.approx(-0.75)
    whole = four_sites(huge, choose=2, constraints=["mean(cost) <= 4"])
    assert whole.weights.tolist() == [0.5, 0, 0.5, 0]


@pytest.mark.parametrize("huge", HUGE[:2])
def test_a_sliver_of_a_huge_value_meets_a_floor(huge):
    found = four_sites(huge, combine="averaged", constraints=["mean(cost) >= 6", "s3 <= 0.001", "s0 + s1 >= 0.9"])
    assert found.slope == pytest.approx(0.9995)
    found = design_index(
        covariance=labelled(np.diag([1.0, 1e20])), constraints=["mean(cost) >= 6"], attributes=costs("y", [1, huge])
    )
    assert found.weights.iloc[1] == pytest.approx(5 / huge, rel=1e-5)


@pytest.mark.parametrize("huge", HUGE)
def test_one_person_of_huge_value_meets_a_floor(huge):
    table = pd.DataFrame({"site": "s0", "group": ["g0", "g1", "g2"], "n": 50, "mean": 0.0, "sd": [1.0, 2.0, 3.0]})
    for rule in ("mean(cost) >= 6", "total(cost) >= 6"):
        found = design_recruitment(
            summary_study(table), source="s0", n=20, constraints=[rule], attributes=costs("g", [1, 2, huge])
        )
        assert (found.status, found.weights.tolist()) == ("optimal", [0.95, 0, 0.05])


@pytest.mark.parametrize("huge", HUGE)
def test_clashes_and_frontiers_keep_their_digits(huge):
    with pytest.raises(InfeasibleError, match=r"rise by 0\.25, to 1\)"):
        four_sites(huge, combine="averaged", constraints=["mean(cost) <= 0.75"])
    found = four_sites(huge, combine="averaged", constraints=["s3 <= 0"], frontier="mean(cost) <= ?", points=5)
    assert found.frontier.bound.tolist() == pytest.approx([1, 2, 3, 4, 5])
    assert found.frontier.slope.tolist() == pytest.approx([4, 3.25, 2.5, 1.75, 1])


def test_a_baseline_is_judged_at_the_same_scale():
    found = four_sites(1e12, constraints=["mean(cost) <= 4"], baseline={"s0": 1, "s1": 1})
    assert found.baseline.breaks == ["mean(cost) <= 4"]
