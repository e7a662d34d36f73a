"""From the keys of [new_study] to the numbers of its problem."""

import re

import numpy as np
import pytest
from listed_sites import covariance_by_hand, pilot, posed, site_list, with_cell
from makers import trial, trial_study

from slopeopt import InputError, Study

LIST = site_list()


def candidates(study):
    return "".join(np.array(study.problem.sites.labels)[study.problem.candidates])


def test_the_defaults():
    study, _ = posed()
    problem = study.problem
    assert problem.target == pytest.approx([1 / 6] * 6) and problem.candidates.all() and not problem.reused.any()
    numbers = (problem.person_variance, problem.fixed_variance, problem.site_cost, problem.person_cost, problem.slopes)
    assert [set(each) for each in numbers] == [{4}, {0}, {0}, {1}, {2}]
    assert (set(problem.least_people), set(problem.most_people), set(study.allocation)) == ({20}, {np.inf}, {0.5})


def test_variances_and_costs_follow_the_formulas():
    keys = {"sd": "spread", "r_squared": 0.4, "design_effect": 1.5, "icc": 0.2, "allocation": "25%"}
    study, _ = posed(similar=["income", "region"], person_cost="setup", control_cost="8", **keys)
    squares = LIST.spread.to_numpy() ** 2
    u = 1.5 * 0.6 * (squares / 0.25 + squares / 0.75)
    assert study.problem.fixed_variance == pytest.approx(0.2 * u)
    assert study.problem.person_variance == pytest.approx(0.8 * u)
    assert study.problem.person_cost == pytest.approx(0.25 * LIST.setup + 6)
    covariance = covariance_by_hand(LIST, 2 * squares)
    assert study.problem.covariance.among(np.arange(6)) == pytest.approx(covariance)
    assert study.assumptions.between_sites_sd == pytest.approx(np.diag(covariance).mean() ** 0.5)
    assert study.assumptions.sd == pytest.approx(squares.mean() ** 0.5)


def trial_at_listed_sites():
    return trial_study(trial(sites=list("ace")), outcomes=["a"], contrast=True)


def test_the_optimal_allocation_buys_the_least_variance_for_the_money():
    study, _ = posed(trial_at_listed_sites(), person_cost="setup", control_cost=50, allocation="optimal")
    treated, control = study.knowledge.arm_variances
    p = np.linspace(0.01, 0.99, 981)[:, None]
    product = (treated / p + control / (1 - p)) * (p * LIST.setup.to_numpy() + (1 - p) * 50)
    assert study.allocation == pytest.approx(p[product.argmin(axis=0), 0], abs=1e-3)
    assert study.problem.person_variance * study.problem.person_cost == pytest.approx(product.min(axis=0), rel=1e-5)


def test_two_free_arms_are_allocated_equally():
    assert set(posed(person_cost=0, allocation="optimal")[0].allocation) == {0.5}


@pytest.mark.parametrize(
    ("target", "shares", "words"),
    [
        ("B", [0, 1, 0, 0, 0, 0], "the site 'b'"),
        ({"where": "income < 30"}, [1, 1, 0, 0, 0, 0], "the sites where income < 30, each equally"),
        ({"weight": "pupils"}, LIST.pupils, "every site on the list, in proportion to 'pupils'"),
    ],
)
def test_targets(target, shares, words):
    study, _ = posed(target=target)
    assert study.problem.target == pytest.approx(np.divide(shares, sum(shares)))
    assert (study.assumptions.target, study.assumptions.target_sites) == (words, np.count_nonzero(shares))


