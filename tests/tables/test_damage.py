"""A damaged file is bad input, and a fault of ours is never called a damaged file."""

import io
import random
import zipfile

import numpy as np
import pandas as pd
import pytest
from file_writers import WRITERS, slow_if_statistical

from slopeopt.errors import InputError
from slopeopt.tables import read_table

FRAME = pd.DataFrame({"site": ["Peru", "Chad", "Peru"] * 4, "y": [1.5, np.nan, -3.0] * 4})
UNMARKED_END = ("csv", "tsv", "por", "xpt")  # Nothing in these says how long they are.


def written(tmp_path, extension, frame=FRAME):
    WRITERS[extension](frame, str(path := tmp_path / f"t.{extension}"))
    return path


def with_part(data, part, change):
    """A zip file with one part changed, or left out if ``change`` returns None."""
    old, content = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            if (member := change(old.read(name)) if name == part else old.read(name)) is not None:
                new.writestr(name, member)
    return content.getvalue()


@pytest.mark.parametrize("extension", [slow_if_statistical(e) for e in WRITERS if e not in UNMARKED_END])
def test_a_file_cut_short_is_refused(tmp_path, extension):
    path = written(tmp_path, extension, pd.concat([FRAME] * 30, ignore_index=True))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut short"):
        read_table(path)


@pytest.mark.parametrize("extension", ["csv", "csv.gz", "csv.zip", "xls", "xlsx", "xlsb", "ods", "parquet", "feather"])
def test_a_file_with_a_wrong_byte_is_read_or_is_bad_input(tmp_path, extension):
    path, chance, refused = written(tmp_path, extension), random.Random(0), 0
    whole = path.read_bytes()
    for _ in range(40):
        at = chance.randrange(2000 if extension == "xls" else len(whole))  # The rest of an .xls file is padding.
        path.write_bytes(whole[:at] + bytes([chance.choice([0, 34, 255])]) + whole[at + 1 :])
        try:
            read_table(path)
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("extension", "part", "change", "cause"),
    [
        ("xlsx", "xl/_rels/workbook.xml.rels", lambda part: None, "lacks its part"),
        ("xlsx", "xl/workbook.xml", lambda part: part[:-5], "unclosed token"),
        ("xlsb", "xl/workbook.bin", lambda part: part + b"\x80", "a record is cut short"),
        ("ods", "content.xml", lambda part: part[:-5], "unclosed token"),
        (
            "ods",
            "content.xml",
            lambda p: p.replace(b"<table:table-row", b'<table:table-row table:number-rows-repeated="x"'),
            "'x'",
        ),
    ],
)
def test_a_workbook_with_a_spoilt_part(tmp_path, read, extension, part, change, cause):
    with pytest.raises(InputError, match=f"as an Excel workbook: .*{cause}.* damaged"):
        read(with_part(written(tmp_path, extension).read_bytes(), part, change))


@pytest.mark.parametrize(("length", "cause"), [(240, "no data set"), (400, "header is incomplete")])
def test_a_transport_file_cut_short_in_its_headers(tmp_path, read, length, cause):
    with pytest.raises(InputError, match=f"{cause}.* damaged"):
        read(written(tmp_path, "xpt").read_bytes()[:length], sheet=1)


@pytest.mark.parametrize("slip", [AttributeError, KeyError, ValueError, OSError])
@pytest.mark.parametrize(
    ("extension", "step"),
    [
        ("csv", "delimited.read_header"),
        ("csv.gz", "packed.check_unpacked_size"),
        ("xls", "sheet_shapes.SheetShapes.of"),
        ("xlsx", "sheet_shapes._xml_shape"),
        ("ods", "sheet_shapes._add_row"),
        ("parquet", "arrow_files.check_unpacked_size"),
        ("feather", "arrow_files.read_frame"),
    ],
)
def test_a_fault_of_ours_is_not_blamed_on_the_file(tmp_path, monkeypatch, extension, step, slip):
    def fail(*arguments):
        raise slip("ours")

    path = written(tmp_path, extension, FRAME.assign(same="x" * 5000) if extension == "parquet" else FRAME)
    monkeypatch.setattr(f"slopeopt.tables.{step}", fail)
    with pytest.raises(slip, match="ours"):
        read_table(path)


@pytest.mark.parametrize(
    ("script", "error", "message"),
    [
        ("import os; os._exit(139)", InputError, "as an SPSS file.*damaged"),
        ("None.ours", RuntimeError, "AttributeError"),
    ],
)
def test_only_a_crash_of_the_statistical_reader_is_damage(read, monkeypatch, tmp_path, script, error, message):
    (tmp_path / "reader.py").write_text(script)
    monkeypatch.setattr("slopeopt.tables.statistical._READER", tmp_path / "reader.py")
    with pytest.raises(error, match=message):
        read(b"$FL2 and the rest", name="t.sav")
