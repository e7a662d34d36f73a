"""Stata, SPSS and SAS files."""

import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from slopeopt._utils.names import name_key, quote
from slopeopt.errors import InputError
from slopeopt.tables.choice import likeliest_table, named_table
from slopeopt.tables.damage import DamagedFile
from slopeopt.tables.grid import Grid
from slopeopt.tables.layout import matches

# A damaged file can crash pyreadstat's C library, so it runs in a process of its own.
_READER = Path(__file__).with_name("statistical_process.py")
_PYTHON_EXCEPTION = 1  # The exit code of a script that raises. A crash gives another.
_SET_ENCODING = 'Set `encoding`, as in encoding = "cp1252".'
_FAULTS = {
    "text": f"has text that cannot be decoded. {_SET_ENCODING}",
    "date": "has a date that is out of range. Correct it, or give the column a number's format.",
}
_RECORD = 80  # Bytes. Every header of a SAS transport file starts at a multiple of this.
_MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")


def read_statistical(source: Path | bytes, form: str, place: str, *, encoding: str | None) -> Grid:
    """Read the codes and their labels. Special and user-defined missing values come back as NaN."""
    if isinstance(source, bytes):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "unpacked")).write_bytes(source)
            return read_statistical(path, form, place, encoding=encoding)
    options = {"encoding": encoding} if encoding and form != "por" else {}
    request = pickle.dumps((sys.path, form, str(source), options))
    done = subprocess.run([sys.executable, "-P", _READER], input=request, capture_output=True)
    if done.returncode == _PYTHON_EXCEPTION:
        raise RuntimeError(f"slopeopt's reader failed on {place}:\n{done.stderr.decode(errors='replace')}")
    result = (None, "the reader stopped") if done.returncode else pickle.loads(done.stdout)
    if isinstance(result, tuple):
        if result[0] == "text":
            raise InputError(f"Cannot decode the text in {place}. {_SET_ENCODING}")
        raise DamagedFile(result[1])
    size = max((len(values) for _, values, *_ in result if values is not None), default=0)
    grid = Grid([], [], pd.RangeIndex(1, size + 1))
    for position, (name, values, labels, description, fault) in enumerate(result):
        grid.headers.append(name)
        grid.columns.append(pd.Series(np.full(size, np.nan)) if fault else values.infer_objects())
        if description:
            grid.variable_labels[position] = description
        if fault:
            grid.faults[position] = _FAULTS[fault]
        elif labels:
            grid.value_labels[position] = dict(labels)
    return grid


def one_data_set(data: bytes, place: str, *, sheet: str | int | None, expect: Sequence[str]) -> tuple[bytes, list[str]]:
    """Return a SAS transport file that holds only the chosen data set, and any note on the choice.

    pyreadstat reads whatever follows the first data set of an .xpt file (version 5 or 8) as more of its rows.
    """
    starts = [found.start() for found in _MEMBER_HEADER.finditer(data) if found.start() % _RECORD == 0]
    if not starts:
        raise DamagedFile("it holds no data set")
    if len(starts) == 1 and sheet is None:
        return data, []
    members = [data[start:end] for start, end in zip(starts, [*starts[1:], len(data)], strict=True)]
    names = [_text(member, 2 * _RECORD + 8, 32 if b"MEMBV8" in member[:_RECORD] else 8) for member in members]
    if len(set(names)) < len(names):
        names = [f"{name} ({position})" for position, name in enumerate(names, 1)]
    scores = {name: matches(_columns(member), expect) for name, member in zip(names, members, strict=True)}
    if len(members) == 1 and name_key(sheet) not in (name_key(names[0]), "1"):
        return data, [f"`sheet` was ignored, as {place} holds one data set, {quote(names[0])}."]
    if sheet is None:
        name, notes = likeliest_table(scores, "data set", place)
    else:
        name, notes = named_table(names, sheet, "data set", place), []
    return data[: starts[0]] + members[names.index(name)], notes


def _columns(member: bytes) -> list[str]:
    """Return a data set's column names. After five header records, each column has a description of a fixed size."""
    size, count = _text(member, 74, 4), _text(member, 4 * _RECORD + 52, 6)
    if not (size.isdecimal() and count.isdecimal()):
        raise DamagedFile("a data set's header is incomplete")
    starts = [5 * _RECORD + column * int(size) for column in range(int(count))]
    return [(b"MEMBV8" in member[:_RECORD] and _text(member, at + 88, 32)) or _text(member, at + 8, 8) for at in starts]


def _text(member: bytes, start: int, length: int) -> str:
    return member[start : start + length].decode("latin-1").strip(" \0")
