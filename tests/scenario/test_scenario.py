import json
import random

import pytest
from makers import trial

from slopeopt import InputError, SlopeoptError
from slopeopt.scenario.scenario import load_scenario

TEXT = """title = "Perú"
[data]
file = "trials/new.csv"
site = "site"
covariates = ["group"]
outcomes = ["a", "b", "c"]
[index]
source = "east"
target = "west"
constraints = ["a >= 0.6"]
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "trials").mkdir()
    trial(rows=400).to_csv(tmp_path / "trials" / "new.csv", index=False)

    def call(content):
        (tmp_path / "s.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(tmp_path / "s.toml")

    return call


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("trials/new", "trials\\new"),
        TEXT.replace("trials/new", ".\\trials\\\\new"),
        TEXT.replace('"trials/new.csv"', "'trials\\new.csv'"),
        TEXT.replace(">= 0.6", "≥ 60%"),
    ],
    ids=range(8),
)
def test_a_scenario_as_people_save_it(load, content):
    result = load(content).run()
    assert (result["title"], result["index"]["weights"]["a"]) == ("Perú", 0.6)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (TEXT.replace('"east"', "“east”"), "line 8.*curly quotes"),
        (TEXT + "time_limit = 30%", 'line 11.*"30%"'),
        (TEXT + 'source = "north"', "line 11.*once"),
        (TEXT.encode("cp1252"), "line 1.*UTF-8"),
        (TEXT.replace("trials/new", "C:\\Users\\new"), "Windows path"),
        (TEXT.replace("[index]", "[indx]"), "Did you mean 'index'"),
        (TEXT.replace("[index]", "[[index]]"), "must be a table"),
        (TEXT.split("[index]")[0], "asks nothing"),
        (TEXT.replace("new.csv", "old.csv"), "old.csv"),
        (TEXT.replace('"west"', '{shares = {g0 = 1}, nme = "x"}'), "Did you mean 'name'"),
        (TEXT + "points = 2.5", "whole number"),
        (TEXT + "at = " + "[" * 5000, "nested too deeply"),
        ("[slope]", r"needs \[data\]"),
        (TEXT.replace("outcomes", "outcome"), "Did you mean 'outcomes'"),
        (TEXT.replace("outcomes", "# outcomes"), "needs `outcomes`"),
        (TEXT.replace('"Perú"', "1"), "`title` must be text"),
        (TEXT + "tilt = 1", "it is for Python"),
        (TEXT + "points\u00a0= 3", "no-break spaces"),
        (TEXT + 'frontier = "a\\q"', "forward slashes"),
        (TEXT.replace("trials/new", "~nobody-of-this-name/new"), "not a usable path"),
        (TEXT.replace('"east"', "east"), 'line 8.*in "quotes"'),
    ],
    ids=range(21),
)
def test_a_slip_gets_its_line_and_remedy(load, content, said):
    with pytest.raises(InputError, match=said):
        load(content)


@pytest.mark.parametrize(
    ("name", "size", "said"),
    [("none.toml", 0, "cannot be read"), ("trials/new.csv", 0, "looks like a data file"), ("big", 10**8, "too large")],
)
def test_a_file_that_is_no_scenario(load, tmp_path, name, size, said):
    if size:
        with (tmp_path / name).open("wb") as file:
            file.truncate(size)
    with pytest.raises(InputError, match=said):
        load_scenario(tmp_path / name)


def test_a_file_for_each_site_needs_no_site_key(load):
    files = '{a = "trials/new.csv", b = {file = "trials/other.csv"}}'
    folder = load(TEXT).paths[1].parent
    for seed, name in enumerate(["new.csv", "other.csv"]):
        trial(seed, rows=50)[["a"]].to_csv(folder / name, index=False)
    rows = load(f'[data]\nfile = {files}\noutcomes = ["a"]\n[slope]').run()["slope"]["rows"]
    assert [(row["source"], row["target"]) for row in rows] == [("a", "b"), ("b", "a")]


def test_paths_in_lists_are_relative_to_the_scenario(load, tmp_path):
    text = TEXT.replace('"trials/new.csv"', '["trials/new.csv"]').replace('"west"', '[{file = "trials/new.csv"}]')
    assert load(text).paths[1:] == [tmp_path / "trials" / "new.csv"] * 2


KEYS = {
    "data": "file summary sheet site covariates outcomes reverse standardize treatment arm control contrast weight "
    "cluster adjust bins model variance errors estimator ratio overlap missing encoding separator decimal shrink",
    "slope": "source target estimand index gamma threshold",
    "index": "source target across objective estimand covariance constraints attributes baseline frontier at points",
    "sources": "target candidates combine choose include exclude index constraints attributes baseline magnitude",
    "recruitment": "source reference n available constraints attributes baseline frontier time_limit",
    "joint": "candidates reference index_constraints recruitment_constraints attributes",
    "uncertainty": "draws seed level folds",
}
VALID = {
    "data": {"file": '"trials/new.csv"', "site": '"site"', "covariates": '["group"]', "outcomes": '["a", "b"]'},
    "slope": {},
    "index": {"source": '"east"', "target": '"west"'},
    "sources": {"target": '"west"', "combine": '"averaged"'},
    "recruitment": {"source": '"east"'},
    "joint": {},
    "uncertainty": {"draws": "3", "folds": "2"},
}
VALUES = [
    *[
        "0",
        "1",
        "2",
        "-1",
        "0.5",
        "1e308",
        "nan",
        "inf",
        "true",
        "false",
        "1979-05-27",
        "9" * 400,
        '""',
        '" "',
        "[]",
        "{}",
    ],
    *[
        '"a"',
        '"x"',
        '"w"',
        '"treated"',
        '"group"',
        '"east"',
        '"linear"',
        '"eif"',
        '"trim"',
        '"median"',
        '"share"',
        '"."',
    ],
    *[
        '"trials"',
        '"trials/new.csv"',
        '"\\u0000"',
        '"a >= ?"',
        '["a"]',
        '["x", "group"]',
        "[1, 2]",
        "[[1]]",
        "[{}]",
        '["east", "east"]',
    ],
    *[
        "{a = 1}",
        "{a = -1}",
        "{g0 = 0}",
        "{x = 3}",
        "{x = []}",
        "{x = [0]}",
        "{a = {}}",
        "{a = {a = 1}}",
        "{a = {a = [1]}}",
        "{a = [1]}",
    ],
    *[
        "{shares = 1}",
        "{shares = {}}",
        "{shares = {g0 = 1e308, g1 = 1e308}}",
        "{file = 1}",
        '{file = "trials/new.csv", weight = "a"}',
    ],
    *[
        '{shares = {"" = 1}}',
        "{a = {mean = 0, sd = 1e-300}, b = {mean = 1e308, sd = 1}}",
        '["min() >= 0.2"]',
        '"kl() <= ?"',
    ],
]


def random_scenario(rng):
    question = rng.choice(list(VALID)[1:-1])
    tables = {name: dict(VALID[name]) for name in ["data", question] + ["uncertainty"] * (rng.random() < 0.2)}
    for _ in range(rng.choice([1, 1, 2])):
        name = rng.choice(list(tables))
        tables[name][rng.choice(KEYS[name].split())] = rng.choice(VALUES)
    text = "".join(f"[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items()) for name, keys in tables.items())
    cut = rng.randrange(len(text))
    return text if rng.random() < 0.9 else text[:cut] + rng.choice(['"', "\\", "[", "\0", "=", ""]) + text[cut + 1 :]


@pytest.mark.slow
def test_any_scenario_raises_only_our_errors(load, tmp_path):
    trial(rows=90).round(2).to_csv(tmp_path / "trials" / "new.csv", index=False)  # It is read over 1,000 times.
    rng, answered = random.Random(0), 0
    for _ in range(2500):
        try:
            answered += bool(json.dumps(load(random_scenario(rng)).run(), allow_nan=False))
        except SlopeoptError as error:
            assert len(str(error)) > 20
    assert answered > 20


def test_a_covariance_and_attributes_take_the_keys_for_reading(load, tmp_path):
    (tmp_path / "c.csv").write_text("name;é;b\né;1,000;0\nb;0;3,000\n", encoding="cp850")
    (tmp_path / "a.csv").write_text("name;cost\né;1.000\nb;0\n", encoding="cp850")
    keys = 'encoding = "cp850", decimal = ","'
    text = f'[index]\ncovariance = {{file = "c.csv", {keys}}}\nattributes = {{file = "a.csv", {keys}}}\n'
    design = load(text + 'constraints = ["mean(cost) <= 500"]').run()["index"]
    assert (design["weights"], design["slope"]) == (pytest.approx({"é": 0.5, "b": 0.5}), pytest.approx(1.0))
