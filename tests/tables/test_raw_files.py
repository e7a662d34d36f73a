"""Files straight from a survey tool, a spreadsheet or a statistical package."""

import gzip
import io
import shutil
import struct
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars
import pyarrow
import pyreadstat
import pytest
import rdata
from numpy.testing import assert_array_equal

from slopeopt._utils.limits import LIMITS
from slopeopt.errors import InputError
from slopeopt.tables import read_table
from slopeopt.tables.sheet_shapes import SheetShapes
from slopeopt.tables.value_labels import read_codes

NAN = np.nan


@pytest.mark.parametrize(
    ("labels", "numbers", "noted"),
    [
        ({1: "Poor", 2: None, 5: "Good", 8: "Don’t know", -1: "REFUSED"}, [1, 2, 5, NAN, NAN], "-1 ('REFUSED'), 8"),
        ({1: "Yes", 2: "No", 9: "9. No sabe / no responde"}, [1, 0, NAN], "2 ('No') as 0"),
        ({1: "1 No", 2: "2 Sí"}, [0, 1], "2 ('2 Sí') as 1"),
        ({1: "Agree", 2: "Not sure", 3: "Disagree"}, [1, 2, 3], None),
        ({1: "Agree", 2: "Disagree", 7: "Not sure"}, [1, 2, NAN], "non-answers"),
        ({0: "No", 1: "Yes"}, [0, 1], None),
        ({1: "No", 2: "Sometimes", 3: "Yes"}, [1, 2, 3], None),
        ({1: "Refused treatment", 2: "Missing a limb"}, [1, 2], None),
        ({1: "Low", 2: None, 3: "High", 96: "Other"}, [1, 2, 3, 96], "read as numbers: 96 ('Other')"),
    ],
)
def test_labelled_codes_read_as_their_words(labels, numbers, noted):
    values, notes = read_codes(np.array(list(labels), float), {c: t for c, t in labels.items() if t}, False)
    assert_array_equal(values, numbers)
    assert noted in " ".join(notes) if noted else not notes


@pytest.mark.slow
def test_a_stata_file_with_floats_non_answers_and_faults_in_unused_columns(tmp_path):
    frame = pd.DataFrame({"dose": np.float32([0.1, 0.3, 1 / 3]), "y": [2, 8, 1], "note": ["ok", "@@", "Perú"]})
    frame = frame.assign(day=pd.to_datetime(["2020-01-01"] * 3), place=["Perú"] * 3)
    labels = {"y": {1: "Yes", 2: "No", 8: "Don't know"}}
    path, day = tmp_path / "t.dta", struct.pack("<d", 21915)
    frame.to_stata(path, write_index=False, version=118, convert_dates={"day": "td"}, value_labels=labels)
    spoilt = path.read_bytes().replace(b"@@", b"\xff\xfe").replace(day, struct.pack("<d", 1e9), 1)
    path.write_bytes(spoilt)
    (tmp_path / "t.dta.gz").write_bytes(gzip.compress(spoilt))
    for table in map(read_table, (path, tmp_path / "t.dta.gz")):
        assert table.numbers("dose").tolist() == [0.1, 0.3, float(np.float32(1 / 3))]
        assert table.labels("dose").names.labels[:2] == ("0.1", "0.3")
        assert table.labels("place").names.labels == ("Perú",)
        assert_array_equal(table.numbers("y"), [0, NAN, 1])
        for column, message in (("note", "'note' has text that cannot be decoded"), ("day", "date that is out of")):
            with pytest.raises(InputError, match=message):
                table.labels(column)


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
@pytest.mark.slow
def test_a_bad_byte_in_an_unused_label(tmp_path, write):
    frame, path = pd.DataFrame({"g": [1, 2], "unused": [1, 1], "place": ["Perú"] * 2}), tmp_path / "t.dta"
    labels = {"g": {1: "niño", 2: "niña"}, "unused": {1: "a@@b"}}
    write(frame, str(path), variable_value_labels=labels, column_labels=["", "a@@b", ""])
    path.write_bytes(path.read_bytes().replace(b"@@", b"\xff\xfe"))
    table = read_table(path)
    assert (table.labels("g").names.labels, table.labels("place").names.labels) == (("niño", "niña"), ("Perú",))


def test_only_floats_are_shortened():
    exact = [0.00128173828125, 6.10403747558594, 156250.109375, 0.00017547607421875]
    for value in exact:
        assert read_table(pd.DataFrame({"y": [value, 1.0]})).numbers("y")[0] == value
    frame = pd.DataFrame({"float": np.float32([0.3, 1234.56]), "widened": np.float32([0.3, 0.5]).astype(float)})
    assert [read_table(frame).numbers(name).tolist() for name in frame] == [[0.3, 1234.56], [0.3, 0.5]]


