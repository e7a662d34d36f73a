"""Columns read as categories, and the names of rows."""

import numpy as np
import pandas as pd
import pytest

from slopeopt.errors import InputError
from slopeopt.tables import read_table
from slopeopt.tables.notation import MissingCodes
from slopeopt.tables.stack import stack


def table_of(cells, **options):
    return read_table(pd.DataFrame({"g": cells}), **options)


def test_spellings_are_merged_under_the_commonest(shown):
    table = table_of(["Perú", "PERÚ ", "Peru\u0301", "Perú", "ghana"])
    assert shown(table.labels("g")) == ["Perú"] * 4 + ["ghana"]
    assert table.labels("g").names.labels == ("ghana", "Perú")
    assert len(table.notes) == 1
    assert "'PERÚ '" in table.notes[0]


def test_a_tie_between_spellings_ignores_row_order():
    assert {table_of(cells).labels("g").names.labels for cells in (["low", "Low"], ["Low", "low"])} == {("Low",)}


def test_one_code_however_it_is_stored():
    table = table_of([1, 1.0, "1", "1.0", 10, "2"])
    labels = table.labels("g")
    assert labels.names.labels == ("1", "2", "10")
    assert (labels.codes.tolist(), labels.codes.dtype) == ([0, 0, 0, 0, 2, 1], np.int32)
    assert (labels.values.tolist(), table.notes) == ([1, 2, 10], [])


def test_decimal_comma_codes_match_those_of_other_files(read):
    assert read("g;y\n0,50;1\n1,0;2\n").labels("g").names.labels == ("0.5", "1")


def test_padded_codes_keep_their_zeros_and_long_ids_their_digits(read):
    table = read("zip,id\n01,90071992547409921\n02,90071992547409922\n")
    assert table.labels("zip").names.labels == ("01", "02")
    assert table.labels("zip").names.find(2) == 1
    assert table.labels("id").codes.tolist() == [0, 1]
    assert table_of([2**60, 2**60 + 1]).labels("g").codes.tolist() == [0, 1]


def test_what_is_missing(shown):
    table = table_of(["NA", "None", "null", "", " ", ".", "#N/A", None, "-99", "refused"], missing=[-99, "Refused"])
    assert shown(table.labels("g")) == [None, "None", "null"] + [None] * 7
    assert shown(table.labels("g", na_is_name=True)) == ["NA", "None", "null"] + [None] * 7


def test_na_as_a_name_is_noted_unless_the_names_are_country_codes():
    for other, notes in (("PE", 0), ("Peru", 1)):
        table = table_of(["NA", other])
        table.labels("g", na_is_name=True)
        assert len(table.notes) == notes


@pytest.mark.parametrize("cells", [["no", "Yes"], [False, True], [0, 1], ["FALSE", "TRUE"], ["n", "y"]])
def test_yes_and_no_find_each_other(cells):
    labels = table_of(cells).labels("g")
    assert [labels.names.find(name) for name in (1, "yes", True, 0, "no", "false")] == [1, 1, 1, 0, 0, 0]
    assert labels.values.tolist() == [0, 1]


def test_an_ordered_categorical_keeps_its_order_and_drops_what_is_unused():
    cells = pd.Categorical(["high", "low", None], ["low", "middle", "high"], ordered=True)
    labels = table_of(cells).labels("g")
    assert (labels.names.labels, labels.codes.tolist(), labels.values) == (("low", "high"), [1, 0, -1], None)


def test_columns_are_found_by_any_spelling(read):
    table = read(" Test  Score ,g\n1,a\n")
    assert table.numbers("test score").tolist() == [1]
    with pytest.raises(InputError, match="Did you mean 'Test Score'"):
        table.numbers("test_scor")


@pytest.mark.parametrize("expect", [(), ("NA", "b")])
@pytest.mark.parametrize(
    "text",
    [
        "outcome,NA,b\nNA,1,0\nb,0,2\n",
        ",NA,b\nNA,1,0\nb,0,2\n",
        "outcome,NA,b\nNA,1,0\nb,0,2\nTotal,1,2\n",
        '"NA","b"\n"NA",1,0\n"b",0,2\n',
        '"","outcome","NA","b"\n"1","NA",1,0\n"2","b",0,2\n',
        "Covariances,,\n,NA,b\nNA,1,0\nb,0,2\n",
    ],
)
def test_row_names_of_a_covariance_table(read, shown, text, expect):
    table = read(text, expect=expect)
    assert (shown(table.row_labels()), table.value_columns()) == (["NA", "b"], ["NA", "b"])
    assert table.numbers("b").tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",cost\nPeru,3\nGhana,4\n", ["Peru", "Ghana"]),
        (",cost\n1,3\n2,4\n", ["1", "2"]),
        (",site,cost\n1,101,3\n2,102,4\n", ["101", "102"]),
        ("outcome,cost\nreading,3\nmaths,4\ntotal,7\n", ["reading", "maths", "total"]),
    ],
)
def test_row_names_of_an_attribute_table(read, shown, text, names):
    table = read(text)
    assert (shown(table.row_labels()), table.value_columns()) == (names, ["cost"])