@pytest.mark.parametrize(
    ("keys", "hosts", "warning"),
    [
        ({"candidates": ["a", "c", "d"], "exclude": ["c", "e"]}, "ad", ""),
        ({"candidates": {"where": "region == 'south'"}}, "bef", ""),
        ({"candidates": {"where": "setup < 450"}, "attributes": with_cell("setup", "a", None)}, "bde", "blank: 'a'"),
        ({"max_people": "pupils"}, "acdef", "`max_people` is under `min_people` (20 by default): 'b'"),
        ({"max_people": "pupils", "min_people": 100.5}, "cdf", "under `min_people`: 'a', 'b', 'e'"),
        ({"people": "pupils"}, "abcdef", ""),
        ({"people": "pupils", "attributes": with_cell("pupils", "d", 0)}, "abcef", "`people` is 0"),
        ({"people": 100, "max_people": "pupils"}, "acdf", "outside `min_people` and `max_people`: 'b', 'e'"),
    ],
)
def test_who_can_host(keys, hosts, warning):
    study, warnings = posed(violation=0.1, **keys)
    assert candidates(study) == hosts and warning in warnings and bool(warning) == bool(warnings)


@pytest.mark.parametrize(
    ("keys", "outside"),
    [
        ({}, None),
        ({"exclude": "d"}, "'region'"),
        ({"exclude": "d", "target": {"where": "region != 'west'"}}, None),
        ({"exclude": "f", "target": "f"}, "'income'"),
        ({"target": "f"}, None),
    ],
)
def test_a_target_that_the_candidates_cannot_match_is_pointed_out(keys, outside):
    warnings = posed(similar=["income", "region"], **keys)[1]
    assert f"outside the range of {outside} at" in warnings if outside else warnings == ""


def test_clusters_counted_twice_are_pointed_out():
    frame = trial(sites=list("ace")).assign(village=np.arange(1500) % 50)
    data = trial_study(frame, outcomes=["a"], contrast=True, cluster="village")
    study, warnings = posed(data, icc=0.1)
    assert f"clusters, {study.assumptions.design_effect:.3g}, applies on top of `icc`" in warnings
    assert "`icc`" not in posed(data)[1] + posed(data, icc=0.1, design_effect=1)[1]


def test_bounds_on_people_are_rounded_inwards():
    problem = posed(min_people=10.2, max_people=30.9)[0].problem
    assert (set(problem.least_people), set(problem.most_people)) == ({11}, {30})


@pytest.mark.parametrize("key", ["site_cost", "person_cost", "control_cost", "people", "max_people", "design_effect"])
def test_both_remedies_for_a_candidates_blank_work(key):
    keys = {"attributes": with_cell("setup", "b", None), key: "setup", "allocation": "optimal"}
    with pytest.raises(InputError, match=f"'setup' in `{key}` is blank at 'b'.*`exclude`") as refusal:
        posed(**keys)
    where = re.search('candidates = {where = "(.*)"}', str(refusal.value))[1]
    for remedy in ({"exclude": "b"}, {"candidates": {"where": where}}):
        study, _ = posed(**keys | remedy)
        assert candidates(study) == "acdef" and (study.problem.person_variance > 0).all()


def test_the_remedy_for_a_blank_weight_works():
    frame = with_cell("pupils", "b", None)
    with pytest.raises(InputError, match="blank at 'b'.* add \"pupils != ''\" to the `where` of `target`"):
        posed(attributes=frame, target={"weight": "pupils"})
    study, _ = posed(attributes=frame, target={"weight": "pupils", "where": "pupils != ''"})
    assert study.problem.target == pytest.approx(np.array([100, 0, 300, 200, 80, 400]) / 1080)


def test_data_without_a_contrast_plan_one_arm():
    assumed = [posed(*study, **keys)[0].assumptions for study, keys in [([pilot()], {}), ([pilot()], {"arms": 1})]]
    assert [(each.arms, each.arms_from_data) for each in assumed] == [(1, True), (1, False)]
    assert posed(trial_at_listed_sites())[0].assumptions.arms == 2


