"""The scenario that `slopeopt init` prints."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from slopeopt.errors import InputError
from slopeopt.scenario.scenario import load_scenario
from slopeopt.scenario.starter import starter_scenario

STAR = Path(__file__).parents[2] / "scenarios" / "star" / "star.csv"


def trial(rows=300):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "respondent": rng.permutation(rows) + 1001,
            "hhid": rng.integers(1, 10**6, rows),
            "Country": rng.choice(["Peru", "Ghana", "NA"], rows),
            "village": rng.integers(1, 30, rows),
            "treated": rng.choice(["yes", "no"], rows),
            "sex": rng.choice(["f", "m"], rows),
            "age": rng.integers(18, 80, rows),
            "sampling_weight": rng.uniform(1, 3, rows),
            "income": rng.normal(size=rows),
            "birth_weight": rng.normal(size=rows),
        }
    )


@pytest.fixture
def start(tmp_path):
    def save_and_start(frame, name="t.csv", **options):
        frame.to_csv(tmp_path / name, index=False, sep=options.get("separator", ","))
        text = starter_scenario(tmp_path / name, **options)
        return tomllib.loads(text), text

    return save_and_start


def test_star():
    scenario = tomllib.loads(starter_scenario(STAR))
    assert scenario["data"] == {
        "file": str(STAR),
        "site": "area",
        "covariates": ["gender", "lunch"],
        "outcomes": ["reading_k", "maths_k", "reading_1", "maths_1"],
        "treatment": "class_type",
        "arm": "small",
        "control": "regular",
    }
    assert list(scenario) == ["data", "slope", "index", "sources", "recruitment"]


def test_ids_weights_and_clusters_are_only_comments(start):
    scenario, text = start(trial())
    data = scenario["data"]
    assert (data["site"], data["covariates"], data["outcomes"]) == (
        "Country",
        ["sex"],
        ["income", "birth_weight"],
    )
    assert (data["treatment"], data["arm"], data["control"]) == ("treated", "yes", "no")
    assert {*scenario["slope"]["source"], scenario["slope"]["target"]} == {"Peru", "Ghana", "NA"}
    for hint in (
        '# weight = "sampling_weight"',
        '# cluster = "village"',
        "# bins = {age = 3}",
        "'respondent'",
    ):
        assert hint in text


def test_without_sites_the_file_is_its_own_target(start):
    scenario, _ = start(trial()[["sex", "income"]], separator=";")
    assert scenario["slope"] == {"target": {"file": scenario["data"]["file"], "separator": ";"}}
    assert list(scenario) == ["data", "slope", "recruitment"]


def test_a_covariate_without_overlap_is_left_out(start):
    frame = trial()
    frame["language"] = frame["Country"] + "n"
    assert start(frame)[0]["data"]["covariates"] == ["sex"]


def test_a_site_that_lacks_a_stratum_is_no_source(start):
    frame = trial()
    frame = frame[(frame["Country"] != "Peru") | (frame["sex"] == "f") | (frame["treated"] == "no")]
    assert start(frame)[0]["slope"]["target"] == "Peru"


def test_a_binary_outcome_and_a_treatment_known_by_its_labels(start):
    frame = trial()
    frame = pd.DataFrame(
        {
            "group": np.where(frame["age"] > 50, "Placebo", "drug"),
            "sex": frame["sex"],
            "cured": frame["treated"],
        }
    )
    data = start(frame)[0]["data"]
    assert (data["outcomes"], data["arm"], data["control"]) == (["cured"], "drug", "Placebo")


def test_a_summary_table(start):
    frame = pd.DataFrame({"lab": list("aabb"), "group": list("uvuv"), "n": 20, "mean": [1, 2, 3, 5], "sd": 1.5})
    scenario, _ = start(frame)
    assert scenario["data"].pop("summary").endswith("t.csv")
    assert scenario["data"] == {"site": "lab", "covariates": ["group"]}


def test_a_summary_with_no_full_overlap_is_trimmed(start):
    frame = pd.DataFrame({"site": list("aabb"), "group": list("uvuw"), "n": 20, "mean": 1, "sd": 1.5})
    scenario, _ = start(frame)
    assert scenario["data"]["overlap"] == "trim"
    assert {scenario["slope"]["source"], scenario["slope"]["target"]} == {"a", "b"}


def test_users_text_stays_text(start):
    odd = 'a "b" \\ \x7f 😀 [joint]'
    frame = trial().rename(columns={"income": odd, "age": f"age {odd}", "village": "home\n[joint]\nvillage"})
    scenario, text = start(frame, name="it's é #1.csv")
    assert scenario["data"]["outcomes"][0] == odd
    assert scenario["data"]["file"].endswith("it's é #1.csv")
    assert "joint" not in scenario
    assert tomllib.loads(text.replace("# bins", "bins"))["data"]["bins"] == {f"age {odd}": 3}


def test_a_mistyped_outcome_is_reported(start):
    frame = trial().astype({"income": object})
    frame.loc[3, "income"] = "1o.5"
    scenario, text = start(frame)
    assert scenario["data"]["outcomes"] == ["birth_weight"]
    assert "'1o.5'" in text
    with pytest.raises(InputError, match="row 5 of column 'income'"):
        start(frame.drop(columns="birth_weight"))


def test_a_file_with_no_numbers(start):
    with pytest.raises(InputError, match="No column looks like an outcome"):
        start(trial()[["Country", "sex"]])


def cells(sites, sd=1.5):
    return pd.DataFrame({"site": list(sites), "n": 50, "mean": np.arange(len(sites)), "sd": sd})


def answer(text, folder):
    (folder / "s.toml").write_text(text, encoding="utf-8")
    return load_scenario(folder / "s.toml").run()["sources"]


def test_three_candidates_lead_with_the_expected_error(start, tmp_path):
    scenario, text = start(cells("abcd"))
    assert next(iter(scenario["sources"].items())) == ("objective", "error")
    assert "# similar = " in text
    found = answer(text.replace("# backtest", "backtest").replace("[sources]", "[sources]\nviolation = 0.1"), tmp_path)
    assert found["backtest"]["sites"] == 3
    assert answer(text, tmp_path)["violation"]["fitted"]


@pytest.mark.parametrize(
    "frame", [cells("abc"), pd.DataFrame({"site": list("abcd") * 9, "y": [1, 2, 3, 4] * 9})], ids=["two", "constant"]
)
def test_where_no_violation_can_be_fitted_the_starter_explains_and_runs(start, tmp_path, frame):
    text = start(frame)[1]
    assert answer(text, tmp_path)["goal"] == "slope"
    uncommented = text.replace("# objective", "objective").replace("# violation =", "violation =")
    assert answer(uncommented, tmp_path)["goal"] == "error"
