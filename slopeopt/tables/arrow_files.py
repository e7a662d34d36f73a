"""Parquet and Feather files, which are measured before they are unpacked."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import accumulate
from typing import Any

import pandas as pd

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.tables.damage import number_at, raised_for_damage
from slopeopt.tables.frames import read_frame
from slopeopt.tables.grid import Grid
from slopeopt.tables.packed import check_unpacked_size

_VALUE_BYTES = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "BYTE_ARRAY": 4}  # Text counts its offset here. Others take 8.
_ROWS_MEASURED_AT_ONCE = 256
_REMEDY = "Save only the columns that are needed, or load it in Python and pass the table."


def read_arrow(data: bytes, form: str, place: str) -> Grid:
    """Read a Parquet or Feather file, whose rows are counted from 1."""
    try:
        import pyarrow
        from pyarrow import feather, parquet
    except ImportError:
        raise InputError(f"Reading {place} needs the parquet extra. Run: pip install pyarrow") from None
    for size in _parquet_size_bounds(data) if form == "parquet" else accumulate(_feather_buffer_sizes(data)):
        if size > len(data):  # A file that is no larger unpacked already fits in memory.
            check_unpacked_size(size, place, _REMEDY)
    source = pyarrow.BufferReader(data)
    with _arrow_damage():
        table = (
            parquet.ParquetFile(source).read(use_pandas_metadata=True)
            if form == "parquet"
            else feather.read_table(source)
        )
    faults = {
        name: fault for name, column in zip(table.column_names, table.columns, strict=True) if (fault := _fault(column))
    }
    for position, field in enumerate(table.schema):
        if field.name in faults:
            table = table.set_column(position, field, pyarrow.nulls(len(table), field.type))
        if pyarrow.types.is_dictionary(field.type) and pyarrow.types.is_unsigned_integer(field.type.index_type):
            # Polars writes unsigned codes, which older releases of pyarrow cannot hand to pandas.
            signed = pyarrow.dictionary(pyarrow.int64(), field.type.value_type, field.type.ordered)
            table = table.set_column(position, field.with_type(signed), table.column(position).cast(signed))
    # pandas' own description of the frame is JSON inside the file, which pyarrow follows unchecked.
    with _arrow_damage(KeyError, TypeError, ValueError):
        frame = table.to_pandas()
    grid = read_frame(frame)
    by_position = {position: faults[name] for position, name in enumerate(grid.headers) if name in faults}
    return replace(grid, rows=pd.RangeIndex(1, len(table) + 1), faults=by_position)


def _fault(column: Any) -> str | None:
    """Say why a column cannot be read, if it cannot. pyarrow loads text that is not UTF-8, and fails on it later."""
    from pyarrow import ArrowInvalid

    try:
        column.validate(full=True)
    except (ArrowInvalid, IndexError) as error:
        return f"has values that are not of its type: {quote(error)}. Save the file again."
    return None


def _arrow_damage(*more: type[Exception]) -> AbstractContextManager[None]:
    from pyarrow import ArrowException

    return raised_for_damage(ArrowException, OSError, EOFError, UnicodeDecodeError, *more)


def _parquet_size_bounds(data: bytes) -> Iterator[int]:
    """Yield ever closer lower bounds on the bytes that a Parquet file takes in memory.

    The metadata give the size with repeats still encoded, and the number of rows. They do not give the length of
    repeated text or lists, so those columns are then measured a few rows at a time, and not kept.
    """
    from pyarrow import BufferReader, parquet

    with _arrow_damage():
        file = parquet.ParquetFile(BufferReader(data))
        columns = [file.schema.column(i) for i in range(file.metadata.num_columns)]
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        uneven = [each.path for each in columns if each.physical_type == "BYTE_ARRAY" or each.max_repetition_level]
        widths = {each.path: max(each.length, _VALUE_BYTES.get(each.physical_type, 8)) for each in columns}
    rows = sum(group.num_rows for group in groups)
    yield max(sum(group.total_byte_size for group in groups), rows * sum(widths.values()))
    size = rows * sum(width for path, width in widths.items() if path not in uneven)
    with _arrow_damage():
        for batch in file.iter_batches(_ROWS_MEASURED_AT_ONCE, columns=uneven, use_threads=False) if uneven else ():
            size += batch.get_total_buffer_size()
            yield size


def _feather_buffer_sizes(data: bytes) -> Iterator[int]:
    """Yield the unpacked bytes of each compressed buffer, which Arrow's format puts in the buffer's first eight bytes.

    pyarrow does not show where the buffers lie, so this follows the footer to each batch's list of them. The numbers
    of the fields are those of Arrow's File.fbs and Message.fbs. The first version of Feather has no compression.
    """
    if not data.startswith(b"ARROW1"):
        return
    footer = _follow(data, len(data) - 10 - number_at(data, len(data) - 10, "<i"))
    for kind, blocks in (("dictionary", 2), ("records", 3)):
        for block in _vector(data, footer, blocks, 24):
            start = number_at(data, block, "<q")
            body = start + number_at(data, block + 8, "<i")
            message = _follow(data, start + (8 if number_at(data, start, "<i") == -1 else 4))
            batch = _field(data, message, 2)
            batch = _field(data, batch, 1) if kind == "dictionary" else batch
            if _field(data, batch, 3):  # The compression.
                for buffer in _vector(data, batch, 2, 16):
                    if number_at(data, buffer + 8, "<q"):
                        yield max(number_at(data, body + number_at(data, buffer, "<q"), "<q"), 0)


def _follow(data: bytes, at: int) -> int:
    """Return where the FlatBuffers offset at ``at`` points."""
    return at + number_at(data, at, "<I")


def _field(data: bytes, table: int, number: int) -> int:
    """Return where the table or vector in a FlatBuffers table's field starts, or 0 if the field is absent."""
    layout = table - number_at(data, table, "<i")
    slot = 4 + 2 * number
    offset = number_at(data, layout + slot, "<H") if slot < number_at(data, layout, "<H") else 0
    return _follow(data, table + offset) if offset else 0


def _vector(data: bytes, table: int, number: int, item_bytes: int) -> range:
    """Return where each item starts, in the vector that is a FlatBuffers table's field."""
    start = _field(data, table, number)
    return range(start + 4, start + 4 + item_bytes * (number_at(data, start, "<I") if start else 0), item_bytes)
