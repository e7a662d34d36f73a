"""Designs under a user's tilt, on simulated data: against the definition, a grid, and the exponential tilt."""

from itertools import combinations

import numpy as np
import pytest
from makers import GROUPS, OUTCOMES, covariance, labelled, lattice, trial, trial_study

import slopeopt
from slopeopt import InputError, Tilt, Uncertainty
from slopeopt.report.render.page import methods_paragraphs
from slopeopt.report.views import IndexView
from slopeopt.results.document import document

pytestmark = pytest.mark.filterwarnings("ignore::slopeopt.SlopeoptWarning")

SITES = ["east", "north", "south"]
FRAME = trial(rows=1200, sites=(*SITES, "west"))
FRAME[OUTCOMES] = (FRAME[OUTCOMES] - FRAME[OUTCOMES].mean()) / FRAME[OUTCOMES].std()
FRAME["group"] = FRAME.group.map(GROUPS.index)
TARGET = FRAME[FRAME.site == "west"].group.value_counts(normalize=True).sort_index().to_numpy()
ROWS = {key: rows[["group", *OUTCOMES]].to_numpy() for key, rows in FRAME.groupby(["site", "treated"])}


def falling_derivative(y, x):
    return -np.tanh(y) * np.array([1, 3, 1])[np.int_(x["group"])]


def falling(y, x, gamma):
    """Its SLOPE is negative, and weighs the strata unequally."""
    return np.exp(gamma * falling_derivative(y, x))


def opposed(y, x, gamma):
    """Its SLOPE is negative in one stratum and positive in the others."""
    return np.exp(gamma * y * np.array([1, -1, 1])[np.int_(x["group"])])


FALLING, OPPOSED = Tilt(falling, falling_derivative), Tilt(opposed)
EXPONENTIAL = Tilt(lambda y, x, gamma: np.exp(gamma * y))


def study(**keys):
    return trial_study(FRAME, **{"standardize": "none"} | keys)


def by_stratum(function, sites, index=(1 / 3,) * 3, arm=1, step=1e-5):
    """Stack the rows of ``sites`` in their shares, tilt, and take a central difference of each stratum's mean."""
    totals = np.zeros((2, 2, 3))
    for site, share in sites.items():
        rows = ROWS[site, arm]
        y, stratum = rows[:, 1 : 1 + len(index)] @ index, rows[:, 0].astype(int)
        n = np.bincount(stratum)[stratum]
        centre = np.bincount(stratum, y / n)[stratum]
        widened = centre + (y - centre) * n / (n - 1)  # A sample's covariance has ddof = 1.
        for side, gamma in enumerate((step, -step)):
            mass = share / len(y) * function(y, {"group": stratum}, gamma)
            totals[side] += np.bincount(stratum, mass * widened), np.bincount(stratum, mass)
    ahead, behind = totals[:, 0] / totals[:, 1]
    return (ahead - behind) / (2 * step)


def magnitude(function, sites, index=(1 / 3,) * 3, mix=TARGET, arms=(1,)):
    return sum(np.abs(mix @ by_stratum(function, sites, index, arm)) for arm in arms)


@pytest.mark.slow
def test_an_index_and_all_that_it_is_compared_with():
    keys = {"source": "east", "target": "west", "tilt": FALLING}
    design = slopeopt.design_index(study(), frontier="max() <= ?", at=[0.35], **keys)
    point = design.to_dict()["frontier"][0]
    for shown in (design.to_dict(), design.to_dict()["baseline"], design.to_dict()["anderson"], point):
        assert shown["slope"] == pytest.approx(magnitude(falling, {"east": 1}, list(shown["weights"].values())))
    assert design.slope <= min(magnitude(falling, {"east": 1}, w) for w in lattice(3, 10) / 10)
    assert design.status == "feasible"
    row = slopeopt.slope(study(), index=design.weights, **keys).to_dict()["rows"][0]
    assert row["slope"] == pytest.approx(-design.slope)
    assert row["error"]["sampling"] == pytest.approx(design.to_dict()["error"]["sampling"])
    text = " ".join(methods_paragraphs(document(None, {"index": design.to_dict()}), [IndexView()]))
    assert "The tilt was Tilt(falling)" in text and "under an exponential tilt" not in text