def test_codes_that_are_equal_as_numbers_stay_apart_where_they_identify(read):
    codes = [f"{region}.{site}" for region in range(1, 21) for site in range(1, 11)] * 3
    table = read("site,y\n" + "".join(f"{code},1\n" for code in codes), as_text=["site"])
    sites = table.labels("site", identifies=True)
    assert [sites.names.labels[code] for code in sites.codes] == codes
    assert sites.names.labels[sites.names.find(1.1)] == "1.1"
    assert len(table.labels("site").names) == 180


def test_spellings_of_no_value_are_no_category(read, shown):
    table = read("g,y\nn/a,1\n#NULL!,1\nNaN,1\nNan,1\nLima,1\n")
    assert shown(table.labels("g", na_is_name=True)) == [None, None, None, "Nan", "Lima"]


DATA = "a,1,2\na,3,4\nb,5,6\nb,7,8\n"


@pytest.mark.parametrize(
    ("header", "expect", "names"),
    [
        ('s,Q1,Q2\nWhere?,"How, then?",Why?\n"{""ImportId"":""a""}","{""ImportId"":""b""}",x\n', [], "s Q1 Q2"),
        ("s,Q1,Q2\nWhere?,How old?,How tall?\n", [], "s Q1 Q2"),
        ("s,Q1,Q2\nplace,age,height\n", ["place", "age"], "place age height"),
        ("site,weight,height\n,kg,cm\n", [], "site weight height"),
        ("site,x,y\n,-,-\n", [], "site x y"),
        ("site,Score,\n,pre,post\n", [], "site pre post"),
        ("site,Score,\n,pre,post\n", ["Score post"], "site Score_pre Score_post"),
        (",Read,Maths\nsite,score,score\n", [], "site Read_score Maths_score"),
        (",Read,Read\n,pre,post\nsite,,\n", [], "site pre post"),
    ],
)
@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_header_on_several_rows(read, header, expect, names, as_workbook):
    content = header + DATA
    if as_workbook:
        cells, content = pd.read_csv(io.StringIO(content), header=None), io.BytesIO()
        cells.to_excel(content, header=False, index=False)
        content = content.getvalue()
    table = read(content, expect=expect)
    assert [name.replace(" ", "_") for name in table.columns.labels] == names.split()
    assert table.numbers(table.columns.labels[2]).tolist() == [2, 4, 6, 8]
    assert "the header has" in table.notes[-1] or "skipped above the table, starting with 's Q1" in table.notes[-1]


@pytest.mark.parametrize("first", ["a,oops,2", "a,oops,oops", "c,NA,NA"])
def test_a_first_row_with_a_slip_is_not_taken_for_a_header(read, first):
    assert len(read(f"site,x,y\n{first}\n{DATA}")) == 5


