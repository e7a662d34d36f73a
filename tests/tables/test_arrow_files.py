"""Parquet and Feather files: the limit on what they unpack to, and a column that is spoilt."""

import numpy as np
import polars
import pyarrow
import pytest
from pyarrow import feather, parquet

from slopeopt._utils.limits import LIMITS
from slopeopt.errors import InputError
from slopeopt.tables import read_table

WRITERS = {
    "parquet": parquet.write_table,
    "parquet without dictionaries": lambda table, path: parquet.write_table(table, path, use_dictionary=False),
    "parquet from polars": lambda table, path: polars.from_arrow(table).write_parquet(path),
    "feather": lambda table, path: feather.write_feather(table, path, chunksize=700),
    "feather with zstd": lambda table, path: feather.write_feather(table, path, compression="zstd"),
}
COLUMNS = {  # Each takes 400,000 bytes in memory, give or take its offsets.
    "numbers": np.ones(50_000),
    "text": ["x" * 400] * 1000,
    "lists": [[1.0] * 50] * 1000,
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("column", COLUMNS)
def test_the_size_is_known_before_the_table_is_loaded(tmp_path, monkeypatch, writer, column):
    WRITERS[writer](pyarrow.table({"c": COLUMNS[column]}), path := tmp_path / "t")
    monkeypatch.setitem(LIMITS, "unpacked bytes", 600_000)
    assert len(read_table(path)) == len(COLUMNS[column])
    monkeypatch.setitem(LIMITS, "unpacked bytes", 390_000)
    monkeypatch.setattr(parquet.ParquetFile, "read", None)
    monkeypatch.setattr(feather, "read_table", None)
    with pytest.raises(InputError, match="over 390,000 bytes, which is the limit. Save only the columns"):
        read_table(path)


def test_a_feather_file_from_polars_counts_its_dictionaries(tmp_path, monkeypatch):
    names = polars.Series("c", [f"{i:x>400}" for i in range(1000)], dtype=polars.Categorical)
    polars.DataFrame(names).write_ipc(path := tmp_path / "t", compression="zstd")
    assert len(read_table(path)) == 1000
    monkeypatch.setitem(LIMITS, "unpacked bytes", 390_000)
    with pytest.raises(InputError, match="which is the limit"):
        read_table(path)


@pytest.mark.filterwarnings("ignore:.*Feather V1")
@pytest.mark.parametrize("options", [{"compression": "uncompressed"}, {"version": 1}])
def test_a_file_that_is_not_compressed_has_no_limit(tmp_path, monkeypatch, options):
    feather.write_feather(pyarrow.table({"y": np.ones(100)}), path := tmp_path / "t.feather", **options)
    monkeypatch.setitem(LIMITS, "unpacked bytes", 10)
    assert read_table(path).numbers("y").sum() == 100


def test_text_that_is_not_utf8_matters_only_where_it_is_used(tmp_path):
    table, path = pyarrow.table({"note": ["a@@b"], "y": [2.0]}), tmp_path / "t.feather"
    feather.write_feather(table, path, compression="uncompressed")
    path.write_bytes(path.read_bytes().replace(b"@@", b"\xff\xfe"))
    assert read_table(path).numbers("y").tolist() == [2]
    with pytest.raises(InputError, match="'note' has values that are not of its type"):
        read_table(path).labels("note")
