"""Forms of file that are seldom met, and the errors that they get."""

import csv
import os
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from slopeopt._utils.limits import LIMITS
from slopeopt.errors import InputError
from slopeopt.tables import read_table
from slopeopt.tables.recode import recode


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b'""\n""\n', {}, "is empty"),
        (b"y\n1\n", {"decimal": ";"}, '`decimal` must be "." or ","'),
        (b"g,y\n\x81\x20,1\n", {"encoding": "shift_jis"}, "as shift_jis text. It is damaged, or it needs another"),
        (b"g,y\n" + b"a" * (csv.field_size_limit() + 1) + b",1\n", {}, "row 2 .* a cell that is too long"),
    ],
    ids=["only quotes", "decimal", "encoding", "long cell"],
)
def test_text_that_holds_no_table(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_lines_that_end_in_unicode_separators(read):
    assert read("g,y\u2028a,1\u2028b,2").numbers("y").tolist() == [1, 2]


def test_a_frame_without_named_columns():
    with pytest.raises(InputError, match="no named columns"):
        read_table(pd.DataFrame({"": [None, None]}))


def test_bytes_in_a_frame_are_text():
    table = read_table(pd.DataFrame({"g": ["Perú".encode(), b"\xff"]}))
    assert set(table.labels("g").names.labels) == {"Perú", "\\xff"}


def test_a_device_is_no_file():
    if not Path(os.devnull).exists():
        pytest.skip("There is no null device")
    with pytest.raises(InputError, match="not an ordinary file"):
        read_table(os.devnull)


def test_a_workbook_that_is_empty_or_too_large(tmp_path, monkeypatch):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.save(path)
    with pytest.raises(InputError, match="no rows of data in t.xlsx"):
        read_table(path)
    for row in (["g", "y"], ["a", 1]):
        book.active.append(row)
    book.save(path)
    monkeypatch.setitem(LIMITS, "cells in a sheet", 3)
    with pytest.raises(InputError, match="column B and row 2, and the limit is 3 cells"):
        read_table(path)


@pytest.mark.slow
def test_a_stata_file_whose_only_column_cannot_be_decoded(tmp_path):
    pyreadstat.write_dta(pd.DataFrame({"g": ["a"]}), str(tmp_path / "t.dta"))
    assert read_table(tmp_path / "t.dta", encoding="cp1252").labels("g").names.labels == ("a",)
    (tmp_path / "t.dta").write_bytes((tmp_path / "t.dta").read_bytes().replace(b"<data>a", b"<data>\xff"))
    with pytest.raises(InputError, match="Set `encoding`"):
        read_table(tmp_path / "t.dta").labels("g")


@pytest.mark.slow
def test_a_code_and_its_label_cannot_be_recoded_apart(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"g": [1, 2]}), str(tmp_path / "t.sav"), variable_value_labels={"g": {1: "low"}})
    with pytest.raises(InputError, match="'1' and 'low' are one value of 'g'"):
        recode(read_table(tmp_path / "t.sav"), "g", {"1": "a", "low": "b"})


def test_padded_row_names_stay_apart_far_down_a_long_file(read):
    names = [*map(str, range(1000, 1600)), "011", "0011"]
    table = read(",cost\n" + "".join(f"{name},1\n" for name in names))
    assert set(table.row_labels().names.labels) == set(names)
