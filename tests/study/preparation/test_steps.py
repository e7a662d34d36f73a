"""Each step against the same step done in pandas."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from makers import trial, trial_study, warned

from slopeopt import InputError, SlopeoptWarning, Study, design_index, design_sources, load_results, slope
from slopeopt.report.render.page import methods_paragraphs
from slopeopt.results.document import document
from slopeopt.results.registry import all_views
from slopeopt.scenario.scenario import load_scenario

PAIR = {"source": "east", "target": "west"}
FRAME = trial(rows=600)


def numbers(study, **keys):
    return slope(study, **PAIR | keys).rows[["estimate", "slope"]].iloc[0].tolist()


def methods(result, name):
    return " ".join(methods_paragraphs(document(None, {name: result.to_dict()}), all_views()))


GAPPY = FRAME.assign(age=np.where(FRAME.index % 7, FRAME.index % 60, np.nan), visit=["Week 24", "week 1", None] * 200)
GAPPY = GAPPY.assign(day=pd.date_range("2020-01-01", periods=600, freq="12h"), **{"in trial": ["yes", "no"] * 300})
GAPPY = GAPPY.assign(slashed=GAPPY.day.dt.strftime("%Y/%m/%d"), day_first=GAPPY.day.dt.strftime("%d/%m/%Y"))


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("visit == 'WEEK 24' and age >= 18", (GAPPY.visit == "Week 24") & (GAPPY.age >= 18)),
        ("visit != 'Week 24'", GAPPY.visit == "week 1"),
        ("not (age < 18 or visit == 'week 1')", (GAPPY.age >= 18) & (GAPPY.visit == "Week 24")),
        ("age >= 18 or `in trial`", (GAPPY.age >= 18) | (GAPPY["in trial"] == "yes")),
        ("age not in [1, 2, 999]", GAPPY.age.notna() & ~GAPPY.age.isin([1, 2])),
        ("visit in ['', 'week 1'] and age != ''", (GAPPY.visit != "Week 24") & GAPPY.age.notna()),
        ("day <= '2020-08-01'", GAPPY.day < "2020-08-02"),
        ("day <= '2020/08/01'", GAPPY.day < "2020-08-02"),
        ("day <= 2020/8/1 and day > 2020-01-13", (GAPPY.day < "2020-08-02") & (GAPPY.day >= "2020-01-14")),
        ("slashed <= '2020-08-01'", GAPPY.day < "2020-08-02"),
        ("day != '2020/01/13'", GAPPY.slashed != "2020/01/13"),
        ("slashed not in ['2020-01-13', 2020.01.14]", ~GAPPY.slashed.isin(["2020/01/13", "2020/01/14"])),
        ("day != '2020-01-13 12:00:00'", GAPPY.day != "2020-01-13 12:00"),
    ],
)
def test_where(where, kept):
    study = trial_study(GAPPY, where=where)
    assert numbers(study) == pytest.approx(numbers(trial_study(GAPPY[kept])))
    assert (study.rows["read"], study.rows["used"]) == (600, kept.sum())
    assert sum(entry["rows"] for entry in study.rows["reasons"]) == study.rows["steps"][0]["rows"] == (~kept).sum()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": "vist == 1"}, "Did you mean 'visit'"),
        ({"where": "visit == 'Week 42'"}, "never has the value 'Week 42'. Did you mean 'Week 24'"),
        ({"where": "age > 100"}, "No row"),
        ({"where": "age > 1 & age < 5"}, "the words `and` and `or`"),
        ({"where": "__import__('os').getcwd()"}, "In `where`"),
        ({"where": "age"}, "not a yes/no column"),
        ({"where": "age > 'old'"}, "needs a number or a date"),
        ({"where": "day > 2020/13/01"}, "needs a number or a date"),
        ({"where": "day > '01/02/2020'"}, "needs a number or a date"),
        ({"where": "day == '2024/01/13'"}, "never has the value"),
        ({"where": "day_first > '2020/01/13'"}, "holds '01/01/2020'. Save its dates"),
        ({"recode": {"group": {"g11": "g0"}}}, "never has the value 'g11'.*Did you mean 'g1'"),
        ({"recode": {"group": {"g1": "x"}}, "missing": ["g1"]}, "both `missing` and `recode`"),
        ({"recode": {"group": "g1"}}, "new values by column"),
        ({"missing": {"aeg": [9]}}, "Did you mean 'age'"),
        ({"transform": {"a": "log"}}, r"above 0, but 'a' is -[\d.]+ in row \d+.*Use 'asinh'"),
        ({"transform": {"a": "sqrt"}}, "should be 'log'"),
        ({"transform": {"a": "winsorize(5)"}}, "under 0.5"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        trial_study(GAPPY, **keys)


def raw_trial():
    """U is a level of one column, and unknown in another. A second test's rows hold text."""
    frame = FRAME.assign(group=FRAME.group.replace("g2", "U"), b=np.exp(FRAME.b / 4), test="main")
    frame["a"] = np.select([FRAME.index % 10 == 0, FRAME.index % 10 == 1, FRAME.a > 1], ["U", "", "Y"], "N")
    return pd.concat([frame, frame.head(50).assign(test="other", c="not done")], ignore_index=True)


