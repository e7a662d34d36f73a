"""Columns read as numbers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from slopeopt.errors import InputError

NAN = np.nan


def column(cells, separator=","):
    return f"g{separator}y\n" + "".join(f'a{separator}"{cell}"\n' for cell in cells)


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1.234", "2.500"], ",", [1.234, 2.5]),
        (["1,234.5", "1,000", "12"], ",", [1234.5, 1000, 12]),
        (["1,234", "850"], ",", [1234, 850]),
        (["1,234", "1,234,567"], ",", [1234, 1234567]),
        (["12,34,567.5", "1"], ",", [1234567.5, 1]),
        (["1,5", "1,234"], ",", [1.5, 1.234]),
        (["1.234,5", "1.000"], ";", [1234.5, 1000]),
        (["0,123", "1,234"], ";", [0.123, 1.234]),
        (["0.123", "1.234"], ";", [0.123, 1.234]),
        (["1 234,5", "1\u202f000", "2\xa0000"], ";", [1234.5, 1000, 2000]),
        (["1'234.5", "1’000"], ";", [1234.5, 1000]),
        (["30%", "12.5 %"], ",", [0.3, 0.125]),
        (["$1,200.50", "-$3"], ",", [1200.5, -3]),
        (["\u22122.5", " +3 ", "1E-3", ".5"], ",", [-2.5, 3, 0.001, 0.5]),
        (["1", "", "NA", ".", "#N/A", " ", ".a"], ",", [1] + [NAN] * 6),
        (["1", "NaN", "nan", "n/a", "#NULL!", "#DIV/0!", "<NA>"], ",", [1] + [NAN] * 6),
        (["Checked", "Unchecked", ""], ",", [1, 0, NAN]),
        ([".30000001", ".1", ".69999999"], ",", [0.3, 0.1, 0.7]),
        (["1.00000001", "1.00000002"], ",", [1.00000001, 1.00000002]),
        (["Yes", "no", "TRUE", "false", "1", ""], ",", [1, 0, 1, 0, 1, NAN]),
        (["１２．５", "3\u200b"], ",", [12.5, 3]),
        (["Y", "N"], ",", [1, 0]),
    ],
)
def test_notations(read, cells, separator, expected):
    assert_array_equal(read(column(cells, separator)).numbers("y"), expected)


@pytest.mark.parametrize(
    ("cells", "separator", "message"),
    [
        (["1.5", "31o4.5"], ",", "row 3 of column 'y' holds '31o4.5', which is not a number"),
        (["1.5", "10²"], ",", "'10²'"),
        (["1.5", "1_000"], ",", "'1_000'"),
        (["1.5", "none"], ",", "'none'.*`missing`"),
        (["1.5", "yes"], ",", "'yes'"),
        (["yes", "no", "yse"], ",", "row 4 .*'yse'"),
        (["F", "F"], ",", "'F'"),
        (["1.5", "2.5", "3,5"], ",", "row 4 .*'3,5'.*decimal"),
        (["1.5", "-Inf"], ",", "row 3 .*'-Inf', which is infinite"),
        (["1.5", "1e999"], ",", "infinite"),
        (["30%", "45"], ",", "no % sign"),
        (["$3", "€4"], ",", "one currency"),
        (["1,234", "2,500"], ",", "'1,234'.*decimal ="),
        (["1.234", "2.500"], ";", "'1.234'.*decimal ="),
        (["1,234", "2,500"], "\t", "'1,234'.*decimal ="),
        ([f"1.23{i}" for i in range(9)] + ["3,5"], ",", "decimal ="),
    ],
)
def test_faults(read, cells, separator, message):
    table = read(column(cells, separator))
    with pytest.raises(InputError, match=message):
        table.numbers("y")


@pytest.mark.parametrize(("decimal", "expected"), [(".", 1.234), (",", 1234)])
def test_the_users_decimal_settles_it(read, decimal, expected):
    assert read("g;y\na;1.234\n", decimal=decimal).numbers("y").tolist() == [expected]


def test_another_column_settles_the_decimal_mark(read):
    table = read("x;y;z\n0,5;1.234;1,234\n")
    assert (table.numbers("y")[0], table.numbers("z")[0]) == (1234, 1.234)
    assert len(table.notes) == 1
    assert "'1.234' was read as 1234" in table.notes[0]


def test_unused_columns_cause_no_error(read):
    assert read('y,junk,list\n1.234,inf,"1,2"\n2.345,1o,"3,4"\n').numbers("y").tolist() == [1.234, 2.345]


def test_listed_codes_are_missing(read):
    table = read("g;y\na;1,5\na;-99\na;-99,00\na;Refused\n", missing=[-99, "refused"])
    assert_array_equal(table.numbers("y"), [1.5, NAN, NAN, NAN])
    assert table.notes == []


@pytest.mark.parametrize(
    ("cells", "code"),
    [([400, 5000, -99], -99), ([-2, 2, -999], -999), ([1, 2, 5, 99], 99), ([20, 70, 999], 999)],
)
def test_likely_sentinels_are_noted_once(read, cells, code):
    table = read(column(cells))
    table.numbers("y")
    table.numbers("y")
    assert len(table.notes) == 1
    assert f"missing = [{code}]" in table.notes[0]


@pytest.mark.parametrize("cells", [[40, 85, 99], [-200, -99, 50], [-9, -5, 6], [20, 65, 77], [90, 95, 99]])
def test_ordinary_extremes_are_not_sentinels(read, cells):
    table = read(column(cells))
    assert (table.numbers("y").tolist(), table.notes) == (cells, [])


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["1", "2", ""], "number"),
        (["1.5", "2.5", "3o.5"], "number"),
        (["0", "1", "1", "0", "o"], "number"),
        (["1", "2", "1", "2", "3+"], "text"),
        (["K", "1", "2", "3"] * 3, "text"),
        (["yes", "no"], "text"),
        (["low", "high", "1"], "text"),
    ],
)
def test_kind(read, cells, kind):
    assert read(column(cells)).kind("y") == kind


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_long_columns_are_exact_and_still_checked(read, separator, mark):
    values = np.random.default_rng(0).normal(size=800)
    cells = [repr(value).replace(".", mark) for value in values.tolist()]
    assert_array_equal(read(column([*cells, "NA"], separator)).numbers("y"), [*values, NAN])
    assert read(column([*cells, f"1 234{mark}5"], separator)).numbers("y")[-1] == 1234.5
    for bad in ("3o.5", "inf", "True"):
        with pytest.raises(InputError, match=f"row 802 .*'{bad}'"):
            read(column([*cells, bad], separator)).numbers("y")


def test_a_long_column_of_whole_numbers_does_not_hide_an_ambiguous_one(read):
    with pytest.raises(InputError, match="decimal ="):
        read(column([*range(800), "1.234"], ";")).numbers("y")


def test_a_long_column_of_plain_numbers_settles_the_mark_of_another(read):
    table = read("x;y\n" + "".join(f"{i},5;1.234\n" for i in range(600)))
    assert (table.numbers("x")[-1], table.numbers("y")[-1]) == (599.5, 1234)
