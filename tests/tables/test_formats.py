"""Workbooks, statistical packages' files, Parquet and DataFrames."""

import hashlib
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from file_writers import WRITERS, slow_if_statistical
from numpy.testing import assert_array_equal

from slopeopt.errors import InputError
from slopeopt.tables import read_table

FRAME = pd.DataFrame({"site": ["Peru", "NA", "Peru"], "y": [1.5, np.nan, -3.0]})


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize("extension", [slow_if_statistical(extension) for extension in WRITERS])
def test_every_format_gives_the_same_table_and_pickles(tmp_path, shown, extension):
    path = tmp_path / f"t.{extension}"
    WRITERS[extension](FRAME, str(path))
    table = pickle.loads(pickle.dumps(read_table(path)))
    assert shown(table.labels("site", na_is_name=True)) == ["Peru", "NA", "Peru"]
    assert_array_equal(table.numbers("y"), FRAME["y"])
    assert (table.name, table.path) == (path.name, path)
    assert table.files == [(path.name, hashlib.sha256(path.read_bytes()).hexdigest())]


def test_every_format_in_the_manual_has_a_writer():
    manual = (Path(__file__).parents[2] / "docs/files.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"`\.(\w+)`", manual[manual.index("## Formats") : manual.index("## Settings")]))
    assert len(listed) > 10
    assert listed <= {extension.removeprefix("csv.") for extension in WRITERS}


def test_the_contents_outrank_the_extension(tmp_path, read):
    assert read("a\ty\nu\t2\n", name="export.xls").numbers("y").tolist() == [2]
    workbook(tmp_path / "book.csv", one=[["a", "y"], ["u", 3]])
    assert read_table(tmp_path / "book.csv").numbers("y").tolist() == [3]


def test_paths_that_are_not_files(tmp_path):
    (tmp_path / "trial.csv").touch()
    faults = {
        tmp_path: "folder",
        tmp_path / "trail.csv": "Did you mean 'trial.csv'",
        (tmp_path / "trial.csv").as_uri(): "Only local files",
        "a\0b": "no file|Cannot open",
        "x" * 5000: "no file|Cannot open",
        3: "path or a pandas DataFrame",
    }
    for source, message in faults.items():
        with pytest.raises(InputError, match=message):
            read_table(source)


def test_choosing_a_sheet(tmp_path):
    path = tmp_path / "t.xlsx"
    workbook(path, empty=[], about=[["Read me"], ["Hello"]], old=[["g", "x"], ["a", 1]], new=[["g", "y"], ["a", 2]])
    for options in ({"sheet": "New"}, {"sheet": 4}, {"expect": ["g", "y"]}):
        assert read_table(path, **options).numbers("y").tolist() == [2]
    faults = {
        None: "'old', 'new'. Set `sheet`",
        "neww": "Did you mean 'new'",
        0: "from 1",
        "empty": "no rows",
    }
    for sheet, message in faults.items():
        with pytest.raises(InputError, match=message):
            read_table(path, sheet=sheet)


def test_a_sheet_with_a_title_merged_cells_and_numbers_as_text(tmp_path, shown):
    path = tmp_path / "t.xlsx"
    rows = [[], ["Survey"], ["site", "y", "ok", "z"], ["a", 1.234, True, 1], [None, "2.5", False, "2o"]]
    book = workbook(path, one=rows)
    book["one"].merge_cells("A4:A5")
    book.save(path)
    table = read_table(path)
    assert shown(table.labels("site")) == ["a", "a"]
    assert (table.numbers("y").tolist(), table.numbers("ok").tolist()) == ([1.234, 2.5], [1, 0])
    with pytest.raises(InputError, match="row 5 of column 'z' holds '2o'"):
        table.numbers("z")


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["dta", "sav"])
def test_value_labels(tmp_path, shown, extension):
    path = tmp_path / f"t.{extension}"
    frame = pd.DataFrame({"g": [2, 1, 7, 8, 9, 4]})
    names = {1: "low", 2: "high", 3: "unused", 7: "other", 8: "other", 9: "refused"}
    WRITERS[extension](frame, str(path), variable_value_labels={"g": names})
    table = read_table(path, missing=["refused"])
    labels = table.labels("g")
    assert table.kind("g") == "labelled"
    assert shown(labels) == ["high", "low", "other (7)", "other (8)", None, "4"]
    assert labels.values.tolist() == [1, 2, 4, 7, 8]
    assert labels.names.find(2) == labels.names.find("HIGH") == 1
    assert_array_equal(table.numbers("g"), [2, 1, 7, 8, np.nan, 4])


@pytest.mark.slow
def test_a_measurement_with_one_labelled_code_is_a_number(tmp_path):
    frame = pd.DataFrame({"age": [*range(20, 90), 99]})
    pyreadstat.write_dta(frame, str(tmp_path / "t.dta"), variable_value_labels={"age": {99: "90 or over"}})
    table = read_table(tmp_path / "t.dta")
    assert (table.kind("age"), table.numbers("age")[-1]) == ("number", 99)
    assert "99 ('90 or over')" in table.notes[0]