def test_row_names_of_a_frame(shown):
    frame = pd.DataFrame({"site": ["a", "b", "c"], "cost": [3, 4, 5]})
    indexed = frame.set_index("site")
    for source in (frame, indexed, indexed.rename_axis(None), frame.set_axis([7, 3, 9])):
        table = read_table(source)
        assert (shown(table.row_labels()), table.value_columns()) == (["a", "b", "c"], ["cost"])
    square = read_table(pd.DataFrame(np.eye(2)))
    assert (shown(square.row_labels()), square.value_columns()) == (["0", "1"], ["0", "1"])


@pytest.mark.parametrize(("first", "second"), [("0011", "011"), ("011", "11"), ("1.1", "1.10"), ("01", "1")])
def test_codes_that_are_equal_as_numbers_stay_apart_with_a_warning(read, shown, first, second):
    text = f"g,y\n{first},1\n{second},2\n7,3\n7.0,4\n"
    for labels_of in (lambda table: table.labels("g", identifies=True), lambda table: table.row_labels()):
        table = read(text)
        assert shown(labels_of(table)) == [first, second, "7", "7"]
        (note,) = table.notes
        assert f"kept apart: '{first}' and '{second}'." in note
    assert len(read(text).labels("g").names) == 2


def test_a_number_names_neither_of_its_two_codes():
    assert table_of(["011", "0011"]).labels("g", identifies=True).names.get(11) is None
    assert table_of(["01", "001"]).labels("g", identifies=True).names.get(1) is None


def test_many_codes_kept_apart_are_counted():
    table = table_of([f"{zeros}{code}" for code in range(1, 9) for zeros in ("0", "00")])
    assert len(table.labels("g", identifies=True).names) == 16
    assert "'005' and '05'; and 3 more." in table.notes[0]


def test_zeros_that_another_file_dropped_make_no_new_code(shown):
    def stacked(*files, sites=None):
        return stack([table_of(cells) for cells in files], MissingCodes(), sites)

    assert shown(stacked(["011", "011"], [11]).labels("g", identifies=True)) == ["011"] * 3
    assert shown(stacked(["011", "0011"], ["011"]).labels("g", identifies=True)) == ["011", "0011", "011"]
    assert shown(stacked([1], [2], sites=("s", ["011", "0011"])).labels("s", identifies=True)) == ["011", "0011"]
    with pytest.raises(InputError, match="holds '0011', '011'"):
        stacked(["011", "0011"], sites=("g", ["011"]))


@pytest.mark.parametrize(
    ("levels", "codes"),
    [
        ([1, 2, 99], [99]),
        ([1, 2, 999], [999]),
        (["F", "M", "99"], [99]),
        (["yes", "no", "-99"], [-99]),
        (["1", "2", "3+", "999"], [999]),
        ([1, 2, 96, 99], [96, 99]),
        ([1, 2, 9], [9]),
        ([-1, 1, 2], [-1]),
    ],
)
def test_a_level_that_may_mean_missing(levels, codes):
    table, listed = table_of(levels), table_of(levels, missing=codes)
    assert len(table.labels("g").names) == len(listed.labels("g").names) + len(codes)
    assert (len(table.notes), listed.notes) == (1, [])
    assert f"set missing = {codes}" in table.notes[0]


@pytest.mark.parametrize("levels", [range(1, 10), [0, 3, 9], [-1, 0, 1], [-1, 1], [97, 98, 99], [90, 95], ["K", "9"]])
def test_ordinary_levels_are_not_doubted(levels):
    table = table_of(list(levels))
    table.labels("g")
    assert table.notes == []


def test_a_categorical_of_numbers_is_text():
    assert table_of(pd.Categorical([1, 2])).kind("g") == "text"