STEPS = {
    "missing": {"a": ["U"]},
    "recode": {"a": {"Y": 2, "N": 0, "": 3}, "treated": {0: 1, 1: 0}},
    "where": "test == 'main'",
    "transform": {"b": "log", "c": "winsorize(0.05)"},
}


def by_hand(frame, limits):
    frame = frame[frame.test == "main"]
    clean = frame.assign(a=frame.a.map({"Y": 2, "N": 0, "": 3}), treated=1 - frame.treated, b=np.log(frame.b))
    return clean.assign(c=frame.c.astype(float).clip(*limits))


def test_the_steps_in_order_are_counted_written_and_repeated_by_score(tmp_path):
    raw, limits = raw_trial(), FRAME.c.quantile([0.05, 0.95]).tolist()
    design, expected = (design_index(s, **PAIR) for s in (trial_study(raw, **STEPS), trial_study(by_hand(raw, limits))))
    pd.testing.assert_series_equal(design.weights, expected.weights)
    steps = [(each["step"], each["column"], each["rows"]) for each in design.inputs["rows"]["steps"]]
    recoded = [("recode", "a", 585), ("recode", "treated", 650)]
    assert steps == [
        ("missing", "a", 65),
        *recoded,
        ("where", None, 50),
        ("transform", "b", 600),
        ("transform", "c", 60),
    ]
    text = methods(design, "index")
    for words in ("'U' counted as missing (65 rows)", "missing to '3'", "test == 'main'", "natural log", "(60 rows"):
        assert words in text
    (tmp_path / "r.json").write_text(json.dumps(document(None, {"index": design.to_dict()})))
    new = raw.iloc[[3, 620, 1, 0, int(FRAME.c.argmax())]]
    scores = load_results(tmp_path / "r.json")["index"].score(new)
    pd.testing.assert_series_equal(scores, expected.score(by_hand(new, limits)).reindex(new.index))
    with pytest.warns(SlopeoptWarning, match="Every row was scored"):
        assert design.score(new.drop(index=620)[["a", "b", "c"]]).tolist() == pytest.approx(
            scores.drop(620).tolist(), nan_ok=True
        )
    assert design.score(new.loc[[620]]).isna().all()


def test_a_code_is_missing_only_in_its_own_column():
    study = trial_study(raw_trial().head(600), missing={"a": "U"})
    assert "U" in study.strata and study.rows["used"] == 480


@pytest.mark.slow
def test_recoding_by_label_or_code(tmp_path):
    frame, path = pd.DataFrame({"y": [1, 2, 2, 8, 9] * 4}), tmp_path / "t.sav"
    labels = {1: "Yes", 2: "No", 7: "Unused", 8: "Don't know", 9: "Refused"}
    pyreadstat.write_sav(frame, str(path), variable_value_labels={"y": labels})
    for rule, mean in (({"don't know": "No", "Unused": 0}, 1 / 4), ({1: 2, 2: 1}, 4 / 3), ({8: 0, 9: 1}, 2 / 5)):
        study = Study(path, outcomes="y", recode={"y": rule})
        assert slope(study, target={"shares": {"all": 1}}).rows.estimate[0] == pytest.approx(mean)


@pytest.mark.slow
def test_score_reads_bare_codes_or_words_as_the_studys_labels_were_read(tmp_path):
    frame, path = pd.DataFrame({"y": [1, 2, 2, 8] * 9, "z": np.arange(36.0) % 7}), tmp_path / "t.sav"
    labels = {1: "No", 2: "Yes", 8: "Refused"}
    pyreadstat.write_sav(frame, str(path), variable_value_labels={"y": labels})
    design = design_index(Study(path, outcomes=["y", "z"]), target={"shares": {"all": 1}})
    for column in (frame.y, frame.y.map(labels), frame.y.map({1: 0, 2: 1})):
        pd.testing.assert_series_equal(design.score(frame.assign(y=column)), design.score(path))
    assert design.score(path).count() == 27


