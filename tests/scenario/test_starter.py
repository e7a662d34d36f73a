"""The scenario that `slopeopt init` prints."""

import os
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from slopeopt.errors import InputError, SlopeoptError
from slopeopt.scenario.starter import starter_scenario

STAR = Path(__file__).parents[2] / "scenarios" / "star" / "star.csv"


def trial(rows=300):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "respondent": rng.permutation(rows) + 1001,
            "Country": rng.choice(["Peru", "Ghana", "NA"], rows),
            "village": rng.integers(1, 30, rows),
            "treated": rng.choice(["yes", "no"], rows),
            "sex": rng.choice(["f", "m"], rows),
            "age": rng.integers(18, 80, rows),
            "sampling_weight": rng.uniform(1, 3, rows),
            "outcome": rng.normal(size=rows),
        }
    )


def test_star_is_left_to_the_user(start):
    starter = start(pd.read_csv(STAR))
    assert starter.data == {"covariates": ["gender"]}
    assert set(starter.candidates("site")[:2]) == {"school", "area"}
    assert set(starter.candidates("outcomes")) == {"reading_k", "maths_k", "reading_1", "maths_1"}
    assert starter.candidates("treatment") == ["class_type"] and starter.candidates("covariates") == ["lunch"]
    keys = {"treatment": '"class_type"', "arm": '"small"', "control": '"regular"'}
    assert len(starter.run(site='"area"', outcomes='["maths_k"]', **keys)["slope"]["rows"]) == 4 * 3


def test_a_plain_trial_runs_as_it_stands(start):
    starter = start(trial())
    arms = {"treatment": "treated", "arm": "yes", "control": "no"}
    assert starter.data == {"site": "Country", "outcomes": ["outcome"], **arms, "covariates": ["sex"]}
    assert '# weight = "sampling_weight"' in starter.text and '# cluster = "village"' in starter.text
    result = starter.run()
    assert {*result["sources"]["weights"], starter.tables["sources"]["target"]} == {"Peru", "Ghana", "NA"}
    assert set(result["recruitment"]["weights"]) == {"f", "m"}


def test_the_index_waits_for_the_outcomes(start):
    starter = start(trial().rename(columns={"outcome": "hb"}))
    assert "index" not in starter.tables
    text = starter.text.replace("# [index]", "[index]").replace("# source =", "source =")
    result = starter._replace(text=text.replace("# target =", "target =")).run(outcomes='["hb", "age"]')
    assert list(result["index"]["weights"]) == ["hb", "age"]


def test_without_sites_the_file_is_its_own_target(start):
    starter = start(trial()[["sex", "outcome"]], separator=";")
    assert starter.tables["slope"] == {"target": {"file": starter.tables["data"]["file"], "separator": ";"}}
    assert starter.run()["slope"]["rows"][0]["estimate"] == pytest.approx(trial().outcome.mean())


def test_a_sheet_by_its_number(tmp_path):
    trial().to_excel(tmp_path / "t.xlsx", index=False)
    assert tomllib.loads(starter_scenario(tmp_path / "t.xlsx", sheet=1))["data"]["sheet"] == 1


@pytest.mark.parametrize("frame", [trial()[["Country", "sex"]], trial().head(1)], ids=["text", "one row"])
def test_a_file_with_nothing_to_offer(start, frame):
    starter = start(frame)
    assert starter.candidates("outcomes") == []
    with pytest.raises(InputError, match="needs `outcomes`"):
        starter.run()


@pytest.mark.slow
def test_users_text_stays_text(start):
    odd = 'a "b" \\ \x7f\x1b 😀 [joint]'
    frame = trial().rename(columns={"outcome": odd}).replace({"Peru": odd, "yes": odd, "no": "control"})
    starter = start(frame, name="it's é #1\n[joint].csv" if sys.platform != "win32" else "it's é #1.csv")
    assert odd in starter.candidates("outcomes") and starter.data["arm"] == odd
    assert Path(starter.tables["data"]["file"]).is_file()
    labelled = start(trial().rename(columns={"outcome": "hb"}), labels={"hb": "one\n[joint]\r\x1b\u2028two"})
    for each in (starter, labelled):
        assert "joint" not in each.tables and each.text.replace("\n", "").isprintable()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file name that is not UTF-8")
def test_a_path_that_toml_cannot_hold(start):
    with pytest.raises(InputError, match="Rename the file"):
        start(trial(), name=os.fsdecode(b"\xe9.csv"))


def cells(**keys):
    """A summary with a row for each combination of the keys' values."""
    table = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    return table.assign(n=50, mean=np.arange(len(table)), sd=1.5)


