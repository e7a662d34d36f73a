"""The starter for a list of sites."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from slopeopt import InputError
from slopeopt.scenario.scenario import load_scenario
from slopeopt.scenario.starter import new_study_scenario


def schools(count=6, **more):
    """A made-up list."""
    columns = {"area": np.resize(["town", "country"], count), "poverty": np.linspace(0.1, 0.9, count).round(3)}
    return pd.DataFrame({"school": [f"s{i}" for i in range(count)], **columns, **more})


@pytest.fixture
def starter(tmp_path):
    def save_and_start(frame, **reading):
        frame.to_csv(tmp_path / "list.csv", index=False, sep=reading.get("separator", ","))
        return new_study_scenario(tmp_path / "list.csv", **reading)

    return save_and_start


@pytest.fixture
def load(tmp_path):
    def save_and_load(text):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "s.toml")

    return save_and_load


def keys(text):
    return tomllib.loads(text)["new_study"]


def prose(text):
    return text.replace("\n# ", " ")


@pytest.mark.slow
def test_it_is_checked_and_run_as_it_stands(starter, load):
    scenario = load(starter(schools().rename(columns={"poverty": 'very "poor"\\'}), separator="|"))
    result = scenario.run()["new_study"]
    assert any(line.startswith("[new_study]") for line in scenario.check()[0])
    assert list(result["people"].values()) == [60, 60]
    assert result["assumptions"]["similar"] == ["area", 'very "poor"\\']


@pytest.mark.slow
def test_the_offered_keys_work_once_filled_in(starter, load):
    text = starter(schools(Enrolment=[30, 40, 50, 60, 70, 80], setup_cost=range(100, 106), cost_per_pupil=[1, 2] * 3))
    assert keys(text)["similar"] == ["area", "poverty", "Enrolment"]
    text = text.replace("choose = 2\npeople = 60\n", "").replace("# budget = 0", "budget = 500")
    for key in ("site_cost", "person_cost", "max_people", "target", "icc"):
        text = text.replace(f"# {key} = ", f"{key} = ")
    result = load(text).run()["new_study"]
    people = {int(site[1]): n for site, n in result["people"].items()}
    assert result["cost"] == sum(100 + i + (1 + i % 2) * n for i, n in people.items()) <= 500
    assert all(n <= 30 + 10 * i for i, n in people.items())


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("district_code", range(6), "looks like an id"),
        ("head", list("abcdef"), "has 6 different values"),
        ("income", [1.5, 2.5, "3..5", 4.5, 5.5, 6.5], "has a number that cannot be read"),
        ("income", [1, None, 3, 4, None, 6], "is blank at 's1', 's4'. To use it, fill those in"),
    ],
)
def test_a_column_is_left_out_with_its_reason(starter, name, values, reason):
    text = starter(schools(**{name: values}))
    assert keys(text)["similar"] == ["area", "poverty"] and f"Left out: '{name}' {reason}" in prose(text)


def test_many_columns_that_are_left_out_are_counted(starter):
    text = starter(schools(**{f"id {i}": range(6) for i in range(33)}))
    assert text.count("Left out:") == 30 and "3 more columns" in text


def test_a_list_of_names_alone(starter):
    text = starter(schools(40)[["school"]])
    assert "similar" not in keys(text) and keys(text)["choose"] == 10 and "No column can show" in text


def test_the_remedy_for_a_blank_works(starter, load):
    text = starter(schools(**{"mean pay": [1, None, 3, 4, None, 6]}))
    remedy = re.search(r"attributes = \{.*?\}", prose(text))[0].replace("...", "list.csv")
    text = re.sub(r"(?m)^attributes = .*", remedy, text).replace("similar = [", 'similar = ["mean pay", ')
    assert "4 listed" in "".join(load(text).check()[0])


def test_the_names_may_be_in_a_later_column(starter):
    text = starter(schools().rename(columns={"school": "site"})[["area", "site", "poverty"]])
    assert "named 's0', 's1'" in text and keys(text)["similar"] == ["area", "poverty"]


def test_a_table_of_people_is_refused(starter):
    with pytest.raises(InputError, match="more than one row for 'a'"):
        starter(schools().assign(school=list("abcdea")))
