"""Stata, SPSS and SAS files."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from slopeopt.errors import InputError
from slopeopt.tables.damage import DamagedFile
from slopeopt.tables.grid import Grid

# A damaged file can crash pyreadstat's C library, so it runs in a process of its own.
_READER = Path(__file__).with_name("statistical_process.py")
_PYTHON_EXCEPTION = 1  # The exit code of a script that raises. A crash gives another.
_SET_ENCODING = 'Set `encoding`, as in encoding = "cp1252".'
_FAULTS = {
    "text": f"has text that cannot be decoded. {_SET_ENCODING}",
    "date": "has a date that is out of range. Correct it, or give the column a number's format.",
}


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