@pytest.mark.parametrize(
    ("table", "data"),
    [
        (cells(lab=list("ab"), group=list("uv")), {"site": "lab", "covariates": ["group"]}),
        (cells(setting=list("ab")).assign(se=[0.1, 0.2]), {"site": "setting", "covariates": []}),
        (cells(clinic=list("abcd")).assign(region=list("NNSS")), {"site": "clinic", "covariates": []}),
        (cells(sex=list("FM")), {"covariates": ["sex"]}),
        (cells(site=list("ab"), visit=[1, 2]), {"where": "visit == '2'", "site": "site", "covariates": []}),
        (
            cells(site=list("aabb")).assign(group=list("uvuw")),
            {"site": "site", "covariates": ["group"], "overlap": "trim"},
        ),
    ],
)
def test_a_summary_table_runs_as_it_stands(start, table, data):
    starter = start(table)
    assert starter.data == data and starter.run()["slope"]["rows"][0]["slope"] == pytest.approx(1.5**2)


def test_a_published_table_with_arms_and_totals(start):
    table = cells(Site=list("AB"), Arm=["control", "treated"], Sex=["F", "M", "Total"]).assign(n=[20, 30, 50] * 4)
    starter = start(table.rename(columns={"mean": "Mean Read", "sd": "SD Read"}))
    arms = {"treatment": "Arm", "arm": "treated", "control": "control"}
    assert starter.data == {"site": "Site", "outcomes": ["Read"], **arms, "covariates": ["Sex"]}
    assert starter.run()["slope"]["rows"][0]["estimate"] == pytest.approx(0.4 * 9 + 0.6 * 10)


def test_a_summary_whose_site_has_no_usual_name(start):
    starter = start(cells(author=list("ab"), sex=list("FM")))
    assert (starter.data, starter.candidates("site")) == ({"covariates": ["sex"]}, ["author"])
    with pytest.raises(InputError, match="needs `site`"):
        starter.run()
    assert len(starter.run(site='"author"')["slope"]["rows"]) == 2


def test_a_summary_with_a_row_for_each_outcome_asks_for_one(start):
    data = start(cells(site=list("ab"), outcome=["pain", "sleep"]).assign(median=[1, 2, 3, 4])).data
    assert (data["where"], data["covariates"]) == ("outcome == '?'", [])


def means_of(*names, n=("n",), **more):
    columns = {f"{statistic}_{name}": [1.0, 2.0] for name in names for statistic in ("mean", "sd")}
    return pd.DataFrame({"site": list("ab"), **dict.fromkeys(n, 40), **columns, **more})


def test_several_means_are_taken_together_only_with_their_correlations(start):
    together = start(means_of("pain", "control", cor_pain_control=0.3))
    assert list(together.run()["index"]["weights"]) == ["pain", "control"]
    alone = start(means_of("score", "age"))
    assert alone.data["outcomes"] == ["score"] and "'age'" in alone.text and alone.run()["slope"]["rows"]


@pytest.mark.parametrize(
    "table",
    [
        means_of("treat", "control"),
        means_of("pain_drug", "pain_placebo"),
        means_of("t", "c"),
        means_of("treat", n=["n_treat"]),
    ],
)
def test_arms_without_their_own_sizes_are_never_outcomes(start, table):
    starter = start(table)
    assert starter.tables["data"] == {} and "arms side by side" in starter.text
    with pytest.raises(InputError, match="`summary`"):
        starter.run()


def test_with_no_usable_source_none_is_named(start):
    starter = start(cells(site=list("ab")).assign(n=[50, 1]))
    assert list(starter.tables) == ["data", "slope"] and starter.tables["slope"] == {"target": "a"}


def test_three_candidates_ask_for_the_least_expected_error(start):
    found = start(cells(site=list("abcd"))).run()["sources"]
    assert found["goal"] == "error" and found["violation"]["fitted"]


@pytest.mark.parametrize(
    "frame",
    [cells(site=list("abc")), pd.DataFrame({"site": list("abcd") * 9, "y": [1, 2, 3, 4] * 9})],
    ids=["two", "constant"],
)
def test_where_no_violation_can_be_fitted_the_starter_explains_and_runs(start, frame):
    starter = start(frame)
    assert starter.run()["sources"]["goal"] == "slope"
    assert starter.run(objective='"error"', violation=0.1)["sources"]["goal"] == "error"


HEADERS = ["site", "clinic", "area", "treatment", "group", "y", "outcome", "sex", "id", "visit", "week", "hb"]
CELLS = [[0, 1], [1, 2, 3], ["a", "b"], ["control", "x", "Total"], [1.5, 2, "?"], [7], [""], list(np.arange(30) / 7)]


@pytest.mark.slow
def test_any_table_gives_a_scenario_that_runs_or_one_of_our_errors(start):
    rng, answered = np.random.default_rng(0), 0
    for _ in range(300):
        rows, names = rng.choice([2, 6, 60]), rng.choice(HEADERS, rng.integers(2, 7), replace=False)
        pools = [CELLS[i] + [""] * rng.integers(2) for i in rng.integers(len(CELLS), size=len(names))]
        frame = pd.DataFrame({name: rng.choice(pool, rows) for name, pool in zip(names, pools, strict=True)})
        frame = frame.assign(**{"n": 9, "mean": rng.normal(size=rows), "sd": 1} if rng.random() < 0.4 else {"z": 1})
        starter = start(frame)
        assert "slope" in starter.tables
        with suppress(SlopeoptError):
            answered += bool(starter.run())
    assert answered > 10
