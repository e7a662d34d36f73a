"""What the manual's guides say in words, on the real STAR data or on simulated data with a known answer."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slopeopt

ARMS = {"treatment": "class_type", "arm": "small", "control": "regular"}
TO_THE_CITY = {"source": "rural", "reference": "inner_city"}


@pytest.fixture(scope="module")
def pupils():
    return pd.read_csv(Path(__file__).parents[1] / "scenarios/star/star.csv")


@pytest.fixture(scope="module")
def by_area(pupils):
    return slopeopt.Study(
        pupils, site="area", covariates=["lunch", "gender"], outcomes=["reading_k", "maths_k"], **ARMS
    )


@pytest.fixture(scope="module")
def by_school(pupils):
    return slopeopt.Study(pupils, site="school", covariates=["gender"], outcomes=["reading_k"])


@pytest.fixture
def people():
    """Simulated: the outcome's variance is 1 for the younger and 4 for the older. ``chance`` is uniform."""
    rng = np.random.default_rng(0)
    older = rng.integers(0, 2, 20000)
    return pd.DataFrame(
        {"older": older, "y": older + (1 + older) * rng.normal(size=20000), "chance": rng.random(20000)}
    )


def slope_row(people, source, target, **keys):
    study = slopeopt.Study(people, site="group", covariates=["older"], outcomes=["y"])
    return slopeopt.slope(study, source=source, target=target, **keys).rows.iloc[0]


def test_the_tipping_point_is_near_the_tangents_and_two_sites_need_a_given_violation(people):
    people["group"] = np.where(people.chance < 0.5, "north", "south")
    row = slope_row(people, "north", "south", threshold=0)
    assert row.tipping["gamma"] == pytest.approx(-row.estimate / row.slope, abs=0.02)
    assert row.error["total"] is None
    error = slope_row(people, "north", "south", violation=0.1).error
    assert error["violation"] == pytest.approx(0.1 * (2 * row.slope) ** 0.5, abs=1e-6)


def test_the_tilt_that_erases_the_rural_effect(pupils):
    keys = {"site": "area", "covariates": ["lunch", "gender"], "outcomes": ["maths_k"], "contrast": True}
    study = slopeopt.Study(pupils, **keys, **ARMS)
    gamma = slopeopt.slope(study, source="rural", target="inner_city", threshold=0).rows.tipping[0]["gamma"]
    assert gamma == pytest.approx(-0.0019, abs=5e-5)
    shares = pupils.query("area == 'inner_city'").value_counts(["lunch", "gender"], normalize=True)

    def tilted_mean(arm, tilt):
        cells = pupils.query("area == 'rural' and class_type == @arm").dropna(subset="maths_k")
        scores = cells.groupby(["lunch", "gender"]).maths_k
        return scores.apply(lambda y: np.average(y, weights=np.exp(tilt * y))) @ shares

    assert tilted_mean("small", gamma) == pytest.approx(tilted_mean("regular", -gamma), abs=0.1)


def test_the_effect_on_the_treated(people):
    treated = people.chance < 0.3 + 0.4 * people.older
    people = people.assign(group=np.where(treated, "treated", "untreated"), y=people.y + 0.5 * treated)
    row = slope_row(people, "untreated", "treated")
    assert people.y[treated].mean() - row.estimate == pytest.approx(0.5, abs=0.15)
    assert row.slope == pytest.approx(0.3 * 1 + 0.7 * 4, abs=0.3)


def test_outcomes_missing_not_at_random(people):
    answered = people.chance < 0.9 - 0.3 * people.older
    row = slope_row(people.assign(group=np.where(answered, "yes", "no"), y=people.y.where(answered)), "yes", "no")
    assert (~answered).mean() * row.slope == pytest.approx(0.5 * (0.1 * 1 + 0.4 * 4), abs=0.1)


def test_the_marginal_interventional_effect(people):
    people["treated"] = (people.chance < 0.3 + 0.4 * people.older).astype(int)
    response = (people.y + 0.5 * people.treated).groupby([people.treated, people.older]).mean().unstack().to_numpy()
    mean_response = slopeopt.Expectation(lambda a, x: response[a.round().astype(int), x.older.astype(int)])
    uptake = slopeopt.Study(people, covariates=["older"], outcomes=["treated"])
    slopes = slopeopt.slope(uptake, target=people, estimand=["mean", mean_response]).rows.slope
    assert slopes[1] / slopes[0] == pytest.approx(0.5, abs=0.15)


def test_the_least_slope_among_small_sites_has_more_error_than_pooling(by_school):
    least_error = slopeopt.design_sources(by_school, target="s01", objective="error", combine="averaged")
    least_slope = slopeopt.design_sources(by_school, target="s01", combine="averaged")
    assert least_error.error.total < least_error.baseline.error.total < least_slope.error.total
    assert least_slope.recommended == "baseline"


def test_a_planned_site_like_the_target_gets_weight_and_leaves_no_estimate(pupils, by_school):
    attributes = pupils.groupby("school").agg(area=("area", "first"), poor=("lunch", lambda x: (x == "free").mean()))
    attributes.loc["new"] = attributes.loc["s01"]
    alike = {"objective": "error", "combine": "averaged", "attributes": attributes, "similar": ["area", "poor"]}
    design = slopeopt.design_sources(by_school, target="s01", planned={"new": 150}, **alike)
    assert design.status == "optimal" and design.violation.similarity > 0
    assert design.weights["new"] > 0 and design.estimate is None


def test_a_larger_move_from_the_reference_buys_a_lower_slope(by_area):
    mix = slopeopt.design_recruitment(by_area, **TO_THE_CITY, frontier="tv() <= ?", points=5)
    assert mix.frontier.slope.is_monotonic_decreasing and mix.frontier.slope.is_unique


def test_recruiting_rows_holds_a_covariates_mean(pupils):
    later = slopeopt.Study(pupils, site="area", covariates=["maths_k", "lunch"], outcomes=["maths_1"], **ARMS)
    rows = slopeopt.design_recruitment(later, **TO_THE_CITY, constraints=["kl() <= 0.1", "mean(maths_k) >= 470"])
    assert rows.slope < rows.baseline.slope and rows.profile.design[0] > 469.99


def test_the_joint_design_beats_each_lever_and_the_site_gives_most(by_area):
    joint = slopeopt.design_joint(by_area, reference="inner_city", recruitment_constraints="tv() <= 0.1")
    alone = joint.levers.set_index("lever").slope
    assert joint.slope <= alone.min() and alone.idxmin() == "source"