def test_a_target_has_its_own_steps_and_the_studys_transform():
    frame = FRAME.assign(x=np.exp(FRAME.x), group=FRAME.group.replace({"g0": "first"}))
    people, keys = frame[frame.site == "west"], {"covariates": ["x", "group"], "recode": {"group": {"first": "g0"}}}
    low, high = frame.x.quantile([0.1, 0.9])
    target = {"file": people.assign(x=people.x.where(people.w > 0.7, -9)), "missing": {"x": -9}, "where": "w < 2"}
    ours = slope(trial_study(frame, transform={"x": "winsorize(0.1)"}, **keys), source="east", target=target)
    clipped = FRAME.assign(x=frame.x.clip(low, high))
    expected = numbers(
        trial_study(clipped, covariates=["x", "group"]), target=clipped.query("site == 'west' & .7 < w < 2")
    )
    assert ours.rows[["estimate", "slope"]].iloc[0].tolist() == pytest.approx(expected)
    assert "we kept the rows where w < 2" in methods(ours, "slope")
    swapped = trial_study(FRAME, recode={"group": {"g0": "g1", "g1": "g0"}})
    assert warned(
        slope(swapped, source="east", target=FRAME), "The study recodes 'g0', 'g1' of 'group', but the target"
    )


def test_one_file_a_site_each_in_its_own_notation(tmp_path):
    parts = {site: rows.drop(columns="site") for site, rows in FRAME.groupby("site")}
    (tmp_path / "in").mkdir()
    parts["east"].to_csv(tmp_path / "in/east.csv", index=False, sep=";", decimal=",")
    parts["north"].iloc[:, ::-1].rename(columns=str.upper).to_excel(
        tmp_path / "north.xlsx", sheet_name="N", index=False
    )
    parts["west"][["group"]].to_parquet(tmp_path / "west.parquet")
    files = r'{east = "in\east.csv", north = {file = "north.xlsx", sheet = "N"}, west = "west.parquet"}'
    keys = 'covariates = ["group"]\noutcomes = ["a"]\ntreatment = "treated"\n[slope]\ntarget = "west"'
    (tmp_path / "s.toml").write_text(f"[data]\nfile = {files}\n{keys}")
    result = load_scenario(tmp_path / "s.toml").run()
    expected = slope(trial_study(FRAME, outcomes="a"), target="west").rows.slope
    assert [row["slope"] for row in result["slope"]["rows"]] == pytest.approx(expected.tolist())
    assert [file["name"] for file in result["inputs"]["files"]] == ["s.toml", "east.csv", "north.xlsx", "west.parquet"]
    assert "'west.parquet' are blank" in result["warnings"][0]
    assert "one for each of the sites" in methods_paragraphs(result, all_views())[0]
    assert str(tmp_path) not in json.dumps(result)


def test_a_list_of_files_and_its_slips(tmp_path):
    first, second = FRAME.head(200), FRAME.tail(400).astype({"a": object})
    assert numbers(trial_study([first, second])) == pytest.approx(numbers(trial_study(FRAME)))
    second.loc[205, "a"] = "1o"
    second.to_csv(path := tmp_path / "two.csv", index=False)
    faults = {r"row 7 \(two.csv\) of column 'a'": [first, path], "twice": [path, path], "holds 'east'": {"A": first}}
    for message, files in faults.items():
        with pytest.raises(InputError, match=message):
            trial_study(files)


@pytest.mark.slow
def test_files_whose_value_labels_disagree_are_stacked_by_label(tmp_path):
    files = {}
    for site, codes in (("east", [1, 2, 3]), ("west", [3, 1, 2])):
        labels, rows = dict(zip(codes, ["g0", "g1", "g2"], strict=True)), FRAME[FRAME.site == site]
        coded = rows.assign(group=rows.group.map({text: code for code, text in labels.items()}))
        pyreadstat.write_dta(
            coded, files.setdefault(site, str(tmp_path / f"{site}.dta")), variable_value_labels={"group": labels}
        )
    study = trial_study(files, outcomes="a")
    assert numbers(study) == pytest.approx(numbers(trial_study(FRAME, outcomes="a")))
    assert warned(study, "value labels do not agree")


def test_min_rows_leaves_out_and_names_small_candidates():
    frame = pd.concat([FRAME, FRAME.head(40).assign(site="hamlet")])
    result = design_sources(trial_study(frame, outcomes="a"), target="west", min_rows=30, exclude="hamlet")
    assert result.slope == pytest.approx(design_sources(trial_study(FRAME, outcomes="a"), target="west").slope)
    assert list(result.too_small) == ["hamlet"] and warned(result, f"'hamlet' ({FRAME.head(40).treated.sum()})")
    assert "needed 30 analysed rows, which left out 'hamlet'" in methods(result, "sources")
    for keys, message in (({"min_rows": 999}, "No candidate"), ({"min_rows": 30, "include": "hamlet"}, "Change one")):
        with pytest.raises(InputError, match=message):
            design_sources(trial_study(frame), target="west", **keys)
