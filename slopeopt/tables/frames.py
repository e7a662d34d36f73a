"""DataFrames, and the Parquet files that hold them."""

from dataclasses import replace

import pandas as pd

from slopeopt._utils.names import name_key
from slopeopt.errors import InputError
from slopeopt.tables.cells import cell_text
from slopeopt.tables.grid import Grid


def read_frame(frame: pd.DataFrame) -> Grid:
    """View a DataFrame's columns without copying them. Named index levels come first, as columns."""
    headers = [_header(label) for label in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    taken = {name_key(header) for header in headers}
    levels = [i for i, name in enumerate(frame.index.names) if name is not None and name_key(name) not in taken]
    index = None
    if levels:
        headers = [_header(frame.index.names[i]) for i in levels] + headers
        columns = [pd.Series(frame.index.get_level_values(i)) for i in levels] + columns
    elif frame.index.nlevels == 1 and (not _is_default(frame.index) or frame.index.equals(frame.columns)):
        index = pd.Series(frame.index)
    return Grid(headers, columns, frame.index, index=index)


def _header(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(cell_text(part) for part in parts if part is not None).strip()


def _is_default(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def read_parquet(data: bytes, place: str) -> Grid:
    """Read a Parquet file, whose rows are counted from 1."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"Reading {place} needs the parquet extra. Run: pip install pyarrow") from None
    frame = parquet.ParquetFile(pyarrow.BufferReader(data)).read(use_pandas_metadata=True).to_pandas()
    return replace(read_frame(frame), rows=pd.RangeIndex(1, len(frame) + 1))
