"""A new study planned from a table of effects, or for a ratio. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import InputError, Study, design_new_study

TRIALS = pd.DataFrame({"site": list("ABCD"), "n_t": [100, 150, 120, 200], "n_c": [100, 160, 110, 210]})
TRIALS = TRIALS.assign(events_t=[12, 30, 8, 45], events_c=[30, 33, 35, 40])
# metafor's escalc("RR") of these counts, and the tau of its rma().
EFFECTS = TRIALS[["site"]].assign(
    estimate=[-0.9162907319, -0.0307716587, -1.5629178968, 0.1665731998],
    variance=[0.0966666667, 0.0507196970, 0.1361471861, 0.0374603175],
    n=TRIALS.n_t + TRIALS.n_c,
)
TAU, AVERAGE, AVERAGE_SE = 0.7376572083, -0.5431012312, 0.3943313890
SITES = pd.DataFrame({"site": list("ABCDEF")})
U = (EFFECTS.variance * EFFECTS.n).to_numpy()
TWO_SITES = {"attributes": SITES, "include": ["A", "F"], "choose": 2, "people": 100}


def of_effects(table=EFFECTS, **keys):
    return Study(effects=table, site="site", **keys)


def of_counts(measure="risk_ratio"):
    return Study(summary=TRIALS, site="site", arm="t", control="c", contrast=True, measure=measure)


STUDIES = {"difference": of_effects, "logs": lambda: of_effects(measure="risk_ratio"), "counts": of_counts}


@pytest.mark.parametrize("kind", STUDIES)
def test_a_person_has_the_sites_variance_times_its_people_and_the_size_is_tau(kind):
    result = design_new_study(STUDIES[kind](), **TWO_SITES)
    weights = result.weights[["A", "F"]].to_numpy()
    assert (result.violation.size, result.violation.sd) == pytest.approx((TAU, TAU), abs=1e-5)
    assert result.violation.slope_share == 0
    assert result.error.sampling**2 == pytest.approx(weights**2 @ [U[0], U.mean()] / 100)
    assert result.error.violation**2 == pytest.approx(TAU**2 * (np.sum((weights - 1 / 6) ** 2) + 4 / 36), rel=1e-4)
    risks = TRIALS.events_t / TRIALS.n_t + TRIALS.events_c / TRIALS.n_c
    if kind == "logs":
        assert result.slope is None
    else:
        slopes = U / 2 if kind == "difference" else (2 - risks).to_numpy()
        assert result.slope == pytest.approx(
            weights @ [slopes[0], slopes.mean()], rel=0.011 * (kind == "counts") + 1e-9
        )
    assert (result.assumptions.sd is None) == (kind != "difference") == ("ratio" in result.to_dict())


@pytest.mark.parametrize("kind", ["logs", "counts"])
def test_a_finished_study_gives_the_ratio_beside_its_log(kind):
    """Over a long list, the target's average is the random-effects mean."""
    sites = pd.DataFrame({"site": [*"ABCD", *map(str, range(2000))]})
    result = design_new_study(STUDIES[kind](), attributes=sites, reuse=True, choose=0)
    assert (result.estimate, result.error.total) == pytest.approx((AVERAGE, AVERAGE_SE), abs=1e-3)
    assert [result.ratio.estimate, *result.ratio.interval] == pytest.approx(
        np.exp([result.estimate, *result.error.interval])
    )


def test_the_optimal_allocation_of_a_ratio_favours_the_rarer_arm():
    result = design_new_study(of_counts(), **TWO_SITES, allocation="optimal")
    treated, control = np.sqrt([0.88 / 0.12, 0.7 / 0.3])
    assert result.allocation["A"] == pytest.approx(treated / (treated + control))


def test_a_given_violation_is_tau_and_an_assumed_one_follows_the_outcomes_units():
    given = design_new_study(of_effects(), **TWO_SITES, violation=0.3).violation
    assert (given.sd, given.slope_share) == (0.3, 0)
    in_cents = EFFECTS[:2].assign(estimate=100 * EFFECTS.estimate, variance=100**2 * EFFECTS.variance)
    assumed = design_new_study(of_effects(in_cents), **TWO_SITES)
    assert assumed.violation.sd == pytest.approx(0.2 * assumed.assumptions.sd)
    of_ratio = design_new_study(of_effects(EFFECTS[:2], measure="odds_ratio"), **TWO_SITES)
    assert of_ratio.violation.sd == pytest.approx(0.1 * np.sqrt(2))


def test_clusters_count_once_in_a_ratio():
    generator = np.random.default_rng(0)
    rows = pd.DataFrame({"site": "A", "village": np.arange(600) // 20}).assign(treat=lambda d: d.village % 2)
    rows["ill"] = 1 * (generator.random(600) < generator.uniform(0.1, 0.7, 30)[rows.village])
    keys = {"site": "site", "outcomes": "ill", "treatment": "treat", "contrast": True, "cluster": "village"}
    study, only_a = Study(rows, **keys, measure="risk_ratio"), {"attributes": SITES, "violation": 0.1}
    again = design_new_study(study, **only_a, candidates=["A"], choose=1, people=600)
    assert again.assumptions.design_effect > 2
    assert again.error.sampling == pytest.approx(design_new_study(study, **only_a, reuse=True, choose=0).error.sampling)


def test_effects_need_n_unless_the_sd_is_given():
    study = of_effects(EFFECTS.drop(columns="n"))
    with pytest.raises(InputError, match="needs `n` in the table of `effects`"):
        design_new_study(study, **TWO_SITES)
    assert design_new_study(study, **TWO_SITES, sd=3).error.sampling ** 2 == pytest.approx(4 * 3**2 / 200)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"sd": 1}, "Remove `sd`"),
        ({"arms": 1}, r"Remove `arms`\."),
        ({"constraints": ["slope() <= 2"]}, "these data give none"),
    ],
)
def test_what_ratios_from_a_table_cannot_give_is_refused(keys, text):
    with pytest.raises(InputError, match=text):
        design_new_study(STUDIES["logs"](), **TWO_SITES, **keys)
