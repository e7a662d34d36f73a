"""A new study's answer, through the public function and through a scenario."""

import hashlib
import json
from itertools import combinations

import numpy as np
import pytest
from listed_sites import VIOLATION, covariance_by_hand, pilot, site_list
from scipy import stats

from slopeopt import InfeasibleError, InputError, NewStudyResult, Uncertainty, design_new_study, load_results
from slopeopt.scenario.scenario import load_scenario

LIST = site_list()


def plan(study=None, **keys):
    return design_new_study(
        study, **{"attributes": LIST, "similar": ["income", "region"], "violation": VIOLATION} | keys
    )


def best_weights(covariance, sampling, sites):
    """The weights that sum to 1 with the least squared error at these sites, and that error."""
    sites, target = list(sites), np.full(6, 1 / 6)
    quadratic = covariance[np.ix_(sites, sites)] + np.diag(sampling)
    system = np.block([[quadratic, np.ones((len(sites), 1))], [np.ones(len(sites)), 0]])
    w = np.zeros(6)
    w[sites] = np.linalg.solve(system, np.append(covariance[sites] @ target, 1))[:-1]
    return w[sites], w[sites] ** 2 @ sampling + (w - target) @ covariance @ (w - target)


@pytest.fixture(scope="module")
def trial():
    keys = {"site_cost": "setup", "person_cost": 3, "control_cost": 1, "frontier": "count() <= ?", "at": [1, 2]}
    return plan(choose=2, people="pupils", sd="spread", allocation=1 / 3, **keys)


def test_the_plan_is_the_best_of_all_pairs(trial):
    squares = LIST.spread.to_numpy() ** 2
    covariance, sampling = covariance_by_hand(LIST, 2 * squares), 4.5 * squares / LIST.pupils.to_numpy()
    by_pair = {pair: best_weights(covariance, sampling[list(pair)], pair) for pair in combinations(range(6), 2)}
    pair = min(by_pair, key=lambda pair: by_pair[pair][1])
    (weights, variance), rows = by_pair[pair], LIST.iloc[list(pair)].set_index("site")
    assert trial.status == "optimal" and trial.weights.to_dict() == pytest.approx(
        dict(zip(rows.index, weights, strict=True))
    )
    assert trial.objective == pytest.approx(trial.error.total) == variance**0.5
    assert trial.mde == pytest.approx(stats.norm.ppf([0.975, 0.8]).sum() * variance**0.5)
    assert trial.slope == pytest.approx(weights @ (2 * rows.spread**2))
    assert trial.cost == pytest.approx((rows.setup + rows.pupils * 5 / 3).sum())
    assert trial.people.to_dict() == rows.pupils.to_dict() and set(trial.allocation) == {1 / 3}
    assert trial.estimate is None and trial.error.interval is None and not hasattr(trial, "recommended")


def test_the_field_table_has_whole_people_in_each_arm(trial):
    sites = trial.sites
    assert (sites.treated + sites.controls).to_dict() == trial.people.to_dict()
    assert sites.treated.tolist() == (trial.people / 3).round().tolist() and sites.cost.sum() == pytest.approx(
        trial.cost
    )
    assert sites.region.to_dict() == LIST.set_index("site").region[sites.index].to_dict()
    assert trial.balance["sample"][0] == pytest.approx(sites.weight @ sites.income)


def test_a_frontiers_plans_are_labelled(trial):
    last = trial.frontier.iloc[-1]
    assert last.people.equals(trial.people) and last.weights.to_dict() == pytest.approx(trial.weights.to_dict())


def test_an_attribute_may_share_its_name_with_a_field():
    result = plan(attributes=LIST.rename(columns={"setup": "cost"}), site_cost="cost", choose=1, people=50)
    assert (result.sites.cost - result.sites.cost_attribute).tolist() == [50]


@pytest.mark.parametrize("keys", [{"icc": 0.1}, {"arms": 1}])
def test_a_site_with_one_arm_has_no_split(keys):
    result = plan(choose=1, people=50, **keys)
    assert result.sites.treated.isna().all() and (result.allocation is None) == ("arms" in keys)


@pytest.mark.parametrize(("allocation", "treated"), [(0.01, 1), (0.99, 9)])
def test_each_arm_has_someone(allocation, treated):
    assert plan(choose=1, people=10, allocation=allocation).sites.treated.tolist() == [treated]


def test_a_finished_study_has_an_estimate_and_an_interval():
    result = plan(pilot(), reuse=True, choose=0)
    variances, rows = np.array([1.0, 1.4, 0.9]) ** 2, np.array([60, 90, 40])
    moderated = ((rows - 1) * variances + 20 * np.average(variances, weights=rows - 1)) / (rows + 19)
    slopes = np.full(6, moderated.mean())
    slopes[::2] = moderated
    weights, variance = best_weights(covariance_by_hand(LIST, slopes), moderated / rows, [0, 2, 4])
    estimate = weights @ [5.0, 5.4, 4.7]
    assert result.estimate == pytest.approx(estimate) and result.sites.estimate.tolist() == [5.0, 5.4, 4.7]
    assert result.error.interval == pytest.approx(stats.norm.interval(0.95, estimate, variance**0.5))
    assert (result.cost, len(result.people), len(result.warnings)) == (0, 0, 1)
    assert "outside the range of 'region'" in result.warnings[0]
    assert result.inputs["rows"]["used"] == 190 and result.inputs["settings"]["data"]["site"] == "site"


