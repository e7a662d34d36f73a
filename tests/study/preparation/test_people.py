"""The key `id`, against the wide file that a long one stands for."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from makers import summary, summary_study, trial, trial_study, warned

from slopeopt import InputError, Uncertainty, design_index, slope
from slopeopt.report.render.page import methods_paragraphs
from slopeopt.results.document import document
from slopeopt.results.registry import all_views
from slopeopt.study.preparation.people import Traits, fill_by_person
from slopeopt.tables import read_table

WIDE = trial(rows=300).assign(record=np.arange(300) + 1000, ward=lambda rows: "w" + (rows.record % 30).astype(str))
TRAITS = ["site", "treated", "group", "x", "ward"]
KEYS = {"id": "record", "where": "event == 'end'"}


def long(wide=WIDE, blank=TRAITS):
    first, last = wide.assign(event="start", a=0.0), wide.assign(event="end", **dict.fromkeys(blank, np.nan))
    return pd.concat([first, last]).sort_index(kind="stable").reset_index(drop=True)


def answer(study, target="west", **keys):
    return slope(study, source="east", target=target, **keys)


def numbers(result):
    return result.rows.filter(["estimate", "slope", "se"]).iloc[0].tolist()


def methods(result):
    return " ".join(methods_paragraphs(document(None, {"slope": result.to_dict()}), all_views()))


def filled(columns, traits, **options):
    table, counts = fill_by_person(read_table(pd.DataFrame(columns), **options), "id", traits)
    labels = {name: table.labels(name, na_is_name=name == "site", identifies=True) for name in counts}
    return {
        name: [each.names.labels[c] if c >= 0 else None for c in each.codes] for name, each in labels.items()
    }, table


@pytest.mark.parametrize("covariates", [["group"], ["group", "x"]])
def test_a_long_file_gives_what_the_wide_one_does(covariates, tmp_path):
    long().to_csv(path := tmp_path / "long.csv", index=False)
    keys, few = {"covariates": covariates, "cluster": "ward", "outcomes": "a"}, Uncertainty(draws=3)
    ours, wide = (answer(s, uncertainty=few) for s in (trial_study(path, **keys | KEYS), trial_study(WIDE, **keys)))
    assert numbers(ours) == pytest.approx(numbers(wide))
    assert len(ours.warnings) == len(wide.warnings)


def test_the_step_is_counted_and_written():
    result = answer(trial_study(long(), **KEYS))
    steps = [(each["step"], each["column"], each["rows"]) for each in result.inputs["rows"]["steps"]]
    assert steps == [("id", "site", 300), ("id", "treated", 300), ("id", "group", 300), ("where", None, 300)]
    assert result.inputs["settings"]["data"]["id"] == "record"
    assert "known by 'record', and a blank took the value on that person's first row" in methods(result)
    assert "'group' (300 rows). We kept the rows where" in methods(result)


def test_missing_and_recode_come_before_it_and_where_after():
    rows = long().assign(group=lambda rows: rows.group.fillna("?"), treated=lambda rows: rows.treated.fillna(-9))
    steps = {"missing": [-9], "recode": {"group": {"?": ""}}, "where": "event == 'end' and group != 'g2'"}
    ours = answer(trial_study(rows, id="record", **steps))
    assert numbers(ours) == pytest.approx(numbers(answer(trial_study(WIDE[WIDE.group != "g2"]))))


def test_only_blanks_are_filled_and_from_the_first_row_that_has_a_value():
    ids = [1, 1, 1, 1, 2, 2, None, None]
    values, table = filled({"id": ids, "g": [None, "a", "b", "NA", "", ".", "c", None]}, Traits(covariates=["g", "h"]))
    assert values == {"g": ["a", "a", "b", "a", None, None, "c", None]}
    assert table.row_name(3) == "row 3"


@pytest.mark.parametrize("seed", range(5))
def test_against_pandas(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": rng.integers(0, 40, 150), "x": rng.normal(size=150)}).mask(rng.random((150, 2)) < 0.4)
    table, counts = fill_by_person(read_table(frame), "id", Traits(covariates=["x"]))
    expected = frame.x.fillna(frame.groupby("id").x.transform("first"))
    np.testing.assert_array_equal(table.numbers("x"), expected)
    assert counts == {"x": expected.count() - frame.x.count()}


def test_outcomes_and_weights_are_not_filled():
    rows = long(blank=[*TRAITS, "w"]).fillna({"w": 1.0})
    rows.loc[1, "a"], rows.loc[3, "w"] = np.nan, np.nan
    assert trial_study(rows, weight="w", **KEYS).rows["used"] == 298


def test_padded_ids_are_different_people_in_a_long_text_file(tmp_path):
    wide = trial(rows=600).assign(record=[*map(str, range(100, 698)), "011", "0011"])
    wide.loc[598:, ["site", "treated", "group"]] = [["east", 1, "g0"], ["west", 0, "g1"]]
    long(wide, ["site", "treated", "group"]).to_csv(path := tmp_path / "long.csv", index=False)
    study = trial_study(path, **KEYS)
    assert numbers(answer(study)) == pytest.approx(numbers(answer(trial_study(wide))))
    assert warned(study, "'record'", "'0011' and '011'")


def test_sites_that_number_their_people_alike():
    columns = {"id": [1, 1, 1, 1, 2, 2], "site": ["NA", "NA", "PE", "PE", "PE", None], "g": ["a", "", "b", "", "c", ""]}
    values, table = filled(columns, Traits("site", covariates=["g"]))
    assert values == {"site": ["NA", "NA", "PE", "PE", "PE", "PE"], "g": ["a", "a", "b", "b", "c", "c"]}
    (note,) = table.notes
    assert "1 of the ids stand at more than one value of 'site'" in note and "may be wrong" not in note
    values, table = filled(columns | {"site": ["NA", None, "PE", None, "PE", None]}, Traits("site"))
    assert values == {"site": ["NA", "NA", "PE", "NA", "PE", "PE"]}
    assert "2 of their rows had no site and took the id's first, which may be wrong" in table.notes[0]


@pytest.mark.slow
def test_value_labels_survive(tmp_path):
    rows, labels = long(), {1: "g0", 2: "g1", 3: "g2", 9: "Not asked"}
    rows["group"] = rows.group.map({text: code for code, text in labels.items()}).fillna(9)
    pyreadstat.write_sav(rows, path := str(tmp_path / "long.sav"), variable_value_labels={"group": labels})
    study = trial_study(path, missing={"group": ["Not asked"]}, **KEYS)
    assert study.strata == ("g0", "g1", "g2")
    assert numbers(answer(study)) == pytest.approx(numbers(answer(trial_study(WIDE))))


def test_a_targets_file_takes_it_too():
    study = trial_study(WIDE, outcomes="a")
    ours = answer(study, {"file": long(), "id": "record", "where": "event == 'end' and site == 'west'"})
    assert numbers(ours) == pytest.approx(numbers(answer(study)))
    assert "people were known by 'record'" in methods(ours)
    assert {"step": "id", "column": "group", "rows": 300} in ours.inputs["target_rows"]["target"]["steps"]
    assert not warned(ours, "repeats")


def test_visits_that_are_left_are_warned_of():
    rows = long().rename(columns={"record": "who"})
    assert warned(trial_study(rows, id="who"), "The id 'who' repeats: 600 analysed rows have 300")
    assert not warned(trial_study(rows, id="who", cluster="who"), "repeats")
    for target in (rows, rows[["who", "group"]]):
        assert warned(answer(trial_study(WIDE), {"file": target, "id": "who"}), "The id 'who' repeats")


def test_refusals():
    with pytest.raises(InputError, match="'recrd' in `id`.*Did you mean 'record'"):
        trial_study(long(), id="recrd")
    with pytest.raises(InputError, match="`id` needs people's own rows"):
        summary_study(summary(), id="site")
    with pytest.raises(InputError, match="'id' belongs with `file`"):
        answer(trial_study(WIDE), {"shares": {"g0": 1}, "id": "record"})


def test_score_fills_what_where_reads():
    keys = {"id": "record", "where": "event == 'end' and group != 'g2'"}
    design = design_index(trial_study(long(), **keys), source="east", target="west")
    expected = design.score(WIDE.assign(event="end")).to_numpy()
    np.testing.assert_array_equal(design.score(long())[1::2], expected)
    assert np.isfinite(expected).sum() == (WIDE.group != "g2").sum()
    assert design.score(long(), id=None).isna().all()
    np.testing.assert_array_equal(design.score(WIDE.assign(event="end").drop(columns="record")), expected)