def test_reused_sites_keep_their_own_variance_and_host_nothing():
    study, warnings = posed(pilot(), reuse=True, design_effect=3, r_squared=0.5, include=["a", "b"], exclude="c")
    problem = study.problem
    assert candidates(study) == "bdf" and problem.reused.tolist() == [True, False] * 3 and study.included == [1]
    assert problem.fixed_variance[::2] == pytest.approx(problem.slopes[::2] / [60, 90, 40])
    assert problem.person_variance == pytest.approx(1.5 * problem.slopes * ([0, 1] * 3))
    assert "do nothing to 'a', 'c', whose results are reused" in warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"site_cost": -1}, r"`site_cost` is negative \(-1\)"),
        (
            {"site_cost": "setup", "attributes": with_cell("setup", "d", -5)},
            "'setup' in `site_cost` is negative at 'd'",
        ),
        ({"site_cost": "set_up"}, "Unknown column 'set_up' in `site_cost`. Did you mean 'setup'"),
        ({"site_cost": "region"}, "column 'region'"),
        ({"site_cost": [1, 2]}, "a number, or the name of a column"),
        ({"budget": -1}, "'budget' cannot be '-1'"),
        ({"sd": 0}, "`sd` is 0, which"),
        ({"sd": "spread", "attributes": with_cell("spread", "d", 0)}, "`sd` is 0 at 'd'"),
        ({"sd": "spread", "attributes": with_cell("spread", "d", None)}, "blank at 'd'.*attributes = "),
        ({"design_effect": 0}, "`design_effect` is 0"),
        ({"r_squared": 1}, "less than 1"),
        ({"arms": 3}, "'arms' cannot be '3'"),
        ({"allocation": 1}, "above 0 and below 1"),
        ({"allocation": "best"}, 'or "optimal"'),
        ({"allocation": "optimal", "control_cost": 0}, "one arm costs nothing"),
        ({"arms": 1, "allocation": 0.3}, "`allocation` is for a trial, but arms = 1"),
        ({"arms": 1, "control_cost": 2}, "`control_cost` is for a trial"),
        ({"study": pilot(), "icc": 0.1}, "`icc` is for a trial, but .data. has no `contrast`.* Set arms = 2"),
        ({"people": 20.5}, "`people` is not a whole number. Round"),
        ({"people": 1e10}, "`people` has 10,000,000,000 people at a site, and the limit"),
        ({"min_people": 1e10}, "`min_people` has 10,000,000,000 people at a site"),
        ({"people": "spread"}, "`people` is not a whole number at 'b'"),
        ({"max_people": 10}, r"No site can host the study.*\(20 by default\)"),
        ({"max_people": "pupils", "include": "b"}, "`include` names 'b', where `max_people` is under"),
        ({"include": "a", "exclude": "A"}, "`include` names 'a', which `exclude` names too"),
        ({"include": "a", "candidates": ["b"]}, "which `candidates` leaves out"),
        ({"exclude": "g"}, "Unknown site 'g' in `exclude`"),
        ({"candidates": {"were": "income > 3"}}, "Did you mean 'where'"),
        ({"candidates": []}, "leave no site to host the study. Name some"),
        ({"choose": 7}, "choose = 7, but there are 6 candidates. Choose"),
        ({"target": "g"}, "Unknown site 'g' in `target`"),
        ({"target": ["a", "b"]}, "it must be one site's name"),
        ({"target": {"where": "region == 'nort'"}}, "Did you mean 'north'"),
        ({"target": {"weight": "setup"}, "attributes": LIST.assign(setup=0)}, "0 at every site of the target"),
        ({"reuse": True}, r"Add \[data\]"),
        ({"study": Study(trial(), outcomes=["a"]), "reuse": True}, "Give `site` in"),
        ({"choose": 0}, "Add reuse = true"),
        ({"study": pilot(), "reuse": True, "arms": 2}, "effects for arms = 2"),
        ({"study": pilot(), "reuse": True, "choose": 4}, "3 candidates, besides the reused sites"),
        ({"study": pilot(), "reuse": True, "candidates": ["a"]}, "Set choose = 0"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        posed(**keys)
