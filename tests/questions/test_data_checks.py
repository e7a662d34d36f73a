"""Warnings about the rows behind an answer: each names its cause, and none cries wolf."""

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study, warned

from slopeopt import (
    InputError,
    Study,
    Uncertainty,
    design_index,
    design_joint,
    design_recruitment,
    design_sources,
    slope,
)
from slopeopt._utils.warning_log import Gravity, WarningLog

ALL = {"shares": {"all": 1}}
QUESTIONS = {
    "slope": lambda study: slope(study, source="east", target="west"),
    "index": lambda study: design_index(study, source="east", target="west"),
    "sources": lambda study: design_sources(study, target="west"),
    "recruitment": lambda study: design_recruitment(study, source="east", constraints="kl() <= 0.1"),
    "joint": lambda study: design_joint(study, candidates=["east"], recruitment_constraints="kl() <= 0.1"),
}


def sites(sizes, seed=0, columns=("y",)):
    names = np.repeat(list(sizes), list(sizes.values()))
    values = np.random.default_rng(seed).normal(size=(len(names), len(columns)))
    return pd.DataFrame(values, columns=list(columns)).assign(site=names)


def test_the_rows_that_are_most_of_a_slope_are_named_with_their_share():
    frame = sites({"Peru": 300, "Ghana": 300})
    frame.loc[[4, 9, 20], "y"] = [50.0, -60.0, 70.0]
    squares = (frame.y[:300] - frame.y[:300].mean()) ** 2
    (text,) = design_sources(Study(frame, site="site", outcomes="y"), target=ALL, choose=1).warnings
    assert text.startswith(f"3 rows make {squares[[4, 9, 20]].sum() / squares.sum():.0%} of the variance")
    assert "at 'Peru': row 20, where 'y' is 70; row 9, where 'y' is -60; row 4" in text
    assert not warned(slope(Study(frame, site="site", outcomes="y"), estimand="median"), "rows make")


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_question_checks_for_outliers(question):
    frame = trial()
    frame.loc[frame.query("site == 'east' and treated == 1").index[0], "b"] = 1e4
    assert warned(QUESTIONS[question](trial_study(frame)), "One row makes", "'east'", "'b' is 10000")


@pytest.mark.parametrize("flipped", [False, True])
def test_few_events_are_counted_in_rows_and_in_a_summary(flipped):
    event = np.concatenate([np.arange(120) < 3, np.arange(200) < 60])
    frame = pd.DataFrame({"site": ["A"] * 120 + ["B"] * 200, "died": 1.0 * (event != flipped)})
    table = frame.groupby("site").died.agg(n="size", mean="mean", sd="std").round(3).reset_index()
    studies = {"rows": Study(frame, site="site", outcomes="died"), "people": Study(summary=table, site="site")}
    for counted, study in studies.items():
        assert warned(slope(study, source="A", target="B"), f"3 in 120 {counted} at 'A'", "just means a low risk")
        assert not warned(slope(study, source="B", target="A"), "few events")


def test_a_site_in_another_currency_that_sets_the_z_scores_is_named():
    frame = sites({"A": 100, "T": 100, "Lira": 100}, columns=["health", "spending"])
    keys = {"site": "site", "outcomes": ["health", "spending"]}
    assert not warned(design_index(Study(frame, **keys), source="A", target="T"), "z-score")
    frame.loc[frame.site == "Lira", "spending"] *= 1000
    result = design_index(Study(frame, **keys), source="A", target="T")
    assert warned(result, "z-score of 'spending'", "'Lira'", "`standardize`")
    fixed = {name: {"mean": 0, "sd": 1} for name in keys["outcomes"]}
    assert not warned(design_index(Study(frame, standardize=fixed, **keys), source="A", target="T"), "z-score")


@pytest.mark.parametrize("name", ["id", "USUBJID", "patient_no", "hhid", "StudentID"])
def test_visits_are_not_taken_for_people_in_silence(name):
    frame = sites({"A": 90, "B": 90}).assign(**{name: np.arange(180) // 3})
    assert warned(Study(frame, site="site", outcomes="y"), f"'{name}' repeats", "180 analysed rows have 60", "cluster")
    assert not Study(frame, site="site", outcomes="y", cluster=name).warnings
    assert not Study(frame.assign(**{name: np.arange(180) % 90}), site="site", outcomes="y").warnings


def test_the_column_that_costs_the_rows_is_the_one_named():
    frame = sites({"A": 200}, columns=["pain", "mobility"])
    frame.loc[:49, "mobility"] = frame.loc[:4, "pain"] = np.nan
    (text,) = Study(frame, site="site", outcomes=["pain", "mobility"]).warnings
    assert text.startswith("'mobility' is blank in 50 of 200 rows (25%)") and "pain" not in text


def test_an_outcome_that_is_blank_for_the_dead_takes_the_blame():
    frame = sites({"A": 300}, columns=["walking"]).assign(died=1.0 * (np.arange(300) < 20))
    frame.loc[:17, "walking"] = np.nan
    assert warned(Study(frame, outcomes=["died", "walking"]), "'walking' is blank", "90% of those where 'died' is 1")
    frame.loc[:19, "walking"] = np.nan
    with pytest.raises(InputError, match="^'walking' is blank in 20 of the 20 rows where 'died' is not 0"):
        Study(frame, outcomes=["died", "walking"])


@pytest.mark.parametrize("keys", [{"combine": "averaged"}, {"choose": 1}, pytest.param({}, marks=pytest.mark.slow)])
def test_one_candidates_atom_bars_only_that_candidate(keys):
    frame = sites({"heaped": 200, "smooth": 200, "wide": 200})
    frame.loc[:119, "y"] = 0.0
    frame.loc[frame.site == "wide", "y"] *= 3
    study = Study(frame, site="site", outcomes="y")
    result = design_sources(study, target=ALL, estimand="median", **keys)
    assert result.weights["heaped"] == 0 < result.weights["smooth"]
    assert warned(result, "does not exist at 'heaped'")
    with pytest.raises(InputError, match="does not exist at 'heaped'"):
        design_sources(study, target=ALL, estimand="median", candidates=["heaped"], **keys)


def test_warnings_of_one_kind_merge_and_the_gravest_come_first():
    log = WarningLog()
    log.note("A note.")
    log.add("Thin.")
    for i in [*range(10), 0]:
        log.add(f"Row {i}.", "outliers", "Check.", Gravity.SUSPECT)
    named = " ".join(f"Row {i}." for i in range(8))
    assert log.texts() == [f"{named} There are 2 more warnings of outliers. Check.", "Thin.", "A note."]


@pytest.mark.parametrize("count, rows", [(2, 30), (3, 400), (25, 12)])
@pytest.mark.slow
def test_clean_normal_data_seldom_draw_these_warnings(count, rows):
    alarms = 0
    for seed in range(100):
        frame = sites(dict.fromkeys(map(str, range(count)), rows), seed, ["a", "b"]).assign(id=range(count * rows))
        study = Study(frame, site="site", outcomes=["a", "b"])
        result = slope(study, target="0", uncertainty=Uncertainty(draws=2))
        alarms += any(warned(result, words) for words in ("make", "carry", "events", "z-score", "repeats", "blank"))
    assert alarms <= 5