def test_uncertainty_sets_the_level_of_the_t_interval_and_says_that_it_draws_nothing():
    result = plan(pilot(), reuse=True, choose=0, violation=None, uncertainty=Uncertainty(level=0.8))
    assert result.error.interval == pytest.approx(stats.t.interval(0.8, 2, result.estimate, result.error.total))
    assert result.assumptions.level == 0.8 and any("uses only `level`" in text for text in result.warnings)


@pytest.mark.parametrize("keys", [{"reuse": True}, {"include": "a"}])
def test_there_is_no_estimate_while_a_new_site_has_weight(keys):
    assert plan(pilot(), choose=1, people=100, **keys).estimate is None


@pytest.mark.parametrize(
    ("keys", "warning", "is_given"),
    [
        ({"budget": 600, "people": 50}, "Sites cost nothing, so the design spreads over all 6", True),
        ({"budget": 100, "people": 50}, "spreads over 2 of the 6 candidates", True),
        ({"budget": 102, "people": 50, "site_cost": 1}, "Sites cost nothing", False),
        ({"budget": 600, "people": 50, "constraints": "count() <= 2"}, "Sites cost nothing", False),
        ({"choose": 2, "people": 50}, "Sites cost nothing", False),
        ({"choose": 2, "people": 50}, "under about 10 sites, and this has 2", True),
        ({"choose": 2, "people": 50}, "no weight", False),
        ({"choose": 2, "people": 50, "include": "a", "constraints": "a <= 0"}, "no weight in the analysis: 'a'", True),
        ({"choose": 1, "people": 1}, "one person cannot compare two arms", True),
        ({"choose": 1, "people": 50, "violation": None}, "The violation is assumed", True),
        ({"attributes": {"x": dict(enumerate(range(10)))}, "similar": "x", "choose": 10, "people": 9}, "`mde`", False),
    ],
)
def test_warnings(keys, warning, is_given):
    assert (warning in " ".join(plan(**keys).warnings)) == is_given


def test_a_budget_that_buys_no_new_site_is_pointed_out():
    result = plan(pilot(), reuse=True, budget=10)
    assert result.people.empty and "takes no new site" in " ".join(result.warnings)


@pytest.mark.parametrize("keys", [{}, {"choose": 2}, {"people": 50}, {"frontier": "cost() <= ?"}])
def test_a_study_needs_a_limit(keys):
    with pytest.raises(InputError, match="`budget`"):
        plan(**keys)


def scenario(folder, keys, data=""):
    LIST.to_csv(folder / "sites.csv", index=False)
    (folder / "pilot.csv").write_text("site,n,mean,sd\na,60,5,1\nc,90,5.4,1.4\n")
    (folder / "plan.toml").write_text(f'{data}\n[new_study]\nattributes = {{file = "sites.csv"}}\n{keys}')
    return load_scenario(folder / "plan.toml")


def test_a_scenario_needs_no_data_and_its_result_opens_again(tmp_path):
    document = scenario(tmp_path, 'similar = "income"\nchoose = 2\npeople = 50\ntarget = {weight = "pupils"}').run()
    inputs, digest = document["inputs"], hashlib.sha256((tmp_path / "sites.csv").read_bytes()).hexdigest()
    assert inputs["rows"] is None and inputs["files"][1] == {"name": "sites.csv", "sha256": digest}
    assert inputs["settings"]["new_study"]["target"] == {"where": None, "weight": "pupils"}
    assert inputs["settings"]["new_study"]["attributes"] == {"file": "sites.csv"}
    (tmp_path / "result.json").write_text(json.dumps(document, allow_nan=False))
    result = load_results(tmp_path / "result.json")["new_study"]
    assert isinstance(result, NewStudyResult) and result.to_dict() == document["new_study"] | {"inputs": inputs}
    assert result.people.sum() == 100 and len(result.to_frame()) == 2


def test_check_counts_the_sites_and_shows_any_data(tmp_path):
    data = '[data]\nsummary = "pilot.csv"\nsite = "site"'
    lines, warnings = scenario(tmp_path, 'reuse = true\nbudget = 99\nmax_people = "pupils"', data).check()
    assert lines[0].startswith("People: 150 read") and any("not candidates" in text for text in warnings)
    assert lines[-1].startswith("[new_study] sites: 6 listed, 6 in the target, 3 candidates, 2 reused")


def test_check_finds_a_budget_too_small_for_one_site(tmp_path):
    with pytest.raises(InfeasibleError, match="budget"):
        scenario(tmp_path, 'budget = 50\nsite_cost = "setup"').check()


def test_a_finished_study_needs_no_costs_and_its_frontier_adds_sites():
    keys = {"reuse": True, "choose": 0, "people": 100}
    assert plan(pilot(), attributes=LIST.assign(setup=np.nan), site_cost="setup", **keys).cost == 0
    frontier = plan(pilot(), frontier="count() <= ?", at=[0, 2], **keys).frontier
    assert frontier.cost.tolist() == [0, 200]