@pytest.mark.slow
def test_special_missing_values(tmp_path):
    stata, spss = tmp_path / "t.dta", tmp_path / "t.sav"
    pyreadstat.write_dta(pd.DataFrame({"y": [1.5, "a", 2.0]}), str(stata), missing_user_values={"y": ["a"]})
    pyreadstat.write_sav(pd.DataFrame({"y": [1.5, 99, 2.0]}), str(spss), missing_ranges={"y": [99]})
    for path in (stata, spss):
        assert_array_equal(read_table(path).numbers("y"), [1.5, np.nan, 2])


def test_parquet_without_pyarrow_names_the_extra(tmp_path, monkeypatch):
    FRAME.to_parquet(tmp_path / "t.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="parquet extra.*pip install pyarrow"):
        read_table(tmp_path / "t.parquet")


def test_a_frame_is_neither_copied_nor_changed():
    frame = pd.DataFrame({"y": [1.0, 2.0], "z": [1.0, -99.0]})
    table = read_table(frame, missing=[-99])
    assert np.shares_memory(table.numbers("y"), frame["y"].to_numpy())
    assert_array_equal(table.numbers("z"), [1, np.nan])
    assert frame["z"].tolist() == [1, -99]
    assert (table.name, table.path, table.files) == ("the data frame", None, [])


@pytest.mark.parametrize(
    "dtype", ["Int64", "Float32", "boolean", "category", "string", object, "double[pyarrow]", "Sparse[float]"]
)
def test_pandas_types(dtype):
    table = read_table(pd.DataFrame({"y": pd.Series([1, None, 0]).astype(dtype)}))
    assert_array_equal(table.numbers("y"), [1, np.nan, 0])
    assert table.labels("y").codes.tolist() == [1, -1, 0]


def test_faults_in_a_frame_name_the_index_label():
    frame = pd.DataFrame({"y": [1, np.inf], "day": pd.to_datetime(["2024-01-01"] * 2), "list": [[1], [2]]})
    table = read_table(frame.set_axis(["ann", "bo"]))
    for column, message in (("y", "row 'bo' .* infinite"), ("day", "not a number"), ("list", "not a number")):
        with pytest.raises(InputError, match=message):
            table.numbers(column)
    with pytest.raises(InputError, match="duplicate header"):
        read_table(pd.DataFrame([[1, 2]], columns=["y", "y"])).numbers("y")


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["dta", "sav"])
def test_variable_labels_follow_their_columns(tmp_path, extension):
    WRITERS[extension](FRAME, str(tmp_path / "t"), column_labels={"y": "Reading score"})
    assert read_table(tmp_path / "t").grid.variable_labels == {1: "Reading score"}


def transport_file(path, version, *members):
    """pyreadstat writes one data set to a file. A library is the first's three header records, then each data set."""
    parts = []
    for name, frame in members:
        pyreadstat.write_xport(frame, str(path), table_name=name, file_format_version=version)
        parts.append(path.read_bytes()[240 * bool(parts) :])
    path.write_bytes(b"".join(parts))
    return path


@pytest.mark.slow
@pytest.mark.parametrize(("version", "name", "column"), [(5, "VISITS", "dose"), (8, "later_visits", "daily_dose_mg")])
def test_choosing_a_data_set_of_a_transport_file(tmp_path, version, name, column):
    path = transport_file(tmp_path / "t.xpt", version, ("TRIAL", FRAME), (name, pd.DataFrame({column: [5.0, 7.0]})))
    assert_array_equal(read_table(path, sheet="trial").numbers("y"), FRAME["y"])
    for options in ({"sheet": name}, {"expect": [column]}):
        table = read_table(path, **options)
        assert table.numbers(column).tolist() == [5, 7]
        assert any(f"'{name}' of t.xpt was read" in note for note in table.notes) == ("expect" in options)
    for sheet, message in {None: f"data sets: 'TRIAL', '{name}'. Set `sheet`", "trail": "mean 'TRIAL'"}.items():
        with pytest.raises(InputError, match=message):
            read_table(path, sheet=sheet)


@pytest.mark.slow
def test_data_sets_of_one_name_and_a_sheet_that_is_not_needed(tmp_path):
    path = transport_file(tmp_path / "t.xpt", 5, ("D", FRAME), ("D", FRAME.assign(y=4.0)))
    assert read_table(path, sheet=2).numbers("y").tolist() == [4, 4, 4]
    table = read_table(transport_file(path, 5, ("D", FRAME)), sheet="other")
    assert (len(table), table.notes) == (3, ["`sheet` was ignored, as t.xpt holds one data set, 'D'."])


@pytest.mark.slow
def test_a_true_xls_workbook_with_sheets_a_title_and_merged_cells(tmp_path, shown):
    book = xlwt.Workbook()
    book.add_sheet("about").write(0, 0, "Read me")
    sheet = book.add_sheet("trial")
    sheet.write(0, 0, "Survey")
    sheet.write(1, 0, "site")
    sheet.write_merge(2, 3, 0, 0, "Perú")
    for row, cell in enumerate(["y", 1.5, "2.5"], 1):
        sheet.write(row, 1, cell)
    book.save(tmp_path / "t.xls")
    table = read_table(tmp_path / "t.xls")
    assert (shown(table.labels("site")), table.numbers("y").tolist()) == (["Perú"] * 2, [1.5, 2.5])
    sheet.write(65_000, 255, "stray")
    book.save(tmp_path / "t.xls")
    with pytest.raises(InputError, match="column IV and row 65,001"):
        read_table(tmp_path / "t.xls", sheet="trial")