def open_document(rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="one">{rows}</table:table></office:spreadsheet>'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = f"<office:body>{sheet}</office:body>"
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return content.getvalue()


def row(*cells, more=""):
    return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"


def cell(text, more=""):
    return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'


def test_merged_cells_in_an_open_document(read, shown):
    blanks = row("<table:table-cell/>", more='table:number-rows-repeated="2"')
    covered = row(cell(2), "<table:covered-table-cell/>", more='table:number-rows-repeated="2"')
    rows = row(cell("y"), cell("site")) + row(cell(1), cell("a", 'table:number-rows-spanned="3"')) + covered
    table = read(open_document(blanks + rows + row(cell(3), "<table:table-cell/>")), name="t.ods")
    assert shown(table.labels("site")) == ["a", "a", "a", None]


def test_a_far_away_cell_is_refused_before_the_sheet_is_loaded(read, tmp_path):
    book = openpyxl.Workbook()
    for cells in (["g", "y"], ["a", 1]):
        book.active.append(cells)
    book.create_sheet("scraps")["XFD1048576"] = "x"
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx", expect=["g", "y"]).numbers("y").tolist() == [1]
    with pytest.raises(InputError, match="'scraps' of t.xlsx reaches to column XFD and row 1,048,576, but only 1 "):
        read_table(tmp_path / "t.xlsx")
    gap = row("<table:table-cell/>", more='table:number-rows-repeated="900000"')
    far = row('<table:table-cell table:number-columns-repeated="701"/>', cell("x"))
    with pytest.raises(InputError, match="column ZZ and row 900,002"):
        read(open_document(row(cell("y")) + gap + far), name="t.ods")


def test_the_shape_of_a_binary_workbook():
    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet, content = bytes(8) + text("rId1") + text("one"), io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.bin", bytes([0x9C, 0x01, len(sheet)]) + sheet)
        archive.writestr("xl/_rels/workbook.bin.rels", '<a><b Id="rId1" Target="worksheets/sheet1.bin"/></a>')
        number, blank = struct.pack("<BBIId", 5, 16, 99, 0, 1.5), struct.pack("<BBII", 1, 8, 500, 0)
        archive.writestr("xl/worksheets/sheet1.bin", struct.pack("<BBI", 0, 4, 69_999) + number + blank)
    shape = SheetShapes(zipfile.ZipFile(content), "t.xlsb").of("one")
    assert (shape.rows, shape.columns, shape.filled) == (70_000, 100, 1)


def test_unpacking_has_a_limit_and_takes_one_file(read, monkeypatch):
    text, content = b"y\n" + b"1\n" * 1000, io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in ("a.csv", "b.csv", "__MACOSX/._a.csv"):
            archive.writestr(name, text)
    for data, message in (
        (content.getvalue(), "2 files: 'a.csv', 'b.csv'"),
        (gzip.compress(gzip.compress(text)), "twice"),
    ):
        with pytest.raises(InputError, match=message):
            read(data)
    monkeypatch.setitem(LIMITS, "unpacked bytes", 2000)
    with pytest.raises(InputError, match="over 2,000 bytes, which is the limit"):
        read(gzip.compress(text))


@pytest.mark.parametrize("make", [polars.DataFrame, pyarrow.table])
def test_polars_and_arrow_tables(make, shown):
    table = read_table(make({"g": ["a", None, "b"], "y": [1, None, 3], "ok": [True, None, False], "l": [[1], [], [2]]}))
    assert shown(table.labels("g")) == ["a", None, "b"]
    assert_array_equal([table.numbers("y"), table.numbers("ok")], [[1, NAN, 3], [1, NAN, 0]])


def test_choosing_among_the_data_frames_of_an_r_file(tmp_path):
    path = tmp_path / "t.RData"
    rdata.write_rda(path, {"old": pd.DataFrame({"x": [1.0]}), "new": pd.DataFrame({"y": [2.0]})})
    for options in ({"sheet": "new"}, {"sheet": 2}, {"expect": ["y"]}):
        assert read_table(path, **options).numbers("y").tolist() == [2]
    with pytest.raises(InputError, match="several data frames: 'old', 'new'. Set `sheet`"):
        read_table(path)


R_FILES = """
d <- data.frame(f = factor(c("b", NA, "a")), s = c("Per\\u00fa", NA, "x"), i = c(1L, NA, 3L), ok = c(TRUE, NA, FALSE))
d$day <- as.Date(c("2020-01-31", NA, "2021-02-01")); d$z <- scale(1:3); d$nested <- list(1, 2:3, "a"); d$n <- 1:3
d$y <- structure(c(2, 8, 1), labels = c(Yes = 1, No = 2, Refused = 8), class = c("haven_labelled", "double"))
class(d) <- c("tbl_df", "tbl", "data.frame")
saveRDS(d, "a.rds"); saveRDS(d, "b.rds", compress = "xz", version = 2); save(d, file = "c.RData", compress = "bzip2")
saveRDS(d, "d.rds", ascii = TRUE); saveRDS(cov(cars), "cov.rds")
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.slow
def test_files_that_r_itself_saves(tmp_path, shown):
    subprocess.run(["Rscript", "-"], input=R_FILES, text=True, cwd=tmp_path, check=True)
    for table in (read_table(tmp_path / name) for name in ("a.rds", "b.rds", "c.RData", "d.rds")):
        assert [shown(table.labels(name)) for name in "fs"] == [["b", None, "a"], ["Perú", None, "x"]]
        expected = [[1, NAN, 3], [1, NAN, 0], [-1, 0, 1], [1, 2, 3], [0, NAN, 1]]
        assert_array_equal([table.numbers(name) for name in ("i", "ok", "z", "n", "y")], expected)
        assert shown(table.labels("day")) == ["2020-01-31 00:00:00", None, "2021-02-01 00:00:00"]
        with pytest.raises(InputError, match="'nested' is a list"):
            table.numbers("nested")
    assert shown(read_table(tmp_path / "cov.rds").row_labels()) == ["speed", "dist"]
