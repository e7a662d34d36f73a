"""`init` on simulated files that are laid out and named as real trials are."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from slopeopt.scenario.scenario import load_scenario
from slopeopt.scenario.starter import starter_scenario

ROWS = 480


def simulated(**kinds):
    """A column for each name: drawn from a list, or made by a function of the columns before it."""
    rng, frame = np.random.default_rng(0), pd.DataFrame(index=range(ROWS))
    makers = {
        "measure": lambda: rng.normal(50, 10, ROWS).round(1),
        "binary": lambda: rng.integers(0, 2, ROWS),
        "id": lambda: rng.choice(10**6, ROWS, replace=False),
        "minute": lambda: rng.integers(0, 60, ROWS),
    }
    for name, kind in kinds.items():
        frame[name] = (
            kind(frame) if callable(kind) else rng.choice(kind, ROWS) if isinstance(kind, list) else makers[kind]()
        )
    return frame


def start(frame, folder):
    frame.to_csv(folder / "t.csv", index=False)
    (folder / "s.toml").write_text(text := starter_scenario(folder / "t.csv"), encoding="utf-8")
    assert load_scenario(folder / "s.toml").check()[0]
    return tomllib.loads(text), text


def roles(scenario):
    return [scenario["data"].get(key) for key in ("site", "treatment", "control", "covariates", "outcomes")]


def test_a_clinical_trial_with_terse_names(tmp_path):
    frame = simulated(
        COUNTRY=["UK", "ITAL", "SWIT"],
        CNTRYNUM=lambda f: f.COUNTRY.map({"UK": 27, "ITAL": 14, "SWIT": 25}),
        HOSP=lambda f: f.CNTRYNUM * 100 + f.index % 5,
        RCONSC=["D", "F"],
        RSBP="measure",
        MINLOCAL="minute",
        RXASP=["Y", "N"],
        FDEAD=["Y", "N", "N", "U"],
        DIED="binary",
        PE14="binary",
    )
    scenario, text = start(frame, tmp_path)
    assert roles(scenario) == ["COUNTRY", "RXASP", "N", ["RCONSC"], ["DIED"]]
    assert "may be outcomes: 'FDEAD', 'PE14', 'RSBP'." in text and '# missing = {FDEAD = ["U"]}' in text


def test_cdisc_with_a_row_for_each_visit_and_test(tmp_path):
    people = simulated(
        USUBJID=lambda f: [f"01-{i}" for i in f.index],
        SITEID=[701, 703, 704],
        TRT01P=["Placebo", "High Dose", "Screen Failure"],
        TRT01PN=lambda f: f.TRT01P.map({"Placebo": 0, "High Dose": 81, "Screen Failure": 9}),
        AGE="measure",
        SEX=["F", "M"],
        ITTFL=["Y", "N"],
        BASE="measure",
    )
    visits = pd.DataFrame({"AVISIT": ["Baseline", "Week 8", "Week 24"], "AVISITN": [0, 8, 24], "ADY": [1, 56, 168]})
    frame = people.merge(visits, how="cross").merge(pd.DataFrame({"PARAMCD": ["ACTOT", "NPI"]}), how="cross")
    frame["AVAL"] = np.random.default_rng(1).normal(size=len(frame))
    scenario, _ = start(frame.assign(CHG=frame.AVAL - frame.BASE), tmp_path)
    assert roles(scenario) == ["SITEID", "TRT01P", "Placebo", ["SEX"], ["AVAL"]]
    assert scenario["data"]["where"] == "PARAMCD == 'ACTOT' and AVISIT == 'Week 24'"
    assert scenario["data"]["arm"] == "High Dose"


@pytest.mark.parametrize(
    ("columns", "covariates", "outcomes"),
    [
        (
            {"T": "binary", "Y": "measure", "prevearn": "measure", "hrwage": "measure", "married": "binary"},
            ["married"],
            ["Y"],
        ),
        (
            {"arm": "binary", "score_t1": "measure", "score_t2": "measure", "passed_bl": "binary"},
            ["passed_bl"],
            ["score_t2"],
        ),
        ({"arm": "binary", "profit_0": "measure", "profit_1": "measure", "open": "binary"}, [], ["profit_1"]),
        ({"arm": "binary", "xq7": "id", "start time": "minute", "pretest": "measure", "hb": "measure"}, [], ["hb"]),
        ({"condition": ["a", "b"], "q1": [1, 2, 3], "q2": [1, 2, 3], "Duration (s)": "measure"}, [], ["q1", "q2"]),
        ({"relapsed": ["yes", "no"], "sex": ["F", "M"], "treat": "binary", "pain": "measure"}, ["sex"], ["pain"]),
    ],
)
def test_no_id_time_or_baseline_is_an_outcome_and_no_outcome_a_covariate(tmp_path, columns, covariates, outcomes):
    assert roles(start(simulated(site=list("ABC"), **columns), tmp_path)[0])[3:] == [covariates, outcomes]


def test_a_word_that_recurs_among_numbers_is_listed_as_missing(tmp_path):
    frame = simulated(site=list("ABC"), y="measure")
    scenario, _ = start(frame.assign(y=frame.y.astype(object).mask(frame.index % 9 == 0, "ND")), tmp_path)
    assert (scenario["data"]["outcomes"], scenario["data"]["missing"]) == (["y"], {"y": ["ND"]})


def test_a_tiny_site_is_neither_the_target_nor_a_source(tmp_path):
    frame = simulated(centre=list("ABCD"), sex=["F", "M"], y="measure")
    scenario, _ = start(pd.concat([frame, frame.head(2).assign(centre="tiny", sex="F")]), tmp_path)
    assert {*scenario["slope"]["source"], scenario["slope"]["target"]} == set("ABCD")


def test_the_site_with_no_outcomes_is_the_target(tmp_path):
    frame = simulated(site=list("ABCD"), sex=["F", "M"], y="measure")
    assert start(frame.assign(y=frame.y.mask(frame.site == "C")), tmp_path)[0]["slope"]["target"] == "C"


def test_a_published_table_with_arms_and_totals(tmp_path):
    cells = pd.MultiIndex.from_product(
        [list("AB"), ["control", "treated"], ["F", "M", "Total"]], names=["Site", "Arm", "Sex"]
    )
    table = pd.DataFrame({"N": [20, 30, 50] * 4, "Mean Read": np.arange(12), "SD Read": 2}, cells).reset_index()
    assert roles(start(table, tmp_path)[0]) == ["Site", "Arm", "control", ["Sex"], ["Read"]]