@pytest.mark.parametrize("contrast", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("combine", [pytest.param("pooled", marks=pytest.mark.slow), "averaged", "independent"])
def test_sources_against_a_grid(combine, contrast):
    arms = (1, 0) if contrast else (1,)
    alone = np.array([[TARGET @ by_stratum(falling, {site: 1}, arm=arm) for arm in arms] for site in SITES])

    def slope(w):
        if combine == "pooled":
            return magnitude(falling, dict(zip(SITES, w, strict=True)), arms=arms)
        return np.abs(w @ alone).sum() if combine == "averaged" else np.linalg.norm(w * np.abs(alone).sum(axis=1))

    keys = {"target": "west", "combine": combine, "constraints": "max() <= 0.6", "tilt": FALLING}
    design = slopeopt.design_sources(study(contrast=contrast), **keys)
    assert design.slope == pytest.approx(slope(design.weights.to_numpy()))
    assert design.baseline.slope == pytest.approx(slope(design.baseline.weights.to_numpy()))
    assert design.slope <= min(slope(w) for w in lattice(3, 10) / 10 if w.max() <= 0.6) * (1 + 1e-6)
    assert design.status == ("feasible" if combine == "pooled" else "optimal")
    assert design.ranking.slope.tolist() == pytest.approx(sorted(np.abs(alone).sum(axis=1)))
    assert "split" not in design.to_dict() and "map" not in design.to_dict()["evidence"]


def test_whole_sites_are_proved_by_enumeration():
    rows = FRAME[FRAME.treated == 1].site.value_counts()
    slopes = {pair: magnitude(opposed, dict(rows[list(pair)])) for pair in combinations(SITES, 2)}
    design = slopeopt.design_sources(study(), target="west", choose=2, tilt=OPPOSED)
    assert tuple(design.weights.index[design.weights > 0]) == min(slopes, key=slopes.get)
    assert (design.status, design.slope) == ("optimal", pytest.approx(min(slopes.values())))


@pytest.mark.parametrize("arms", [(1,), (1, 0)])
@pytest.mark.parametrize("function", [falling, opposed])
def test_whole_people_against_every_plan(function, arms):
    design = slopeopt.design_recruitment(study(contrast=len(arms) > 1), source="east", n=15, tilt=Tilt(function))
    slopes = magnitude(function, {"east": 1}, mix=lattice(3, 15) / 15, arms=arms)
    assert (design.status, design.slope) == ("optimal", pytest.approx(slopes.min()))
    assert design.counts.tolist() == lattice(3, 15)[slopes.argmin()].tolist()


@pytest.mark.slow
def test_strata_of_opposite_sign_can_cancel():
    design = slopeopt.design_recruitment(study(), source="east", constraints="kl() <= 0.5", tilt=OPPOSED)
    assert design.status == "optimal"
    assert magnitude(opposed, {"east": 1}, mix=design.weights.to_numpy()) < 1e-6 * design.baseline.slope


@pytest.mark.slow
def test_the_joint_design_against_a_grid():
    keys = {"candidates": SITES[:2], "reference": "west", "recruitment_constraints": "max() <= 0.6", "violation": 0.1}
    two = study(outcomes=["a", "b"])
    design = slopeopt.design_joint(two, tilt=FALLING, **keys)
    index, mix = design.index.to_numpy(), design.recruitment.to_numpy()
    assert design.slope == pytest.approx(magnitude(falling, {design.source: 1}, index, mix))
    mixes = np.array([q for q in lattice(3, 5) / 5 if q.max() <= 0.6])
    grid = [magnitude(falling, {site: 1}, w, mixes).min() for site in SITES[:2] for w in lattice(2, 20) / 20]
    assert design.slope <= min(grid)
    assert (design.status, design.gap) == ("feasible", None)
    by_source = design.levers.set_index("lever").slope["source"]
    assert by_source == pytest.approx(min(magnitude(falling, {site: 1}, (0.5, 0.5)) for site in SITES[:2]))
    target = {"shares": design.recruitment.to_dict()}
    plain = slopeopt.slope(two, source=design.source, target=target, index=design.index, violation=0.1)
    assert design.to_dict()["error"]["total"] == pytest.approx(plain.to_dict()["rows"][0]["error"]["total"])


@pytest.mark.slow
@pytest.mark.parametrize(("tilt", "constraint"), [(FALLING, "max() <= 0.6"), (OPPOSED, "max() <= 0.7")])
def test_a_joint_design_with_one_outcome_is_proved(tilt, constraint):
    one = study(outcomes=["a"])
    design = slopeopt.design_joint(one, reference="west", recruitment_constraints=constraint, tilt=tilt)
    alone = [slopeopt.design_recruitment(one, source=site, constraints=constraint, tilt=tilt).slope for site in SITES]
    assert (design.status, design.slope) == ("optimal", pytest.approx(min(alone)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "keys"),
    [
        (slopeopt.design_index, {"source": SITES[:2], "target": "west", "across": "average"}),
        (slopeopt.design_sources, {"target": "west", "constraints": "max() <= 0.5", "backtest": True}),
        (slopeopt.design_sources, {"target": "west", "constraints": "max() <= 0.5", "estimand": "variance"}),
        (slopeopt.design_recruitment, {"source": "east", "constraints": "max() <= 0.5", "estimand": "median"}),
        (slopeopt.design_recruitment, {"source": "east", "n": 50, "constraints": "se() <= 0.075"}),
    ],
)
def test_the_exponential_tilt_gives_the_plain_design_and_twice_it_twice_the_slope(function, keys):
    doubled = Tilt(lambda y, x, gamma: np.exp(2 * gamma * y), lambda y, x: 2 * y)
    plain, tilted = (function(study(outcomes=["a", "b"]), tilt=tilt, **keys) for tilt in (None, doubled))
    assert tilted.weights.tolist() == pytest.approx(plain.weights.tolist(), abs=1e-4)
    assert tilted.slope == pytest.approx(2 * plain.slope, rel=1e-4)
    violation, expected = (design.to_dict()["violation"] or {} for design in (tilted, plain))
    assert violation.pop("sd", 0) == pytest.approx(expected.pop("sd", 0), rel=1e-4)  # It follows the weights.
    assert violation == expected


@pytest.mark.slow
def test_draws_and_folds_are_under_the_tilt():
    keys = {"target": "west", "combine": "averaged", "uncertainty": Uncertainty(draws=10, folds=2)}
    tripled = Tilt(lambda y, x, gamma: np.exp(-3 * gamma * y))
    usual, steeper = (slopeopt.design_sources(study(), tilt=tilt, **keys) for tilt in (EXPONENTIAL, tripled))
    assert steeper.se == pytest.approx(3 * usual.se)
    assert steeper.held_out.slope == pytest.approx(3 * usual.held_out.slope)
    assert steeper.ranking.se.tolist() == pytest.approx((3 * usual.ranking.se).tolist())


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_a_tilt_is_differentiated_in_any_units(unit):
    scaled = trial_study(FRAME.assign(a=FRAME.a * unit), outcomes=["a"])
    given, found = (
        slopeopt.design_recruitment(scaled, source="east", tilt=Tilt(lambda y, x, g: np.exp(g * y**2), derivative))
        for derivative in (lambda y, x: y**2, None)
    )
    assert found.baseline.slope / given.baseline.slope == pytest.approx(1)


@pytest.mark.parametrize("objective", ["error", "share", "robustness"])
def test_other_objectives_refuse_a_tilt(objective):
    with pytest.raises(InputError, match="Remove `tilt` or `objective`"):
        slopeopt.design_index(study(), source="east", target="west", objective=objective, tilt=FALLING)


def test_a_covariance_table_refuses_a_tilt():
    with pytest.raises(InputError, match="Remove `tilt`, or give the data"):
        slopeopt.design_index(covariance=labelled(covariance(3)), tilt=FALLING)


@pytest.mark.parametrize(
    ("function", "keys"),
    [
        (slopeopt.design_index, {"source": SITES[:2], "target": "west", "across": "regret"}),
        (slopeopt.design_sources, {"target": "west"}),
        (slopeopt.design_recruitment, {"source": "east"}),
        (slopeopt.design_joint, {}),
    ],
)
def test_a_faulty_tilt_is_named_and_not_taken_for_a_clash(function, keys):
    with pytest.raises(InputError, match="must equal 1 at gamma = 0"):
        function(study(), tilt=Tilt(lambda y, x, gamma: 2 + gamma * y), **keys)
